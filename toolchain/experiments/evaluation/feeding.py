"""Run one sample after another, each from the network's start."""

from collections.abc import Callable, Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from spikeloom.common.compiler import kernel
from spikeloom.emulator.floating import FloatEngine
from spikeloom.emulator.rewinding import Start
from spikeloom.jobs.calibration import MOST_TICKS
from spikeloom.jobs.fresh import with_fresh_hosts
from spikeloom.mapper.frontends.nir import Watch
from spikeloom.mapper.ir.graph import Graph

Engine = TypeVar("Engine", bound=FloatEngine)


class Stimulus(NamedTuple):
    rows: np.ndarray  # (steps, the port's size), or one row that is held
    steps: int
    label: int


def in_a_row(stimuli: list[Stimulus]) -> np.ndarray:
    """(ticks, the port's size): one after the other, as `map` takes them."""
    held = (np.resize(rows, (min(steps, MOST_TICKS), rows.shape[1])) for rows, steps, _ in stimuli)
    return np.concatenate(list(held), dtype=float)[:MOST_TICKS]


class Feeder(Generic[Engine]):
    """Keeps one engine for all samples, if it has no Python code whose state it cannot rewind."""

    def __init__(self, graph: Graph, port: int, make: Callable[[Graph], Engine]) -> None:
        self._graph, self._make = graph, make
        self._port = next(host.outputs for host in graph.hosts if host.label == port)
        self._kept: tuple[Engine, Start] | None = None

    def each_run(self, stimuli: list[Stimulus], more_ticks: int) -> Iterator[tuple[Engine, bool]]:
        """An engine that has just run each stimulus, and whether its counts are now to be taken."""
        for number, (rows, steps, _) in enumerate(stimuli):
            if self._kept:
                engine, start = self._kept
                start.restore(keeps_counts=number > 0)
                for probe in engine.probes:
                    probe.write_over()
            else:
                engine = self._make(with_fresh_hosts(self._graph))
                self._kept = None if engine.n_python_steps else (engine, engine.start())
            engine.play(self._port, rows, steps, more_ticks)
            yield engine, not self._kept or number == len(stimuli) - 1


def seen(engine: FloatEngine, watch: Watch, steps: int, delay: int = 0) -> np.ndarray:
    """(samples, columns): what a probe recorded while the stimulus passed it."""
    data, period = engine.probes[watch.probe].data, max(engine.graph.probes[watch.probe].period, 1)
    own = data[round((watch.lag + delay) / period) :][: int(steps / period)]
    return own.reshape(len(own), len(engine.graph.probes[watch.probe].signals))


def column_totals(data: np.ndarray) -> np.ndarray:
    """(3, columns): the sum of each, its values that are not 0, and those that are 1 or -1."""
    totals = np.zeros((3, data.shape[1]))
    _add_rows(data.ravel(), *totals)
    return totals


@kernel
def _add_rows(data: np.ndarray, sums: np.ndarray, active: np.ndarray, units: np.ndarray) -> None:
    for row in range(len(data) // max(len(sums), 1)):
        own = data[row * len(sums) :]
        for i in range(len(sums)):
            sums[i] += own[i]
            active[i] += own[i] != 0
            units[i] += abs(own[i]) == 1
