"""Other runs of a graph that are as valid as its own. Their spread is the noise floor."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.graph import Graph
from spikeloom.neurons.cell import dither
from spikeloom.neurons.model import Columns, NeuronModel
from spikeloom.neurons.render.expressions import SEED


def other_start(graph: Graph, rng: np.random.Generator) -> Graph:
    """The graph with its spiking neurons at other phases, and with other random spikes."""
    phase = rng.random(graph.populations.size.sum())

    def restart(model: NeuronModel, neurons: np.ndarray, columns: Columns) -> None:
        if model.restart:
            model.restart(columns, phase[neurons])

    return _reseeded(_changed(graph, restart), rng)


def other_spikes(graph: Graph, rng: np.random.Generator) -> Graph:
    """The graph with spike sources that are like its own only in their rates: random ones have
    other seeds, and lists of spikes go to other cells of their population."""
    cells, count = graph.cells, len(graph.cells.depths)
    order = np.lexsort((rng.random(count), ragged.owners(graph.populations.size)[:count]))
    ticks = cells.spike_ticks[ragged.elements(ragged.offsets(cells.n_spikes), order)[0]]
    cells = cells._replace(n_spikes=cells.n_spikes[order], spike_ticks=ticks)
    return _reseeded(replace(graph, cells=cells), rng)


def dithered(graph: Graph, size: float, rng: np.random.Generator) -> Graph:
    """With each parameter of its cells off by about that share. Their sources fire as before."""
    return _changed(graph, lambda model, neurons, columns: dither(columns, size, rng))


def _reseeded(graph: Graph, rng: np.random.Generator) -> Graph:
    """All seeds move alike, so that twins stay twins."""
    if not any(SEED in model.names for model in graph.models):
        return graph
    step = rng.integers(2**32)

    def reseed(model: NeuronModel, neurons: np.ndarray, columns: Columns) -> None:
        if SEED in columns:
            columns[SEED] = (columns[SEED] + step) % 2**32 - 2**31

    return _changed(graph, reseed)


def _changed(graph: Graph, change: Callable[[NeuronModel, np.ndarray, Columns], None]) -> Graph:
    values = graph.parameters.columns.copy()
    for model, neurons, places in graph.by_model():
        columns = {name: values[own] for name, own in places.items()}
        change(model, neurons, columns)
        for name, own in places.items():
            values[own] = columns[name]
    return replace(graph, parameters=graph.parameters._replace(columns=values))
