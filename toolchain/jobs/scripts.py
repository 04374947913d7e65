"""Take the network of a PyNN script, with the changes that it makes between its runs."""

import random
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple
from unittest import mock
from zlib import crc32

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.jobs.script_rest import may_run_again
from spikeloom.jobs.spinnaker_imports import as_spinnaker
from spikeloom.mapper.ir.cells import Change
from spikeloom.mapper.ir.changes import changed, edit_between, with_learnt, with_starts
from spikeloom.mapper.ir.graph import Graph

_MOST_RUNS = 10_000  # a script may loop for ever


class TakenNetwork(NamedTuple):
    graph: Graph
    seed: int
    duration: float  # seconds
    caveats: tuple[str, ...]  # what else the script does


class _Taken(BaseException):
    """Ends the script. It is no `Exception`, so that few scripts catch it."""


class _Taker:
    """A runner that notes each run. Only if another may follow does it run that too, in float."""

    def __init__(self) -> None:
        self.state = import_module("spikeloom.mapper.frontends.pynn.simulator").state
        self._translate = import_module("spikeloom.mapper.frontends.pynn.translation").from_pynn
        self._runner = import_module("spikeloom.pynn.running").ScriptRunner(None, False)
        self.has_stopped, self._has_data, self._was_reset, self._n_runs = False, True, False, 0
        self.rest = ""  # what begins the part of the simulation that is left out
        self.ticks = 0  # of all its runs
        self._stages: list[Graph] = []  # the first, and as it starts after the changes so far
        self._changes: list[Change] = []
        self._learnt: Graph | None = None  # as the latest run left it
        self._hosts: dict[int, Any] = {}  # filled in once the time since a reset is over
        self._first_hosts = self._hosts

    def run(self, ticks: int) -> None:
        if self.has_stopped or not self._has_data:
            self._stop("a later run()")
        self._n_runs += 1
        if self._n_runs > _MOST_RUNS:
            self._stop(f"its run() number {self._n_runs:,}")
        if not self.state.populations:
            self.state.tick += ticks
            return
        self._has_data = may_run_again("take_network")
        if self.state.is_changed or self._was_reset:
            self._note(
                self._graph_now(), {k: np.concatenate(v) for k, v in self.state.restarts.items()}
            )
        self.ticks += ticks
        if self._has_data:
            self._runner.run(ticks)
            self._learnt = with_learnt(self._stages[-1], self._runner.learnt_weights.copy())
        else:
            self.state.tick += ticks

    def reset(self) -> None:
        self.before_change("reset()")
        if self.state.running:
            self._keep_hosts()
            self._was_reset = True
        self._runner.reset()

    def before_change(self, what: str) -> None:
        if what == "setup()":
            self._stop("another setup()")
        self.before_reading()

    def before_reading(self) -> None:
        if self.has_stopped or not self._has_data or not may_run_again("take_network"):
            self._stop("")

    def graph(self) -> Graph:
        """Each population is planned for the most that it fires in any run."""
        if not self._stages:
            return self._graph_now()
        self._keep_hosts()
        first, last = self._stages[0], self._stages[-1]
        populations = first.populations._replace(peak_rate=last.populations.peak_rate)
        first = replace(first, populations=populations, changes=tuple(self._changes))
        return with_starts(first, self._first_hosts)

    def _graph_now(self) -> Graph:
        graph: Graph = self._translate(all_spikes=True).graph
        if not (self._has_data and self._n_runs):
            return graph
        own = (replace(p, weight=np.abs(p.weight), delay=p.delay.copy()) for p in graph.projections)
        return replace(graph, projections=tuple(own))  # the script changes its own in place

    def _keep_hosts(self) -> None:
        if not self._was_reset:
            self._hosts |= {host.label: deepcopy(host.start) for host in self._stages[0].hosts}

    def _note(self, graph: Graph, restarts: dict[str, np.ndarray]) -> None:
        if not self._stages:
            self._stages = [graph]
            return
        old = self._stages[-1]
        if _outline(graph) != _outline(old):
            self._stop("where it builds another network")
        before = self._learnt if self._learnt and not self._was_reset else old
        pairs = enumerate(zip(before.projections, graph.projections, strict=True))
        edits = {
            number: edit_between(np.abs(p.weight), np.abs(q.weight)) for number, (p, q) in pairs
        }
        self._hosts = {} if self._was_reset else self._hosts
        change = Change(
            self.ticks,
            edit_between(old.parameters.columns, graph.parameters.columns),
            {number: edit for number, edit in edits.items() if len(edit[0])},
            tuple(p.rule for p in graph.projections),
            old.cells if all(map(np.array_equal, old.cells, graph.cells)) else graph.cells,
            restarts,
            self._hosts if self._was_reset else None,
        )
        rates = np.maximum(old.populations.peak_rate, graph.populations.peak_rate)
        self._stages[1:] = [
            replace(changed(old, change), populations=old.populations._replace(peak_rate=rates))
        ]
        self._changes.append(change)
        self._was_reset = False

    def _stop(self, rest: str) -> None:
        """A bare `except` lets the script go on, but it gets no further with its network."""
        self.has_stopped, self.rest = True, self.rest or rest
        raise _Taken


def _outline(graph: Graph) -> list[Any]:
    """All that a change must leave as it is."""
    steps = [graph.model_of(p).step for p in range(len(graph.populations.size))]
    arrays = [graph.populations.size, *graph.edges[:2], *(probe.signals for probe in graph.probes)]
    arrays += [x for p in graph.projections for x in (p.target, p.start, p.source, p.delay)]
    return [graph.labels, steps, [crc32(np.ascontiguousarray(x).data) for x in arrays]]


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """What the script draws without a seed of its own is the same every time."""
    generator = import_module("pyNN.random").NumpyRNG
    start, seeds = generator.__init__, np.random.default_rng([seed, 1])

    def seeded_start(self: Any, seed: int | None = None, parallel_safe: bool = True) -> None:
        start(self, int(seeds.integers(2**31)) if seed is None else seed, parallel_safe)

    earlier = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seeds.integers(2**31))
    try:
        with mock.patch.object(generator, "__init__", seeded_start):
            yield
    finally:
        random.setstate(earlier[0])
        np.random.set_state(earlier[1])


def take_network(
    name: str, script: Callable[[ModuleType], object], seed: int | None
) -> TakenNetwork:
    """`script` is given the back end, and is followed to its last run."""
    with as_spinnaker(), _seeded(seed or 0):
        taker = _Taker()
        state = taker.state
        state.clear(None, state.dt)
        state.imposed = taker, seed
        try:
            try:
                script(sys.modules["spikeloom.pynn"])
            except (_Taken, InputError):
                if not taker.has_stopped:
                    raise
            if not state.populations:
                raise InputError(
                    f"{name} builds no network with pyNN.spiNNaker or with spikeloom.pynn."
                )
            length = float(state.milliseconds(taker.ticks))
            extent = f"followed only for its first {length:g} ms, up to {taker.rest}"
            if taker.rest:
                warnings.warn(f"{name} is {extent}.", stacklevel=2)
            state.running = False
            caveats = (f"the script was {extent}",) if taker.rest else ()
            return TakenNetwork(taker.graph(), state.seed, length / 1000 or 1.0, caveats)
        finally:
            state.imposed = None
            state.clear(None, state.dt)
