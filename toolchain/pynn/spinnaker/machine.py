"""What `get_machine` gives a script: that part of SpiNNMachine's which tells of its size."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from spikeloom.mapper.frontends.pynn.simulator import refusal, state
from spikeloom.pynn import UnsupportedError
from spikeloom.targets.machine import Machine


class Chip(NamedTuple):
    x: int
    y: int
    n_placable_processors: int

    @property
    def n_user_processors(self) -> int:
        return self.n_placable_processors


class MachineView:
    def __init__(self, machine: Machine) -> None:
        self.width, self.height = machine.width, machine.height
        cores = zip(machine.xy.tolist(), machine.usable_cores.sum(axis=1).tolist(), strict=True)
        self._chips = {(x, y): Chip(x, y, count) for (x, y), count in cores}

    @property
    def chips(self) -> Iterator[Chip]:
        return iter(self._chips.values())

    @property
    def chip_coordinates(self) -> Iterator[tuple[int, int]]:
        return iter(self._chips)

    @property
    def n_chips(self) -> int:
        return len(self._chips)

    @property
    def total_available_user_cores(self) -> int:
        return sum(chip.n_placable_processors for chip in self.chips)

    def get_chip_at(self, x: int, y: int) -> Chip | None:
        return self._chips.get((x, y))

    def is_chip_at(self, x: int, y: int) -> bool:
        return (x, y) in self._chips

    def __getitem__(self, place: tuple[int, int]) -> Chip:
        return self._chips[place]

    def __str__(self) -> str:
        return f"{self.n_chips} chips, with {self.total_available_user_cores} cores for a network"

    def __getattr__(self, name: str) -> Any:
        raise UnsupportedError(refusal(f"'get_machine().{name}'"))


def get_machine() -> MachineView:
    """The target. One that is sized to fit has its smallest size."""
    state.require_setup()
    return MachineView(next(state.target.with_reinjection().machines()))
