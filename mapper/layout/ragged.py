"""Rows of unequal length in two flat arrays."""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np


class Ragged(NamedTuple):
    """Row r is `values[start[r] : start[r + 1]]`."""

    start: np.ndarray  # int64 (rows + 1,)
    values: np.ndarray  # int64

    @property
    def n_rows(self) -> int:
        return len(self.start) - 1

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.start)

    @property
    def row_of_value(self) -> np.ndarray:
        return np.repeat(np.arange(self.n_rows), self.lengths)

    def take(self, rows: np.ndarray) -> "Ragged":
        """Return the given rows, in the given order."""
        lengths = self.lengths[rows]
        start = offsets(lengths)
        index = np.repeat(self.start[rows] - start[:-1], lengths) + np.arange(start[-1])
        return Ragged(start, self.values[index])

    def number_distinct_rows(self) -> np.ndarray:
        """Give equal rows equal numbers, counting from 0 in order of first appearance."""
        content = self.values.tobytes()
        bounds = (self.start * self.values.itemsize).tolist()
        seen: dict[bytes, int] = {}
        numbers = [seen.setdefault(content[a:b], len(seen)) for a, b in pairwise(bounds)]
        return np.array(numbers, np.int64)


def offsets(lengths: np.ndarray) -> np.ndarray:
    """Return where each row starts, and then where the last one ends."""
    start = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=start[1:])
    return start


def from_lists(rows: Sequence[Sequence[int]]) -> Ragged:
    lengths = np.array([len(row) for row in rows], np.int64)
    return Ragged(offsets(lengths), np.fromiter(chain.from_iterable(rows), np.int64))


def sets_by_row(row: np.ndarray, value: np.ndarray, n_rows: int) -> Ragged:
    """Gather (row, value) pairs into sorted rows without repeats. Values are below 2**32."""
    pairs = np.sort(row.astype(np.int64) << 32 | value)
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    return Ragged(offsets(np.bincount(pairs >> 32, minlength=n_rows)), pairs & 0xFFFFFFFF)


def renumber(*columns: np.ndarray) -> np.ndarray:
    """Number the distinct tuples of the columns from 0, in sorted order."""
    order = np.lexsort(columns[::-1])
    is_new = np.zeros(len(order), bool)
    for column in columns:
        ordered = column[order]
        is_new[1:] |= ordered[1:] != ordered[:-1]
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(is_new)
    return numbers


def first_of_each(numbers: np.ndarray) -> np.ndarray:
    """Return the index at which each of the numbers 0, 1, ... first appears."""
    return np.unique(numbers, return_index=True)[1]


def sum_before(group: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """Return, for each element, the total amount of the earlier elements of its group."""
    order = np.argsort(group, kind="stable")
    running = np.cumsum(amount[order]) - amount[order]
    before = np.empty_like(running)
    before[order] = running - running[np.searchsorted(group[order], group[order])]
    return before
