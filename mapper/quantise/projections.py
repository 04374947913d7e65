"""The weights of projections in fixed point."""

import math
from dataclasses import replace

import numpy as np

from spikeloom.mapper.ir.cells import (
    FACTOR_BITS,
    FACTORS,
    LARGEST_STATE,
    STATE_BITS,
    TRACES,
    WEIGHTS,
    Plasticity,
    Projection,
)
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.quantise.rounding import Rounder, to_significant_bits

_AT_ONCE = 2**20  # weights, so that a huge projection needs no huge copies


def quantise_projections(
    graph: Graph, rounder: Rounder, bits: np.ndarray
) -> tuple[Projection, ...]:
    """`bits` is by label. Learnt weights keep a whole word, since they change by so little."""
    found = []
    for projection in graph.projections:
        label, rule, scale = projection.label, projection.rule, weight_scale(graph, projection)
        if rule:
            rule = _quantise_rule(rule, projection, scale, rounder)
            scale = math.ldexp(scale, rule.shift)
        weight = np.empty(len(projection.weight), np.int32)
        for start in range(0, len(weight), _AT_ONCE):
            exact = np.abs(projection.weight[start : start + _AT_ONCE]) * scale
            values = exact if rule else to_significant_bits(exact, bits[label])
            labels = np.broadcast_to(label, len(exact))
            weight[start : start + _AT_ONCE] = rounder.weights(values, 2**30, labels, exact)
        found.append(replace(projection, weight=weight, rule=rule))
    return tuple(found)


def _quantise_rule(
    rule: Plasticity, projection: Projection, scale: float, rounder: Rounder
) -> Plasticity:
    peak = max(rule.most, rule.heaviest, np.abs(projection.weight).max(initial=0)) * scale
    shift = min(max(30 - math.frexp(peak)[1], 0), 30)
    if rule.is_dopamine:  # its weight is added to a trace, which has no unit
        rule, shift = rule._replace(dopamine_gain=2**STATE_BITS / scale), 0
    scales = dict.fromkeys(FACTORS, 2.0**FACTOR_BITS) | dict.fromkeys(TRACES, 2.0**STATE_BITS)
    scales |= dict.fromkeys(WEIGHTS, math.ldexp(scale, shift))
    values = np.array([getattr(rule, name) * factor for name, factor in scales.items()])
    numbers = rounder.weights(values, LARGEST_STATE, np.full(len(values), projection.label), values)
    return rule._replace(shift=shift, **dict(zip(scales, numbers.tolist(), strict=True)))


def round_projections(graph: Graph, rounder: Rounder, bits: np.ndarray) -> tuple[Projection, ...]:
    """In floats, with the fixed weights that the machine would have."""
    pairs = zip(graph.projections, quantise_projections(graph, rounder, bits), strict=True)
    return tuple(
        exact if exact.rule else replace(exact, weight=rounded.weight / weight_scale(graph, exact))
        for exact, rounded in pairs
    )


def weight_scale(graph: Graph, projection: Projection) -> float:
    """From the user's units to the machine's integers."""
    model = graph.models[graph.populations.model[projection.population]]
    return 2**STATE_BITS / model.input_unit
