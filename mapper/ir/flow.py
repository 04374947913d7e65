"""What depends on what in a graph.

These functions see one directed graph whose nodes are the signals, then the populations, then the
hosts.
"""

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from spikeloom.common import ragged
from spikeloom.common.compiler import allocating, for_steps
from spikeloom.common.errors import InputError
from spikeloom.mapper.ir.graph import Graph

Arcs = tuple[np.ndarray, np.ndarray]
"""The tails and the heads."""


def n_nodes(graph: Graph) -> int:
    return graph.n_signals + len(graph.populations.size) + len(graph.hosts)


def edge_arcs(graph: Graph, instant_only: bool = False) -> Arcs:
    chosen = graph.edges.delay == 0 if instant_only else slice(None)
    return graph.edges.pre[chosen], graph.edges.post[chosen]


def population_arcs(graph: Graph, chosen: np.ndarray, encoded_only: bool = False) -> Arcs:
    """Arcs into and out of the populations in the mask `chosen`.

    With `encoded_only`, what only learning rules read is left out: it matters a tick later.
    """
    populations = graph.populations
    if encoded_only:
        populations = populations._replace(
            inputs=populations.inputs[
                ragged.ranges(ragged.offsets(populations.n_inputs)[:-1], populations.dims)
            ],
            n_inputs=populations.dims,
            lanes=populations.lanes[:0],
            n_lanes=np.zeros_like(populations.n_lanes),
        )
    read, reader = populations.read_signals()
    written, writer = populations.written_signals()
    reads, writes = chosen[reader], chosen[writer]
    return (
        np.concatenate([read[reads], graph.n_signals + writer[writes]]),
        np.concatenate([graph.n_signals + reader[reads], written[writes]]),
    )


def projection_arcs(graph: Graph) -> Arcs:
    """From population to population."""
    owner, tails, heads = ragged.owners(graph.populations.size), [], []
    for projection in graph.projections:
        is_source = np.zeros(len(owner), bool)
        is_source[projection.source] = True
        tails.append(np.unique(owner[is_source]) + graph.n_signals)
        heads.append(np.full(len(tails[-1]), graph.n_signals + projection.population))
    return ragged.join(tails, np.int32), ragged.join(heads, np.int32)


def host_arcs(graph: Graph) -> Arcs:
    tails, heads = [], []
    for node, host in enumerate(graph.hosts, graph.n_signals + len(graph.populations.size)):
        tails += [host.inputs, np.full(len(host.outputs), node)]
        heads += [np.full(len(host.inputs), node), host.outputs]
    return ragged.join(tails, np.int32), ragged.join(heads, np.int32)


def adjacency(size: int, *arcs: Arcs) -> scipy.sparse.csr_array:
    tails, heads = (ragged.join(ends, np.int32) for ends in zip(*arcs, strict=True))
    return scipy.sparse.csr_array((np.ones(len(tails), bool), (tails, heads)), (size, size))


def reached(graph: Graph, starts: np.ndarray, *arcs: Arcs, backwards: bool = False) -> np.ndarray:
    """A mask of the nodes that `arcs` lead to from `starts`, which are included."""
    root = n_nodes(graph)
    if backwards:
        arcs = tuple((heads, tails) for tails, heads in arcs)
    matrix = adjacency(root + 1, (np.full(len(starts), root), starts), *arcs)
    found = np.zeros(root + 1, bool)
    found[csgraph.breadth_first_order(matrix, root, return_predecessors=False)] = True
    return found[:-1]


def least_delay(graph: Graph, delays: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> float:
    """The fewest ticks in which any of some signals reaches any of others. `delays` is by edge."""
    everything = np.ones(len(graph.populations.size), bool)
    arcs = edge_arcs(graph), population_arcs(graph, everything), host_arcs(graph)
    tails, heads = (ragged.join(side, np.int64) for side in zip(*arcs, strict=True))
    # A length of 0 would be no arc, and those of parallel arcs would be summed.
    ticks, size = np.append(delays, np.zeros(len(tails) - len(delays))) + 1e-9, n_nodes(graph)
    order = np.argsort(ticks, kind="stable")
    kept = order[np.unique((tails * size + heads)[order], return_index=True)[1]]
    matrix = scipy.sparse.csr_matrix((ticks[kept], (tails[kept], heads[kept])), (size, size))
    return float(csgraph.dijkstra(matrix, indices=starts, min_only=True)[ends].min(initial=np.inf))


def needed(graph: Graph) -> np.ndarray:
    """A mask of the nodes that have an effect on a neuron, a learning rule, a host or a probe."""
    kept = np.flatnonzero(graph.is_neural | graph.is_plastic)
    starts = np.concatenate([graph.n_signals + kept, graph.read_by_host()])
    everything = np.ones(len(graph.populations.size), bool)
    arcs = edge_arcs(graph), population_arcs(graph, everything)
    return reached(graph, starts, *arcs, backwards=True)


def levels(graph: Graph) -> np.ndarray:
    """For each node, the longest chain of things that must be worked out before it in a tick."""
    everything = np.ones(len(graph.populations.size), bool)
    matrix = adjacency(
        n_nodes(graph),
        edge_arcs(graph, instant_only=True),
        population_arcs(graph, everything, encoded_only=True),
        host_arcs(graph),
    )
    level, complete = for_steps(_longest_paths, (matrix.nnz + matrix.shape[0]) // 2)(
        matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
    )
    if not complete:
        _, loop = csgraph.connected_components(matrix, connection="strong")
        edges = graph.edges
        looping = (edges.delay == 0) & (loop[edges.pre] == loop[edges.post])
        names = ", ".join(graph.labels[label] for label in np.unique(edges.label[looping])[:5])
        raise InputError(
            f"These connections form a cycle with no delay in it: {names}. "
            "Give one of them a synapse."
        )
    return level


@allocating
def _longest_paths(start: np.ndarray, heads: np.ndarray) -> tuple[np.ndarray, bool]:
    size = len(start) - 1
    waiting = np.zeros(size, np.int32)
    for head in heads:
        waiting[head] += 1
    level = np.zeros(size, np.int32)
    queue = np.empty(size, np.int32)
    queued = 0
    for node in range(size):
        if waiting[node] == 0:
            queue[queued] = node
            queued += 1
    done = 0
    while done < queued:
        node = queue[done]
        done += 1
        for arc in range(start[node], start[node + 1]):
            head = heads[arc]
            level[head] = max(level[head], level[node] + 1)
            waiting[head] -= 1
            if waiting[head] == 0:
                queue[queued] = head
                queued += 1
    return level, done == size
