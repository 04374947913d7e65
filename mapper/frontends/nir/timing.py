"""Order a NIR graph's nodes, and give each edge its delay.

NIR's layers all step in the same instant, and a loop closes over one step. On the machine a spike
takes a tick to reach the next layer. So each layer runs a whole number of ticks behind the input,
with its other inputs and its biases held back to match, and gives the same spikes that much later.
The layers of one loop cannot lag each other. They keep their timing here, so that the float run
follows the equations, and any tick that the machine adds between them shows as an error.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from spikeloom.mapper.frontends.nir.reading import FlatGraph, kind_of

SPIKING_NODES = ("IF", "LIF", "CubaLIF")
Edge = tuple[str, str]


@dataclass(frozen=True)
class Timing:
    order: list[str]  # each node after those that feed it, loops aside
    feeders: dict[str, list[str]]  # by node: the nodes before it in `order` that feed it
    lag: dict[str, int]  # ticks behind the input
    delay: dict[Edge, int]
    added: dict[str, int]  # the ticks that each node adds


def plan_timing(graph: FlatGraph, dt: float) -> Timing:
    import networkx as nx  # slow to import, and a Nengo model does not need it

    after, before = defaultdict(list), defaultdict(list)
    for pre, post in graph.edges:
        after[pre].append(post)
        before[post].append(pre)
    closing = _closing_edges(graph)
    feeders = {n: [pre for pre in before[n] if (pre, n) not in closing] for n in graph.nodes}
    forward = nx.DiGraph()
    for name in graph.nodes:
        forward.add_node(name)
        forward.add_edges_from((pre, name) for pre in feeders[name])
    order = list(nx.topological_sort(forward))

    lag: dict[str, int] = {}
    carries_spikes: dict[str, bool] = {}
    whole = nx.DiGraph(forward)
    whole.add_edges_from(closing)
    loops = nx.condensation(whole)  # a node that is in no loop is one by itself
    for loop in (loops.nodes[number]["members"] for number in nx.topological_sort(loops)):
        has_layer = any(kind_of(graph.nodes[name]) in SPIKING_NODES for name in loop)
        sources = [pre for name in loop for pre in before[name] if pre not in loop]
        arrivals = [lag[pre] + (has_layer and carries_spikes[pre]) for pre in sources]
        lag |= dict.fromkeys(loop, max(arrivals, default=0))
        carries_spikes |= dict.fromkeys(loop, has_layer or any(map(carries_spikes.get, sources)))
    added = {
        name: lag[name] - max((lag[pre] for pre in feeders[name]), default=0) for name in order
    }

    delay = {(pre, post): lag[post] - lag[pre] for pre, post in graph.edges}
    for pre, post in sorted(closing):
        # It is the spikes that come from the step before, and not the biases of what they pass.
        edge = pre, post
        while (
            _is_link(graph, edge[0], before, after)
            and not _waits(graph, edge[0], dt)
            and feeders[edge[0]]
        ):
            edge = feeders[edge[0]][0], edge[0]
        delay[edge] += not _waits(graph, edge[0], dt)
    return Timing(order, feeders, lag, delay, {name: n for name, n in added.items() if n})


def _is_link(
    graph: FlatGraph, name: str, before: dict[str, list[str]], after: dict[str, list[str]]
) -> bool:
    """Whether a node is a plain link in a chain."""
    is_layer = kind_of(graph.nodes[name]) in SPIKING_NODES
    return not is_layer and len(before[name]) == len(after[name]) == 1


def _waits(graph: FlatGraph, name: str, dt: float) -> bool:
    node = graph.nodes[name]
    return kind_of(node) == "Delay" and bool(np.rint(np.min(node.delay) / dt) >= 1)


def _closing_edges(graph: FlatGraph) -> set[Edge]:
    """The edges that lead back to a node on the way to them, searching depth first."""
    import networkx as nx

    search = nx.DiGraph()
    search.add_nodes_from([*graph.inputs, *graph.nodes])
    search.add_edges_from(graph.edges)
    finished = {name: place for place, name in enumerate(nx.dfs_postorder_nodes(search))}
    return {(pre, post) for pre, post in graph.edges if finished[post] >= finished[pre]}
