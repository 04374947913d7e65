"""How the engines' hot loops are compiled and shared among threads."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

LEAST_THREADED_WORK = 100_000
"""In multiply-adds a tick, roughly. With less, waking the threads costs more than they save."""


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing.

    Leaving out the reference counts makes slices free, and stops threads from contending for the
    counts of the arrays that they share.
    """
    compiled = numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function)
    return cast(Function, compiled)


def share_work(work: np.ndarray, threads: int | None) -> np.ndarray:
    """Offsets that cut items into one run of about equal work for each thread.

    With `threads` None, their number suits the work and this computer.
    """
    if threads is None:
        threads = numba.get_num_threads() if work.sum() >= LEAST_THREADED_WORK else 1
    done = np.cumsum(work) - work / 2
    cuts = np.searchsorted(done, work.sum() * np.arange(1, threads) / threads)
    return np.concatenate([[0], cuts, [len(work)]]).astype(np.int64)


@kernel
def add_products(totals: np.ndarray, weights: np.ndarray, inputs: np.ndarray) -> None:
    """`totals += inputs @ weights`, with `weights` a flat (inputs, totals) matrix."""
    size, done = len(totals), 0
    while done + 4 <= len(inputs):  # four rows a pass, to load and store the totals less often
        a, b, c, d = inputs[done], inputs[done + 1], inputs[done + 2], inputs[done + 3]
        first, second = weights[done * size :], weights[(done + 1) * size :]
        third, fourth = weights[(done + 2) * size :], weights[(done + 3) * size :]
        for i in range(size):
            totals[i] += first[i] * a + second[i] * b + third[i] * c + fourth[i] * d
        done += 4
    for row in range(done, len(inputs)):
        a, first = inputs[row], weights[row * size :]
        for i in range(size):
            totals[i] += first[i] * a


@kernel
def list_active(activity: np.ndarray, found: np.ndarray) -> int:
    """Put the indices of the non-zeros in `found`, without a branch; gives their number."""
    count = np.uint64(0)
    for i in range(len(activity)):
        found[count] = i
        count += np.uint64(activity[i] != 0)
    return np.int64(count)  # type: ignore[return-value]


@kernel
def copy(source: np.ndarray, destination: np.ndarray) -> None:
    for i in range(len(source)):
        destination[i] = source[i]
