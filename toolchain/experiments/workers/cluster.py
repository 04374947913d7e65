"""Run tasks on a Dask cluster. Dask gives the tasks of a worker that dies to the others."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from distributed import Client, KilledWorker, as_completed

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress
from spikeloom.experiments.workers.remote import perform

_AHEAD = 4  # tasks for each worker
_KEPT = "The finished trials are kept, and the same command resumes."


def run_on_cluster(
    work: Callable[[Any, Progress], Any],
    tasks: Iterator[Any],
    keep: Callable[[Any, Any], None],
    address: str,
    progress: Progress,
) -> None:
    # It logs tracebacks for the failures that are explained below.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    progress("Connecting to the scheduler", 0, 1)
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            progress("Waiting for the cluster to have a worker", 0, 1)
            client.wait_for_workers(1)
            progress("", 0, 0)
            futures: dict[Any, Any] = {}
            numbered, ended = enumerate(tasks), as_completed(loop=client.loop)
            while True:
                room = _AHEAD * max(len(client.nthreads()), 1) - len(futures)
                for number, task in islice(numbered, max(room, 0)):
                    # In order, so that a worker's next trial can often use the model that it has.
                    future = client.submit(perform, work, task, pure=False, priority=-number)
                    futures[future] = task
                    ended.add(future)
                if not futures:
                    break
                future = next(ended)
                keep(futures.pop(future), future.result())
                future.release()  # or Dask would run it again if its worker died
        except KilledWorker:
            raise InputError(
                f"One trial ended every worker that tried it, perhaps for lack of memory. {_KEPT}"
            ) from None
        except (CancelledError, OSError):
            raise InputError(f"The scheduler at {address} has gone. {_KEPT}") from None
