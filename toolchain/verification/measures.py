"""Ways to measure how far apart two runs of one probe are.

Sample by sample, two spike trains are always far apart, whatever they mean. So runs are also
compared as means over ever longer bins, which for spikes are rates and lastly counts.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

Norm = Literal["rms", "peak", "level", "pattern"]
"""The RMS of the difference; its largest value anywhere; the difference in mean absolute value; or
the RMS along the few patterns that the columns share, in which their own noise averages out."""

DIVERGED = 1e9  # the ratio of a run that is not finite, for which JSON has no number
_BIN_GROWTH = 8
_PATTERNS, _PATTERN_BINS = 3, 128
_FURTHEST = 2 / 3  # of the distance to the furthest float run, below which no floor lies
_PEAK_ROOM = 1.25  # a peak is coarse: one spike between float runs, and by chance two on the chip
# Shares of a probe's own size, below which no yardstick lies.
_SAMPLE_SHARE, LAST_BIT = 0.005, 2.0**-15
_BIN_SHARES: dict[Norm, float] = {"rms": 0.01, "peak": 0.025, "pattern": 0.025}
# A level is one number, and in a chaotic run it can stray by many floors. Only its excess counts.
EXCESS_SHARE = 0.05
DEVIATIONS, FEWEST_FOR_A_CEILING = 5, 8  # the latter in runs


class Reading(NamedTuple):
    """How far apart two runs are by one measure."""

    error: float
    floor: float
    resolution: float
    column: int | None = None  # if it is of one alone

    @property
    def yardstick(self) -> float:
        return max(self.floor, self.resolution)

    @property
    def ratio(self) -> float:
        if self.error == 0:
            return 0.0
        return self.error / self.yardstick if self.error < DIVERGED * self.yardstick else DIVERGED


class Measure(NamedTuple):
    norm: Norm
    width: int  # samples in a bin
    patterns: np.ndarray  # (columns, a few)
    floor: float = 0.0  # between float runs
    resolution: float = 0.0  # a share of the probe's own size
    ceiling: float | None = None  # that no float run reaches; if given, only the excess counts

    def read(self, first: np.ndarray, second: np.ndarray) -> Reading:
        error = excess(self.distance(first, second), self.ceiling or 0)
        return Reading(float(error), self.floor, self.resolution)

    def distance(self, first: np.ndarray, second: np.ndarray) -> float:
        """Between two runs that are already in bins."""
        if self.norm == "level":
            return float(abs(np.abs(first).mean() - np.abs(second).mean()))
        if self.norm == "peak":
            return float(np.abs(first - second).max())
        return _rms((first - second) @ self.patterns if self.norm == "pattern" else first - second)


def find_measures(runs: Sequence[np.ndarray]) -> list[Measure]:
    """From two or more float runs. The first measure is the RMS distance between samples."""
    views, patterns = [binned(run, 1) for run in runs], _patterns(runs)
    # Samples are held to their swing, so that a ripple on a large offset still counts.
    swing, height = np.ptp(views[0], axis=0) / 2, np.abs(views[0]).max(axis=0)
    finest = max(_SAMPLE_SHARE * (_rms(swing) or _rms(height)), LAST_BIT * float(height.max()))
    measures = [_with_floor(Measure("rms", 1, patterns, resolution=finest), views)[0]]
    for width in widths(len(runs[0])):
        views = [binned(run, width) for run in runs]
        for norm in (norm for norm in get_args(Norm) if norm != "pattern" or patterns.size):
            plain = Measure(norm, width, patterns)
            measure, distances = _with_floor(plain, views)
            # A wave's mean is near zero, but is no better known than the wave itself.
            size = max(plain.distance(views[0], 0 * views[0]), _rms(runs[0]) / 4)
            if norm in _BIN_SHARES:
                measures.append(measure._replace(resolution=_BIN_SHARES[norm] * size))
            # Twice a large floor would let a gross error through, though float runs never show one.
            if norm != "peak" and len(runs) >= FEWEST_FOR_A_CEILING:
                ceiling = float(distances.mean() + DEVIATIONS * distances.std(ddof=1))
                measures.append(plain._replace(resolution=EXCESS_SHARE * size, ceiling=ceiling))
    return measures


def excess(distance: ArrayLike, ceiling: ArrayLike) -> np.ndarray:
    """Independent errors add as squares, so that is how the noise is taken out."""
    return np.sqrt(np.maximum(np.square(distance) - np.square(ceiling), 0))


def widths(n_samples: int) -> list[int]:
    """Of the bins, up to the whole run."""
    found = [_BIN_GROWTH**power for power in range(1, 12) if 2 * _BIN_GROWTH**power <= n_samples]
    return found + [n_samples] * (n_samples > 1)


def binned(samples: np.ndarray, width: int) -> np.ndarray:
    """(bins, columns): the means of equal bins, of at least `width` samples, that cover the run."""
    samples = samples.reshape(len(samples), -1)
    if width == 1:
        return samples
    edges = np.linspace(0, len(samples), len(samples) // width + 1).astype(int)
    return np.add.reduceat(samples, edges[:-1], dtype=float) / np.diff(edges)[:, None]


def rmse(first: np.ndarray, second: np.ndarray) -> float:
    return _rms(first - second)


def noise_floor(runs: Sequence[np.ndarray]) -> float:
    """The root mean square of the distances between all pairs of runs."""
    offset = sum(run - runs[0] for run in runs) / len(runs)  # exactly 0 if they are all alike
    squares = sum(_rms(run - runs[0] - offset) ** 2 for run in runs)
    return float(np.sqrt(2 * squares / (len(runs) - 1)))


def _with_floor(measure: Measure, views: Sequence[np.ndarray]) -> tuple[Measure, np.ndarray]:
    """Also gives the distance from the first run to each of the others."""
    distances = np.array([measure.distance(views[0], other) for other in views[1:]])
    typical = noise_floor(views) if measure.norm == "rms" else _rms(distances)
    room = _PEAK_ROOM if measure.norm == "peak" else 1
    # When runs differ in one way only, such as a drift, some lie far beyond the typical.
    floor = max(room * typical, _FURTHEST * float(distances.max()))
    return measure._replace(floor=floor), distances


def _patterns(runs: Sequence[np.ndarray]) -> np.ndarray:
    """The leading singular vectors of the mean run. A probe with few columns needs none."""
    if runs[0][0].size <= _PATTERNS:
        return np.zeros((runs[0][0].size, 0))
    width = -(-len(runs[0]) // _PATTERN_BINS)
    total = np.sum([binned(run, width) for run in runs], axis=0)
    return np.linalg.svd(total, full_matrices=False)[2][:_PATTERNS].T


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
