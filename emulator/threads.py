"""Share a tick's work among threads.

The kernels release the GIL, so plain threads serve. Unlike numba's own they sleep while they wait,
which keeps a busy computer from stalling them, and they need no second compilation.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

WORK_FOR_A_THREAD = 1_000_000
"""In multiply-adds a tick, roughly. With less, waking a thread costs more than it saves."""


def share_work(work: np.ndarray, threads: int | None) -> list[tuple[int, int]]:
    """Cut items into one run of about equal work for each thread.

    With `threads` None, their number suits the work, up to NUMBA_NUM_THREADS.
    """
    if threads is None:
        threads = min(numba.config.NUMBA_NUM_THREADS, max(int(work.sum() // WORK_FOR_A_THREAD), 1))
    done = np.cumsum(work) - work / 2
    cuts = np.searchsorted(done, work.sum() * np.arange(1, threads) / threads).tolist()
    return list(zip([0, *cuts], [*cuts, len(work)], strict=True))


def together(parts: Sequence[Callable[..., None]]) -> Callable[..., None]:
    """A function that calls all the parts at once, with its own arguments, and waits for them."""
    if len(parts) == 1:
        return parts[0]
    pool = ThreadPoolExecutor(len(parts) - 1)

    def call(*arguments: object) -> None:
        others = [pool.submit(part, *arguments) for part in parts[1:]]
        parts[0](*arguments)
        for other in others:
            other.result()

    return call
