"""A board's chips with no software: their memories, clocks and wires."""

import mmap
from dataclasses import replace

import numpy as np

from spikeloom.common.compiler import packed
from spikeloom.common.errors import InputError
from spikeloom.emulator.arm import cycles as C
from spikeloom.emulator.arm import state as S
from spikeloom.emulator.arm.devices.interrupts import TRANSMIT_BUFFER
from spikeloom.emulator.arm.instructions import INSTRUCTION, SP
from spikeloom.emulator.arm.programs import decode_program, install
from spikeloom.emulator.arm.state import CORES_ON_A_CHIP, DTCM_START, NEVER, TABLE_SIZE
from spikeloom.emulator.board.state import CLOCK, ENTRIES_A_CHIP, SCHEDULE, UNTIL_READ, BoardState
from spikeloom.emulator.board.turns import run_board, use_router_register
from spikeloom.emulator.cycle.fabric import Fabric, build_fabric, settings_of
from spikeloom.mapper.ir.image import Placement
from spikeloom.mapper.ir.routing_tables import RoutingTables
from spikeloom.targets import Machine, Target
from spikeloom.targets.geometry import CHIPS_PER_BOARD

ITCM_BYTES, DTCM_BYTES, SDRAM_BYTES, SYSRAM_BYTES = 2**15, 2**16, 2**27, 2**15
SDRAM, SYSRAM = 0x6000_0000, 0xE500_0000
_UNBUFFERED = 0x1000_0000  # each shared memory is also seen this much higher
_CHIP_BYTES = SDRAM_BYTES + SYSRAM_BYTES + CORES_ON_A_CHIP * (ITCM_BYTES + DTCM_BYTES)
_PROGRAM_RECORDS = ITCM_BYTES // 4 + ITCM_BYTES // 2 + 4
_TURNS = 4000  # of cores, between two looks at the network: a few milliseconds
_NOT_YET = 2**58  # the origin of the target's failures, until a run starts


class BadAddress(Exception):
    """There is no memory there, or it does not hold what it should."""


class Hardware:
    def __init__(self, target: Target, seed: int = 0) -> None:
        """`seed` shuffles the cores: `physical[chip, n]` is the one that software calls n."""
        router = target.router.model_copy(update={"reinjection": False})  # that is software here
        self.target = target = target.model_copy(update={"router": router})
        self.machine = machine = _one_board(target)
        numbers = np.tile(np.arange(CORES_ON_A_CHIP), (machine.n_chips, 1))
        self.physical = np.random.default_rng(seed).permuted(numbers, axis=1)
        self.virtual = np.argsort(self.physical, axis=1)
        arm = _build_cores(machine.n_chips, target.core.receive_buffer)
        self.cores, self.chips = arm.cores, arm.chips
        self.chips["monitor"] = self.physical[:, 0]
        self.network = _build_network(target, machine, self.virtual)
        self.state = BoardState(
            arm=arm,
            network=self.network,
            settings=settings_of(target)._replace(interrupt=UNTIL_READ),
            schedules=np.zeros(len(self.cores), SCHEDULE),
            live=np.zeros(len(self.cores), np.int64),
            clock=np.zeros(1, CLOCK),
            drops=np.zeros(7 * machine.n_chips, np.int64),
            ratio=target.router.clock / target.core.clock,
        )
        self._packed, self._clock = packed(self.state), self.state.clock[0]
        self._clock["network_due"], self.state.schedules["is_idle"] = NEVER, True
        self._regions = arm.regions.reshape(len(self.cores), -1).tolist()
        self.memory = arm.memory.data.cast("B")
        self._programs: dict[bytes, int] = {}  # each one's place in the decoded code
        self.now = self.due = 0
        """The board's time, and when anything on it next has something to do."""

    def place(self, core: int, address: int, size: int) -> int:
        """Where in `memory` a core has that many bytes."""
        for start, end, place, _, _ in self._regions[core]:
            if start <= address <= end - size:
                return place + address - start
        raise BadAddress(f"it has no {size:,} bytes at {address:#010x}")

    def view(self, core: int, address: int, size: int) -> memoryview:
        place = self.place(core, address, size)
        return self.memory[place : place + size]

    def on_every_chip(self, address: int, dtype: str, count: int = 1, step: int = 0) -> np.ndarray:
        """A view (chips, count) of numbers in shared memory, which lie `step` bytes apart."""
        shape, offset = (len(self.chips), count), self.place(0, address, 1)
        return np.ndarray(shape, dtype, self.memory, offset, (_CHIP_BYTES, step))

    def run(self, until: int) -> None:
        """It may stop sooner, and does so at once when nothing is due."""
        self.due = run_board(self._packed, until, _TURNS)
        self.now = int(self._clock["now"])

    def skip_to(self, time: int) -> None:
        """Only while nothing is due."""
        self.now = self._clock["now"] = time

    def use_router(self, chip: int, register: int, value: int) -> int:
        self.due = self.now
        return use_router_register(self._packed, CORES_ON_A_CHIP * chip, register, value)

    def disturb(self, chip: int) -> None:
        """Call this after changing a chip's registers or its cores' lines."""
        self.chips["is_disturbed"][chip] = self._clock["is_disturbed"] = True
        self.due = self.now

    def start(self, core: int, code_bytes: int, entry: int, argument: int) -> None:
        """Start a core that is stopped, with the code that is now in its ITCM."""
        own, code = self.cores[core : core + 1], bytes(self.view(core, 0, code_bytes))
        install(own, self._decoded(code), len(code), has_thumb=True)
        own["pc"], own["now"], own["fault"] = entry & ~1, self.now, S.Fault.NONE
        own["status"] |= S.THUMB * (entry & 1)
        own["r"][0, [0, SP]] = argument, DTCM_START + DTCM_BYTES
        self.state.schedules[core] = 0
        self.state.schedules["due"][core] = self.now
        self._list_live(core)

    def stop(self, core: int) -> None:
        """Turn off a core's clock. Its router then waits in vain for it to take packets."""
        self.cores["fault"][core] = S.Fault.STOPPED
        locks = self.chips["locks"][core // CORES_ON_A_CHIP]
        locks[locks == core + 1] = 0
        self._list_live(core)

    def reset(self, core: int) -> None:
        """Stop a core, and leave it idle."""
        wiring = "number chip physical dtcm dtcm_size first_region last_region".split()  # noqa: SIM905
        own = self.cores[core : core + 1]
        kept = own.copy()
        own[:] = np.zeros(1, S.CORE)
        own[wiring] = kept[wiring]
        S.reset(own)
        own["sender"], self.state.schedules["is_idle"][core] = 7 << 24, True
        self.stop(core)

    def begin_failures(self) -> None:
        """The times of the target's failing links and cores count from the first call of this."""
        for fails in self.network.links["fails"], self.network.cores["fails"]:
            fails[(fails >= _NOT_YET) & (fails < NEVER)] += self._router_time - _NOT_YET

    def failed_cores(self) -> list[int]:
        """Those that the target says have failed by now, and that still run."""
        has_failed = self.network.cores["fails"] <= self._router_time
        return np.flatnonzero(has_failed & (self.cores["fault"] != S.Fault.STOPPED)).tolist()

    @property
    def live(self) -> np.ndarray:
        """The cores whose clocks are on."""
        return self.state.live[: self._clock["n_live"]]

    @property
    def _router_time(self) -> int:
        return int(self.now * self.state.ratio)

    def _list_live(self, changed: int) -> None:
        live = np.setdiff1d(self.live, [changed], assume_unique=True)
        if not self.cores["fault"][changed]:
            live = np.sort(np.append(live, changed))
        self.state.live[: len(live)], self._clock["n_live"] = live, len(live)
        self.disturb(changed // CORES_ON_A_CHIP)

    def _decoded(self, code: bytes) -> int:
        """A new program takes the place of one that no core runs."""
        if code not in self._programs:
            in_use = set(self.cores["code"][self.live].tolist())
            self._programs = {c: first for c, first in self._programs.items() if first in in_use}
            places = range(0, len(self.state.arm.code), _PROGRAM_RECORDS)
            first = self._programs[code] = next(place for place in places if place not in in_use)
            decoded = decode_program(code, True)
            self.state.arm.code[first : first + len(decoded)] = decoded
        return self._programs[code]


def _one_board(target: Target) -> Machine:
    machine = next(target.machines())
    problems = {
        "has more than one board": machine.n_chips > CHIPS_PER_BOARD or machine.board.any(),
        "is wider or taller than a board": max(machine.width, machine.height) > 8,
        "has other cores": target.core.dtcm != DTCM_BYTES,
        "has more than 18 cores on a chip": machine.usable_cores.shape[1] > CORES_ON_A_CHIP,
        "has no chip (0, 0), which has the Ethernet": machine.xy[:1].tolist() != [[0, 0]],
    }
    for problem, is_there in problems.items():
        if is_there:
            raise InputError(
                f"The virtual board is one SpiNNaker 1 board, and the target {target.name} "
                f"{problem}. Use spinn5, spinn3 or a file that is based on them."
            )
    return machine


def _untouched(count: int, dtype: np.dtype) -> np.ndarray:
    """Zeros that take no memory until they are written. NumPy's own would take it in huge pages."""
    return np.frombuffer(mmap.mmap(-1, count * dtype.itemsize, access=mmap.ACCESS_COPY), dtype)


def _build_cores(n_chips: int, receive_buffer: int) -> S.State:
    cores, chips = np.zeros(CORES_ON_A_CHIP * n_chips, S.CORE), np.zeros(n_chips, S.CHIP)
    number = cores["number"] = np.arange(len(cores))
    cores["chip"], cores["physical"] = np.divmod(number, CORES_ON_A_CHIP)
    sdram = _CHIP_BYTES * cores["chip"]
    itcm = sdram + SDRAM_BYTES + SYSRAM_BYTES + (ITCM_BYTES + DTCM_BYTES) * cores["physical"]
    cores["dtcm"], cores["dtcm_size"] = itcm + ITCM_BYTES, DTCM_BYTES
    cores["fault"], chips["first_core"] = S.Fault.STOPPED, number[::CORES_ON_A_CHIP]
    memories = [(0, ITCM_BYTES, itcm, C.ITCM_DATA), (DTCM_START, DTCM_BYTES, cores["dtcm"], 0)]
    for alias in 0, _UNBUFFERED:
        memories.append((SDRAM + alias, SDRAM_BYTES, sdram, C.SHARED_MEMORY))
        memories.append((SYSRAM + alias, SYSRAM_BYTES, sdram + SDRAM_BYTES, C.SHARED_MEMORY))
    regions = np.zeros((len(cores), len(memories)), S.REGION)
    for own, (start, size, place, cycles) in zip(regions.T, memories, strict=True):
        own["start"], own["end"], own["place"], own["cycles"] = start, start + size, place, cycles
    regions["is_writable"] = True
    cores["first_region"] = len(memories) * number
    cores["last_region"] = len(memories) * (number + 1)
    return S.State(
        code=_untouched(_PROGRAM_RECORDS * len(cores), INSTRUCTION),
        cores=cores,
        chips=chips,
        memory=_untouched(_CHIP_BYTES * n_chips // 4, np.dtype(np.uint32)),
        regions=regions.ravel(),
        profile=np.zeros((len(cores), 1), np.int64),
        inbox=np.zeros(len(cores) * receive_buffer, S.PACKET),
        outbox=np.zeros(16, S.PACKET),  # one instruction can store no more registers
        n_sent=np.zeros(1, np.int64),
    )


def _build_network(target: Target, machine: Machine, virtual: np.ndarray) -> Fabric:
    """Every entry has room for all of its chip's cores, and is filled in from the registers."""
    start = ENTRIES_A_CHIP * np.arange(machine.n_chips + 1)
    blank, everywhere = np.zeros(start[-1], np.uint32), np.full((start[-1], 1), 2**24 - 1, "u8")
    placement = Placement(
        replace(machine, usable_cores=np.ones_like(virtual, bool)),
        np.repeat(np.arange(machine.n_chips), CORES_ON_A_CHIP),
        virtual.ravel(),
        RoutingTables(start, ~blank, blank, everywhere),
    )
    backlog = np.full(virtual.size, TRANSMIT_BUFFER)
    network = build_fabric(target, placement, backlog, 1024, _NOT_YET)
    network.routers["fixed_entry"] = start[:-1] + TABLE_SIZE
    network.routers["last_entry"], network.totals["is_watched"] = start[:-1], True
    return network
