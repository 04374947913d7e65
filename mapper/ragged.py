"""Rows of different lengths, laid end to end in one flat array."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numba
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


@numba.njit(cache=True)
def transpose_blocks(flat: np.ndarray, heights: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Transpose each of the row-major matrices that lie end to end in `flat`."""
    result = np.empty_like(flat)
    start = 0
    for block in range(len(heights)):
        height, width = heights[block], widths[block]
        for row in range(height):
            for column in range(width):
                result[start + column * height + row] = flat[start + row * width + column]
        start += height * width
    return result
