"""Cells: point neurons and spike sources as PyNN has them, each with parameters of its own.

A graph with cells has no other neurons, and its cells are numbered through its populations. Their
synapses are *projections* and not edges: there may be hundreds of millions, each with its own
delay. Voltages are in mV. Synaptic states and weights are magnitudes, in nA, µS or mV.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.neurons import CELLS

STATE_BITS, FACTOR_BITS, CHANCE_BITS = 20, 24, 30
"""The bits below the point on the machine."""
LARGEST_STATE = 2**30 - 1
LAST_TICK = 2**31 - 1
LONGEST_DELAY = 2**16 - 1  # ticks
HISTORY = 1024
"""How many of its latest spikes a cell remembers, for its plastic synapses."""
RECEPTORS = "excitation", "inhibition"


def _of_receptors(ending: str) -> list[str]:
    return [receptor + ending for receptor in RECEPTORS]


VARIABLES = "voltage", "recovery", *RECEPTORS
"""The fields that are only start values, and that monitors can watch."""
GAINS = *_of_receptors("_gain"), *_of_receptors("_lead")
FIELDS: dict[str, int] = {
    **dict.fromkeys(VARIABLES, STATE_BITS),
    **dict.fromkeys(("rest", "offset", "threshold", "reset", "jump"), STATE_BITS),
    **dict.fromkeys(_of_receptors("_reversal"), STATE_BITS),
    **dict.fromkeys(("leak", "push", "coupling", "forgetting", *GAINS), FACTOR_BITS),
    **dict.fromkeys((*_of_receptors("_decay"), *_of_receptors("_rise")), FACTOR_BITS),
    "silence": CHANCE_BITS,
    **dict.fromkeys(("refractory", "rounds", "seed", "start", "stop"), 0),
    **dict.fromkeys(_of_receptors("_depth"), 0),
}
"""A cell's numbers, and the bits below the point of each. docs/image-format.md defines them."""


def as_records(table: np.ndarray, names: tuple[str, ...] = tuple(FIELDS)) -> np.ndarray:
    """A view of a table with a column for each name."""
    return table.reshape(-1).view([(name, table.dtype) for name in names])


class Cells(NamedTuple):
    numbers: np.ndarray  # (cells, FIELDS): float64 in a graph, and int32 on the machine
    n_spikes: np.ndarray  # int32 by cell: how many of the next it has
    spike_ticks: np.ndarray  # int32, from 0 and ascending: when scheduled cells fire

    @property
    def records(self) -> np.ndarray:
        return as_records(self.numbers)

    @property
    def depths(self) -> np.ndarray:
        """(cells, 2): the ticks of input that each receptor must be able to hold."""
        columns = [self.records[name] for name in _of_receptors("_depth")]
        return np.column_stack(columns).astype(np.int64)


NO_CELLS = Cells(np.zeros((0, len(FIELDS)), np.int32), *np.zeros((2, 0), np.int32))


class HoldsCells:
    """What the float and the quantised populations share."""

    cells: Cells

    @property
    def kinds(self) -> np.ndarray:
        raise NotImplementedError

    @property
    def has_cells(self) -> bool:
        return len(self.cells.numbers) > 0

    @property
    def is_cell(self) -> np.ndarray:
        return np.isin(self.kinds, CELLS)


class Plasticity(NamedTuple):
    """STDP over all pairs of spikes, worked out when a spike reaches the synapse, as in NEST.

    A pair changes the weight by its amount, times a trace, times `most`; or, if the rule is
    multiplicative, times the distance to the bound. The other trace's rate is the cell's.
    """

    forgetting: float  # halvings a tick of the presynaptic trace. On the machine, a factor
    potentiation: float  # this and the next: factors
    depression: float
    least: float  # this and the next: weights
    most: float
    is_multiplicative: int
    shift: int = 0  # on the machine: the bits that weights have below a synaptic state's


@dataclass(frozen=True)
class Projection:
    """Synapses on one receptor of some cells of one population, in the order of those cells."""

    label: int
    population: int
    receptor: int
    target: np.ndarray  # int32: the cells
    start: np.ndarray  # int64: where the synapses of each begin in the next three, and all end
    source: np.ndarray  # int32 cells
    delay: np.ndarray  # uint16 ticks, from 1
    weight: np.ndarray  # float64, whose sign means nothing; int32 on the machine
    rule: Plasticity | None = None

    @property
    def counts(self) -> np.ndarray:
        return np.diff(self.start)


def with_projections(cells: Cells, projections: tuple[Projection, ...]) -> Cells:
    """The cells with room for the longest delay on each receptor."""
    cells = cells._replace(numbers=cells.numbers.copy())
    for projection in projections:
        depth = cells.records[f"{RECEPTORS[projection.receptor]}_depth"]
        longest = ragged.reduce_rows(np.maximum, projection.delay, projection.counts)
        depth[projection.target] = np.maximum(depth[projection.target], longest)
    return cells
