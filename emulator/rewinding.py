"""Put an engine back to its start, which is much quicker than making another."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spikeloom.emulator.runner import Runner

_TALLIES = {"saturations", "excess", "spoilt", "spikes_sent"}  # of the cores
_TALLIES |= {"cores", "kept", "ports", "timeline", "ticks", "firing"}  # of tick timing


class Start:
    """The state of a runner's compiled stages. That of its Python steps is not included.

    Read-only arrays need no copy.
    """

    def __init__(self, runner: Runner) -> None:
        stages = (one for step in runner.steps if isinstance(step, list) for one in step)
        found = [pair for one in stages for pair in _arrays(one.tables, is_tally=False)]
        tallies = {id(array) for array, is_tally in found if is_tally}
        changing = {id(a): a for a, _ in found if a.flags.writeable and a.size}
        self._runner, self._tick = runner, runner.tick
        self._copies = [(a, a.copy(), key in tallies) for key, a in changing.items()]

    def restore(self, keeps_counts: bool) -> None:
        """With `keeps_counts`, what the stages only count adds up over the runs."""
        self._runner.tick = self._tick
        for array, copy, is_tally in self._copies:
            if not (is_tally and keeps_counts):
                array[...] = copy


def _arrays(tables: Any, is_tally: bool) -> Iterator[tuple[np.ndarray, bool]]:
    for name, value in tables._asdict().items():
        if isinstance(value, tuple):
            yield from _arrays(value, is_tally or name in _TALLIES)
        elif isinstance(value, np.ndarray):
            yield value, is_tally or name in _TALLIES
