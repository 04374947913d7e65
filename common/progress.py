"""How a stage tells its caller about long work, without printing anything itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, int, int], None]
"""Called with the name of the work, the steps done and the steps in all."""


def silent(work: str, done: int, total: int) -> None:
    """Report nothing."""


def within(heading: str, progress: Progress) -> Progress:
    """Report the same, with `heading` before the name of the work."""
    return lambda work, done, total: progress(heading + work, done, total)


_compilations: list[str] = []
_COMPILING = "Compiling Spikeloom's inner loops for this computer"
_ONCE = "This happens once, since later runs reuse them"
_EVERY_TIME = "No folder can keep them, so set NUMBA_CACHE_DIR to one that can be written"


@contextmanager
def compiling(is_kept: bool) -> Iterator[None]:
    """Any stage may come to a kernel that has to be compiled, so that is told apart from them."""
    _compilations.append(f"{_COMPILING}. {_ONCE if is_kept else _EVERY_TIME}.")
    try:
        yield
    finally:
        _compilations.pop()


def why_compiling() -> str:
    """Two sentences for whoever is waiting, or nothing if no kernel is being compiled."""
    return "".join(_compilations[-1:])
