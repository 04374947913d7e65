"""Turn one value sent to all of a population's neurons into one more encoded dimension."""

from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.graph import Graph


def collapse_inhibition(graph: Graph) -> Graph:
    """Needs the edges merged, so that no two differ only in weight."""
    populations, edges = graph.populations, graph.edges
    drives, driven = populations.per_neuron_signals(populations.drive)
    owner = np.full(graph.n_signals, -1, np.int32)
    owner[drives] = driven
    encodes = graph.is_neural & ~graph.is_plastic & ~graph.is_cell
    eligible = np.append(encodes, False)  # the last is for owner -1

    # A bundle is a set of edges that are alike but for the neuron that they reach.
    candidates = np.flatnonzero(eligible[owner[edges.post]])
    alike = [column[candidates] for column in (edges.weight, edges.delay, edges.filter, edges.pre)]
    alike.append(owner[edges.post[candidates]])
    order = np.lexsort(alike)
    candidates = candidates[order]
    first = np.flatnonzero(ragged.run_starts(*(column[order] for column in alike)))
    bundle_size = np.diff(first, append=len(candidates))
    bundle_owner = owner[edges.post[candidates[first]]]
    whole = bundle_size == populations.size[bundle_owner]

    inhibited, which = np.unique(bundle_owner[whole], return_inverse=True)
    graph, signals, scale = _add_dimension(graph, inhibited)
    single = ragged.take(edges, candidates[first[whole]])
    single = single._replace(post=signals[which], weight=single.weight / scale[which])
    kept = np.ones(len(edges.pre), bool)
    kept[candidates[np.repeat(whole, bundle_size)]] = False
    edges = ragged.stack([ragged.take(edges, kept), single])
    still_driven = np.isin(np.arange(len(populations.size)), owner[edges.post[: kept.sum()]])
    drive = np.where(still_driven, populations.drive, -1)
    return replace(graph, edges=edges, populations=graph.populations._replace(drive=drive))


def _add_dimension(graph: Graph, chosen: np.ndarray) -> tuple[Graph, np.ndarray, np.ndarray]:
    """Give the chosen populations an input whose encoders are their gains times `scale`."""
    populations, parameters = graph.populations, graph.parameters
    size, dims = populations.size[chosen], populations.dims[chosen]
    gain = parameters.gain[ragged.ranges(ragged.offsets(populations.size)[chosen], size)]

    # A neuron's encoders share an exponent, so the new one should be as large as the others.
    largest = ragged.reduce_rows(np.maximum, np.abs(parameters.encoders), populations.n_encoders)
    largest_gain = ragged.reduce_rows(np.maximum, np.abs(gain), size)
    ratio = np.divide(largest[chosen], largest_gain, np.zeros(len(size)), where=largest_gain > 0)
    scale = np.ldexp(1.0, np.frexp(ratio)[1])

    row_ends = np.repeat(ragged.offsets(populations.n_encoders)[chosen], size)
    row_ends += ragged.ranges(np.ones_like(size), size) * np.repeat(dims, size)
    encoders = np.insert(parameters.encoders, row_ends, gain * np.repeat(scale, size))
    signals = graph.n_signals + np.arange(len(chosen), dtype=np.int32)
    grown = np.isin(np.arange(len(populations.size)), chosen)
    populations = populations._replace(
        inputs=np.insert(
            populations.inputs, ragged.offsets(populations.n_inputs)[chosen + 1], signals
        ),
        dims=populations.dims + grown,
        n_inputs=populations.n_inputs + grown,
    )
    graph = replace(
        graph,
        n_signals=graph.n_signals + len(chosen),
        populations=populations,
        parameters=parameters._replace(encoders=encoders),
    )
    return graph, signals, scale
