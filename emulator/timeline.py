"""When in a run things went wrong, in a number of bins that does not grow with it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spikeloom.common.compiler import inlined

MOST_BINS = 128


class Totals(NamedTuple):
    """Since the start of a run."""

    missing: int  # packets that have not come, though some may yet
    late: int
    overruns: int


class Timeline(NamedTuple):
    width: np.ndarray  # one number: the ticks in a bin
    totals: np.ndarray  # (MOST_BINS, 3), at the end of each whole bin

    @classmethod
    def empty(cls) -> "Timeline":
        return cls(np.ones(1, np.int64), np.zeros((MOST_BINS, 3), np.int64))

    def after_tick(self, ticks: int, totals: Callable[[], Totals]) -> None:
        """`ticks` have been run."""
        if ticks % self.width.item() == 0:
            close_bin(self, ticks, totals())

    def backdate(self, ticks: np.ndarray, change: Totals) -> None:
        """Count `change` in each of these earlier ticks, though it has only now come to light."""
        first = (np.maximum(ticks, 1) - 1) // self.width.item()
        self.totals[:] += np.outer(np.bincount(first, minlength=MOST_BINS).cumsum(), change)

    def bins(self, ticks: int, final: Totals) -> np.ndarray:
        """(bins, 4): the last tick of each, and its dropped packets, late ones and overruns."""
        if not ticks:
            return np.zeros((0, 4), np.int64)
        ends = np.append(np.arange(self.width[0], ticks, self.width[0]), ticks)
        totals = np.array([*self.totals[: len(ends) - 1], final], np.int64).clip(0)
        # A packet that was missing only for a while was not dropped.
        totals = np.minimum.accumulate(totals[::-1])[::-1]
        return np.column_stack([ends, np.diff(totals, axis=0, prepend=0)])


@inlined
def close_bin(timeline: Timeline, ticks: int, totals: tuple[int, int, int]) -> None:
    """When the bins are all used, each pair becomes one."""
    n_bins = ticks // timeline.width[0]
    for column in range(3):
        timeline.totals[n_bins - 1, column] = totals[column]
        for kept in range(MOST_BINS // 2 if n_bins == MOST_BINS else 0):
            timeline.totals[kept, column] = timeline.totals[2 * kept + 1, column]
    timeline.width[0] <<= n_bins == MOST_BINS
