"""What a spike costs the core that fires it and a core that receives it.

The partitioner multiplies these by the planned rates, and the emulator by the spikes that come.
"""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend.arm968.records import size_of
from spikeloom.mapper.ir.cells import Pairing, Plasticity
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.quantised import Neurons, QuantisedGraph
from spikeloom.mapper.ir.words import decoder_widths, mantissa_bits, synapse_bytes, width_for
from spikeloom.targets import Target
from spikeloom.targets.schema import Costs

# The cycles of a synapse and of a pair, over NEST's rule's, as instruction timing counts them.
_EFFORT = {
    Pairing.NEST: (1, 1),
    Pairing.PAIR: (1.4, 1),
    Pairing.NEAREST: (1.3, 0.6),
    Pairing.TRIPLET: (1.8, 1.2),
    Pairing.VOGELS: (1.4, 1),
    Pairing.RECURRENT: (1.3, 0.8),
    Pairing.REWARD: (1, 0),
    Pairing.PUNISHMENT: (1, 0),
}
_MODULATION = 1.2, 0.8
_PASSING, _WEAKENING = 0.04, 0.4  # as shares of the cycles of a synapse: see `PlasticCycles`


def firing_cycles(neurons: Neurons, target: Target) -> np.ndarray:
    """By population: to note one spike, and add it to the decoded rows."""
    costs, n_rows = target.costs, neurons.populations.n_rows
    is_packed = decoder_widths(neurons, target.formats.narrowest_weight) < 8
    decoding = ragged.reduce_rows(
        np.add, costs.decode_spike + costs.unpack_decoder * is_packed, n_rows
    )
    noting = costs.spike + neurons.of_models(
        lambda model: model.spike_cycles + costs.total(model.spike_costs), float
    )
    noting += costs.plastic_history * neurons.remembers_spikes
    return (noting + decoding) * (neurons.sends_spikes & neurons.computes)


def unpacking_cycles(costs: Costs, width: np.ndarray) -> np.ndarray:
    """What a synapse costs more than one that is stored as a whole word."""
    return costs.exponent * (width < 32) + costs.unpack_synapse * (width < 8)


def signal_widths(graph: QuantisedGraph, target: Target, is_spike: np.ndarray) -> np.ndarray:
    """By signal, as is `is_spike`: the width of the mantissas in the rows that it fetches.

    All the rows of a signal have one width, so that it is known before they are dealt out.
    """
    least, outputs = graph.neurons.synapse_bits, graph.neurons.populations.neuron_outputs()
    bits = mantissa_bits(graph.synapses.weight, graph.synapses.pre, graph.n_signals)
    for p in graph.projections:
        if p.rule is None and graph.bits.by_label[p.label] > least:
            bits = np.maximum(bits, mantissa_bits(p.weight, outputs[p.source], len(bits)))
    return width_for(np.maximum(bits, least * is_spike), target.formats.narrowest_weight)


def row_widths(image: Image) -> np.ndarray:
    """The same by row, from what the cores hold."""
    program, rows, count = image.program, image.program.rows, len(image.program.sends.key)
    firsts = ragged.group_offsets(program.subscriptions.row, len(rows.core))[:-1]
    signal = np.minimum.reduceat(program.subscription_sends(), firsts)
    bits = mantissa_bits(program.synapses.weight, np.repeat(signal, rows.n_synapses), count)
    if image.host.word_lengths and len((own := program.cell_rows).n_fixed):  # else none is longer
        bits = np.maximum(bits, mantissa_bits(own.weight, np.repeat(signal, own.n_fixed), count))
    bits = np.maximum(bits[signal], image.neurons.synapse_bits * rows.is_spike)
    return width_for(bits, image.target.formats.narrowest_weight)


def _spike_widths(image: Image) -> np.ndarray:
    """Usually one for all, which saves a pass over millions of rows."""
    shortest = width_for(image.neurons.synapse_bits, image.target.formats.narrowest_weight)
    return row_widths(image) if image.host.word_lengths else shortest


class PlasticCycles(NamedTuple):
    """By rule, for a spike that comes to a synapse."""

    synapse: np.ndarray
    pair: np.ndarray  # for each of the cell's spikes that it pairs with
    passed: np.ndarray  # for each that it passes over, since that is still on its way there
    saved: np.ndarray  # while the cell has never fired, since nothing can weaken the synapse then


def plastic_cycles(costs: Costs, rules: np.ndarray) -> PlasticCycles:
    own = Plasticity._make(rules.T)
    effort = np.array([_EFFORT[Pairing(kind)] for kind in np.asarray(own.pairing, int)])
    is_modulated = (np.asarray(own.dopamine_gain) > 0) & ~np.asarray(own.is_dopamine)
    effort = effort.reshape(-1, 2) + np.outer(is_modulated, _MODULATION)
    each, pair = effort.T * [[costs.plastic_synapse], [costs.plastic_pair]]
    of_pairing = np.outer(
        (_PASSING, _WEAKENING), costs.plastic_synapse * ~np.asarray(own.is_dopamine)
    )
    return PlasticCycles(*np.rint([each, pair, *of_pairing]).astype(np.int64))


def row_cycles(image: Image) -> np.ndarray:
    """By row: to fetch and apply it once a spike's packet is received. A value's costs nothing."""
    costs, rows, of_cells = image.target.costs, image.program.rows, image.program.cell_rows
    unpacking = unpacking_cycles(costs, _spike_widths(image))
    if not len(of_cells.n_fixed):
        cycles = costs.row_fetch + (costs.synapse + unpacking) * rows.n_synapses.astype(np.int64)
        return cycles * rows.is_spike
    cycles = (costs.cell_synapse + unpacking) * of_cells.n_fixed.astype(np.int64) + costs.cell_key
    each = plastic_cycles(costs, of_cells.rules).synapse[of_cells.plastic.rule]
    cycles += ragged.reduce_rows(np.add, each, of_cells.n_plastic)
    cycles += costs.cell_row * (of_cells.n_fixed > 0) + costs.plastic_row * (of_cells.n_plastic > 0)
    return cycles * rows.is_spike


def row_bytes(image: Image) -> np.ndarray:
    """By row: what a spike moves from and to SDRAM, which is its key's entry and its synapses."""
    rows, of_cells = image.program.rows, image.program.cell_rows
    if image.target.core.local_synapses or not image.target.chip.sdram:
        return np.zeros(len(rows.core), np.int64)
    counts, rest = rows.n_synapses, np.array(size_of("SpikeKey"))
    if len(of_cells.n_fixed):
        counts = of_cells.n_fixed
        rest = size_of("CellKey") + 2 * size_of("PlasticSynapse") * of_cells.n_plastic
    synapses = np.ceil(synapse_bytes(_spike_widths(image)) * counts)
    return (rest + synapses.astype(np.int64)) * rows.is_spike


def graded_rows(image: Image) -> np.ndarray:
    """A mask of those whose spikes carry a value."""
    program, is_graded = image.program, np.zeros(len(image.program.rows.core), bool)
    if image.neurons.is_graded.any():
        is_graded[program.subscriptions.row] = image.graded_sends()[program.subscription_sends()]
    return is_graded


def row_synapses(image: Image) -> np.ndarray:
    """By row, with those of cells."""
    rows, of_cells = image.program.rows, image.program.cell_rows
    return rows.n_synapses + (of_cells.n_fixed + of_cells.n_plastic if len(of_cells.n_fixed) else 0)


def synaptic_events(image: Image, sent: np.ndarray) -> float:
    """The synapses that spikes reach, if each send has sent so many packets."""
    program = image.program
    if not program.sends.is_spike.any():
        return 0.0
    reached = (row_synapses(image) * program.rows.is_spike)[program.subscriptions.row]
    return float(np.bincount(program.subscription_sends(), reached, len(sent)) @ sent)
