"""The float runs that a run on the machine is held against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress, silent
from spikeloom.emulator.starts import dithered, other_start
from spikeloom.mapper.ir.graph import Graph
from spikeloom.models import Score
from spikeloom.verification.firing import Firing, Spread, find_spreads, firing_of, split_strays
from spikeloom.verification.measures import Measure, errors, find_measures
from spikeloom.verification.runs import Data, Protocol, run_in_float

_DITHER = 2.0**-10
_DIVERGED = 1e9  # the ratio of a run that is not finite, for which JSON has no number


@dataclass(frozen=True)
class Reference:
    """The first run starts as the machine does. The others are as right as it is."""

    runs: Sequence[Data]
    firing: Mapping[int, Sequence[Firing]]  # by probe and run, in place of later runs' spikes
    dt: float

    @property
    def data(self) -> Data:
        return self.runs[0]

    @cached_property
    def measures(self) -> dict[int, list[Measure]]:
        """By probe, for those that have no `spreads`."""
        by_probe = enumerate(zip(*self.runs, strict=True))
        return {i: find_measures(samples) for i, samples in by_probe if i not in self.firing}

    @cached_property
    def usual_and_stray(self) -> dict[int, tuple[list[Firing], list[Firing]]]:
        """The runs' firing, by probe."""
        return {probe: split_strays(runs) for probe, runs in self.firing.items()}

    @cached_property
    def spreads(self) -> dict[int, list[Spread]]:
        """By probe, for the spikes of cells."""
        return {probe: find_spreads(usual) for probe, (usual, _) in self.usual_and_stray.items()}

    def firing_in(self, probe: int, spikes: np.ndarray) -> Firing:
        """The first float run stands for the mean of the usual ones."""
        if spikes is self.data[probe]:
            return {spread.name: spread.mean for spread in self.spreads[probe]}
        return firing_of(spikes, self.dt)

    def ratios(self, probe: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The distance between two runs of a probe, in yardsticks, by each of its measures.

        To fire like a float run that strayed is as right as to fire like the usual ones.
        """
        with np.errstate(all="ignore"):
            if spreads := self.spreads.get(probe):
                a, b = (self.firing_in(probe, spikes) for spikes in (first, second))
                strays = self.usual_and_stray[probe][1] if first is self.data[probe] else []
                distances = np.array([[s.between(x, b) for s in spreads] for x in (a, *strays)])
            else:
                distances = errors(self.measures[probe], first, second)[None]
            yardsticks = [measure.yardstick for measure in spreads or self.measures[probe]]
            ratios = np.where(distances == 0, 0, distances / yardsticks)
        return min(np.nan_to_num(ratios, nan=_DIVERGED).clip(max=_DIVERGED), key=np.max)

    def worst_ratios(self, first: Data, second: Data) -> np.ndarray:
        """By probe."""
        pairs = enumerate(zip(first, second, strict=True))
        return np.array([self.ratios(probe, *pair).max() for probe, pair in pairs])


class FloatRuns:
    """Runs a graph in float as often as a verdict needs, and keeps the runs."""

    def __init__(self, graph: Graph, protocol: Protocol) -> None:
        self.graph, self.protocol = graph, protocol
        self.score: Score | None = None  # of the first run
        self.probe_labels = [graph.labels[probe.label] for probe in graph.probes]
        self._runs: list[Data] = []
        self._firing: dict[int, list[Firing]] = {
            number: [] for number, probe in enumerate(graph.probes) if probe.counts_spikes
        }
        self._references: dict[int, Reference] = {}
        self._rng = np.random.default_rng(protocol.seed)

    def reference(self, n_runs: int, progress: Progress = silent) -> Reference:
        while (done := len(self._runs)) < n_runs:
            if done:
                work = f"Measuring the noise floor ({done} of {n_runs - 1})"
                data = self.run(another_run(self.graph, self._rng), progress, work)
            else:
                data, self.score = run_in_float(
                    self.graph, self.protocol, progress, "Running in float"
                )
            self._keep(list(self._checked(data)))
        firing = {probe: runs[:n_runs] for probe, runs in self._firing.items()}
        found = Reference(self._runs[:n_runs], firing, self.graph.dt)
        return self._references.setdefault(n_runs, found)

    def run(self, graph: Graph, progress: Progress, work: str) -> Data:
        """One run of a variant of the graph, which is not kept."""
        return run_in_float(graph, replace(self.protocol, score=None), progress, work)[0]

    def affordable(self, work: float, fewest: int, most: int) -> int:
        """How many runs `work`, in neuron-steps, pays for."""
        return int(np.clip(work / max(self.graph.n_neurons * self.protocol.ticks, 1), fewest, most))

    def _keep(self, data: list[np.ndarray]) -> None:
        for probe, runs in self._firing.items():
            runs.append(firing_of(data[probe], self.graph.dt))
            data[probe] = np.zeros(0) if self._runs else data[probe]
        self._runs.append(data)

    def _checked(self, data: Data) -> Data:
        for label, samples in zip(self.probe_labels, data, strict=True):
            if samples.size == 0:
                raise InputError(f"The run is too short for probe '{label}' to take a sample.")
            if not np.isfinite(samples).all():
                raise InputError(
                    f"Probe '{label}' is not finite in the float run: the model is unstable."
                )
        return data


def another_run(graph: Graph, rng: np.random.Generator) -> Graph:
    """The graph with other start voltages, and each neuron's gain and bias a thousandth off.

    The latter gives a floor to neurons that have no voltage, or that forget where they started.
    Cells start where their script says, so they have only that.
    """
    if graph.has_cells:
        return replace(graph, cells=dithered(graph.cells, _DITHER, rng))
    graph = other_start(graph, rng)
    populations, parameters = graph.populations, graph.parameters
    is_neuron = np.repeat(graph.is_neural, populations.size)
    gain, bias = 1 + _DITHER * is_neuron * rng.standard_normal((2, len(is_neuron)))
    parameters = parameters._replace(
        encoders=parameters.encoders
        * np.repeat(gain, np.repeat(populations.dims, populations.size)),
        gain=parameters.gain * gain,
        bias=parameters.bias * bias,
    )
    return replace(graph, parameters=parameters)
