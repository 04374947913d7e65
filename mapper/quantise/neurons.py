"""Populations in fixed point."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.graph import Graph, RuleKind
from spikeloom.mapper.ir.quantised import (
    INVERSE_BITS,
    LEARNT_BITS,
    Neurons,
    Numbers,
    WordLengths,
)
from spikeloom.mapper.quantise.models import (
    activity_of,
    quantise_cells,
    quantise_columns,
    quantise_model,
)
from spikeloom.mapper.quantise.rounding import (
    LARGEST_INT32,
    LARGEST_SHIFT,
    Rounder,
    row_exponents,
)

_LARGEST_BOOST = 30


def quantise_neurons(
    graph: Graph, rounder: Rounder, weight_bits: int, bits: WordLengths
) -> tuple[Neurons, np.ndarray, np.ndarray]:
    """Also gives, for each signal sent, what one unit of payload is worth and the largest."""
    populations, parameters = graph.populations, graph.parameters
    labels = np.repeat(populations.label, populations.size)
    one = rounder.one
    activity = np.array([activity_of(model, graph.dt, rounder) for model in graph.models])
    activity_unit, largest_activity = activity.reshape(-1, 2)[populations.model].T

    unit, largest_payload = np.zeros(graph.n_signals), np.zeros(graph.n_signals)
    outputs, sender = populations.per_neuron_signals(populations.output)
    unit[outputs], largest_payload[outputs] = activity_unit[sender], largest_activity[sender]
    decoders, decoder_shift, unit[populations.rows], largest_payload[populations.rows] = _decoders(
        graph, rounder, bits.decoders, activity_unit, largest_activity
    )
    encoders, encoder_shift, boost = _encoders(graph, rounder, bits.encoders, labels)
    longest = max(weight_bits, bits.encoders.max(initial=0), bits.decoders.max(initial=0))
    if any(rule.kind == RuleKind.INVERSE for rule in graph.rules):
        longest = INVERSE_BITS
    weight_type = np.int16 if longest <= 16 else np.int32
    spikes = outputs[graph.is_spiking[sender]]
    fixed = bits.by_label[[p.label for p in graph.projections if p.rule is None]]
    lengths = np.append(bits.synapses[spikes], fixed)
    synapse_bits = min(lengths[lengths > 0], default=weight_bits)

    plastic = np.repeat(graph.is_plastic, populations.n_encoders)
    learnt_labels = np.repeat(populations.label, populations.n_encoders * graph.is_plastic)
    learnt = np.ldexp(parameters.encoders[plastic], LEARNT_BITS)
    uses_gain = (populations.drive >= 0) | graph.is_plastic
    gain = np.where(np.repeat(uses_gain, populations.size), parameters.gain, 0)
    bias = np.ldexp(parameters.bias * one, -boost)
    numbers = Numbers(
        encoders=encoders.astype(weight_type),
        encoder_shift=encoder_shift.astype(np.uint8),
        boost=boost.astype(np.uint8),
        decoders=decoders.astype(weight_type),
        decoder_shift=decoder_shift,
        gain=rounder.integers(gain * one, LARGEST_INT32, labels, "gain").astype(np.int32),
        bias=rounder.integers(bias, 2**30, labels, "bias").astype(np.int32),
        columns=quantise_columns(graph, rounder),
        learnt=rounder.integers(learnt, 2**61, learnt_labels),
    )
    neurons = Neurons(
        weight_bits,
        int(synapse_bits),
        tuple(quantise_model(model, rounder) for model in graph.models),
        populations,
        numbers,
        graph.rules,
        graph.monitors,
        quantise_cells(graph, rounder),
    )
    return neurons, unit, largest_payload


def weights_as_floats(
    graph: Graph, rounder: Rounder, neurons: Neurons, unit: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What the integer encoders and decoders stand for. `unit` is from `quantise_neurons`."""
    populations, numbers = graph.populations, neurons.numbers
    exponent = numbers.boost.astype(np.int32) - numbers.encoder_shift
    dims = np.repeat(populations.dims, populations.size)
    encoders = np.ldexp(numbers.encoders.astype(float), np.repeat(exponent, dims))

    owner = ragged.owners(populations.n_rows)
    activity_unit = np.array([activity_of(model, graph.dt, rounder)[0] for model in graph.models])
    scale = np.ldexp(unit[populations.rows], -numbers.decoder_shift.astype(np.int32))
    scale /= activity_unit[populations.model[owner]]
    by_row = ragged.transpose_blocks(numbers.decoders, populations.size, populations.n_rows)
    values = by_row * np.repeat(scale, populations.size[owner])
    return encoders, ragged.transpose_blocks(values, populations.n_rows, populations.size)


def _encoders(
    graph: Graph, rounder: Rounder, bits: np.ndarray, labels: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Each neuron has its own exponent, so that a few huge gains cost the rest nothing."""
    values = graph.parameters.encoders
    dims = np.repeat(graph.populations.dims, graph.populations.size)
    bits = np.repeat(bits, graph.populations.size)
    exponent = row_exponents(values, dims, bits, 2.0**61, 2.0**30)
    bias_bits = np.frexp(graph.parameters.bias * rounder.one)[1]
    boost = np.maximum(-exponent, bias_bits - 30).clip(0, _LARGEST_BOOST)
    shift = (exponent + boost).clip(0, LARGEST_SHIFT)
    scaled = np.ldexp(values, np.repeat(shift - boost, dims))
    largest = 2 ** (bits - 1) - 1
    largest = np.where(
        exponent + boost < 0, np.minimum(largest, 2**30 // np.maximum(dims, 1)), largest
    )
    encoders = rounder.weights(scaled, np.repeat(largest, dims), np.repeat(labels, dims), values)
    return encoders.astype(np.int32), shift, boost


def _decoders(
    graph: Graph,
    rounder: Rounder,
    bits: np.ndarray,
    activity_unit: np.ndarray,
    largest_activity: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Each row has its own exponent, which the receivers apply.

    A payload is thus a plain sum of integers over neurons, the same however they are divided.
    """
    populations = graph.populations
    owner = ragged.owners(populations.n_rows)
    size = populations.size[owner]
    spiking = graph.is_spiking[owner]
    by_row = ragged.transpose_blocks(
        graph.parameters.decoders, populations.size, populations.n_rows
    )
    # Folding the spike's value in here leaves the receivers an exact power of two.
    by_row = by_row * np.repeat(activity_unit[owner], size)
    count = np.repeat(np.where(spiking, largest_activity[owner], 1), size)
    exponent = row_exponents(by_row, size, bits, LARGEST_INT32, count)
    scaled = np.ldexp(by_row, np.repeat(exponent, size))
    labels = np.repeat(populations.label[owner], size)
    weights = rounder.weights(scaled, LARGEST_INT32, labels, by_row)

    peak = ragged.reduce_rows(np.add, np.abs(weights), size) * largest_activity[owner]
    shift = np.where(spiking, 0, np.frexp(peak / 2.0**30)[1].clip(0))
    weights = weights.astype(np.int32)
    return (
        ragged.transpose_blocks(weights, populations.n_rows, populations.size),
        shift.astype(np.uint8),
        np.where(peak > 0, np.ldexp(1.0, shift - exponent), 0.0),
        np.ldexp(peak, -shift) + size,
    )
