"""Changes to a graph that several passes make."""

from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.graph import Edges, Graph, Parameters, Populations


def keep_populations(graph: Graph, keep: np.ndarray) -> Graph:
    """The graph with only the populations in the mask `keep`, and their rules and monitors."""
    if keep.all():
        return graph
    old = graph.populations
    counts = {
        "inputs": old.n_inputs,
        "rows": old.n_rows,
        "lanes": old.n_lanes,
        "encoders": old.n_encoders,
        "decoders": old.n_decoders,
        "columns": np.diff(graph.column_start),
    }
    populations = {
        name: column[np.repeat(keep, counts.get(name, 1))] for name, column in old._asdict().items()
    }
    parameters = {
        name: column[np.repeat(keep, counts.get(name, old.size))]
        for name, column in graph.parameters._asdict().items()
    }
    used, model = np.unique(populations["model"], return_inverse=True)
    populations["model"] = model.astype(np.int32)
    number = (np.cumsum(keep) - 1).tolist()
    return replace(
        graph,
        models=tuple(graph.models[i] for i in used),
        populations=Populations(**populations),
        parameters=Parameters(**parameters),
        rules=tuple(
            replace(rule, population=number[rule.population])
            for rule in graph.rules
            if keep[rule.population]
        ),
        monitors=tuple(
            replace(monitor, population=number[monitor.population])
            for monitor in graph.monitors
            if keep[monitor.population]
        ),
    )


def add_populations(graph: Graph, extra: Graph) -> Graph:
    """Append the populations of `extra`, whose signals carry on from the graph's own."""
    added = extra.populations._replace(model=extra.populations.model + len(graph.models))
    return replace(
        graph,
        n_signals=extra.n_signals,
        models=graph.models + extra.models,
        populations=ragged.stack([graph.populations, added]),
        parameters=ragged.stack([graph.parameters, extra.parameters]),
    )


def merge_parallel(edges: Edges) -> Edges:
    """Sum edges that differ only in weight and label, and sort by post, filter, delay and pre."""
    edges, _ = edges.by_channel()
    first = np.flatnonzero(ragged.run_starts(edges.post, edges.filter, edges.delay, edges.pre))
    merged = ragged.take(edges, first)._replace(
        weight=np.add.reduceat(edges.weight, first),
        label=np.minimum.reduceat(edges.label, first),
    )
    return ragged.take(merged, merged.weight != 0)
