"""What silicon hides: how hard each core worked, and what each link carried and lost."""

from dataclasses import dataclass

import numpy as np

from spikeloom.emulator.board.chip import Chip, field
from spikeloom.emulator.board.hardware import Hardware
from spikeloom.emulator.board.layout import Field
from spikeloom.mapper.ir.multicast import N_LINKS
from spikeloom.targets import Machine, Target

_SHORTEST_TICK = 20e-6  # seconds. A quicker timer only polls, and has no deadline


@dataclass(frozen=True)
class Program:
    """All the runs of one program on one core. A tick is a period of its first timer."""

    chip: int
    core: int
    name: str  # as it gave it to the monitor
    instructions: int = 0
    ticks: int = 0
    tick_cycles: int = 0
    working_cycles: int = 0  # in those ticks
    peak_load: float = 0.0
    overruns: int = 0  # ticks in which it never slept


@dataclass(frozen=True)
class Observations:
    target: Target
    machine: Machine
    seconds: float  # of the board's time, which passes only while something on it is busy
    programs: list[Program]
    packets: np.ndarray  # (chips, 6), by link
    drops: np.ndarray  # (chips, 7): for each link, and for the chip's own cores


class Observer:
    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self._programs: dict[tuple[int, int, str], Program] = {}

    def note(self, chip: Chip, core: int) -> None:
        """Take over a core's counts, before it is reset."""
        own = self._hardware.cores[chip.cores[core]]
        name = bytes(chip.view(field(core, Field.NAME), 16)).partition(b"\0")[0]
        key = chip.number, core, name.decode("ascii", "replace")
        if own["tick_time"] < own["ticks"] * _SHORTEST_TICK * self._hardware.target.core.clock:
            own["ticks"] = own["tick_time"] = own["tick_work"] = own["overruns"] = 0
            own["peak_load"] = 0
        old = self._programs.get(key, Program(*key))
        self._programs[key] = Program(
            *key,
            instructions=old.instructions + int(own["instructions"]),
            ticks=old.ticks + int(own["ticks"]),
            tick_cycles=old.tick_cycles + int(own["tick_time"]),
            working_cycles=old.working_cycles + int(own["tick_work"]),
            peak_load=max(old.peak_load, float(own["peak_load"])),
            overruns=old.overruns + int(own["overruns"]),
        )
        for count in "instructions", "ticks", "tick_time", "tick_work", "overruns":
            own[count] = 0

    def observations(self) -> Observations:
        hardware = self._hardware
        return Observations(
            hardware.target,
            hardware.machine,
            hardware.now / hardware.target.core.clock,
            [self._programs[key] for key in sorted(self._programs)],
            hardware.network.links["carried"].sum(axis=1).reshape(-1, N_LINKS),
            hardware.state.drops.reshape(-1, N_LINKS + 1).copy(),
        )
