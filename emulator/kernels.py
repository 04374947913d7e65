"""How the engines' hot loops are compiled, and the loops that both engines use."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

widen: Any = np.int64
"""Keeps an unsigned number from making numba treat what it touches as unsigned, or as a float."""
_GATHER_BITS = np.uint64(0x0102040810204080)


# The hot loops allocate nothing. Leaving out numba's reference counts makes their slices free, and
# stops threads from contending for the counts of the arrays that they share.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function as a part of the kernels that call it, so that tables pass for free."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


@inlined
def list_active(activity: np.ndarray, words: np.ndarray, found: np.ndarray) -> int:
    """Put the indices of the non-zeros in `found`, and give their number.

    `words` is uint64 scratch, with at least 64 bytes more than there are values.
    """
    flags, size, count = words.view(np.uint8), len(activity), 0
    for i in range(size):
        flags[i] = activity[i] != 0
    padding = flags[size:]
    for i in range(64):
        padding[i] = 0
    for group in range((size + 63) // 64):
        eight, mask = words[8 * group :], np.uint64(0)
        for i in range(8):  # the product gathers the low bit of each byte in the top byte
            mask |= (eight[i] * _GATHER_BITS >> np.uint64(56)) << np.uint64(8 * i)
        while mask:
            found[np.uint64(count)] = 64 * group + np.int64(trailing_zeros(mask))
            count += 1
            mask &= mask - np.uint64(1)
    return count


@inlined
def copy(source: np.ndarray, destination: np.ndarray) -> None:
    for i in range(len(source)):
        destination[i] = source[i]
