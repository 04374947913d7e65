"""Judge each column of a probe against its own size, so that a large one cannot hide a small one.

Of many columns, some always stray by several floors. So only the part of a column's error counts
that lies beyond all noise.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.graph import Graph
from spikeloom.verification import measures
from spikeloom.verification.measures import Norm, Reading, binned

_NORMS: tuple[Norm, ...] = "rms", "level"
_CLEAR = 3  # standard deviations between float runs, by which a column's size must exceed zero
_NOISES = 2  # the least size of a column, in its own noise: it may stand for zero
_NOTHING = 1e-12  # of the largest column: what float arithmetic leaves of a zero
_UNIT = 1.0  # the most that is taken for the size of a column that has none


class ColumnMeasure(NamedTuple):
    """The arrays have one number for each column."""

    norm: Norm
    width: int  # samples in a bin
    ceiling: np.ndarray  # a distance that no float run reaches
    resolution: np.ndarray

    def read(self, first: np.ndarray, second: np.ndarray) -> Reading:
        """Of the worst column, between two runs that are already in bins."""
        errors = measures.excess(_distances(self.norm, first, second), self.ceiling)
        worst = int(np.argmax(errors / self.resolution))
        return Reading(float(errors[worst]), 0.0, float(self.resolution[worst]), worst)


def find_column_measures(runs: Sequence[np.ndarray]) -> list[ColumnMeasure]:
    """From two or more float runs."""
    samples = [binned(run, 1) for run in runs]
    if (n_columns := samples[0].shape[1]) == 1 or not samples[0].any():
        return []
    size, swing = _sizes(samples)
    deviations, found = measures.DEVIATIONS + math.log(n_columns) / 2, []
    for width in 1, *measures.widths(len(runs[0])):
        first, *others = (binned(run, width) for run in runs)
        resolution = measures.EXCESS_SHARE * (swing if width == 1 else size)
        for norm in _NORMS:
            distances = np.array([_distances(norm, first, other) for other in others])
            ceiling = distances.mean(axis=0)
            if len(runs) >= measures.FEWEST_FOR_A_CEILING:
                ceiling += deviations * distances.std(axis=0, ddof=1)
            # Where most columns are noisy, one that has been steady so far was only lucky.
            usual = np.quantile(ceiling / size, 0.5, method="lower")
            found.append(ColumnMeasure(norm, width, np.maximum(ceiling, usual * size), resolution))
    return found


def watches_neurons(graph: Graph) -> list[bool]:
    """By probe, whether each column is a neuron's spikes, state or weight.

    Such columns share one scale, on which a neuron that hardly fires is rightly small.
    """
    populations, edges = graph.populations, graph.edges
    outputs, owner = populations.per_neuron_signals(populations.output)
    is_own = graph.mark(outputs[graph.is_neural[owner]], *(m.signals for m in graph.monitors))
    copies = ragged.take(edges, np.bincount(edges.post)[edges.post] == 1)
    while (more := is_own[copies.pre] & ~is_own[copies.post]).any():
        is_own[copies.post[more]] = True
    return [bool(is_own[probe.signals].all()) for probe in graph.probes]


def _sizes(runs: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Each column's RMS value, and the same held to its swing, so that a ripple still counts."""
    levels = np.array([_rms(run) for run in runs])
    level, noise = levels.mean(axis=0), _rms(runs[1] - runs[0])
    is_steady = level > np.maximum(_CLEAR * levels.std(axis=0), _NOTHING * level.max())
    # A column that is silent, or that only chance stirs, is held to the smallest signal beside it.
    stand_in = level[is_steady & (level > noise)].min(initial=_UNIT)
    least = np.where(is_steady, _NOISES * noise, max(stand_in, _NOTHING * level.max()))
    size, swing = np.maximum(level, least), np.ptp(runs[0], axis=0) / 2
    finest = np.maximum(least, level * measures.LAST_BIT / measures.EXCESS_SHARE)
    return size, np.where(swing > 0, np.clip(swing, finest, size), size)


def _distances(norm: Norm, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    if norm == "level":
        return np.abs(np.abs(first).mean(axis=0) - np.abs(second).mean(axis=0))
    return _rms(first - second)


def _rms(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.square(values), axis=0))
