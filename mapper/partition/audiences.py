"""Which cells' spikes go to the same cores.

If each cell's spikes went only to the cores with its synapses, every cell would need a route of
its own, and no router has room for that. So cells are heard in *blocks*: a core that has a synapse
from one of them receives them all.
"""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import for_steps, kernel
from spikeloom.mapper.ir.quantised import QuantisedGraph

_SMALLEST_BLOCK, _MOST_BLOCKS = 32, 512


class Audiences(NamedTuple):
    block: np.ndarray  # this and the next: by cell, or -1 for one that nobody hears
    signal: np.ndarray
    heard_start: np.ndarray  # by cell
    heard: np.ndarray  # the blocks that it has synapses from; one may be listed again

    @property
    def senders(self) -> np.ndarray:
        return np.flatnonzero(self.block >= 0)


def find_audiences(graph: QuantisedGraph) -> Audiences:
    """Cells whose projections keep their order, as one-to-one input does, need no blocks."""
    populations, n_cells = graph.neurons.populations, len(graph.neurons.cells.depths)
    owner = ragged.owners(populations.size * graph.neurons.is_cell)
    is_heard, is_scattered = np.zeros((2, n_cells), bool)
    for projection in graph.projections:
        is_heard[projection.source] = True
        if np.any(projection.source[1:] < projection.source[:-1]):
            is_scattered[projection.source] = True
    size = max(_SMALLEST_BLOCK, -(-int(is_scattered.sum()) // _MOST_BLOCKS))
    neuron = np.arange(n_cells) - ragged.offsets(populations.size)[owner]
    run = np.where(is_scattered, neuron // size, -1 - neuron)
    block = np.full(n_cells, -1, np.int32)
    block[is_heard] = ragged.renumber(owner[is_heard], run[is_heard])
    signal = np.where(is_heard, populations.output[owner] + neuron, -1)

    counts, last = np.zeros(n_cells, np.int64), np.empty(block.max(initial=0) + 1, np.int64)
    steps = 2 * sum(len(projection.source) for projection in graph.projections)

    def visit(cursor: np.ndarray, found: np.ndarray) -> None:
        for p in graph.projections:
            last[:] = -1
            for_steps(_list_blocks, steps)(p.target, p.start, p.source, block, last, cursor, found)

    visit(counts, np.zeros(0, np.int32))
    start = ragged.offsets(counts)
    heard = np.empty(start[-1], np.int32)
    visit(start[:-1].copy(), heard)
    return Audiences(block, signal, start, heard)


@kernel
def _list_blocks(
    target: np.ndarray,
    start: np.ndarray,
    source: np.ndarray,
    block: np.ndarray,
    last: np.ndarray,
    cursor: np.ndarray,
    found: np.ndarray,
) -> None:
    """With no room in `found`, it only counts."""
    for column in range(len(target)):
        for cell in source[start[column] : start[column + 1]]:
            if last[block[cell]] != column:
                last[block[cell]] = column
                if len(found):
                    found[cursor[target[column]]] = block[cell]
                cursor[target[column]] += 1
