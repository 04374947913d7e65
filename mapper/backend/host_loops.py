"""Closed loops, in which the host works out the machine's inputs from the machine's outputs.

An output of tick t is complete at the end of that tick, and an input for tick t + 2 has to be sent
on by its core during tick t + 1. So a loop takes two ticks if the host can answer well within one.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from spikeloom.common import ragged
from spikeloom.mapper.ir import flow
from spikeloom.mapper.ir.graph import Edges, Graph
from spikeloom.targets import Target

VALUE_BITS = 32
SHORTEST_LOOP = 2  # ticks
_USABLE = 0.85  # of the tick, for the host's answer and for sending it on
_SENDING_ALLOWANCE = 1.25  # on its price, for the source's other work and for the margin
_INSTANT = 1e-7  # ticks; a sparse matrix cannot hold an arc of no length


class Loops(NamedTuple):
    """For each of the signals that go to the machine."""

    seconds: np.ndarray  # for the host's answer to reach its core; 0 if it takes no time
    ticks: np.ndarray  # the least age that leaves time for that


def ages(graph: Graph, edges: Edges, on_host: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    """For each signal, the fewest ticks after which the machine's `outputs` have an effect on it.

    It is infinite for what can be known beforehand. `edges` are those that end on the host, and
    `on_host` is a mask of its populations.
    """
    if not any(len(host.inputs) for host in graph.hosts):
        return np.full(graph.n_signals, np.inf)
    root = flow.n_nodes(graph)
    instant = flow.population_arcs(graph, on_host), flow.host_arcs(graph)
    arcs = (edges.pre, edges.post), (np.full(len(outputs), root), outputs), *instant
    tails, heads = (ragged.join(ends, np.int32) for ends in zip(*arcs, strict=True))
    lengths = np.pad(edges.delay, (0, len(tails) - len(edges.delay))) + _INSTANT
    order = np.lexsort((lengths, heads, tails))
    order = order[ragged.run_starts(tails[order], heads[order])]
    matrix = scipy.sparse.csr_array((lengths[order], (tails[order], heads[order])), (root + 1,) * 2)
    return np.floor(csgraph.dijkstra(matrix, indices=root)[: graph.n_signals])


def heard_signals(graph: Graph, edges: Edges, outputs: np.ndarray) -> np.ndarray:
    """The inputs of Python code that the machine's `outputs` go into."""
    inputs = graph.mark(*(host.inputs for host in graph.hosts))
    return np.unique(edges.post[graph.mark(outputs)[edges.pre] & inputs[edges.post]])


def needs_ethernet_chip(target: Target, dt: float, n_values: int) -> bool:
    """Whether that many values a tick are more than any other chip can take."""
    return VALUE_BITS * n_values > target.host.chip_rate * dt


def time_loops(graph: Graph, target: Target, answers: np.ndarray, n_heard: int) -> Loops:
    """`answers` are the distinct signals that go back to the machine, of `n_heard` from it.

    Every value is taken to change. The node with the fewest to send goes first.
    """
    host, dt = target.host, graph.dt
    if host.latency == 0:
        return Loops(np.zeros(len(answers)), np.ones(len(answers), np.int32))
    writer = np.full(graph.n_signals, len(graph.hosts))
    for number, port in enumerate(graph.hosts):
        writer[port.outputs] = number
    counts = np.bincount(writer[answers])
    order = np.argsort(counts, kind="stable")
    sent = np.cumsum(counts[order])[np.argsort(order)][writer[answers]]

    def rate(n_values: int, ethernet: float) -> float:
        is_direct = needs_ethernet_chip(target, dt, n_values)
        return ethernet if is_direct else min(ethernet, host.chip_rate)

    transfers = n_heard / rate(n_heard, host.rate_out) + sent / rate(len(answers), host.rate_in)
    seconds = host.latency + VALUE_BITS * transfers
    sending = _SENDING_ALLOWANCE * sent * target.costs.send_packet / target.core.clock
    beyond = seconds / dt - np.maximum(_USABLE - sending / dt, 0)
    return Loops(seconds, SHORTEST_LOOP + np.ceil(beyond.clip(0, 2**20)).astype(np.int32))
