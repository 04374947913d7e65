"""Cells: point neurons and spike sources as PyNN has them, each with parameters of its own.

A graph with cells has no other neurons, and its cells are numbered through its populations. Their
synapses are *projections* and not edges: there may be hundreds of millions, each with its own
delay. Voltages are in mV. Synaptic states and weights are magnitudes, in nA, µS or mV.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.neurons.render.expressions import SYNAPSE_BITS

STATE_BITS, FACTOR_BITS = SYNAPSE_BITS, 24
"""The bits below the point on the machine: of weights and traces, and of rates."""
LARGEST_STATE = 2**30 - 1
LAST_TICK = 2**31 - 1
LONGEST_DELAY = 2**16 - 1  # ticks
HISTORY = 1024
"""How many of its latest spikes a cell remembers, for its plastic synapses."""


class Cells(NamedTuple):
    """What cells have apart from their models' columns. The first three are by cell."""

    depths: np.ndarray  # int32 (cells, 2): the ticks of input that each receptor can hold
    forgetting: np.ndarray  # halvings a tick of the trace of its spikes, or 0 if it keeps none
    n_spikes: np.ndarray  # int32: how many of the next it has
    spike_ticks: np.ndarray  # int32, from 0 and ascending: when scheduled cells fire


NO_CELLS = Cells(np.zeros((0, 2), np.int32), *np.zeros((3, 0), np.int32))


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
    cells = cells._replace(depths=cells.depths.copy())
    for projection in projections:
        depth = cells.depths[:, projection.receptor]
        longest = ragged.reduce_rows(np.maximum, projection.delay, projection.counts)
        depth[projection.target] = np.maximum(depth[projection.target], longest)
    return cells
