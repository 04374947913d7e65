"""The float runs that a run on the machine is held against."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress, silent
from spikeloom.emulator.starts import dithered, other_start
from spikeloom.jobs.fresh import fresh_copy
from spikeloom.jobs.ports import has_live_code
from spikeloom.mapper.ir import flow
from spikeloom.mapper.ir.graph import Graph
from spikeloom.models import Score
from spikeloom.verification import learning
from spikeloom.verification.columns import ColumnMeasure, find_column_measures, watches_neurons
from spikeloom.verification.firing import (
    Firing,
    Spread,
    displacements,
    find_spreads,
    firing_of,
    read_displacements,
    split_strays,
)
from spikeloom.verification.measures import Measure, Reading, binned, find_measures
from spikeloom.verification.runs import Data, Protocol, run_in_float

_DITHER = 2.0**-10
_GAINS = (1.01, 0.99), (0.99, 1.01)  # of excitatory and inhibitory weights, in two more runs
AnyMeasure = Measure | ColumnMeasure | learning.WeightMeasure


@dataclass(frozen=True)
class Reference:
    """The first run starts as the machine does. The others are as right as it is."""

    runs: Sequence[Data]
    firing: Mapping[int, Sequence[Firing]]  # by probe and run, in place of later runs' spikes
    dt: float
    of_neurons: Collection[int] = ()  # the probes whose columns share one scale
    plastic: Sequence[learning.Plastic] = ()
    drifts: Mapping[int, np.ndarray] = field(default_factory=dict)  # floors of `displacements`

    @property
    def data(self) -> Data:
        return self.runs[0]

    @cached_property
    def measures(self) -> dict[int, list[AnyMeasure]]:
        """By probe, for those that have no `spreads`."""
        found: dict[int, list[AnyMeasure]] = {}
        for i, runs in enumerate(zip(*self.runs, strict=True)):
            if self.plastic and i == len(self.data) - 1:
                found[i] = [*learning.find_weight_measures(self.plastic, runs)]
            elif i not in self.firing:
                columns = () if i in self.of_neurons else find_column_measures(runs)
                found[i] = [*find_measures(runs), *columns]
        return found

    @cached_property
    def usual_and_stray(self) -> dict[int, tuple[list[Firing], list[Firing]]]:
        """The runs' firing, by probe."""
        return {probe: split_strays(runs) for probe, runs in self.firing.items()}

    @cached_property
    def spreads(self) -> dict[int, list[Spread]]:
        """By probe, for the spikes of cells."""
        return {probe: find_spreads(usual) for probe, (usual, _) in self.usual_and_stray.items()}

    def readings(self, probe: int, first: np.ndarray, second: np.ndarray) -> list[Reading]:
        """The distance between two runs of a probe, by each of its measures or spreads.

        To fire like the mean of the usual float runs is as right as to fire like the first.
        """
        with np.errstate(all="ignore"):
            if not (spreads := self.spreads.get(probe)):
                measures = self.measures[probe]
                widths = {measure.width for measure in measures}
                views = {width: (binned(first, width), binned(second, width)) for width in widths}
                return [measure.read(*views[measure.width]) for measure in measures]
            if first is self.data[probe]:
                likes = [self.firing[probe][0], {s.name: s.mean for s in spreads}]
                likes += self.usual_and_stray[probe][1]
            else:
                likes = [firing_of(first, self.dt)]
            found = _nearest(spreads, likes, firing_of(second, self.dt))
            if probe in self.drifts:
                found.append(read_displacements(first, second, self.drifts[probe]))
            return found

    def ratios(self, probe: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.array([reading.ratio for reading in self.readings(probe, first, second)])

    def is_like_a_stray(self, probe: int, spikes: np.ndarray, tolerance: float) -> bool:
        """Whether some spikes are within the tolerance only of a later float run that strayed."""
        if not (spreads := self.spreads.get(probe)) or not self.usual_and_stray[probe][1]:
            return False
        likes = [self.firing[probe][0], {spread.name: spread.mean for spread in spreads}]
        return _worst(_nearest(spreads, likes, firing_of(spikes, self.dt))) > tolerance

    def worst_ratios(self, first: Data, second: Data) -> np.ndarray:
        """By probe."""
        pairs = enumerate(zip(first, second, strict=True))
        return np.array([self.ratios(probe, *pair).max() for probe, pair in pairs])


def _nearest(spreads: Sequence[Spread], likes: Sequence[Firing], run: Firing) -> list[Reading]:
    return min(([spread.read(like, run) for spread in spreads] for like in likes), key=_worst)


def _worst(readings: Sequence[Reading]) -> float:
    return max(reading.ratio for reading in readings)


class FloatRuns:
    """Runs a graph in float as often as a verdict needs, and keeps the runs."""

    def __init__(self, graph: Graph, protocol: Protocol) -> None:
        self.graph, self.protocol = graph, protocol
        self.score: Score | None = None  # of the first run
        self.probe_labels = [graph.labels[probe.label] for probe in graph.probes]
        self._plastic = learning.find_plastic(graph)
        self.probe_labels += [learning.LABEL] * bool(self._plastic)
        self._runs: list[Data] = []
        self._firing: dict[int, list[Firing]] = {
            number: [] for number, probe in enumerate(graph.probes) if probe.counts_spikes
        }
        self._references: dict[int, Reference] = {}
        self._of_neurons = set(np.flatnonzero(watches_neurons(graph)).tolist())
        self._furthest: dict[int, np.ndarray] = {}
        self._drifted = False
        self._again: Data | None = None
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
        kinds = self._of_neurons, self._plastic, self._drifts(progress) if n_runs > 1 else {}
        found = Reference(self._runs[:n_runs], firing, self.graph.dt, *kinds)
        return self._references.setdefault(n_runs, found)

    def run(self, graph: Graph, progress: Progress, work: str) -> Data:
        """One run of a variant of the graph, which is not kept."""
        return run_in_float(graph, replace(self.protocol, score=None), progress, work)[0]

    def repeat(self, progress: Progress) -> Data | None:
        """The first run once more, if there is code in it that is not merely played back."""
        if self._again is None and has_live_code(self.graph):
            self.reference(1, progress)
            self._again = self.run(self.graph, progress, "Checking that runs start alike")
        return self._again

    @cached_property
    def uncopied(self) -> dict[str, str]:
        return fresh_copy(self.graph, None).uncopied

    @cached_property
    def on_neurons(self) -> np.ndarray:
        """A mask of the probes on which a neuron has any effect."""
        neurons = self.graph.n_signals + np.flatnonzero(self.graph.is_neural)
        return probes_after(self.graph, neurons)

    def affordable(self, work: float, fewest: int, most: int) -> int:
        """How many runs `work`, in neuron-steps, pays for."""
        return int(np.clip(work / max(self.graph.n_neurons * self.protocol.ticks, 1), fewest, most))

    def _drifts(self, progress: Progress) -> dict[int, np.ndarray]:
        """By probe: the furthest that spikes move by each moment, with weights a little off."""
        rng = np.random.default_rng([self.protocol.seed, 1])
        for number, gains in enumerate(() if self._drifted or not self._firing else _GAINS):
            graph = another_run(self.graph, rng)
            off = [replace(p, weight=p.weight * gains[p.receptor == 1]) for p in graph.projections]
            work = f"Measuring how far spikes may move ({number + 1} of {len(_GAINS)})"
            data = self.run(replace(graph, projections=tuple(off)), progress, work)
            for probe in self._firing:
                self._note_drift(probe, data[probe])
            self._drifted = True
        return dict(self._furthest)

    def _note_drift(self, probe: int, spikes: np.ndarray) -> None:
        moved = displacements(self._runs[0][probe], spikes)
        self._furthest[probe] = np.maximum(self._furthest.get(probe, 0), moved)

    def _keep(self, data: list[np.ndarray]) -> None:
        for probe, runs in self._firing.items():
            runs.append(firing_of(data[probe], self.graph.dt))
            if self._runs:
                self._note_drift(probe, data[probe])
                data[probe] = np.zeros(0)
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
        return dithered(graph, _DITHER, rng)
    graph = other_start(graph, rng)
    populations, parameters = graph.populations, graph.parameters
    is_neuron = np.repeat(graph.is_neural, populations.size)
    gain, bias = 1 + _DITHER * is_neuron * rng.standard_normal((2, len(is_neuron)))
    # A slow neuron's whole range of currents is far less than a thousandth of its bias.
    span = np.where(np.repeat(populations.dims, populations.size), np.abs(parameters.gain), np.inf)
    parameters = parameters._replace(
        encoders=parameters.encoders
        * np.repeat(gain, np.repeat(populations.dims, populations.size)),
        gain=parameters.gain * gain,
        bias=parameters.bias + (bias - 1) * np.clip(parameters.bias, -span, span),
    )
    return replace(graph, parameters=parameters)


def probes_after(graph: Graph, nodes: np.ndarray) -> np.ndarray:
    """A mask of the probes on which some of `flow`'s nodes have any effect."""
    watching = [
        (np.full(len(m.signals), graph.n_signals + m.population), m.signals) for m in graph.monitors
    ]
    everything = np.ones(len(graph.populations.size), bool)
    arcs = flow.edge_arcs(graph), flow.population_arcs(graph, everything), flow.host_arcs(graph)
    reached = flow.reached(graph, nodes, *arcs, *watching, flow.projection_arcs(graph))
    return np.array([reached[probe.signals].any() for probe in graph.probes])
