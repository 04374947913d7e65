"""Work out the signals that are sums of edges."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, stage
from spikeloom.common.compiler.lanes import aligned_zeros, padded
from spikeloom.emulator.scattering import has_sparse_input, in_float, scatter
from spikeloom.emulator.stages import Stage, Step, Turn, copying, read_only
from spikeloom.mapper.ir.graph import Graph

_TINY = 1e-290  # a state that decays below this is zeroed, since denormal numbers are slow


class _Tables(NamedTuple):
    signal: np.ndarray  # the summed signals, by level
    first_channel: np.ndarray
    last_channel: np.ndarray
    edge_start: np.ndarray
    edge_pre: np.ndarray
    edge_weight: np.ndarray
    queue_start: np.ndarray  # by channel: ticks of delay beyond the first
    queue: np.ndarray
    order: np.ndarray  # by channel
    matrix_start: np.ndarray
    matrices: np.ndarray
    state_start: np.ndarray
    state: np.ndarray  # twice the order each: the states, then room for the next ones
    values: np.ndarray


class _Lone(NamedTuple):
    """Signals with one edge, and no filter or queue."""

    signal: np.ndarray
    pre: np.ndarray
    weight: np.ndarray
    values: np.ndarray


class Sums:
    """`values` holds every signal, then last tick's of those that edges read late, and then the
    sums of the channels that are scattered."""

    def __init__(self, graph: Graph, level: np.ndarray) -> None:
        edges, edge_start = graph.edges.by_channel()
        late = edges.delay > 0
        self._remembered, where = np.unique(edges.pre[late], return_inverse=True)
        edge_pre = edges.pre.astype(np.uint32)
        edge_pre[late] = graph.n_signals + where
        channels, end = ragged.take(edges, edge_start[:-1]), graph.n_signals + len(self._remembered)
        weight, matrices, is_sparse = edges.weight, {}, has_sparse_input(graph)
        if is_sparse:
            channel, edge_level = ragged.owners(np.diff(edge_start)), level[edges.post]
            is_kept, weight = np.ones(len(weight), bool), weight.copy()
            for number in np.unique(edge_level).tolist():
                own = np.flatnonzero(edge_level == number)
                if found := scatter(edge_pre[own], channel[own], weight[own]):
                    heads, start = edge_start[found.outputs], int(padded(np.array(end)))
                    is_kept[own[found.is_taken]] = False
                    is_kept[heads], weight[heads] = True, 1
                    edge_pre[heads] = start + np.arange(len(heads))
                    matrices[number] = found, slice(start, end := start + found.n_sums)
            edge_pre, weight = edge_pre[is_kept], weight[is_kept]
            edge_start = ragged.group_offsets(channel[is_kept], len(channels.post))
        self.values = values = aligned_zeros(end, np.float64)
        self._previous = values[graph.n_signals :][: len(self._remembered)]
        self._scattering = {n: [in_float(m, values, values[at])] for n, (m, at) in matrices.items()}

        signals, first, count = np.unique(channels.post, return_index=True, return_counts=True)
        n_edges = edge_start[first + count] - edge_start[first]
        is_plain = (channels.filter[first] == 0) & (channels.delay[first] <= 1)
        kind = 2 * level[signals] + (is_sparse & is_plain & (n_edges == 1))
        by_level = np.argsort(kind, kind="stable")
        self._kind, self._work = kind[by_level], 2 * (n_edges + 6 * count)[by_level]
        heads = edge_start[first[by_level]] if is_sparse else first[:0]
        signal, pre, lone_weight = read_only(signals[by_level], edge_pre[heads], weight[heads])
        self._lone = _Lone(signal, pre, lone_weight, values)
        orders = np.array([item.order for item in graph.filters])
        queue_start = ragged.offsets(np.maximum(channels.delay - 1, 0))
        state_start = ragged.offsets(2 * orders[channels.filter])
        self._tables = _Tables(
            signal=signals[by_level],
            first_channel=first[by_level],
            last_channel=(first + count)[by_level],
            edge_start=edge_start,
            edge_pre=edge_pre,
            edge_weight=weight.view(),
            queue_start=queue_start,
            queue=np.zeros(queue_start[-1]),
            order=orders[channels.filter],
            matrix_start=ragged.offsets((orders + 1) ** 2)[channels.filter],
            matrices=ragged.join((item.rows for item in graph.filters), np.float64),
            state_start=state_start,
            state=np.zeros(state_start[-1]),
            values=values,
        )
        changing = "queue", "state", "values"
        read_only(*(a for name, a in self._tables._asdict().items() if name not in changing))

    def steps(self) -> list[tuple[int, Step]]:
        """Each level that has sums, and what works them out."""
        found: dict[int, list[Stage]] = {}
        kinds, first, count = np.unique(self._kind, return_index=True, return_counts=True)
        for kind, start, stop in zip(kinds.tolist(), first, first + count, strict=True):
            kernel, tables = (_scale, self._lone) if kind % 2 else (_sum, self._tables)
            own = Stage(kernel, tables, self._work[start:stop] // (7 if kind % 2 else 1), start)
            found.setdefault(kind // 2, []).append(own)
        return [*self._scattering.items(), *found.items()]

    def remembering(self) -> list[Stage]:
        """For the end of a tick."""
        return copying(self.values, self._remembered, self._previous, None)


@stage
def _sum(t: _Tables, turn: Turn) -> None:
    for i in range(turn.first, turn.last):
        total = 0.0
        for channel in range(t.first_channel[i], t.last_channel[i]):
            value = 0.0
            for edge in range(t.edge_start[channel], t.edge_start[channel + 1]):
                value += t.edge_weight[edge] * t.values[t.edge_pre[edge]]
            wait = t.queue_start[channel + 1] - t.queue_start[channel]
            if wait:
                place = t.queue_start[channel] + turn.tick % wait
                value, t.queue[place] = t.queue[place], value
            order = t.order[channel]
            matrix, state = t.matrices[t.matrix_start[channel] :], t.state[t.state_start[channel] :]
            if order == 1:  # the same, but the compiler unrolls it
                value = _filter(matrix, state, 1, value)
            elif order:
                value = _filter(matrix, state, order, value)
            total += value
        t.values[t.signal[i]] = total


@stage
def _scale(t: _Lone, turn: Turn) -> None:
    for i in range(turn.first, turn.last):
        t.values[t.signal[i]] = 0.0 + t.weight[i] * t.values[t.pre[i]]


@inlined
def _filter(matrix: np.ndarray, state: np.ndarray, order: int, value: float) -> float:
    result = 0.0
    for row in range(order + 1):
        result = matrix[row * (order + 1) + order] * value
        for column in range(order):
            result += matrix[row * (order + 1) + column] * state[column]
        if row < order:
            state[order + row] = 0.0 if abs(result) < _TINY else result
    for row in range(order):
        state[row] = state[order + row]
    return result
