"""Hop counts between chips, as one table look-up."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from spikeloom.targets import Machine
from spikeloom.targets.geometry import DIAGONAL_LINKS, LINK_STEPS

MOST_CHIPS_MEASURED = 600
"""A table of all pairs grows with the square of this. Larger machines are taken as fault-free."""


class Distances(NamedTuple):
    """Chips a and b are at least `table[row[a] + column[b]]` hops apart, either way."""

    table: np.ndarray  # int16
    row: np.ndarray  # uint32 (chips,); unsigned, so that kernels need no test for negative indices
    column: np.ndarray  # uint32 (chips,)

    def to_all(self, chip: int) -> np.ndarray:
        return self.table[self.row[chip] + self.column]


def chip_distances(machine: Machine) -> Distances:
    if machine.n_chips <= MOST_CHIPS_MEASURED:
        return _measured(machine)
    return _geometric(machine)


def _measured(machine: Machine) -> Distances:
    n = machine.n_chips
    chip, link = np.nonzero(machine.neighbour >= 0)
    graph = csr_array((np.ones(len(chip)), (chip, machine.neighbour[chip, link])), (n, n))
    hops = shortest_path(graph, "D", directed=False, unweighted=True)
    index = np.arange(n, dtype=np.uint32)
    return Distances(np.minimum(hops, n).astype(np.int16).ravel(), index * n, index)


def mesh_shape(machine: Machine) -> tuple[np.ndarray, bool]:
    """Return whether the live links wrap round in x and in y, and whether any is diagonal."""
    chip, link = np.nonzero(machine.neighbour >= 0)
    step = machine.xy[machine.neighbour[chip, link]] - machine.xy[chip]
    return np.any(step != LINK_STEPS[link], axis=0), bool(np.isin(link, DIAGONAL_LINKS).any())


def hop_count(x: np.ndarray, y: np.ndarray, has_diagonals: bool) -> np.ndarray:
    """Return the hops that it takes to move so far, if nothing is broken."""
    return (abs(x) + abs(y) + abs(x - y)) // 2 if has_diagonals else abs(x) + abs(y)


def _geometric(machine: Machine) -> Distances:
    width, height = machine.width, machine.height
    (wraps_x, wraps_y), has_diagonals = mesh_shape(machine)
    dx, dy = np.mgrid[1 - width : width, 1 - height : height]
    hops = np.full(dx.shape, width + height)
    for x in (dx - width, dx, dx + width) if wraps_x else (dx,):
        for y in (dy - height, dy, dy + height) if wraps_y else (dy,):
            hops = np.minimum(hops, hop_count(x, y, has_diagonals))
    position = machine.xy[:, 0] * dx.shape[1] + machine.xy[:, 1]
    row, column = position.astype(np.uint32), (hops.size // 2 - position).astype(np.uint32)
    return Distances(hops.astype(np.int16).ravel(), row, column)
