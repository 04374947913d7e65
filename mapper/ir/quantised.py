"""The machine's part of a graph in integers, with every rounding point fixed.

A *state* is a signed integer of the target's `state_bits`, with `fraction_bits` of them below the
point (S16.15 on SpiNNaker). `x >> s` below always rounds to nearest, halves upwards.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.cells import NO_CELLS, Cells, Projection
from spikeloom.mapper.ir.graph import Monitor, Populations, Rule, RuleKind
from spikeloom.mapper.ir.neurons import HoldsNeurons
from spikeloom.neurons.model import (
    NOT_NEURONS,
    SPIKE_SOURCES,
    NeuronModel,
    Role,
)

COEFFICIENT_BITS = 30
"""Fraction bits of leaks and rates, and the extra ones that keep slow states from stalling."""
LEARNT_BITS = 44
"""Fraction bits of a learnt weight, which is kept in 64 bits so that tiny updates add up."""
INVERSE_BITS = 32
"""Weight bits of RLS's inverse correlation matrix, which rounding easily makes unstable."""
LEAST_SPIKE_CHANCE = 0.05
"""For neurons whose gains and biases say nothing of their rates."""


class WordLengths(NamedTuple):
    """Of weights, in bits."""

    by_label: np.ndarray
    encoders: np.ndarray  # by population
    decoders: np.ndarray  # by decoded row
    synapses: np.ndarray  # by signal: the longest among the synapses that read it, or 0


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
    columns: np.ndarray  # int32
    learnt: np.ndarray  # int64: the encoders of the populations that learn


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
class Neurons(HoldsNeurons):
    """All the populations of a machine: what an image takes over unchanged."""

    weight_bits: int  # of learnt weights, and of all that have no word length of their own
    synapse_bits: int  # the shortest word in synaptic rows. Those with longer ones are wider
    models: tuple[NeuronModel, ...]
    populations: Populations
    numbers: Numbers
    rules: tuple[Rule, ...]
    monitors: tuple[Monitor, ...]
    cells: Cells = NO_CELLS

    @property
    def remembers_spikes(self) -> np.ndarray:
        """Of the populations with plastic synapses."""
        forgetting = self.cells.forgetting
        return ragged.reduce_rows(np.maximum, forgetting, self.populations.size * self.is_cell) > 0

    @property
    def is_neural(self) -> np.ndarray:
        return ~np.isin(self.roles, (*NOT_NEURONS, *SPIKE_SOURCES))

    @property
    def computes(self) -> np.ndarray:
        return ~np.isin(self.roles, (Role.SOURCE, Role.RECORDER))

    @property
    def encodes(self) -> np.ndarray:
        return self.computes & ~self.is_cell

    @property
    def sends_spikes(self) -> np.ndarray:
        """A spike packet has no sign, so counts that may be negative travel as values."""
        return (
            self.of_models(lambda model: model.is_spiking and not model.is_signed) | self.is_graded
        )

    @property
    def is_graded(self) -> np.ndarray:
        return self.of_models(lambda model: model.is_graded)

    @property
    def fires_once(self) -> np.ndarray:
        return self.of_models(lambda model: model.fires_once)

    @property
    def is_rendered(self) -> np.ndarray:
        """Of the populations whose code is made from their model's step."""
        return (self.roles >= Role.NEURON) & (self.roles != Role.SCHEDULE) & ~self.is_tuned

    @property
    def n_rules(self) -> np.ndarray:
        plastic = np.array([rule.population for rule in self.rules], np.int64)
        return np.bincount(plastic, minlength=len(self.populations.size))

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
        return np.where(self.fires_once, np.minimum(chance, 1), chance) * self.sends_spikes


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
