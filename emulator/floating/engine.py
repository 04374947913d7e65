"""Run a graph, tick by tick, in the order that its instant edges demand."""

from collections import defaultdict
from contextlib import AbstractContextManager, nullcontext
from functools import partial

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress, silent
from spikeloom.common.user_code import user_code
from spikeloom.emulator.floating.cells import FloatCells
from spikeloom.emulator.floating.learning import FloatRule
from spikeloom.emulator.floating.populations import FloatPopulations
from spikeloom.emulator.floating.sums import Sums
from spikeloom.emulator.probes import ProbeRecord
from spikeloom.emulator.rendered import Restarts
from spikeloom.emulator.rewinding import Start
from spikeloom.emulator.runner import Runner
from spikeloom.emulator.stages import Step, copying
from spikeloom.mapper.ir import flow
from spikeloom.mapper.ir.graph import Graph, Monitor
from spikeloom.mapper.ir.host import Host
from spikeloom.mapper.ir.host import Step as HostStep

MOST_PROBE_BYTES = 2**36
OWN_HOST = -1
"""The label of a host that is not the user's code."""
_NO_INPUTS = np.zeros(0)
_SEEDS = 2**31 - 1  # that a Nengo process can draw


class FloatEngine:
    """One run of a graph, from its start. `seed` is for the hosts' random processes."""

    def __init__(self, graph: Graph, seed: int = 0, threads: int | None = None) -> None:
        self.graph = graph
        self._generators = next((host.generators for host in graph.hosts if host.generators), None)
        level, monitoring = _levels(graph)
        first_host = graph.n_signals + len(graph.populations.size)
        sums = Sums(graph, level)
        self._values = values = sums.values
        self._populations = FloatPopulations(graph, values)
        self._rules: dict[int, list[FloatRule]] = defaultdict(list)
        self.probes = [ProbeRecord(probe, values) for probe in graph.probes]
        self._bytes_a_tick = sum(probe.bytes_a_tick for probe in self.probes)

        steps: dict[int, list[Step]] = defaultdict(list)
        population_level = level[graph.n_signals : first_host]
        for number, step in sums.steps() + self._populations.steps(population_level, threads):
            steps[number].append(step)
        for host, number in zip(graph.hosts, level[first_host:].tolist(), strict=True):
            steps[number] += self._host_steps(host, seed)
        for rule in graph.rules:
            learner = FloatRule(graph, rule, self._populations.encoders(rule.population), values)
            self._rules[rule.population].append(learner)
            steps[-1].append(learner.apply)
            steps[monitoring].append(learner.compute)
        self._cells = FloatCells(graph, values, self._populations) if graph.has_cells else None
        steps[monitoring] += self._cells.steps if self._cells else []
        steps[monitoring] += [self._watching(monitor) for monitor in graph.monitors]
        in_order = [step for number in sorted(steps) for step in steps[number]]
        ending = [*sums.remembering(), *(probe.stage for probe in self.probes)]
        self._runner = Runner([*in_order, ending], threads)

    @property
    def n_ticks(self) -> int:
        return self._runner.tick

    @property
    def n_python_steps(self) -> int:
        """In a tick. They may keep a state of their own, which `start` cannot restore."""
        return sum(map(callable, self._runner.steps))

    def close(self) -> None:
        """Let go of whatever it runs on. Its probes can still be read."""

    def start(self) -> Start:
        """The present state, to come back to."""
        return Start(self._runner)

    def run(self, ticks: int, progress: Progress = silent, work: str = "Running") -> None:
        self._reserve(ticks)
        with self._own_generators():
            done = 0
            while done < ticks:
                # At first few, in case the nodes' code is slow.
                more = min(self._runner.ticks_at_once, ticks - done, done // 8 + 8)
                self._runner.run(more)
                progress(work, done := done + more, ticks)

    def play(self, signals: np.ndarray, rows: np.ndarray, steps: int, more: int) -> None:
        """Give a constant host these rows, or one row for all `steps`, and then `more` of zeros."""
        self._reserve(steps + more)
        run = self._runner.run
        with self._own_generators():
            for row in rows:
                self._values[signals] = row
                run(steps // len(rows))
            self._values[signals] = 0
            run(more)

    def reload(self, graph: Graph, restarts: Restarts) -> None:
        """Carry on with the parameters and weights of a graph with the same cells and synapses."""
        for old, new in self._cells.reload(graph, restarts) if self._cells else ():
            self._runner.replace(old, new)

    @property
    def learnt_weights(self) -> np.ndarray:
        """Of the synapses of all plastic projections, in their order."""
        return self._cells.learnt_weights if self._cells else np.zeros(0)

    @property
    def forgotten_spikes(self) -> int:
        """How often a plastic synapse needed a spike that its cell no longer remembered."""
        return self._cells.forgotten_spikes if self._cells else 0

    def _own_generators(self) -> AbstractContextManager[None]:
        return nullcontext() if self._generators is None else self._generators.in_place()

    def _reserve(self, ticks: int) -> None:
        try:
            if self._bytes_a_tick * ticks > MOST_PROBE_BYTES:
                raise MemoryError
            for probe in self.probes:
                probe.reserve(ticks, self._runner)
        except MemoryError:
            cure = "record less" if self.graph.has_cells else "give the probes a sample_every"
            raise InputError(
                f"The probes would take {self._bytes_a_tick * ticks / 2**30:,.1f} GiB in this run. "
                f"The limit is {MOST_PROBE_BYTES // 2**30} GiB, or this computer's memory. Run for "
                f"less time, or {cure}."
            ) from None

    def _host_steps(self, host: Host, seed: int) -> list[Step]:
        if host.constant is not None:
            self._values[host.outputs] = host.constant
        if host.constant is not None or host.start is None:
            return []
        # Each finds the generator as it would in Nengo, whichever others are running.
        rng, label = np.random.RandomState(seed), self.graph.labels[host.label]
        rng.randint(_SEEDS, size=host.earlier_draws)
        with self._own_generators(), user_code(label):
            step = host.start(rng)
        outputs = _simplest_index(host.outputs)
        return [partial(_call, step, label, self.graph.dt, self._values, host.inputs, outputs)]

    def _watching(self, monitor: Monitor) -> Step:
        if monitor.quantity in ("encoders", "delta"):
            return partial(self._watch, monitor)
        state = self._populations.state(monitor.quantity, monitor.population)
        return copying(*state, self._values, monitor.signals)

    def _watch(self, monitor: Monitor, tick: int) -> None:
        if monitor.quantity == "encoders":
            state = self._populations.encoders(monitor.population)
        else:
            state = self._rules[monitor.population][monitor.rule].delta
        self._values[monitor.signals] = state.ravel()


def _call(
    step: HostStep,
    label: str,
    dt: float,
    values: np.ndarray,
    inputs: np.ndarray,
    outputs: np.ndarray | slice,
    tick: int,
) -> None:
    try:
        values[outputs] = step((tick + 1) * dt, values[inputs] if len(inputs) else _NO_INPUTS)
    except Exception:
        with user_code(label):  # entering that in every tick would take longer than most nodes
            raise


def _simplest_index(signals: np.ndarray) -> np.ndarray | slice:
    if len(signals) and np.all(np.diff(signals) == 1):
        return slice(int(signals[0]), int(signals[-1]) + 1)
    return signals


def _levels(graph: Graph) -> tuple[np.ndarray, int]:
    """Each node's level, and that of learning and monitors: after all but what monitors feed."""
    level = flow.levels(graph)
    monitoring = int(level.max(initial=0)) + 1
    watched = ragged.join((monitor.signals for monitor in graph.monitors), np.int32)
    if len(watched):
        arcs = flow.edge_arcs(graph, instant_only=True), flow.host_arcs(graph)
        level[flow.reached(graph, watched, *arcs)] += monitoring + 1
    return level, monitoring
