"""The parts of a graph that are Python code."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

Step = Callable[[float, np.ndarray], ArrayLike]
"""A host's work for one tick: from the time in seconds and its inputs to its outputs."""


class GlobalGenerators:
    """One run's own state of the generators in `numpy.random` and `random`. It starts as theirs."""

    def __init__(self) -> None:
        self._states = np.random.get_state(legacy=False), random.getstate()

    @contextmanager
    def in_place(self) -> Iterator[None]:
        self._swap()
        try:
            yield
        finally:
            self._swap()

    def _swap(self) -> None:
        of_numpy, of_python = self._states
        self._states = np.random.get_state(legacy=False), random.getstate()
        np.random.set_state(of_numpy)
        random.setstate(of_python)


@dataclass(frozen=True)
class Host:
    """Something that runs in Python beside the machine: a named port."""

    label: int
    inputs: np.ndarray
    outputs: np.ndarray
    constant: np.ndarray | None = None
    # Makes the step afresh for each run. Code is never stored, so a loaded image has none.
    start: Callable[[np.random.RandomState], Step] | None = None
    # The constant only stands in until the port is fed, so simplifying must not fold it away.
    awaits_input: bool = False
    # Hz, if its outputs are mostly zero, and so are to travel as spikes.
    spike_rate: float = 0.0
    # How many other processes take their seeds from the run's generator before this one does.
    earlier_draws: int = 0
    # Shared by all hosts of a fresh copy. Without it their code draws from the real generators.
    generators: GlobalGenerators | None = None
