"""Compare the weights that a run of cells has learnt, projection by projection.

They follow the probes in a run's data, as (ends, synapses): the run ends once, and at each reset.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spikeloom.mapper.ir.graph import Graph
from spikeloom.verification.firing import distance, floor_of
from spikeloom.verification.measures import Reading

LABEL = "learnt weights"
_SHARE = 0.005  # of the range of a projection's weights, or of the largest if that is less


class Plastic(NamedTuple):
    label: str
    synapses: slice
    span: float  # between its bounds


class WeightMeasure(NamedTuple):
    name: str
    synapses: slice
    is_mean: bool
    floor: float = 0.0
    resolution: float = 0.0
    width: int = 1  # it needs no bins

    def read(self, first: np.ndarray, second: np.ndarray) -> Reading:
        apart = (first - second)[:, self.synapses]
        error = distance(apart.mean(axis=1) if self.is_mean else apart, 0)
        return Reading(error, self.floor, self.resolution)


def find_plastic(graph: Graph) -> list[Plastic]:
    found, first = [], 0
    for projection in graph.projections:
        if (rule := projection.rule) and (count := len(projection.weight)):
            label, span = graph.labels[projection.label], abs(rule.most - rule.least)
            found.append(Plastic(label, slice(first, first := first + count), span))
    return found


def find_weight_measures(
    plastic: Sequence[Plastic], runs: Sequence[np.ndarray]
) -> list[WeightMeasure]:
    found = []
    for label, synapses, span in plastic:
        largest = max(float(run[:, synapses].max()) for run in runs)
        resolution = _SHARE * min(filter(None, (span, largest)), default=1)
        for name, is_mean in (f"weights of '{label}'", False), (f"mean of '{label}'", True):
            plain = WeightMeasure(name, synapses, is_mean)
            floor = floor_of(np.array([plain.read(runs[0], run).error for run in runs[1:]]))
            found.append(plain._replace(floor=floor, resolution=resolution))
    return found
