"""Other runs of a graph that are as valid as its own. Their spread is the noise floor."""

from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.cells import GAINS, Cells
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.neurons import RANDOM, SPIKING, Kind


def other_start(graph: Graph, rng: np.random.Generator) -> Graph:
    """The graph with its spiking neurons at other phases, and with other random spikes."""
    populations, parameters = graph.populations, graph.parameters
    kind = np.repeat(graph.kinds, populations.size)
    phase = rng.random(len(kind))
    threshold = 1 + parameters.adaptation * (kind == Kind.STEPPED)
    voltage = np.where(np.isin(kind, SPIKING), phase * threshold, parameters.voltage)
    # From any such voltage an Izhikevich neuron spikes at once. Its phase lies in its recovery.
    jump = np.array([model.reset_recovery for model in graph.models])[populations.model]
    adaptation = parameters.adaptation + (phase - 0.5) * np.repeat(jump, populations.size)
    seeds = {model.seed: 0 for model in graph.models if model.kind in RANDOM}
    seeds = {seed: int(rng.integers(2**31)) for seed in seeds}  # twins stay twins
    return replace(
        graph,
        models=tuple(replace(m, seed=seeds.get(m.seed, m.seed)) for m in graph.models),
        parameters=parameters._replace(voltage=voltage, adaptation=adaptation),
    )


def other_spikes(graph: Graph, rng: np.random.Generator) -> Graph:
    """The graph with spike sources that are like its own only in their rates: random ones have
    other seeds, and lists of spikes go to other cells of their population."""
    cells, count = (
        graph.cells._replace(numbers=graph.cells.numbers.copy()),
        len(graph.cells.numbers),
    )
    cells.records["seed"] = rng.integers(2**31, size=count)
    order = np.lexsort((rng.random(count), ragged.owners(graph.populations.size)[:count]))
    ticks = cells.spike_ticks[ragged.elements(ragged.offsets(cells.n_spikes), order)[0]]
    return replace(graph, cells=cells._replace(n_spikes=cells.n_spikes[order], spike_ticks=ticks))


def dithered(cells: Cells, size: float, rng: np.random.Generator) -> Cells:
    """The cells with each parameter off by about that share. Their sources fire as before."""
    cells = cells._replace(numbers=cells.numbers.copy())
    records = cells.records
    for name in "leak", "offset", "push", *GAINS:
        records[name] *= 1 + size * rng.standard_normal(len(records))
    swing = records["threshold"] - records["reset"]
    records["threshold"] += size * swing * rng.standard_normal(len(records))
    return cells
