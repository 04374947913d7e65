"""Some of an image's cores with the runtime and their data loaded, run a tick at a time."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from spikeloom.common import ragged
from spikeloom.emulator.arm.processors import Memory, Processors, Program
from spikeloom.emulator.arm.state import NEVER, PACKET
from spikeloom.emulator.naming import core_name
from spikeloom.mapper.backend.arm968.build import core_programs
from spikeloom.mapper.backend.memory import CoreMemory, Stream, lay_out_cores
from spikeloom.mapper.ir.image import Image

NO_PACKETS = np.zeros(0, PACKET)
_STREAM_TICKS = 4  # the emulator reads and writes each frame at once, so few need be kept
_PATIENCE = 10**9  # cycles past the end of its tick, after which a core is taken to have hung


@dataclass(frozen=True)
class Frames:
    """A stream of one core, and the bytes of its frames."""

    stream: Stream
    frames: list[np.ndarray] | np.ndarray

    def read(self, step: int) -> np.ndarray:
        return self.stream.decode(self.frames[step % len(self.frames)])

    def write(self, step: int, states: np.ndarray) -> None:
        self.frames[step % len(self.frames)][: 4 * len(states)].view("<i4")[:] = states


class LoadedCores:
    """Their numbers here are their places in `cores`, which is ascending and has whole teams."""

    def __init__(self, image: Image, cores: np.ndarray, time_scale: float) -> None:
        programs = [Program(own.code, own.functions) for own in core_programs(image, cores)]
        self._memories = memories = lay_out_cores(image, cores, time_scale, _STREAM_TICKS)
        self.name = partial(_name, image, cores)
        self._tick_cycles = round(image.target.core.clock * image.host.dt * time_scale)
        team = ragged.owners(image.program.team_size)[cores]
        bounds = np.append(np.flatnonzero(np.diff(team, prepend=-1)), len(cores)).tolist()
        self._teams = list(map(range, bounds, bounds[1:]))
        self.kind = np.array([memory.first_tick for memory in memories])

        # A core can reach only its team's SDRAM, so that a stray access is a fault.
        sdram = [_sdram(memory) for memory in memories]
        reached = [sdram[team.start : team.stop] for team in self._teams for _ in team]
        dtcm = len(memories[0].dtcm)
        self.processors = Processors(programs, reached, dtcm, self.name)
        for core, memory in enumerate(memories):
            self._dtcm(core)[:] = memory.dtcm
        self.streams = [
            Frames(stream, [self._frame(core, stream, step) for step in range(_STREAM_TICKS)])
            for core, memory in enumerate(memories)
            for stream in memory.streams
        ]
        self.work, self.finished = np.zeros((2, len(cores)), np.int64)
        """Of each core's latest tick: its cycles of work, and how far into it the core slept."""

    def run_tick(self, kind: int, tick: int, packets: np.ndarray = NO_PACKETS) -> np.ndarray:
        """Run the cores of a kind through a tick of the machine's. Tick 0 starts from the reset.

        `packets` came in the tick before, and are sorted by core. Their interrupts are run first,
        and put off the tick by as many cycles as they take. Gives the packets that were sent, in
        the order of their cores, with `time` and `work` counted from the start of the tick.
        """
        processors, chosen = self.processors, np.flatnonzero(self.kind == kind)
        if not len(chosen):
            return NO_PACKETS
        own, cores = slice(chosen[0], chosen[-1] + 1), processors.cores
        teams = [team for team in self._teams if own.start <= team.start < own.stop]
        before, start = cores["work"].copy(), np.zeros(len(cores), np.int64)
        deadline = (tick + 1) * self._tick_cycles + _PATIENCE
        if len(packets):
            packets["time"] = NEVER
            processors.deliver(chosen, packets)
            for core in np.unique(packets["core"]).tolist():
                processors.run(range(core, core + 1), deadline)
        if tick:
            start[own] = processors.begin_tick(own, tick, (cores["work"] - before)[own])
        for team in teams:
            processors.run(team, deadline)
        self.work[own] = (cores["work"] - before)[own]
        self.finished[own] = (cores["now"] - start)[own]
        sent = processors.take_sent()
        sent["time"] -= start[sent["core"]]
        sent["work"] -= before[sent["core"]]
        return sent[np.argsort(sent["core"], kind="stable")]

    def counters(self) -> list:
        """What each core's code has counted."""
        return [memory.counters(self._dtcm(core)) for core, memory in enumerate(self._memories)]

    def _dtcm(self, core: int) -> np.ndarray:
        own = self.processors.cores[core]
        return self.processors.memory[own["dtcm"] :][: own["dtcm_size"]]

    def _frame(self, core: int, stream: Stream, step: int) -> np.ndarray:
        place = self.processors.place(core, stream.frame_address(step), stream.frame_bytes)
        return self.processors.memory[place:][: stream.frame_bytes]


def _name(image: Image, cores: np.ndarray, core: int) -> str:
    return core_name(image, cores[core])


def _sdram(memory: CoreMemory) -> Memory:
    return Memory(memory.sdram_address, memory.sdram.tobytes().ljust(memory.sdram_bytes, b"\0"))
