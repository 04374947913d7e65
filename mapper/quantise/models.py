"""Neuron models, and what each neuron has for itself, in fixed point."""

from dataclasses import replace

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.mapper.backend.arm968.programs import estimated_cycles
from spikeloom.mapper.ir.cells import FACTOR_BITS, Cells
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.quantise.rounding import LARGEST_INT32, Rounder, to_significant_bits
from spikeloom.neurons import lif
from spikeloom.neurons.model import NeuronModel, Role
from spikeloom.neurons.render.formats import to_integers
from spikeloom.neurons.render.integers import all_bounds, column_bounds

_TYING_BITS = np.array(16)


def quantise_model(model: NeuronModel, rounder: Rounder) -> NeuronModel:
    made = to_integers(model, rounder.state_bits, rounder.fraction_bits)
    if model.role >= Role.NEURON and not (model.costs or model.cycles):
        cycles, spike_cycles = estimated_cycles(made)
        return replace(made, cycles=cycles, spike_cycles=spike_cycles, is_estimated=True)
    if not model.tuned:
        return made
    tuned = lif.Tuned(*model.tuned).as_integers(rounder.fraction_bits, rounder.largest_state)
    return replace(made, tuned=tuned)


def activity_of(model: NeuronModel, dt: float, rounder: Rounder) -> tuple[float, float]:
    """What one unit of a neuron's activity is worth, and the largest activity that it can have."""
    made = quantise_model(model, rounder)
    largest = max(1, *map(abs, all_bounds(made)[made.step.activity]))
    if model.is_spiking:
        return model.height(dt), largest
    return model.amplitude / rounder.one, min(largest, rounder.largest_state)


def quantise_columns(graph: Graph, rounder: Rounder) -> np.ndarray:
    """Cells' synaptic states count in their model's `input_unit`, which the gains make up for."""
    values, labels = (
        graph.parameters.columns,
        np.repeat(graph.populations.label, graph.populations.size),
    )
    integers = np.zeros(len(values), np.int32)
    for model, neurons, places in graph.by_model():
        made = quantise_model(model, rounder)
        for (name, own), column, (least, most) in zip(
            places.items(), made.columns, column_bounds(made), strict=True
        ):
            exact = np.ldexp(values[own] * model.input_unit**column.unit_power, column.bits or 0)
            if column.ties_with_weights:
                exact = np.where(exact % 1 == 0, exact, to_significant_bits(exact, _TYING_BITS))
            if model.tuned and column is made.columns[0]:
                most = min(most, lif.LARGEST_STATE)
            shown = f"initial {name}" if name in model.states else name
            integers[own] = rounder.integers(exact, most, labels[neurons], shown).clip(least)
    return integers


def quantise_cells(graph: Graph, rounder: Rounder) -> Cells:
    cells, populations = graph.cells, graph.populations
    if graph.has_cells and rounder.state_bits != 32:
        raise InputError(
            f"PyNN's cells need 32-bit states. The target's have {rounder.state_bits}."
        )
    labels = np.repeat(populations.label, populations.size * graph.is_cell)
    forgetting = rounder.integers(np.ldexp(cells.forgetting, FACTOR_BITS), LARGEST_INT32, labels)
    return cells._replace(forgetting=forgetting.astype(np.int32))
