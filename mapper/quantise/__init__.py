"""Turn the machine's part of a graph into integers. Nothing here knows how it will be split."""

from collections import Counter

import numpy as np

from spikeloom.mapper import ragged
from spikeloom.mapper.graph import Edges, Graph
from spikeloom.mapper.quantise.filters import quantise_filters
from spikeloom.mapper.quantise.neurons import quantise_neurons
from spikeloom.mapper.quantise.rounding import LARGEST_INT32, LARGEST_SHIFT, Rounder, row_exponents
from spikeloom.mapper.quantised import Channels, Losses, QuantisedGraph, Taps
from spikeloom.targets import Target
from spikeloom.targets.errors import InputError

__all__ = ["check_weight_bits", "quantise"]


def check_weight_bits(target: Target, weight_bits: int | None) -> int:
    """The word length to use: the target's own if none is given."""
    if weight_bits is None:
        return target.formats.weight_bits
    most = target.formats.max_weight_bits
    if not isinstance(weight_bits, int | np.integer) or not 2 <= weight_bits <= most:
        raise InputError(
            f"Weight bits must be a whole number from 2 to {most} on {target.name}, "
            f"not {weight_bits!r}."
        )
    return int(weight_bits)


def quantise(graph: Graph, target: Target, weight_bits: int | None = None) -> QuantisedGraph:
    formats = target.formats
    bits = check_weight_bits(target, weight_bits)
    rounder = Rounder(formats.state_bits, formats.fraction_bits, bits)
    neurons, unit, largest_payload = quantise_neurons(graph, rounder)

    used, first, number = np.unique(graph.edges.filter, return_index=True, return_inverse=True)
    filters = quantise_filters([graph.filters[i] for i in used], graph.edges.label[first], rounder)
    edges = graph.edges._replace(filter=number.astype(np.int32))
    channels, taps = _quantise_edges(edges, unit, largest_payload, rounder)

    def named(counts: Counter[int]) -> dict[str, int]:
        return {graph.labels[label]: count for label, count in sorted(counts.items())}

    losses = Losses(named(rounder.zeroed), named(rounder.saturated))
    return QuantisedGraph(
        graph.dt, graph.labels, graph.n_signals, neurons, filters, channels, taps, losses
    )


def _quantise_edges(
    edges: Edges, unit: np.ndarray, largest_payload: np.ndarray, rounder: Rounder
) -> tuple[Channels, Taps]:
    """Each weight has an exponent of its own, so a small one survives beside a large one."""
    edges, start = edges.by_channel()
    counts, first = np.diff(start), start[:-1]
    mantissa, exponent = np.frexp(edges.weight * unit[edges.pre] * rounder.one)
    magnitude_bits = rounder.weight_bits - 1
    values = np.ldexp(np.rint(np.ldexp(mantissa, magnitude_bits)), exponent - magnitude_bits)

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
        n_taps=counts.astype(np.int32),
    )
    return channels, Taps(edges.pre, weights.astype(np.int32), edges.label)
