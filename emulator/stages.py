"""The parts that a tick is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from spikeloom.common.compiler import stage


class Turn(NamedTuple):
    """What a stage is to do now."""

    first: int  # its items from this one
    last: int  # up to this one
    thread: int  # for choosing scratch space
    tick: int  # from 0


@dataclass(frozen=True, eq=False)
class Stage:
    """A kernel of some tables and a `Turn`, with those tables. Threads may share its items."""

    kernel: Any
    tables: tuple[Any, ...]
    work: np.ndarray | None = None  # for each item, in rough clock cycles; None for one small item
    first: int = 0  # the number of the first item


Step = Stage | list[Stage] | Callable[[int], None]
"""A stage, or stages that may run at the same time, or Python code that is given the tick."""


def read_only(*arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """Marks tables as no part of the state, so that rewinding need not copy them."""
    for array in arrays:
        array.flags.writeable = False
    return arrays


class _Copy(NamedTuple):
    source: np.ndarray
    from_places: np.ndarray
    destination: np.ndarray
    to_places: np.ndarray
    factor: float


def copying(
    source: np.ndarray,
    from_places: np.ndarray | None,
    destination: np.ndarray,
    to_places: np.ndarray | None,
    factor: float = 1.0,
) -> list[Stage]:
    """`destination[to_places] = factor * source[from_places]`, where None stands for all."""
    read = np.arange(len(source)) if from_places is None else from_places.astype(np.int64)
    written = np.arange(len(read)) if to_places is None else to_places.astype(np.int64)
    read_only(read, written)
    tables = _Copy(source, read, destination, written, float(factor))
    return [Stage(_copy, tables)] if len(read) else []


@stage
def _copy(t: _Copy, turn: Turn) -> None:
    for i in range(len(t.from_places)):
        t.destination[t.to_places[i]] = t.factor * t.source[t.from_places[i]]
