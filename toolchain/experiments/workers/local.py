"""Run tasks on processes of this computer."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import islice
from typing import Any

from spikeloom.common.cpus import usable_cpus
from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress
from spikeloom.experiments.workers.remote import perform


def run_on_processes(
    work: Callable[[Any, Progress], Any],
    tasks: Iterator[Any],
    keep: Callable[[Any, Any], None],
    count: int,
) -> None:
    others = set(multiprocessing.active_children())
    threads = max(usable_cpus() // count, 1)
    # A forked child would inherit locks that our threads hold.
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start, (threads,))
    futures: dict[Future[Any], Any] = {}
    try:
        while True:
            more = islice(tasks, 2 * count - len(futures))
            futures |= {pool.submit(perform, work, task): task for task in more}
            if not futures:
                break
            for future in wait(futures, return_when=FIRST_COMPLETED).done:
                keep(futures.pop(future), future.result())
    except BrokenProcessPool:
        raise InputError(
            "A worker process died, perhaps for lack of memory. The finished trials are kept: "
            "run again, with fewer --workers."
        ) from None
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()  # a trial may have hours to go
        pool.shutdown(cancel_futures=True)


def _start(threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, with one message
    os.dup2(2, 1)  # what a model prints must stay out of the result
    os.environ["NUMBA_NUM_THREADS"] = str(threads)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
