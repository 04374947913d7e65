"""Cells: point neurons and spike sources as PyNN has them, each with parameters of its own.

A graph with cells has no other neurons, and its cells are numbered through its populations. Their
synapses are *projections* and not edges: there may be hundreds of millions, each with its own
delay. Voltages are in mV. Synaptic states and weights are magnitudes, in nA, µS or mV.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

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
SHORT_HISTORY = 15
"""The same for sPyNNaker's rules, in which a reward takes a place too."""


class Cells(NamedTuple):
    """What cells have apart from their models' columns. The first three are by cell."""

    depths: np.ndarray  # int32 (cells, 3): the ticks of input that each receptor can hold, or 0
    forgetting: np.ndarray  # halvings a tick of the trace of its spikes, or 0 if it keeps none
    n_spikes: np.ndarray  # int32: how many of the next it has
    spike_ticks: np.ndarray  # int32, from 0 and ascending: when scheduled cells fire


NO_CELLS = Cells(np.zeros((0, 3), np.int32), *np.zeros((3, 0), np.int32))


class Pairing(IntEnum):
    """Which spikes change a weight. All but the first are as in sPyNNaker."""

    NEST = 0  # all pairs
    PAIR = 1  # all pairs, of a short history
    NEAREST = 2
    TRIPLET = 3
    VOGELS = 4
    RECURRENT = 5
    REWARD = 6  # this and the next: the weight is dopamine, and stays as it is
    PUNISHMENT = 7


class Plasticity(NamedTuple):
    """STDP, worked out when a spike reaches the synapse. See `emulator/plasticity.py`.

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
    pairing: int = Pairing.NEST
    slow_forgetting: float = 0  # of the synapse's second trace: the triplet's, or eligibility
    cell_forgetting: float = 0  # of the cell's second trace: the triplet's, or dopamine
    slow_potentiation: float = 0  # this and the next: factors, for triplets
    slow_depression: float = 0
    target_trace: float = 0  # this and the next: traces. Vogels's rule holds the cell's at this
    dopamine_gain: float = 0  # if there is any, pairs change only the eligibility
    lightest: float = 0  # this and the next: the bounds of a weight that dopamine changes
    heaviest: float = 0
    rises_needed: int = 0  # this and the next: the recurrent rule's net counts for a change
    falls_needed: int = 0

    @property
    def is_dopamine(self) -> bool:
        return self.pairing >= Pairing.REWARD


FACTORS = (
    *("forgetting", "potentiation", "depression"),
    *("slow_forgetting", "cell_forgetting", "slow_potentiation", "slow_depression"),
)
TRACES, WEIGHTS = ("target_trace", "dopamine_gain"), ("least", "most", "lightest", "heaviest")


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
    delay_slots: int = LONGEST_DELAY + 1  # its rule sees what is left of a delay, divided by this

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


Edit = tuple[np.ndarray, np.ndarray]
"""Some places in an array, and their new values."""


@dataclass(frozen=True)
class Change:
    """What a script does between two runs. See `changes.py`."""

    tick: int  # counted through all the runs
    columns: Edit
    weights: Mapping[int, Edit]  # by projection
    rules: tuple[Plasticity | None, ...]
    cells: Cells
    restarts: Mapping[str, np.ndarray]  # by state, the cells that go back to its start value
    hosts: Mapping[int, Any] | None = None  # after a reset: by label, each one's `start`

    @property
    def is_reset(self) -> bool:
        return self.hosts is not None
