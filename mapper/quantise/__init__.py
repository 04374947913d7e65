"""Turn the machine's part of a graph into integers. Nothing here knows how it will be split."""

from collections import Counter
from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.graph import Edges, Graph
from spikeloom.mapper.ir.quantised import Channels, Losses, QuantisedGraph, Synapses
from spikeloom.mapper.quantise.filters import quantise_filters
from spikeloom.mapper.quantise.fitted import (
    fit_projections,
    fit_scales,
    fit_weights,
    left_unfitted,
    signals_to_record,
)
from spikeloom.mapper.quantise.models import quantise_columns, quantise_model
from spikeloom.mapper.quantise.neurons import quantise_neurons, weights_as_floats
from spikeloom.mapper.quantise.projections import quantise_projections, round_projections
from spikeloom.mapper.quantise.rounding import (
    LARGEST_INT32,
    LARGEST_SHIFT,
    Rounder,
    row_exponents,
    to_significant_bits,
)
from spikeloom.mapper.quantise.word_lengths import check_weight_bits, word_lengths
from spikeloom.targets import Target

__all__ = [
    "Rounder",
    "check_weight_bits",
    "fit_projections",
    "fit_scales",
    "fit_weights",
    "left_unfitted",
    "quantise",
    "quantise_columns",
    "quantise_model",
    "round_weights",
    "signals_to_record",
]


def quantise(graph: Graph, target: Target, weight_bits: int | None = None) -> QuantisedGraph:
    formats = target.formats
    weight_bits = check_weight_bits(target, weight_bits)
    bits = word_lengths(graph, target, weight_bits)
    rounder = Rounder(formats.state_bits, formats.fraction_bits)
    neurons, unit, largest_payload = quantise_neurons(graph, rounder, weight_bits, bits)

    used, number = np.unique(graph.edges.filter, return_inverse=True)
    filters, distorted = quantise_filters([graph.filters[i] for i in used])
    rounder.note_saturated(np.unique(graph.edges.label[distorted[number]]), "synapse")
    edges = graph.edges._replace(filter=number.astype(np.int32))
    channels, synapses = _quantise_edges(edges, bits.by_label, unit, largest_payload, rounder)
    projections = quantise_projections(graph, rounder, bits.by_label)

    def named(counts: Counter[int]) -> dict[str, int]:
        return {graph.labels[label]: count for label, count in sorted(counts.items())}

    names = {graph.labels[i]: sorted(found) for i, found in sorted(rounder.saturated_names.items())}
    losses = Losses(named(rounder.zeroed), named(rounder.saturated), saturated_names=names)
    parts = neurons, filters, channels, synapses, bits, losses, projections
    return QuantisedGraph(graph.dt, graph.labels, graph.n_signals, *parts)


def round_weights(graph: Graph, target: Target, weight_bits: int) -> Graph:
    """The float graph with the encoders, decoders and other weights that the machine would have."""
    bits = word_lengths(graph, target, weight_bits)
    rounder = Rounder(target.formats.state_bits, target.formats.fraction_bits)
    neurons, unit, _ = quantise_neurons(graph, rounder, weight_bits, bits)
    encoders, decoders = weights_as_floats(graph, rounder, neurons, unit)
    edges = graph.edges
    scale = np.where(unit > 0, unit, 1)[edges.pre]  # what the host sends has a power of two
    weight = to_significant_bits(edges.weight * scale, bits.by_label[edges.label]) / scale
    return replace(
        graph,
        edges=edges._replace(weight=weight),
        parameters=graph.parameters._replace(encoders=encoders, decoders=decoders),
        projections=round_projections(graph, rounder, bits.by_label),
    )


def _quantise_edges(
    edges: Edges, bits: np.ndarray, unit: np.ndarray, largest_payload: np.ndarray, rounder: Rounder
) -> tuple[Channels, Synapses]:
    """Each weight has an exponent of its own, so a small one survives beside a large one."""
    edges, start = edges.by_channel()
    counts, first = np.diff(start), start[:-1]
    values = to_significant_bits(edges.weight * unit[edges.pre] * rounder.one, bits[edges.label])

    largest_input = largest_payload[edges.pre]
    room = row_exponents(values, counts, 32, 2.0**62, largest_input)
    shift = room.clip(0, LARGEST_SHIFT)
    total_input = ragged.reduce_rows(np.add, largest_input, counts)
    safe = np.minimum(np.floor(2.0**62 / np.maximum(total_input, 1)), LARGEST_INT32)
    largest = np.repeat(np.where(room < 0, safe, LARGEST_INT32), counts)
    weights = rounder.weights(
        np.ldexp(values, np.repeat(shift, counts)), largest, edges.label, values
    )
    channels = Channels(
        post=edges.post[first],
        filter=edges.filter[first],
        delay=edges.delay[first],
        shift=shift.astype(np.uint8),
        n_synapses=counts.astype(np.int32),
    )
    return channels, Synapses(edges.pre, weights.astype(np.int32), edges.label)
