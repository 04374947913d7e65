"""Other processes that compile into the cache, since numba compiles on one thread.

They only save time. Each takes whatever kernel nobody has claimed, and whoever needs a kernel
compiles it if it is still missing. So nothing depends on whether they start, or how they end.
"""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from spikeloom.common.compiler import cache
from spikeloom.common.cpus import usable_cpus

MOST = 3
_IDLE_SECONDS = 30  # after which a helper leaves, and frees its memory

_running: list["_Helper"] = []


class _Helper:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            # With -P, no file in the user's folder can stand in for a library.
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env=os.environ | {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        self.owner = os.getpid()
        self.messages: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._send, daemon=True).start()  # a full pipe holds up only that

    def _send(self) -> None:
        assert self.process.stdin
        with suppress(OSError), self.process.stdin as pipe:
            while message := self.messages.get():
                pipe.write(message)

    def stop(self) -> None:
        if self.owner == os.getpid():
            self.messages.put(None)
            self.process.kill()
            self.process.wait()


def offer(jobs: list[Any]) -> None:
    """Each is a kernel and a signature. With none, helpers still start, to be ready for more."""
    _start()
    for job in jobs if _running else ():
        with suppress(pickle.PicklingError, AttributeError):  # a kernel that no import leads to
            message = pickle.dumps(job)
            for helper in _running:
                helper.messages.put(message)


def run_ahead(job: Callable[[], None]) -> None:
    """If nothing is cached yet, one helper runs the job, and so compiles what that calls."""
    if cache.is_empty():
        _start()
        for helper in _running[:1]:
            helper.messages.put(pickle.dumps(job))


def _start() -> None:
    for helper in [it for it in _running if it.process.poll() is not None]:
        helper.stop()
        _running.remove(helper)
    with suppress(OSError):
        while len(_running) < min(usable_cpus() - 1, MOST) and _is_python():
            _running.append(_Helper())


@atexit.register
def stop() -> None:
    while _running:
        _running.pop().stop()


def _is_python() -> bool:
    """In a program that embeds Python, the executable is that program."""
    return os.path.basename(sys.executable or "").lower().startswith("python")


def serve() -> None:
    """A helper's life. It ends when its standard input does."""
    global MOST
    MOST = 0
    cpu_target.target_context.refresh()
    while True:
        leaving = threading.Timer(_IDLE_SECONDS, os._exit, [0])
        leaving.daemon = True
        leaving.start()
        job = pickle.load(sys.stdin.buffer)
        leaving.cancel()
        if callable(job):
            job()
        else:
            with global_compiler_lock:
                job[0].try_building(job[1], patience=0)
