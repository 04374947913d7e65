"""The float graph: what a front end makes and the float engine runs.

Everything that flows is a *signal*: one number a tick, known by its index. A signal has one role.
It is written by a population, host or monitor and read by edges; or it is the sum of its edges and
read by a population, host or probe; or it is a *passthrough*, summed from edges and read by edges.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from spikeloom.common import ragged
from spikeloom.mapper.ir.cells import NO_CELLS, Cells, Change, Projection
from spikeloom.mapper.ir.filters import Filter
from spikeloom.mapper.ir.host import Host
from spikeloom.mapper.ir.neurons import HoldsNeurons
from spikeloom.neurons.model import NOT_NEURONS, NeuronModel


class Edges(NamedTuple):
    """Each adds `weight` times signal `pre`, filtered and `delay` ticks late, to signal `post`."""

    pre: np.ndarray  # int32
    post: np.ndarray  # int32
    weight: np.ndarray  # float64
    filter: np.ndarray  # int32, an index into the graph's filters
    delay: np.ndarray  # int32
    label: np.ndarray  # int32; the lower the number, the nearer the top of the user's network

    def by_channel(self) -> tuple[Edges, np.ndarray]:
        """The edges sorted into channels, and the offsets of these.

        A *channel* is all the edges with one post, filter and delay: summed, then filtered.
        """
        edges = ragged.take(self, np.lexsort((self.pre, self.delay, self.filter, self.post)))
        first = np.flatnonzero(ragged.run_starts(edges.post, edges.filter, edges.delay))
        return edges, np.append(first, len(edges.pre))

    @classmethod
    def of(
        cls,
        pre: ArrayLike,
        post: ArrayLike,
        weight: ArrayLike = 1.0,
        filter: ArrayLike = 0,
        delay: ArrayLike = 0,
        label: ArrayLike = 0,
    ) -> Edges:
        """Edges from columns, of which any but `pre` may be one value for all."""

        def column(values: ArrayLike, dtype: type = np.int32) -> np.ndarray:
            return np.full(np.size(pre), values, dtype)

        return cls(
            column(pre),
            column(post),
            column(weight, np.float64),
            column(filter),
            column(delay),
            column(label),
        )


class Populations(NamedTuple):
    """The shape and the signals of each population. All arrays are int32 unless noted.

    Neuron i gets the current `bias[i] + encoders[i] . inputs[:dims] + gain[i] * drive[i]`.
    A dense transform is a population of linear neurons, whose encoders are its matrix.
    """

    label: np.ndarray
    model: np.ndarray  # an index into the graph's models
    size: np.ndarray  # neurons
    dims: np.ndarray
    n_inputs: np.ndarray  # the `dims` encoded inputs, then any that learning rules read
    n_rows: np.ndarray  # decoded outputs
    n_lanes: np.ndarray  # blocks of one signal a neuron that learning rules read
    drive: np.ndarray  # the first of `size` signals that go straight into the neurons, or -1
    output: np.ndarray  # the first of `size` signals that carry the neurons' outputs, or -1
    peak_rate: np.ndarray  # float64, Hz: the mean over the neurons, for budgeting cycles
    inputs: np.ndarray  # `n_inputs` signals each
    rows: np.ndarray  # `n_rows` signals each
    lanes: np.ndarray  # `n_lanes` first signals each

    @property
    def n_encoders(self) -> np.ndarray:
        return self.size.astype(np.int64) * self.dims

    @property
    def n_decoders(self) -> np.ndarray:
        return self.size.astype(np.int64) * self.n_rows

    def per_neuron_signals(self, first: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The signals of the `drive` or `output` column, and the population of each."""
        counts = np.where(first >= 0, self.size, 0)
        return ragged.ranges(first, counts), ragged.owners(counts)

    def neuron_outputs(self) -> np.ndarray:
        """By neuron, through all populations: its `output` signal, or -1."""
        has_output = np.repeat(self.output >= 0, self.size)
        return np.where(has_output, ragged.ranges(self.output, self.size), -1)

    def read_signals(self) -> tuple[np.ndarray, np.ndarray]:
        """Every signal that a population or its rules read, and that population."""
        drives, driven = self.per_neuron_signals(self.drive)
        lane_owner = ragged.owners(self.n_lanes)
        lane_size = self.size[lane_owner]
        signals = [self.inputs, drives, ragged.ranges(self.lanes, lane_size)]
        readers = [ragged.owners(self.n_inputs), driven, np.repeat(lane_owner, lane_size)]
        return ragged.join(signals, np.int32), ragged.join(readers, np.int32)

    def written_signals(self) -> tuple[np.ndarray, np.ndarray]:
        """Every signal that a population writes, and that population."""
        outputs, senders = self.per_neuron_signals(self.output)
        writers = [ragged.owners(self.n_rows), senders]
        return ragged.join([self.rows, outputs], np.int32), ragged.join(writers, np.int32)


class Parameters(NamedTuple):
    """The float64 numbers of all populations, end to end."""

    encoders: np.ndarray  # (size, dims) each, with gain and radius folded in
    decoders: np.ndarray  # (size, n_rows) each
    gain: np.ndarray  # this and the next: one a neuron
    bias: np.ndarray
    columns: np.ndarray  # (size, its model's columns) each, with the states as they start


class RuleKind(IntEnum):
    """What a rule adds to `encoders[i, j]` each tick, in multiples of its rate."""

    PES = 0  # -error[i] * pre[j]
    BCM = 1  # post[i] * (post[i] - theta[i]) * pre[j]
    OJA = 2  # post[i] * (pre[j] - beta * post[i] * encoders[i, j])
    VOJA = 3  # (1 + gate) * post[i] * (gain[i] * beta * pre[j] - encoders[i, j])
    RLS = 4  # -error[i] * pre[j] / (1 + rate * pre . gate), where `gate` is a vector too
    INVERSE = 5  # the same, for the matrix that makes RLS's `pre`, which is then the error too


RECURSIVE = (RuleKind.RLS, RuleKind.INVERSE)
EARLY = (RuleKind.VOJA, *RECURSIVE)
"""These read what is only sent in the same tick: their lanes, and the `pre` of the recursive ones.
The machine applies them at the start of the next, when that has arrived, so they lose no time."""


@dataclass(frozen=True)
class Rule:
    """Learning in a population's encoders. A change takes effect in the next tick."""

    kind: RuleKind
    population: int
    rate: float  # a tick
    pre: int  # where `pre` starts among the population's inputs
    lane: int  # the population's lane that holds `error` or `post`; `theta` is in the next
    beta: float = 0.0
    gate: int = 0  # where `gate` is among the population's inputs


QUANTITIES = "output", "input", "encoders", "delta"


@dataclass(frozen=True)
class Monitor:
    """Copies state into signals at the end of each tick. Only probes can read these."""

    quantity: str  # one of QUANTITIES, or a state of its model
    population: int
    signals: np.ndarray  # one a neuron, or one an encoder
    rule: int = 0  # for delta: which of the population's rules


@dataclass(frozen=True)
class Probe:
    """Records signals."""

    label: int
    signals: np.ndarray
    shape: tuple[int, ...]  # of one sample
    period: float = 1.0  # ticks between samples
    counts_spikes: bool = False  # of cells: its samples are uint8, and are judged by statistics


class Samples(NamedTuple):
    """Values that some signals take together. Fitted rounding is most exact for such values."""

    signals: np.ndarray  # int32
    values: np.ndarray  # float32 (samples, signals)


class StandIn(NamedTuple):
    """Neurons that the machine runs in the place of some whose currents are too fine for it."""

    members: np.ndarray  # of the population
    model: NeuronModel
    zoom: float  # their currents are this many times as far from the centre
    centre: float
    starts: dict[str, np.ndarray]  # their columns


@dataclass(frozen=True)
class Graph(HoldsNeurons):
    dt: float  # seconds a tick
    labels: tuple[str, ...]
    n_signals: int
    edges: Edges
    filters: tuple[Filter, ...]
    models: tuple[NeuronModel, ...]
    populations: Populations
    parameters: Parameters
    rules: tuple[Rule, ...] = ()
    monitors: tuple[Monitor, ...] = ()
    hosts: tuple[Host, ...] = ()
    probes: tuple[Probe, ...] = ()
    # Ticks, by label, that a front end has put into the edges for the machine's sake.
    added_delays: dict[str, int] = field(default_factory=dict)
    # Weight bits, by label, where the user has set them. Such a label outranks the others.
    word_lengths: dict[str, int] = field(default_factory=dict)
    # Hz, by label, where more is known than `peak_rate` says. They change the plan and no result.
    planned_rates: dict[str, float] = field(default_factory=dict)
    # For each ensemble, some of the inputs for which its decoders were solved.
    eval_points: tuple[Samples, ...] = ()
    # From a float run on calibration input, numbered as the graph is once it has its relays.
    calibration: Samples | None = None
    # By the label of a population, what takes the place of all its neurons on the machine.
    stand_ins: dict[int, tuple[StandIn, ...]] = field(default_factory=dict)
    cells: Cells = NO_CELLS
    projections: tuple[Projection, ...] = ()
    time_scale: float = 1.0  # the model is meant for a machine that runs this many times slower
    changes: tuple[Change, ...] = ()  # that its script makes between runs
    expects_reinjection: bool = False  # as a script for sPyNNaker does

    @property
    def tick(self) -> float:
        """The seconds that the machine has for each."""
        return self.dt * self.time_scale

    @property
    def is_neural(self) -> np.ndarray:
        return ~np.isin(self.roles, NOT_NEURONS)

    @property
    def is_plastic(self) -> np.ndarray:
        return np.isin(np.arange(len(self.roles)), [rule.population for rule in self.rules])

    @property
    def learnt_labels(self) -> np.ndarray:
        """Of all the weights that change in a run."""
        synapses = np.array([p.label for p in self.projections if p.rule], np.int32)
        return np.union1d(self.populations.label[self.is_plastic], synapses)

    @property
    def n_neurons(self) -> int:
        return int(self.populations.size[self.is_neural].sum())

    def bits_by_label(self, default: int) -> np.ndarray:
        return np.array([self.word_lengths.get(name, default) for name in self.labels], np.int64)

    def mark(self, *signals: np.ndarray) -> np.ndarray:
        """A mask over all signals."""
        marked = np.zeros(self.n_signals, bool)
        for some in signals:
            marked[some] = True
        return marked

    def awaited_signals(self) -> np.ndarray:
        """Those that `EARLY` rules wait for. The machine must bring them exactly a tick late."""
        p, awaited = self.populations, []
        input_start, lane_start = ragged.offsets(p.n_inputs), ragged.offsets(p.n_lanes)
        for rule in self.rules:
            own = rule.population
            if rule.kind in RECURSIVE:
                awaited.append(p.inputs[input_start[own] + rule.pre :][: p.dims[own]])
            if rule.kind in EARLY:
                awaited.append(p.lanes[lane_start[own] + rule.lane] + np.arange(p.size[own]))
        return ragged.join(awaited, np.int32)

    def read_by_host(self) -> np.ndarray:
        """The signals that hosts and probes read."""
        read = [host.inputs for host in self.hosts] + [probe.signals for probe in self.probes]
        return ragged.join(read, np.int32)
