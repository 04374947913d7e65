"""An image on a machine: load it, let it take some steps, read what it did, and free it."""

import struct
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from spinnman.messages.scp import impl as scp
from spinnman.messages.scp.enums import Signal
from spinnman.model.enums import CPUState

from spikeloom.common.progress import Progress
from spikeloom.emulator.arm.loading import Frames
from spikeloom.emulator.board.chip import field
from spikeloom.emulator.board.layout import STAGING, Field, Variable
from spikeloom.emulator.naming import core_name
from spikeloom.loader.link import ROOT, XY, BoardError, Link, Span
from spikeloom.loader.survey import check_fit, survey
from spikeloom.mapper.backend.arm968.build import core_programs
from spikeloom.mapper.backend.arm968.records import CONSTANTS, RECORDS, size_of
from spikeloom.mapper.backend.memory import RECORDERS, CoreMemory, Counted
from spikeloom.mapper.backend.memory.chips import lay_out_chips, require_spinnaker1
from spikeloom.mapper.backend.memory.streams import STREAM_TICKS
from spikeloom.mapper.ir.image import Image

NUMBER, _TAG = 83, 1  # by which the monitors know the application, and its block of SDRAM
_UNBUFFERED = 0x1000_0000  # the cores use SDRAM at this much above the monitor's addresses
_LONGEST_FILL = 2**20  # bytes, which a monitor clears well before it is asked again
_COUNTING, _DROPPED_PACKETS = 0xF100_002C, 0xF100_0320  # registers of the router
_BARRIERS = (CPUState.SYNC0, Signal.SYNC0), (CPUState.SYNC1, Signal.SYNC1)
_FAILED = {
    CPUState.RUN_TIME_EXCEPTION: "stopped with an error",
    CPUState.WATCHDOG: "no longer answers its monitor",
    CPUState.IDLE: "has been stopped by someone else",
}
_SLOWEST, _GRACE = 100, 5.0  # cores may take this many times their ticks, and so many seconds more


class Application:
    """The machine is surveyed at once, and changed only by `load`. Whatever happens, `free` it."""

    def __init__(self, link: Link, image: Image, time_scale: float) -> None:
        require_spinnaker1(image)
        machine = survey(link)
        self._link, self._image, self._time_scale = link, image, time_scale
        self._xy: list[XY] = [(x, y) for x, y in image.placement.machine.xy.tolist()]
        self._blocks = lay_out_chips(image, time_scale)
        check_fit(machine, image, {chip: block.n_bytes for chip, block in self._blocks.items()})
        self._chips = list(machine.chips)
        self._boards = [xy for xy, chip in machine.chips.items() if chip.has_ethernet]
        self._is_loaded = self._is_waiting = False
        self._ordered = self.n_steps = self.n_stretches = 0
        self.streams: list[Frames] = []
        """Copies of the rings. `run` writes those of the inputs and reads the rest."""
        self._stream_chips: list[XY] = []

    @property
    def longest_stretch(self) -> int:
        return min((own.stream.n_frames for own in self.streams), default=STREAM_TICKS)

    def load(self, progress: Progress) -> None:
        link, image, self._is_loaded = self._link, self._image, True
        programs = core_programs(image, range(image.program.n_cores))
        sizes = {chip: block.n_bytes for chip, block in self._blocks.items()}
        given = link.ask_all(
            scp.SDRAMAlloc(*self._xy[c], NUMBER, n, _TAG) for c, n in sizes.items()
        )
        starts = {c: r.base_address | _UNBUFFERED for c, r in zip(sizes, given, strict=True)}
        if any(starts[chip] != block.start for chip, block in self._blocks.items()):
            self._blocks = lay_out_chips(image, self._time_scale, starts)
        for done, (chip, block) in enumerate(self._blocks.items()):
            progress("Loading the board", done, len(self._blocks))
            self._load_data(chip)
            cores = defaultdict(list)
            for memory in block.cores:
                cores[programs[memory.core].aplx].append(int(image.placement.number[memory.core]))
            for aplx, numbers in cores.items():
                link.write_all([(self._xy[chip], STAGING, aplx)])
                link.ask(scp.ApplicationRun(NUMBER, *self._xy[chip], numbers))
        for chip in np.flatnonzero(np.diff(image.placement.tables.start)).tolist():
            self._load_routes(chip)
        link.write_all((xy, _COUNTING, b"\xff" * 4) for xy in self._chips)
        for xy, memory, _ in self._cores():
            for stream in memory.streams:
                ring = np.zeros((stream.n_frames, stream.frame_bytes), np.uint8)
                self.streams.append(Frames(stream, ring))
                self._stream_chips.append(xy)
        self._await(CPUState.SYNC0, 0)

    def run(self, steps: int) -> None:
        """All cores start together, and wait again after at most `longest_stretch` steps."""
        self._link.write_all((*span[:2], f.tobytes()) for span, f in self._frames(steps, True))
        self._release(steps)
        self._await(_BARRIERS[(self.n_stretches + 1) % 2][0], steps)
        recorded = list(self._frames(steps, False))
        read = self._link.read_all([span for span, _ in recorded])
        for (_, frames), data in zip(recorded, read, strict=True):
            frames[:] = np.frombuffer(data, np.uint8).reshape(frames.shape)
        self.n_steps, self.n_stretches = self.n_steps + steps, self.n_stretches + 1

    def counters(self) -> dict[int, Counted]:
        """By core."""
        spans: list[Span] = []
        places = []
        for xy, memory, copy in self._cores():
            (core,) = np.frombuffer(memory.dtcm, RECORDS["Core"], 1)
            pieces = max(int(core["pieces"]) - CONSTANTS["DTCM_BASE"], 0)
            spans.append((xy, copy, size_of("Core")))
            spans.append((xy, copy + pieces, int(core["n_pieces"]) * size_of("Piece")))
            places.append((memory, pieces))
        read, found = iter(self._link.read_all(spans)), {}
        for memory, pieces in places:
            dtcm = next(read).ljust(pieces, b"\0") + next(read)
            found[memory.core] = memory.counters(np.frombuffer(dtcm, np.uint8))
        return found

    def dropped_packets(self) -> dict[XY, int]:
        """By router."""
        read = self._link.read_all([(xy, _DROPPED_PACKETS, 4) for xy in self._chips])
        return {xy: int.from_bytes(n, "little") for xy, n in zip(self._chips, read, strict=True)}

    def read_plastic_weights(self, weights: np.ndarray) -> None:
        """Into an array that has all of the image's, in its order."""
        rows = [(xy, *row) for xy, memory, _ in self._cores() for row in memory.plastic_rows]
        size = size_of("PlasticSynapse")
        read = self._link.read_all([(xy, at, size * (s.stop - s.start)) for xy, at, s in rows])
        for (_, _, own), data in zip(rows, read, strict=True):
            weights[own] = np.frombuffer(data, RECORDS["PlasticSynapse"])["weight"]

    def free(self) -> None:
        """Its cores, memory and routes. A board that has gone silent cannot be helped."""
        try:
            with suppress(BoardError):
                if self._is_waiting:
                    self._release(0)
                    self._await(CPUState.FINISHED, 0)
        finally:
            with suppress(BoardError):
                if self._is_loaded:
                    self._link.ask(scp.AppStop(NUMBER))
            self._is_loaded = self._is_waiting = False

    def _cores(self) -> Iterator[tuple[XY, CoreMemory, int]]:
        for chip, block in self._blocks.items():
            for memory, copy in zip(block.cores, block.copies, strict=False):
                yield self._xy[chip], memory, copy

    def _load_data(self, chip: int) -> None:
        link, block, xy = self._link, self._blocks[chip], self._xy[chip]
        end, number = block.start + block.n_bytes, self._image.placement.number
        link.ask_all(
            scp.FillRequest(*xy, at, 0, min(end - at, _LONGEST_FILL))
            for at in range(block.start, end, _LONGEST_FILL)
        )
        data = [(xy, core.sdram_address, core.sdram.tobytes()) for core in block.cores]
        data += [
            (xy, at, c.data.tobytes()) for c, at in zip(block.cores, block.copies, strict=False)
        ]
        link.write_all(data, is_clear=True)
        link.write_all(
            (xy, field(int(number[core.core]), Field.USER), block.user_words(i))
            for i, core in enumerate(block.cores)
        )

    def _load_routes(self, chip: int) -> None:
        link, tables, xy = self._link, self._image.placement.tables, self._xy[chip]
        own = slice(*tables.start[chip : chip + 2])
        size = int(own.stop - own.start)
        columns = np.arange(size), tables.route[own, 0], tables.key[own], tables.mask[own]
        link.write_all([(xy, STAGING, np.column_stack(columns).astype("<u4").tobytes())])
        # A request that is repeated takes entries twice, and there may not be that many.
        for _ in range(link.retries):
            if first := link.ask(scp.RouterAlloc(*xy, NUMBER, size)).base_address:
                break
            link.ask(scp.RouterClear(*xy))
        else:
            raise BoardError(f"Chip {xy} of the board would not give {size:,} routing entries.")
        link.ask(scp.RouterInit(*xy, size, STAGING, first, NUMBER))

    def _frames(self, steps: int, are_inputs: bool) -> Iterator[tuple[Span, np.ndarray]]:
        """Those of the next steps, in one piece or, where a ring wraps, in two."""
        for xy, own in zip(self._stream_chips, self.streams, strict=True):
            stream, first = own.stream, self.n_steps % own.stream.n_frames
            if (stream.quantity == "played") == are_inputs:
                for start, end in (first, first + steps), (0, first + steps - stream.n_frames):
                    if len(frames := np.asarray(own.frames)[start : max(end, 0)]):
                        yield (xy, stream.frame_address(start), frames.nbytes), frames

    def _release(self, steps: int) -> None:
        if steps != self._ordered:
            word = struct.pack("<I", steps)
            self._link.write_all((self._xy[c], b.orders, word) for c, b in self._blocks.items())
        self._ordered, self._is_waiting = steps, False
        self._link.ask(scp.SendSignal(NUMBER, _BARRIERS[self.n_stretches % 2][1]))

    def _await(self, state: CPUState, steps: int) -> None:
        """Patience goes by the board's own clock, since a virtual one may be far slower."""
        seconds = (steps + RECORDERS) * self._image.host.dt * self._time_scale
        started, last, moved = None, None, time.monotonic()
        pause = 1e-3
        while self._count(state) < self._image.program.n_cores:
            if pause > 0.02:  # most waits are over before there is any cause to look
                self._check_cores()
                now = struct.unpack("<I", self._link.read(ROOT, Variable.MILLISECONDS, 4))[0] / 1e3
                started, moved = (
                    now if started is None else started,
                    moved if now == last else time.monotonic(),
                )
                last = now
                if now - started > _SLOWEST * seconds + _GRACE or time.monotonic() > moved + _GRACE:
                    raise BoardError(f"Cores of the board at {self._link.address} have hung.")
            time.sleep(pause)
            pause = min(2 * pause, 0.1)
        self._is_waiting = state != CPUState.FINISHED

    def _count(self, state: CPUState) -> int:
        counts = self._link.ask_all(scp.CountState(*xy, NUMBER, state) for xy in self._boards)
        return sum(reply.count for reply in counts)

    def _check_cores(self) -> None:
        chips = list(self._blocks)
        replies = self._link.ask_all(scp.GetChipInfo(*self._xy[chip]) for chip in chips)
        for chip, reply in zip(chips, replies, strict=True):
            for memory in self._blocks[chip].cores:
                state = reply.chip_info.core_states[self._image.placement.number[memory.core]]
                if state in _FAILED:
                    name = core_name(self._image, memory.core)
                    raise BoardError(
                        f"On the board at {self._link.address}, {name} {_FAILED[state]}."
                    )
