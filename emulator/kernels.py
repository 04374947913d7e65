"""The loops that the engines share."""

from typing import Any

import numpy as np

from spikeloom.common.compiler import inlined

AHEAD = 256
"""How many neurons early their data is asked for. A large model's speed is that of its memory."""

widen: Any = np.int64
"""Keeps an unsigned number from making numba treat what it touches as unsigned, or as a float."""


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
