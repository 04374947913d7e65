"""Give a user's own neuron types their cycles, before they are mapped."""

from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend.arm968.build import has_compiler
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.quantise import Rounder, quantise_columns, quantise_model
from spikeloom.neurons.model import Role
from spikeloom.targets import Target


def with_counted_cycles(graph: Graph, target: Target) -> Graph:
    """Its models for which the target has no figure are counted, if there is a compiler."""
    unknown = [m for m in graph.models if m.role == Role.NEURON and not (m.costs or m.cycles)]
    if not unknown or not has_compiler():
        return graph
    from spikeloom.emulator.arm.counting import N_NEURONS, count_cycles  # slow to import

    rounder = Rounder(target.formats.state_bits, target.formats.fraction_bits)
    integers, parameters, counted = quantise_columns(graph, rounder), graph.parameters, {}
    model_number = np.repeat(graph.populations.model, graph.populations.size)
    first_column = ragged.offsets(np.repeat(graph.n_columns, graph.populations.size))
    for model in unknown:
        own = np.flatnonzero(model_number == graph.models.index(model))
        own = own[np.linspace(0, len(own) - 1, N_NEURONS).astype(int)]
        columns = integers[first_column[own, None] + np.arange(len(model.columns))]
        bias, gain = (rounder.one * values[own] for values in (parameters.bias, parameters.gain))
        made = quantise_model(model, rounder)
        cycles = count_cycles(made, columns, bias, gain, target.formats.fraction_bits)
        counted[model] = replace(model, cycles=cycles[0], spike_cycles=cycles[1])
    return replace(graph, models=tuple(counted.get(model, model) for model in graph.models))
