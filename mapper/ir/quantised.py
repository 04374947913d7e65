"""The machine's part of a graph in integers, with every rounding point fixed.

A *state* is a signed integer of the target's `state_bits`, with `fraction_bits` of them below the
point (S16.15 on SpiNNaker). `x >> s` below always rounds to nearest, halves upwards.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.cells import NO_CELLS, Cells, HoldsCells, Projection
from spikeloom.mapper.ir.graph import Monitor, Populations, Rule, RuleKind
from spikeloom.mapper.ir.neurons import (
    FROM_RATES,
    NOT_NEURONS,
    SPIKE_SOURCES,
    SPIKING,
    Kind,
    NeuronModel,
)

COEFFICIENT_BITS = 30
"""Fraction bits of leaks and rates, and the extra ones that keep slow states from stalling."""
LARGEST_LIF_STATE = 2**29 - 1
"""Of a LIF current or voltage. In S16.15 it is 16,384 thresholds, far into the flat of the rate."""
ADAPTATION_BITS = 24
"""Fraction bits of the constants that may be well over 1, such as `adaptation_gain`."""
LEARNT_BITS = 44
"""Fraction bits of a learnt weight, which is kept in 64 bits so that tiny updates add up."""
INVERSE_BITS = 32
"""Weight bits of RLS's inverse correlation matrix, which rounding easily makes unstable."""
RATE_STEP_BITS = 4
"""A rate table has 2**RATE_STEP_BITS entries for each doubling of the current over threshold."""
RATE_TABLE_SIZE = (31 << RATE_STEP_BITS) + 1
MOST_SPIKES = 2**17
"""In one tick, of a neuron that turns a rate into spikes."""
LEAST_SPIKE_CHANCE = 0.05
"""For neurons whose gains and biases say nothing of their rates."""


class WordLengths(NamedTuple):
    """Of weights, in bits."""

    by_label: np.ndarray
    encoders: np.ndarray  # by population
    decoders: np.ndarray  # by decoded row
    synapses: np.ndarray  # by signal: the longest among the synapses that read it, or 0


class Constants(NamedTuple):
    """One int32 for each neuron model, unless noted."""

    kind: np.ndarray
    inner_kind: np.ndarray  # see `NeuronModel.inner`
    leak: np.ndarray  # coefficient: 1 - exp(-dt / tau_rc); dt for a rectifier; a stepped decay
    refractory_ticks: np.ndarray  # the whole ones in tau_ref
    waking_decay: np.ndarray  # coefficient: exp(-t / tau_rc), for the t from tau_ref to a tick more
    refractory_shift: np.ndarray  # low bits of the leak that are dropped, so that its sums fit
    reset: np.ndarray  # state: the voltage after a spike
    subtract: np.ndarray
    floor: np.ndarray  # state
    adaptation_rate: np.ndarray  # coefficient; 0 for none
    adaptation_gain: np.ndarray  # int64, from activity to state
    rate_table: np.ndarray  # an index into `Numbers.rate_tables`
    milliseconds: np.ndarray  # of a tick. This and the next three: for Izhikevich neurons
    coupling: np.ndarray  # like the last, it has ADAPTATION_BITS
    recovery_rate: np.ndarray  # coefficient
    recovery_jump: np.ndarray  # state
    firing_gain: np.ndarray  # int64: spikes expected, as a coefficient = gain * activity >> shift
    firing_shift: np.ndarray
    most_spikes: np.ndarray  # a tick
    seed: np.ndarray  # int64


class Numbers(NamedTuple):
    """The populations' integers, laid out like `Parameters`.

    A neuron's *activity* is its spike count, or a state if it does not spike.
    """

    encoders: np.ndarray  # int16, or int32 for more than 16 weight bits
    # uint8 a neuron: current = (bias + (encoders . inputs >> shift) << boost) + gain * drive
    encoder_shift: np.ndarray
    boost: np.ndarray  # 0 unless a neuron is too steep for its encoders or its bias to fit
    decoders: np.ndarray  # int16 or int32
    decoder_shift: np.ndarray  # uint8 a row: payload = sum(decoder * activity >> shift)
    gain: np.ndarray  # int32 states
    bias: np.ndarray  # int32
    voltage: np.ndarray  # int32 states
    refractory: np.ndarray  # int32: leak to be withheld from a LIF neuron, less `refractory_shift`
    adaptation: np.ndarray  # int32 states
    learnt: np.ndarray  # int64: the encoders of the populations that learn
    rate_tables: np.ndarray  # int32 (tables, RATE_TABLE_SIZE)


class Filters(NamedTuple):
    """Each is the square matrix `[[A - I, B], [C, D]]`, with a shift for each row.

    A state keeps its row's shift as extra fraction bits, so no part of an update is rounded away.
    """

    order: np.ndarray  # int32
    coefficients: np.ndarray  # int32, (order + 1) ** 2 each
    shift: np.ndarray  # uint8, order + 1 each


class Channels(NamedTuple):
    """Each sums its synapses in 64 bits, shifts that down to a state, delays it and filters it."""

    post: np.ndarray  # int32, ascending
    filter: np.ndarray  # int32
    delay: np.ndarray  # int32
    shift: np.ndarray  # uint8
    n_synapses: np.ndarray  # int32


class Synapses(NamedTuple):
    """In the order of their channels."""

    pre: np.ndarray  # int32
    weight: np.ndarray  # int32: a mantissa of the weight bits, times a power of two
    label: np.ndarray  # int32


@dataclass(frozen=True)
class Neurons(HoldsCells):
    """All the populations of a machine: what an image takes over unchanged."""

    weight_bits: int  # of learnt weights, and of all that have no word length of their own
    synapse_bits: int  # the shortest word in synaptic rows. Those with longer ones are wider
    models: tuple[NeuronModel, ...]
    constants: Constants
    populations: Populations
    numbers: Numbers
    rules: tuple[Rule, ...]
    monitors: tuple[Monitor, ...]
    cells: Cells = NO_CELLS

    @property
    def remembers_spikes(self) -> np.ndarray:
        """Of the populations with plastic synapses."""
        forgetting = self.cells.records["forgetting"]
        return ragged.reduce_rows(np.maximum, forgetting, self.populations.size * self.is_cell) > 0

    @property
    def kinds(self) -> np.ndarray:
        return self.constants.kind[self.populations.model]

    @property
    def inner_kinds(self) -> np.ndarray:
        return self.constants.inner_kind[self.populations.model]

    @property
    def is_neural(self) -> np.ndarray:
        return ~np.isin(self.kinds, (*NOT_NEURONS, *SPIKE_SOURCES))

    @property
    def computes(self) -> np.ndarray:
        return ~np.isin(self.kinds, (Kind.SOURCE, Kind.RECORDER))

    @property
    def encodes(self) -> np.ndarray:
        return self.computes & ~self.is_cell

    @property
    def is_spiking(self) -> np.ndarray:
        return np.isin(self.kinds, SPIKING)

    @property
    def sends_spikes(self) -> np.ndarray:
        """A spike packet has no sign, so counts that may be negative travel as values."""
        return self.is_spiking & (self.inner_kinds != Kind.TANH)

    @property
    def n_rules(self) -> np.ndarray:
        plastic = np.array([rule.population for rule in self.rules], np.int64)
        return np.bincount(plastic, minlength=len(self.populations.size))

    @property
    def adapts(self) -> np.ndarray:
        return self.constants.adaptation_rate[self.populations.model] != 0

    def has_rule(self, *kinds: RuleKind) -> np.ndarray:
        return self._mark([rule.population for rule in self.rules if rule.kind in kinds])

    def is_monitored(self, quantity: str) -> np.ndarray:
        return self._mark([m.population for m in self.monitors if m.quantity == quantity])

    def _mark(self, populations: list[int]) -> np.ndarray:
        marked = np.zeros(len(self.populations.size), bool)
        marked[populations] = True
        return marked

    def spike_chance(self, dt: float) -> np.ndarray:
        """For each population, the spikes a neuron a tick that the mapper plans for."""
        chance = np.maximum(self.populations.peak_rate * dt, LEAST_SPIKE_CHANCE * ~self.is_cell)
        many_a_tick = np.isin(self.kinds, (Kind.SPIKING_RECTIFIER, *FROM_RATES, *SPIKE_SOURCES))
        return np.where(many_a_tick, chance, np.minimum(chance, 1)) * self.sends_spikes


@dataclass(frozen=True)
class Losses:
    """What rounding did to the parameters, by the user's label."""

    zeroed_weights: dict[str, int]
    saturated_parameters: dict[str, int]
    rounding: str = "nearest"
    unfitted: dict[str, str] = field(default_factory=dict)  # why fitted rounding could not apply
    saturated_names: dict[str, list[str]] = field(default_factory=dict)  # which parameters


@dataclass(frozen=True)
class QuantisedGraph:
    dt: float
    labels: tuple[str, ...]
    n_signals: int
    neurons: Neurons
    filters: Filters
    channels: Channels
    synapses: Synapses
    bits: WordLengths
    losses: Losses
    projections: tuple[Projection, ...] = ()
