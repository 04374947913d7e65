"""Win back the tick that learnt decoders would add.

Spikes take a tick to reach the stage that holds the decoders, and its sums take another to go on,
where the connection's synapse pays for only one. So the stage, and whatever must keep step with it,
runs a tick behind the rest. All else that goes into that part is held back to match, and what comes
out makes the tick up from a delay that it can spare, such as that of a probe's synapse.

If there is none, what comes before the stage runs a tick ahead, on a delay that its input can
spare. It then misses its first step, which is much like starting from other voltages.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csgraph, csr_array

from spikeloom.common import ragged
from spikeloom.mapper.ir import flow
from spikeloom.mapper.ir.graph import EARLY, RECURSIVE, Graph, Monitor, RuleKind


def absorb_learning_ticks(
    graph: Graph, on_machine: np.ndarray, inside: np.ndarray, hop: np.ndarray
) -> Graph:
    """The arguments are as in `Sides`. Any new signals and edges are the host's, and come last."""
    stages = [rule.population for rule in graph.rules if rule.kind in (RuleKind.PES, *RECURSIVE)]
    if not stages:
        return graph
    edges, host, owner = graph.edges, len(on_machine), _owners(graph, on_machine)
    pre, post = owner[edges.pre], owner[edges.post]
    is_activity = np.isin(post, stages) & graph.mark(graph.populations.inputs)[edges.post]
    # A closed loop's delay is the time that the host has to answer in.
    on_loop = _between(graph, inside)
    least = hop | ((pre == host) != (post == host)) & on_loop[edges.pre] & on_loop[edges.post]
    early = {rule.population for rule in graph.rules if rule.kind in EARLY}
    weights = [m for m in graph.monitors if m.quantity == "encoders" and m.population not in early]
    least -= graph.mark(*(monitor.signals for monitor in weights))[edges.pre]
    watched = np.array([monitor.population for monitor in graph.monitors], np.int32)

    lag = np.zeros(host + 1, np.int32)
    while True:
        delay = edges.delay + lag[post] - lag[pre]
        tight, unmoved = delay <= least, watched[lag[watched] == 0]  # whose first step is probed
        arcs = (pre[tight], post[tight]), (np.full(len(unmoved), host), unmoved)
        follows = flow.adjacency(host + 1, *arcs)
        _, loop = csgraph.connected_components(follows, connection="strong")
        late = is_activity & (delay < hop) & (loop[pre] != loop[post])
        if not late.any():
            break
        if len(free := post[late & ~_reached(follows.T, [host])[post]]):
            lag += _reached(follows, free)
        else:
            lag -= _reached(follows.T, pre[late])
    graph = _starting_late(replace(graph, edges=edges._replace(delay=delay)), lag[:host])
    for monitor in weights:
        graph = _with_next_weights(graph, monitor)
    return graph


def _owners(graph: Graph, on_machine: np.ndarray) -> np.ndarray:
    """By signal, its population on the machine, or one past the last for the host."""
    owner = np.full(graph.n_signals, len(on_machine))
    watched = ((m.signals, np.full(len(m.signals), m.population)) for m in graph.monitors)
    populations = graph.populations
    for signals, numbers in (populations.read_signals(), populations.written_signals(), *watched):
        owner[signals[on_machine[numbers]]] = numbers[on_machine[numbers]]
    return owner


def _between(graph: Graph, marked: np.ndarray) -> np.ndarray:
    """A mask of the nodes that the marked signals lead to, and that lead to them."""
    every, starts = np.ones(len(graph.populations.size), bool), np.flatnonzero(marked)
    arcs = flow.edge_arcs(graph), flow.population_arcs(graph, every), flow.host_arcs(graph)
    return flow.reached(graph, starts, *arcs) & flow.reached(graph, starts, *arcs, backwards=True)


def _reached(matrix: csr_array, starts: ArrayLike) -> np.ndarray:
    return np.isfinite(csgraph.dijkstra(matrix, indices=np.unique(starts), min_only=True))


def _starting_late(graph: Graph, lag: np.ndarray) -> Graph:
    """Neurons that can be refractory wait for their `lag`, so that they keep their phases."""
    ticks, columns = np.repeat(lag, graph.populations.size).clip(0), graph.parameters.columns.copy()
    for model, neurons, places in graph.by_model():
        for name, a_tick in model.waiting:
            columns[places[name]] += a_tick * ticks[neurons]
    return replace(graph, parameters=graph.parameters._replace(columns=columns))


def _with_next_weights(graph: Graph, monitor: Monitor) -> Graph:
    """A probe of weights that lacks a tick adds the changes that are about to be made."""
    place = np.full(graph.n_signals, -1, np.int32)
    place[monitor.signals] = np.arange(count := len(monitor.signals))
    lacks = (place[graph.edges.pre] >= 0) & (graph.edges.delay < 0)
    if not lacks.any():
        return graph
    edges = graph.edges._replace(delay=graph.edges.delay + lacks)
    reading = ragged.take(edges, lacks)
    for number in range(sum(rule.population == monitor.population for rule in graph.rules)):
        signals = graph.n_signals + np.arange(count, dtype=np.int32)
        edges = ragged.stack([edges, reading._replace(pre=signals[place[reading.pre]])])
        monitors = *graph.monitors, Monitor("delta", monitor.population, signals, number)
        graph = replace(graph, n_signals=graph.n_signals + count, edges=edges, monitors=monitors)
    return graph
