"""Rows of different lengths, laid end to end in one flat array."""

from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

Table = TypeVar("Table", bound=tuple)
"""A named tuple of arrays."""


def offsets(counts: np.ndarray) -> np.ndarray:
    """Where each row starts, and lastly where the final one ends."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranges `starts[i]` to `starts[i] + counts[i]`, end to end."""
    packed = offsets(counts)
    return np.repeat(starts - packed[:-1], counts) + np.arange(packed[-1])


def owners(counts: np.ndarray) -> np.ndarray:
    """The row of each element."""
    return np.repeat(np.arange(len(counts), dtype=np.int32), counts)


def group_offsets(groups: np.ndarray, n_groups: int) -> np.ndarray:
    """The offsets of elements once they are sorted by group."""
    return offsets(np.bincount(groups, minlength=n_groups))


def elements(starts: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The elements of the given rows, and for each the position in `rows` that it came from."""
    counts = starts[rows + 1] - starts[rows]
    return ranges(starts[rows], counts), owners(counts)


def reduce_rows(
    operation: np.ufunc, values: np.ndarray, counts: np.ndarray, empty: float = 0
) -> np.ndarray:
    """Reduce each row to one value."""
    result = np.full(len(counts), empty, values.dtype)
    filled = counts > 0
    if filled.any():
        result[filled] = operation.reduceat(values, offsets(counts)[:-1][filled])
    return result


def run_starts(*columns: np.ndarray) -> np.ndarray:
    """For sorted columns, mark each position at which any of them changes."""
    starts = np.zeros(len(columns[0]), bool)
    starts[:1] = True
    for column in columns:
        starts[1:] |= column[1:] != column[:-1]
    return starts


def join(arrays: Iterable[Any], dtype: type) -> np.ndarray:
    """Concatenate any number of arrays, flattened; none gives an empty array."""
    flat = [np.ravel(array) for array in arrays]
    return np.concatenate([np.zeros(0, dtype), *flat], dtype=dtype, casting="unsafe")


def take(table: Table, rows: np.ndarray) -> Table:
    """Some rows of a table whose columns are equally long."""
    return type(table)(*(column[rows] for column in table))


def stack(tables: Sequence[Table]) -> Table:
    """One or more tables, end to end."""
    columns = zip(*tables, strict=True)
    return type(tables[0])(*(np.concatenate(c, dtype=c[0].dtype) for c in columns))


def transpose_blocks(flat: np.ndarray, heights: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Transpose each of the row-major matrices that lie end to end in `flat`."""
    result, start = np.empty_like(flat), offsets(heights.astype(np.int64) * widths).tolist()
    alike = np.flatnonzero(run_starts(heights, widths)).tolist()
    for first, last in pairwise([*alike, len(heights)]):
        part, height, width = slice(start[first], start[last]), heights[first], widths[first]
        blocks = flat[part].reshape(last - first, height, width)
        result[part].reshape(last - first, width, height)[:] = blocks.transpose(0, 2, 1)
    return result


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
        return Ragged(offsets(lengths), self.values[ranges(self.start[rows], lengths)])

    def number_distinct_rows(self) -> np.ndarray:
        """Give equal rows equal numbers, counting from 0 in order of first appearance."""
        content = self.values.tobytes()
        bounds = (self.start * self.values.itemsize).tolist()
        seen: dict[bytes, int] = {}
        numbers = [seen.setdefault(content[a:b], len(seen)) for a, b in pairwise(bounds)]
        return np.array(numbers, np.int64)


def from_lists(rows: Sequence[Sequence[int]]) -> Ragged:
    lengths = np.array([len(row) for row in rows], np.int64)
    return Ragged(offsets(lengths), np.fromiter(chain.from_iterable(rows), np.int64))


def sets_by_row(row: np.ndarray, value: np.ndarray, n_rows: int) -> Ragged:
    """Gather (row, value) pairs into sorted rows without repeats. Values are below 2**32."""
    pairs = np.sort(row.astype(np.int64) << 32 | value)
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    return Ragged(group_offsets(pairs >> 32, n_rows), pairs & 0xFFFFFFFF)


def renumber(*columns: np.ndarray) -> np.ndarray:
    """Number the distinct tuples of the columns from 0, in sorted order."""
    order = np.lexsort(columns[::-1])
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(run_starts(*(column[order] for column in columns))) - 1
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
