"""The loops that the engines share."""

from typing import Any

import numpy as np

from spikeloom.common.compiler import inlined

AHEAD = 256
"""How many neurons early their data is asked for. A large model's speed is that of its memory."""

widen: Any = np.int64
"""Keeps an unsigned number from making numba treat what it touches as unsigned, or as a float."""

STRIDE = 0x61C88647
"""Between the numbers that are hashed: 2**32 over the square of the golden ratio."""
_WORD = 2**32 - 1


@inlined
def list_active(activity: np.ndarray, found: np.ndarray) -> int:
    """Put the indices of the non-zeros in `found`, and give their number."""
    count = 0
    for i in range(len(activity)):
        found[count] = i
        count += activity[i] != 0
    return count


@inlined
def copy(source: np.ndarray, destination: np.ndarray) -> None:
    for i in range(len(source)):
        destination[i] = source[i]


@inlined
def clear(values: np.ndarray) -> None:
    for i in range(len(values)):
        values[i] = 0


@inlined
def hashed(value: int) -> int:
    """32 well-mixed bits from the low 32. The multipliers are from Wellons's Hash Prospector."""
    value &= _WORD
    value = ((value ^ (value >> 16)) * 0x21F0AAAD) & _WORD
    value = ((value ^ (value >> 15)) * 0x735A2D97) & _WORD
    return value ^ (value >> 15)
