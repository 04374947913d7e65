"""Compare the spikes of a population by their statistics, and one by one while that makes sense.

Recurrent networks of cells are chaotic: in the end, two right runs share hardly one spike.
"""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from spikeloom.dynamics.spikes import interval_variation
from spikeloom.results.schema.verdict import FiringResult
from spikeloom.verification.measures import Reading

Firing = dict[str, np.ndarray]
"""One run's statistics of one probe, by name."""

_BIN, _MOST_BINS = 0.01, 64  # the former in seconds
COUNTS = "worst neuron"  # by its count of spikes: among thousands, a mean hides one that is wrong
# Each statistic's resolution: a share of its own size, and an amount that it is at least.
_RESOLUTIONS = {
    "rates by neuron": (0.02, 0.0),
    "rate": (0.01, 0.0),
    "irregularity": (0.01, 0.0),
    "correlation": (0.02, 0.001),
    "rate over time": (0.05, 0.0),
    COUNTS: (0.02, 1.0),
}
# A distance in one number scatters widely, and one over many hardly does. For one number, this
# puts two floors at five standard deviations from the mean.
_DEVIATIONS = 7
_MEASURED = "neurons with enough spikes for an irregularity"
_SCATTER = 0.5  # of one such neuron's. A mean over few is rough, however alike the runs so far
_STRAY_DEVIATIONS, _STRAY_SHARE = 10, 0.1  # from the median rate: in median distances, and of it
TIMES = "spike times"
_MOMENTS, _FEW_TICKS, _AT_ONCE = 48, 2.0, 2**20


class Spread(NamedTuple):
    """How one statistic varies between float runs."""

    name: str
    mean: np.ndarray
    floor: float
    resolution: float

    def read(self, first: Firing, second: Firing) -> Reading:
        error = _apart(self.name, first[self.name], second[self.name])
        return Reading(error, self.floor, self.resolution)


def firing_of(spikes: np.ndarray, dt: float) -> Firing:
    """From counts, which are (ticks, neurons). What too few spikes leave undefined is 0."""
    counts = spikes.sum(axis=0, dtype=np.int64)
    rates = counts / (len(spikes) * dt)
    variation = interval_variation(spikes)
    found = (
        rates,
        rates.mean(),
        np.nansum(variation) / max(np.isfinite(variation).sum(), 1),
        _mean_correlation(spikes, max(round(_BIN / dt), 1)),
        _time_course(spikes.sum(axis=1, dtype=np.int64) / (len(rates) * dt), dt),
        counts,
        np.isfinite(variation).sum(),
    )
    return dict(zip((*_RESOLUTIONS, _MEASURED), map(np.asarray, found), strict=True))


def split_strays(runs: Sequence[Firing]) -> tuple[list[Firing], list[Firing]]:
    """The usual runs, and those with quite another rate, as when a network's activity dies out.

    One of the latter would so widen the spreads that almost anything passed.
    """
    rates = np.array([run["rate"] for run in runs])
    off = np.abs(rates - np.median(rates))
    is_stray = off > max(_STRAY_DEVIATIONS * np.median(off), _STRAY_SHARE * np.median(rates))
    usual, strays = (list(compress(runs, mask)) for mask in (~is_stray, is_stray))
    return usual, strays


def find_spreads(runs: Sequence[Firing]) -> list[Spread]:
    """From several float runs. The first is of the rates by neuron."""
    spreads: list[Spread] = []
    n = len(runs)
    for name, (share, least) in _RESOLUTIONS.items():
        if name == "irregularity":
            fewest = min(int(run[_MEASURED]) for run in runs)
            least = _SCATTER / math.sqrt(fewest - 1) if fewest > 1 else math.inf
        if name == COUNTS and spreads[0].floor > spreads[0].resolution:
            least = math.inf  # in a chaotic population, any neuron may do anything
        mean = np.mean([run[name] for run in runs], axis=0)
        # Each run's distance from the mean of the others.
        distances = np.array([_apart(name, run[name], mean) for run in runs]) * n / (n - 1)
        resolution = max(share * distance(mean, 0), least)
        spreads.append(Spread(name, mean, floor_of(distances), resolution))
    return spreads


def floor_of(distances: np.ndarray) -> float:
    """The typical one, or more where they scatter widely."""
    scatter = distances.std(ddof=1) if len(distances) > 1 else 0
    return max(distance(distances, 0), float(distances.mean() + _DEVIATIONS * scatter) / 2)


def distance(first: np.ndarray, second: np.ndarray | float) -> float:
    return float(np.sqrt(np.mean(np.square(first - second))))


def _apart(name: str, first: np.ndarray, second: np.ndarray) -> float:
    return float(np.abs(first - second).max()) if name == COUNTS else distance(first, second)


def displacements(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """How far two runs' spikes have moved apart, in ticks, by each of some ever later moments.

    It is the area between each cell's two running counts, so a missing spike counts for ever more.
    """
    by_tick, lead = np.zeros(len(first)), np.zeros(first.shape[1], np.int32)
    for start in range(0, len(first), step := max(_AT_ONCE // len(lead), 1)):
        own = slice(start, start + step)
        leads = lead + np.cumsum(
            first[own].astype(np.int32) - second[own].astype(np.int32), 0, np.int32
        )
        by_tick[own], lead = np.abs(leads).sum(axis=1), leads[-1]
    moments = np.geomspace(1, len(first), _MOMENTS).round().astype(int) - 1
    return np.cumsum(by_tick)[moments]


def read_displacements(first: np.ndarray, second: np.ndarray, floors: np.ndarray) -> Reading:
    """At the moment when they are largest for their floor. That is before any chaos sets in."""
    pairs = zip(displacements(first, second).tolist(), floors.tolist(), strict=True)
    return max((Reading(*pair, _FEW_TICKS) for pair in pairs), key=lambda reading: reading.ratio)


def is_repeatable(runs: Sequence[Firing]) -> bool:
    """Whether each neuron has just as many spikes in all of them."""
    return all(np.array_equal(run[COUNTS], runs[0][COUNTS]) for run in runs)


def headline(runs: Sequence[Firing]) -> FiringResult:
    """The means of some runs."""
    rate, correlation = (float(np.mean([r[x] for r in runs])) for x in ("rate", "correlation"))
    known = [run["irregularity"] for run in runs if run[_MEASURED]]
    irregularity = float(np.mean(known)) if known else None
    return FiringResult(rate=rate, irregularity=irregularity, correlation=correlation)


def _mean_correlation(spikes: np.ndarray, width: int) -> float:
    """Over all pairs of neurons that vary, of their counts in bins of `width` ticks."""
    n_bins = len(spikes) // width
    counts = spikes[: n_bins * width].reshape(n_bins, width, -1).sum(axis=1) if n_bins else spikes
    counts = counts[:, np.ptp(counts, axis=0) > 0].astype(float)
    if (n := counts.shape[1]) < 2:
        return 0.0
    total = ((counts - counts.mean(axis=0)) / counts.std(axis=0)).sum(axis=1)
    return float((total.var() - n) / (n * (n - 1)))


def _time_course(rate: np.ndarray, dt: float) -> np.ndarray:
    """Each tick is shared between the two nearest bins, so that a small shift is a small change."""
    n_bins = int(np.clip(len(rate) * dt / _BIN, 1, _MOST_BINS))
    lower, part = np.divmod((np.arange(len(rate)) + 0.5) * n_bins / len(rate), 1)
    below, above = (np.bincount(lower.astype(int), rate * x, n_bins) for x in (1 - part, part))
    return (np.append(below, 0) + np.append(0, above)) * n_bins / len(rate)
