"""The cycles a tick that each piece of a quantised graph costs, loop by loop of the runtime."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend import exact_currents
from spikeloom.mapper.backend.arm968.records import CONSTANTS
from spikeloom.mapper.backend.memory import sizes, streams
from spikeloom.mapper.ir.graph import EARLY, RECURSIVE, RuleKind
from spikeloom.mapper.ir.quantised import Neurons, QuantisedGraph
from spikeloom.mapper.ir.words import WORD
from spikeloom.neurons.model import Role
from spikeloom.targets import Target
from spikeloom.targets.schema import Costs

_FACTORS = {RuleKind.BCM: 2, RuleKind.OJA: 3, RuleKind.VOJA: 4}  # products a neuron, if not one
_DECAYING = RuleKind.OJA, RuleKind.VOJA


class Cycles(NamedTuple):
    """By population. The runtime takes a piece's neurons in chunks, and some loops in pairs."""

    piece: np.ndarray | float = 0
    chunk: np.ndarray | float = 0
    pair: np.ndarray | float = 0
    neuron: np.ndarray | float = 0


@dataclass(frozen=True)
class GraphCycles:
    populations: dict[str, Cycles]  # by purpose
    channels: np.ndarray
    # By signal:
    is_spike: np.ndarray
    packets: np.ndarray  # planned, a tick, from each segment that sends it


def count_cycles(graph: QuantisedGraph, shapes: sizes.Shapes, target: Target) -> GraphCycles:
    costs, neurons = target.costs, graph.neurons
    populations, spiking = neurons.populations, neurons.sends_spikes
    outputs, sender = populations.per_neuron_signals(populations.output)
    is_spike, packets = np.zeros(graph.n_signals, bool), np.ones(graph.n_signals)
    is_spike[outputs] = spiking[sender]
    packets[outputs] = np.where(spiking, neurons.spike_chance(graph.dt), 1.0)[sender]
    computes = neurons.computes
    by_purpose = {
        "overhead": Cycles(
            piece=costs.population * computes,
            chunk=costs.neuron_block * computes,
            neuron=costs.play * (neurons.roles == Role.SOURCE),
        ),
        "encoding": _encoding(neurons, shapes, target),
        "neurons": _updating(neurons, costs, graph.dt),
        "decoding": _decoding(neurons, shapes, costs),
        "learning": _learning(neurons, shapes, costs),
        "recording": _recording(neurons, shapes, costs),
    }
    return GraphCycles(by_purpose, _filtering(graph, costs), is_spike, packets)


def _filtering(graph: QuantisedGraph, costs: Costs) -> np.ndarray:
    filters, channels = graph.filters, graph.channels
    rows = filters.order + 1
    long = costs.long_filter + costs.filter_row * rows + costs.filter_term * rows**2
    by_filter = np.where(sizes.is_simple(filters), costs.filter, long * (filters.order > 0))
    cycles = costs.channel + by_filter[channels.filter] + costs.delay * (channels.delay > 0)
    return cycles + costs.slot * (np.diff(channels.post, append=-1) != 0)


def _encoding(neurons: Neurons, shapes: sizes.Shapes, target: Target) -> Cycles:
    costs, populations, computes = target.costs, neurons.populations, neurons.encodes
    dims = populations.dims
    is_long = (shapes.encoder_width > 16) | (dims > CONSTANTS["HALVED_DIMS"])
    a_weight = costs.multiply_add + costs.long_multiply_add * is_long
    # Only a long multiplication needs a pair of 16-bit weights taken apart, which is quicker.
    unpacking = np.where(shapes.encoder_width == 16, is_long / 2, shapes.encoder_width < 16)
    a_weight = a_weight + costs.unpack_encoder * unpacking
    products = a_weight * dims
    if array := target.core.array_size:  # it takes bytes, and the core adds up its partial sums
        parts = -(-shapes.encoder_width // 8) * -(-target.formats.state_bits // 8)
        products = np.minimum(products, parts * (dims / array + costs.multiply_add))
    exact = exact_currents.planned_share(
        neurons, exact_currents.quick_bits(neurons, shapes), target
    )
    is_short = 2 ** (target.formats.state_bits - 1) <= CONSTANTS["QUICK_CURRENT"]
    each = costs.drive * (populations.drive >= 0) + costs.short_state * is_short
    return Cycles(
        piece=costs.encoder_input * dims,
        chunk=costs.encoded_block * (dims > 0),
        pair=2 * np.where(dims > 0, costs.encoded_neuron + products, costs.plain_bias) * computes,
        neuron=each * computes
        + exact * exact_currents.cycles_each(neurons, shapes, costs)
        + exact_currents.scan_cycles(exact, populations.size, costs)
        * exact_currents.n_scans(neurons),
    )


def _updating(neurons: Neurons, costs: Costs, dt: float) -> Cycles:
    step = neurons.of_models(lambda model: model.cycles + costs.total(model.costs), float)
    # A Poisson count takes a round for each spike expected, or part of one.
    rounds = np.ceil(neurons.populations.peak_rate * dt).clip(1)
    step += costs.poisson_round * (rounds - 1) * neurons.of_models(lambda m: m.step.uses("poisson"))
    # A tuned step takes neurons in pairs and lists their spikes. The others leave a count for each.
    is_tuned = neurons.is_tuned
    return Cycles(
        chunk=costs.step_block * (neurons.roles >= Role.NEURON),
        pair=2 * step * is_tuned,
        neuron=(step + costs.find_spikes * (neurons.sends_spikes & neurons.computes)) * ~is_tuned,
    )


def _decoding(neurons: Neurons, shapes: sizes.Shapes, costs: Costs) -> Cycles:
    """But for what each spike costs."""
    n_rows = neurons.populations.n_rows
    rate = costs.decode_rate + costs.unpack_decoder * (shapes.decoder_width < 8)
    rates = ragged.reduce_rows(np.add, rate, n_rows) * ~neurons.sends_spikes
    return Cycles(chunk=costs.decoded_row * n_rows, neuron=rates)


def _learning(neurons: Neurons, shapes: sizes.Shapes, costs: Costs) -> Cycles:
    populations = neurons.populations
    dims, blocks = populations.dims, _learning_blocks(neurons)
    passes = 1 * shapes.learns_early + neurons.has_rule(*set(RuleKind) - set(EARLY))
    neuron = passes * (costs.learning_neuron + costs.learning_round * dims)
    piece = costs.linear_neuron * (
        populations.n_inputs * shapes.learns_early + dims * (passes > 0) / 2
    )
    piece, neuron = piece + costs.learning_neuron * passes / 2, 1.0 * neuron
    numbers, recorded = Counter[int](), streams.recorded_deltas(neurons)
    for rule in neurons.rules:
        p = rule.population
        number, decays = numbers[p], rule.kind in _DECAYING
        numbers[p] += 1
        keeps_deltas = decays or (p, number) in recorded
        a_weight = costs.learning_term + costs.learning_decay * decays
        a_weight += costs.learning_delta * keeps_deltas
        neuron[p] += costs.learning_factor * _FACTORS.get(rule.kind, 1)
        neuron[p] += costs.learning_rule * blocks[p] + a_weight * dims[p]
        piece[p] += (costs.normalise + costs.decode_rate * dims[p]) * (rule.kind in RECURSIVE)
    return Cycles(piece=piece, neuron=neuron)


def _learning_blocks(neurons: Neurons) -> np.ndarray:
    return -(-neurons.populations.dims // CONSTANTS["LEARNING_BLOCK"])


def _recording(neurons: Neurons, shapes: sizes.Shapes, costs: Costs) -> Cycles:
    made = streams.recordings(neurons)
    whole = 1 * made["recorded"] + made["weights"]
    deltas = streams.n_deltas(neurons) * _learning_blocks(neurons)
    words = streams.recorded_bits(neurons) / (8 * WORD)
    gathered = (shapes.state_words > 1) * np.bitwise_count(streams.watched_states(neurons))
    as_bits = made["spikes"] & ~neurons.is_tuned
    return Cycles(
        piece=costs.record_setup * whole,
        chunk=costs.record_setup * (streams.n_rings(neurons) - whole + made["spikes"]),
        neuron=costs.record_word * words
        + costs.record_setup * deltas
        + costs.linear_neuron * gathered
        + costs.find_spikes * as_bits,
    )
