"""Scale each of the machine's signals by a power of two, so that its range suits a state.

On the machine a signal is `2 ** exponent` times the user's. Weights undo that exactly, and so do
the host's edges, which are floats: the graph computes the same, and probes keep the user's units.
A signal of ordinary size is left as it is.
"""

from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.filters import Filter
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.scale.exponents import SMALLEST_RANGE, choose_exponents
from spikeloom.mapper.scale.ranges import estimate_ranges
from spikeloom.mapper.scale.rescaling import rescale
from spikeloom.targets import Target

__all__ = ["choose_exponents", "estimate_ranges", "rescale", "scale"]


def scale(host: Graph, machine: Graph, target: Target) -> tuple[Graph, Graph]:
    """The two sides of a split graph, which number their signals alike."""
    exponents = choose_exponents(host, machine, target)
    return rescale(host, exponents), _level_filters(rescale(machine, exponents))


def _level_filters(graph: Graph) -> Graph:
    """Move extreme gains from filters to weights, since a filter's input is rounded to a state."""
    used, number = np.unique(graph.edges.filter, return_inverse=True)
    filters, moved = list(graph.filters), []
    for i in used:
        gain = filters[i].gains()[0][-1]
        # Some gain stays, since an accumulator's input may be as large as its output.
        excess = max(gain * SMALLEST_RANGE, 1) if gain >= SMALLEST_RANGE else gain or 1
        moved.append(2.0 ** round(np.log2(excess)))
        a, b, c, d = filters[i].parts()
        filters[i] = Filter.of(a, b, c / moved[-1], d / moved[-1])
    weight = graph.edges.weight * ragged.join(moved, np.float64)[number]
    return replace(graph, filters=tuple(filters), edges=graph.edges._replace(weight=weight))
