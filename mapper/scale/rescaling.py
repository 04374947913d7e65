"""Rewrite a graph's weights for signals that are scaled. Whole exponents round nothing."""

from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.graph import Graph, Rule, RuleKind, Samples
from spikeloom.neurons.model import Role


def neuron_signals(graph: Graph) -> np.ndarray:
    """By population, the first of the signals that are its linear neurons' currents, or -1."""
    populations = graph.populations
    first = np.where(graph.roles == Role.RECORDER, populations.drive, populations.output)
    return np.where(graph.is_neural, -1, first)


def rescale(graph: Graph, exponents: np.ndarray) -> Graph:
    """The graph in which each signal is `2 ** exponents[signal]` times what it was."""
    if not exponents.any():
        return graph
    populations, edges = graph.populations, graph.edges
    encoders, decoders, gain, bias = (
        np.copy(getattr(graph.parameters, name))
        for name in ("encoders", "decoders", "gain", "bias")
    )
    first, neuron_start = neuron_signals(graph), ragged.offsets(populations.size)
    input_start = ragged.offsets(populations.n_inputs)
    encoder_start = ragged.offsets(populations.n_encoders)
    row_start, decoder_start = map(ragged.offsets, (populations.n_rows, populations.n_decoders))
    pairs = populations.read_signals(), populations.written_signals()
    for p in np.union1d(*(owner[exponents[signals] != 0] for signals, owner in pairs)):
        size, drive = populations.size[p], populations.drive[p]
        neurons = slice(neuron_start[p], neuron_start[p + 1])
        current = exponents[first[p] :][:size] if first[p] >= 0 else np.zeros(size, np.int32)
        inputs = exponents[populations.inputs[input_start[p] :][: populations.dims[p]]]
        matrix = encoders[encoder_start[p] : encoder_start[p + 1]].reshape(size, -1)
        matrix *= _factor(np.subtract.outer(current, inputs))
        bias[neurons] *= _factor(current)
        matrix = decoders[decoder_start[p] : decoder_start[p + 1]].reshape(size, -1)
        matrix *= _factor(exponents[populations.rows[row_start[p] : row_start[p + 1]]])
        if drive >= 0:
            gain[neurons] *= _factor(current - exponents[drive:][:size])
    weight = edges.weight * _factor(exponents[edges.post] - exponents[edges.pre])
    return replace(
        graph,
        edges=edges._replace(weight=weight),
        parameters=graph.parameters._replace(
            encoders=encoders, decoders=decoders, gain=gain, bias=bias
        ),
        rules=tuple(_rescale_rule(graph, rule, exponents) for rule in graph.rules),
        eval_points=tuple(_rescale_samples(points, exponents) for points in graph.eval_points),
        calibration=graph.calibration and _rescale_samples(graph.calibration, exponents),
    )


def _factor(exponents: np.ndarray) -> np.ndarray:
    whole = np.floor(exponents)
    return np.ldexp(np.exp2(exponents - whole), whole.astype(np.int32))


def _rescale_samples(samples: Samples, exponents: np.ndarray) -> Samples:
    if not (own := exponents[samples.signals]).any():
        return samples
    return samples._replace(values=(samples.values * _factor(own)).astype(np.float32))


def _rescale_rule(graph: Graph, rule: Rule, exponents: np.ndarray) -> Rule:
    """RLS needs no change, as its errors have the scale of its outputs. BCM and Oja have none."""
    populations, p = graph.populations, rule.population
    if rule.kind == RuleKind.PES and populations.output[p] >= 0:
        error = populations.lanes[populations.n_lanes[:p].sum() + rule.lane]
        shift = exponents[populations.output[p]] - exponents[error]
        return replace(rule, rate=float(rule.rate * _factor(shift)))
    if rule.kind == RuleKind.VOJA:
        encoded = exponents[populations.inputs[populations.n_inputs[:p].sum()]]
        return replace(rule, beta=float(rule.beta * _factor(-2 * encoded)))
    return rule
