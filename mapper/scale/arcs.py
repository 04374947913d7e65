"""The linear paths between a machine's signals, and how magnitudes spread along them."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from spikeloom.common import ragged
from spikeloom.mapper.ir import flow
from spikeloom.mapper.ir.filters import SHORT_RUN
from spikeloom.mapper.ir.graph import Graph
from spikeloom.neurons.model import Role


class Arcs(NamedTuple):
    """A value of 1 at the tail makes about `gain` at the head."""

    tail: np.ndarray
    head: np.ndarray
    gain: np.ndarray


def edge_arcs(graph: Graph) -> Arcs:
    edges = graph.edges
    used, number = np.unique(edges.filter, return_inverse=True)
    gains = np.array([graph.filters[i].gains()[0][-1] for i in used])
    return Arcs(edges.pre, edges.post, np.abs(edges.weight) * gains[number])


def stage_arcs(graph: Graph) -> list[Arcs]:
    """Through each linear population, from its inputs and its drive to its outputs."""
    populations, parameters = graph.populations, graph.parameters
    input_start, first = ragged.offsets(populations.n_inputs), ragged.offsets(populations.size)
    encoder_start, arcs = ragged.offsets(populations.n_encoders), []
    for p in np.flatnonzero((graph.roles == Role.LINEAR) & (populations.output >= 0)):
        size, output = populations.size[p], populations.output[p]
        matrix = parameters.encoders[encoder_start[p] : encoder_start[p + 1]].reshape(size, -1)
        row, column = np.nonzero(matrix)
        inputs = populations.inputs[input_start[p] + column]
        arcs.append(Arcs(inputs, output + row, np.abs(matrix[row, column])))
        if populations.drive[p] >= 0:
            neuron, gain = np.arange(size), parameters.gain[first[p] : first[p + 1]]
            arcs.append(Arcs(populations.drive[p] + neuron, output + neuron, np.abs(gain)))
    return arcs


class Paths:
    """Arcs with each loop drawn together into one node, whose signals are taken to be alike."""

    def __init__(self, n_signals: int, arcs: Arcs) -> None:
        arcs = ragged.take(arcs, arcs.gain > 0)
        matrix = flow.adjacency(n_signals, (arcs.tail, arcs.head))
        self._count, self._node = csgraph.connected_components(matrix, connection="strong")
        arcs = Arcs(self._node[arcs.tail], self._node[arcs.head], arcs.gain)
        self._loops = np.unique(arcs.head[arcs.tail == arcs.head])
        self._arcs = ragged.take(arcs, arcs.tail != arcs.head)

    def forwards(self, sizes: np.ndarray) -> np.ndarray:
        """How large each signal gets, if what is summed into it is unrelated."""
        (tail, head, gain), loops = self._arcs, self._loops
        own = sizes = self._by_node(sizes)
        while True:
            sums = np.sqrt(np.bincount(head, np.square(gain * sizes[tail]), self._count))
            found = np.maximum(own, sums)
            # A loop may be an integrator, so small inputs do not show that it stays small.
            found[loops] = np.maximum(found[loops], np.minimum(found[loops] * SHORT_RUN, 1))
            if np.array_equal(found, sizes):
                return sizes[self._node]
            sizes = found

    def backwards(self, effects: np.ndarray) -> np.ndarray:
        """The largest effect that each signal has along any one path."""
        tail, head, gain = self._arcs
        effects = self._by_node(effects)
        while True:
            found = effects.copy()
            np.maximum.at(found, tail, gain * effects[head])
            if np.array_equal(found, effects):
                return effects[self._node]
            effects = found

    def _by_node(self, values: np.ndarray) -> np.ndarray:
        largest = np.zeros(self._count)
        np.fmax.at(largest, self._node, values)
        return largest
