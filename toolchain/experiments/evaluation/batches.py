"""A batch of samples, worked out the same way in whichever process gets it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel

from spikeloom.common.errors import CapacityError, InputError
from spikeloom.common.progress import Progress, silent
from spikeloom.common.user_code import user_code
from spikeloom.emulator.counters import Counters
from spikeloom.emulator.cycle.dry_run import DryRuns
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.experiments.evaluation.classifier import Classifier, Ends, load_classifier
from spikeloom.experiments.evaluation.feeding import Feeder, Stimulus, column_totals, in_a_row, seen
from spikeloom.experiments.sweep.trial import (
    check_same_model,
    seed_globals,
    weight_memory,
)
from spikeloom.io.model_files import load_function
from spikeloom.io.trial_files import Saved
from spikeloom.io.word_length_files import Precision
from spikeloom.jobs.loading import ModelChoice
from spikeloom.jobs.mapping import map_in_real_time
from spikeloom.jobs.precision import with_word_lengths
from spikeloom.jobs.rehearsal import Rehearsal
from spikeloom.mapper.backend.host_plan import plan_host
from spikeloom.mapper.backend.workloads import REAL_TIME_MARGIN
from spikeloom.mapper.ir import flow
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image, Recording
from spikeloom.mapper.pipeline import MapOptions
from spikeloom.mapper.split import take_sides
from spikeloom.results import report_mapping
from spikeloom.results.energy import run_power
from spikeloom.targets import Target

Classify = Callable[[np.ndarray], Any] | str | None
"""From the (steps, outputs) of a sample to its class, or FILE.py:NAME of such a function."""
_MOST_IMAGES = 31  # as many as there are word lengths


class Machine(BaseModel):
    """Of a mapping."""

    cores: int
    chips: int
    weight_memory: int  # bytes
    tick: float  # seconds
    real_time: bool


class Batch(Saved):
    """The lists have an entry for each sample. `sums` add up over batches."""

    format: Literal["spikeloom-evaluation-batch"] = "spikeloom-evaluation-batch"
    labels: list[int]
    in_float: list[int]
    on_chip: list[int] = []
    sums: dict[str, float]
    machine: Machine | None = None
    refusal: str = ""  # why it does not fit the target, if it has no machine


@dataclass(frozen=True)
class Study:
    """What all the batches share."""

    choice: ModelChoice  # with an absolute path, if it has a file
    ends: Ends
    target: Target
    classify: Classify
    calibration: list[Stimulus]
    rehearsal: list[Stimulus]  # the first samples, for whose activity the mapping is planned
    model_file: str  # a digest
    software: str
    key: str = ""  # stands for all of this


@dataclass(frozen=True)
class Task:
    study: Study
    precisions: list[Precision]
    first: int  # the number of its first sample
    stimuli: list[Stimulus]


@dataclass
class _Mapped:
    image: Image
    delay: int  # ticks by which its answer comes later than in float
    machine: Machine
    feeder: Feeder[FixedEngine]
    most_packets: float = 0  # in a tick that has been shown to keep real time

    def keeps_up(self, counters: Counters) -> bool:
        """Packets are timed, which is slow, only for a run that sent more than any before."""
        image, packets = self.image, counters.hardest.packets.sum(axis=1).max()
        cycles = (1 - REAL_TIME_MARGIN) * image.target.core.clock * image.host.tick
        if counters.host.ticks_behind or counters.peak_cycles.max(initial=0) > cycles:
            return False
        if packets > self.most_packets:
            dry_runs = DryRuns(image, counters.hardest, plan_host(image), counters.host.paths)
            if not dry_runs.holds(REAL_TIME_MARGIN, image.host.tick):
                return False
            self.most_packets = packets
        return True


@dataclass
class Subject:
    """A study's model, and each mapping of it that this process has made."""

    study: Study
    classifier: Classifier
    _mapped: dict[str, _Mapped | str] = field(default_factory=dict)
    _calibrated: Graph | None = None

    def graph(self, rounding: str, progress: Progress) -> Graph:
        if rounding != "fitted":
            return self.classifier.job.graph
        if self._calibrated is None:
            typical = self.study.calibration
            given = self._played(typical) if typical else {}
            self._calibrated = self.classifier.job.calibrated(given, {}, progress).graph
        return self._calibrated

    def in_float(self, graph: Graph) -> Feeder[FloatEngine]:
        c = self.classifier
        return Feeder(graph, c.port, partial(FloatEngine, seed=c.job.run_seed))

    @cached_property
    def watched(self) -> Feeder[FloatEngine]:
        return self.in_float(self.classifier.watched)

    def _played(self, stimuli: list[Stimulus]) -> dict[int, Recording]:
        rows = in_a_row(stimuli)
        return {self.classifier.port: Recording(0, 1 + np.arange(len(rows)), rows, len(rows))}

    def mapped(self, precision: Precision, progress: Progress) -> _Mapped | str:
        """Or why it does not fit."""
        if (key := precision.model_dump_json()) not in self._mapped:
            if len(self._mapped) >= _MOST_IMAGES:
                del self._mapped[next(iter(self._mapped))]
            try:
                self._mapped[key] = self._map(precision, progress)
            except CapacityError as refusal:
                self._mapped[key] = str(refusal)
        return self._mapped[key]

    def _map(self, precision: Precision, progress: Progress) -> _Mapped:
        target, seed = self.study.target, self.classifier.job.seed
        graph = with_word_lengths(self.graph(precision.rounding, progress), precision.word_lengths)
        options = MapOptions(precision.weight_bits, seed, rounding=precision.rounding)
        played = self._played(self.study.rehearsal)
        ticks = played[self.classifier.port].length
        rehearsal = Rehearsal(ticks, played, "the first samples", True, seed + 1)
        image = map_in_real_time(graph, target, options, progress, rehearsal)
        report = report_mapping(image)
        machine = Machine(
            cores=report.cores,
            chips=report.chips,
            weight_memory=weight_memory(image),
            tick=image.host.tick,
            real_time=report.real_time,
        )
        feeder = Feeder(
            image.host,
            self.classifier.port,
            lambda host: FixedEngine(replace(image, host=host), self.classifier.job.run_seed),
        )
        return _Mapped(image, self._added_delay(graph), machine, feeder)

    def _added_delay(self, graph: Graph) -> int:
        """On the quickest way from the port to the output."""
        sides, c = take_sides(graph, self.study.target), self.classifier
        port = next(host for host in graph.hosts if host.label == c.port)
        ends, delay = (port.outputs, graph.probes[c.output.probe].signals), sides.graph.edges.delay
        late, exact = (
            flow.least_delay(sides.graph, ticks, *ends)
            for ticks in (np.maximum(delay, sides.hop), delay)
        )
        return round(late - exact) if np.isfinite(exact) else 0

    def decide(self, outputs: np.ndarray, number: int) -> int:
        if not len(outputs):
            raise InputError(f"Sample {number} is too short for the output's probe to record it.")
        if not np.isfinite(outputs).all():
            raise InputError(f"The output is not finite for sample {number}: it is unstable.")
        if self._classify is None:
            return int(outputs.sum(axis=0).argmax())
        with user_code("classify"):
            found = np.asarray(self._classify(outputs.copy()))
        if (
            found.size != 1
            or found.dtype.kind not in "biuf"
            or not float(found.item()).is_integer()
        ):
            raise InputError(
                f"For sample {number}, classify returned {found.tolist()!r:.80}. It must return "
                "the number of a class."
            )
        return int(found.item())

    @cached_property
    def _classify(self) -> Callable[[np.ndarray], Any] | None:
        given = self.study.classify
        return load_function(given) if isinstance(given, str) else given


_latest: list[Subject] = []


@contextmanager
def holding(subject: Subject) -> Iterator[None]:
    """Batches that run in this process use a model that it has loaded already."""
    _latest[:] = [subject]
    try:
        yield
    finally:
        _latest.clear()


def run_batch(task: Task, progress: Progress) -> list[Batch]:
    """One for each precision. They share the run in float."""
    study = task.study
    if not _latest or _latest[0].study.key != study.key:
        check_same_model(study.choice, study.model_file, study.software)
        seed_globals(0)
        _latest[:] = [
            Subject(study, load_classifier(study.choice, study.ends, study.target, silent))
        ]
    subject = _latest[0]
    mappings = [subject.mapped(precision, progress) for precision in task.precisions]
    progress("Evaluating", task.first, 0)
    batch, activities = _run_in_float(subject, task)
    return [
        batch.model_copy(update={"refusal": mapped})
        if isinstance(mapped, str)
        else _run_on_chip(subject, task, mapped, batch, activities)
        for mapped in mappings
    ]


def _run_in_float(subject: Subject, task: Task) -> tuple[Batch, list[list[np.ndarray]]]:
    """Also gives, by sample and layer, the sum of each neuron's output.

    Operations are counted as NeuroBench does: no zero takes part, and nor does any bias.
    """
    c, sums, classes, activities = subject.classifier, Counter[str](), [], []
    watches = {watch.probe: watch for watch in (*c.layers, *c.neurons, *c.synapses)}
    for number, (engine, _) in enumerate(subject.watched.each_run(task.stimuli, c.lag)):
        steps = task.stimuli[number].steps
        outputs = seen(engine, c.output, steps)
        classes.append(subject.decide(outputs, task.first + number))
        sums["float ties"] += _is_tie(outputs)
        totals = {probe: column_totals(seen(engine, w, steps)) for probe, w in watches.items()}
        activities.append([totals[layer.probe][0] for layer in c.layers])
        for watch in c.neurons:
            sums["activations"] += steps * totals[watch.probe].shape[1]
            sums["active"] += int(totals[watch.probe][1].sum())
        for watch in c.synapses:
            _, active, units = totals[watch.probe]
            kind = "accumulates" if active.sum() == units.sum() else "multiplies"
            sums[kind] += int(active @ watch.fan_out)
            sums["dense"] += steps * watch.dense
    labels = [stimulus.label for stimulus in task.stimuli]
    return Batch(labels=labels, in_float=classes, sums=dict(sums)), activities


def _run_on_chip(
    subject: Subject,
    task: Task,
    mapped: _Mapped,
    batch: Batch,
    in_float: Sequence[list[np.ndarray]],
) -> Batch:
    c, classes, sums = subject.classifier, [], defaultdict(float, batch.sums)
    runs = mapped.feeder.each_run(task.stimuli, c.lag + mapped.delay)
    for number, (engine, has_counts) in enumerate(runs):
        steps = task.stimuli[number].steps
        outputs, has_parted = seen(engine, c.output, steps, mapped.delay), False
        classes.append(subject.decide(outputs, task.first + number))
        sums["chip ties"] += _is_tie(outputs)
        for layer, exact in zip(c.layers, in_float[number], strict=True):
            own = column_totals(seen(engine, layer, steps, mapped.delay * (layer == c.output)))[0]
            difference = float(np.abs(own - exact).sum())
            sums[f"difference {layer.name}"] += difference
            sums[f"activity {layer.name}"] += float(np.maximum(np.abs(own), np.abs(exact)).sum())
            sums[f"parts at {layer.name}"] += difference > 0 and not has_parted
            has_parted |= difference > 0
        if has_counts:
            _add_counts(mapped, engine.counters(), sums)
    found = {"on_chip": classes, "sums": dict(sums), "machine": mapped.machine}
    return batch.model_copy(update=found)


def _add_counts(mapped: _Mapped, counters: Counters, sums: dict[str, float]) -> None:
    seconds = counters.ticks * mapped.image.host.tick
    for part, watts in run_power(mapped.image, counters).items():
        sums[f"joules {part}"] += watts * seconds
    sums["seconds"] += seconds
    sums["saturations"] += sum(counters.saturations.values())
    sums["overruns"] += int(counters.overrun_ticks.sum())
    if mapped.machine.real_time and not mapped.keeps_up(counters):
        mapped.machine = mapped.machine.model_copy(update={"real_time": False})


def _is_tie(outputs: np.ndarray) -> bool:
    totals = outputs.sum(axis=0)
    return bool(np.sum(totals == totals.max()) > 1)
