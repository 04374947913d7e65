"""Run one sample after another, each from the network's start."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spikeloom.emulator.floating import FloatEngine
from spikeloom.jobs.calibration import MOST_TICKS
from spikeloom.jobs.fresh import with_fresh_hosts
from spikeloom.mapper.frontends.nir import Watch
from spikeloom.mapper.ir.graph import Graph


class Stimulus(NamedTuple):
    rows: np.ndarray  # (steps, the port's size), or one row that is held
    steps: int
    label: int


def in_a_row(stimuli: list[Stimulus]) -> np.ndarray:
    """(ticks, the port's size): one after the other, as `map` takes them."""
    held = (np.resize(rows, (min(steps, MOST_TICKS), rows.shape[1])) for rows, steps, _ in stimuli)
    return np.concatenate(list(held), dtype=float)[:MOST_TICKS]


class _Player:
    """A port's step. After the sample it gives zeros."""

    def __init__(self, dt: float, stimulus: Stimulus) -> None:
        self.dt, self.stimulus = dt, stimulus

    def __call__(self, time: float, inputs: np.ndarray) -> np.ndarray | float:
        (rows, steps, _), step = self.stimulus, round(time / self.dt) - 1
        return rows[step % len(rows)] if step < steps else 0.0


def each_run(
    graph: Graph,
    port: int,
    make: Callable[[Graph], FloatEngine],
    stimuli: list[Stimulus],
    more_ticks: int,
) -> Iterator[FloatEngine]:
    """An engine that has just run each stimulus. It is the same one again if it can be rewound,
    and what it counts then adds up."""
    player, engine, start = _Player(graph.dt, stimuli[0]), None, None
    for stimulus in stimuli:
        player.stimulus = stimulus
        if engine and start:
            start.restore()
            for probe in engine.probes:
                probe.clear()
        else:
            hosts = (
                replace(host, constant=None, start=lambda rng: player)
                if host.label == port
                else host
                for host in with_fresh_hosts(graph).hosts
            )
            engine = make(replace(graph, hosts=tuple(hosts)))
            start = engine.start() if engine.n_python_steps == 1 else None
        engine.run(stimulus.steps + more_ticks)
        yield engine


def seen(engine: FloatEngine, watch: Watch, steps: int, delay: int = 0) -> np.ndarray:
    """(samples, columns): what a probe recorded while the stimulus passed it."""
    data, period = engine.probes[watch.probe].data, max(engine.graph.probes[watch.probe].period, 1)
    own = data[round((watch.lag + delay) / period) :][: int(steps / period)]
    return own.reshape(len(own), len(engine.graph.probes[watch.probe].signals))
