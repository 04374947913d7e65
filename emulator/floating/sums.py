"""Work out the signals that are sums of edges."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, stage
from spikeloom.emulator.stages import Stage, Step, Turn, copying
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


class Sums:
    """`values` holds every signal, and after them last tick's of those that edges read late."""

    def __init__(self, graph: Graph, level: np.ndarray) -> None:
        edges, edge_start = graph.edges.by_channel()
        late = edges.delay > 0
        self._remembered, where = np.unique(edges.pre[late], return_inverse=True)
        edge_pre = edges.pre.astype(np.uint32)
        edge_pre[late] = graph.n_signals + where
        self.values = np.zeros(graph.n_signals + len(self._remembered))
        self._previous = self.values[graph.n_signals :]

        channels = ragged.take(edges, edge_start[:-1])
        signals, first, count = np.unique(channels.post, return_index=True, return_counts=True)
        by_level = np.argsort(level[signals], kind="stable")
        self._level = level[signals[by_level]]
        self._work = 2 * (edge_start[first + count] - edge_start[first] + 6 * count)[by_level]
        orders = np.array([item.order for item in graph.filters])
        queue_start = ragged.offsets(np.maximum(channels.delay - 1, 0))
        state_start = ragged.offsets(2 * orders[channels.filter])
        edge_pre.flags.writeable = edges.weight.flags.writeable = False
        self._tables = _Tables(
            signal=signals[by_level],
            first_channel=first[by_level],
            last_channel=(first + count)[by_level],
            edge_start=edge_start,
            edge_pre=edge_pre,
            edge_weight=edges.weight,
            queue_start=queue_start,
            queue=np.zeros(queue_start[-1]),
            order=orders[channels.filter],
            matrix_start=ragged.offsets((orders + 1) ** 2)[channels.filter],
            matrices=ragged.join((item.rows for item in graph.filters), np.float64),
            state_start=state_start,
            state=np.zeros(state_start[-1]),
            values=self.values,
        )

    def steps(self) -> list[tuple[int, Step]]:
        """Each level that has sums, and what works them out."""
        levels, first, count = np.unique(self._level, return_index=True, return_counts=True)
        return [
            (level, Stage(_sum, self._tables, self._work[start:stop], start))
            for level, start, stop in zip(levels.tolist(), first, first + count, strict=True)
        ]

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
