"""Cut a data set into batches, and run those that the folder does not hold yet."""

import hashlib
import math
import pickle
import shlex
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.files import write_atomically
from spikeloom.common.progress import Progress
from spikeloom.experiments.evaluation.batches import (
    Batch,
    Classify,
    Study,
    Subject,
    Task,
    holding,
    run_batch,
)
from spikeloom.experiments.evaluation.classifier import Classifier, Ends, load_classifier
from spikeloom.experiments.evaluation.feeding import Stimulus, in_a_row
from spikeloom.experiments.evaluation.tally import Tally
from spikeloom.experiments.sweep.plan import check_workers, name_and_place
from spikeloom.experiments.sweep.running import TRIALS
from spikeloom.experiments.sweep.trial import (
    digest,
    file_digest,
    model_file,
    seed_globals,
    software,
)
from spikeloom.experiments.workers import Workers
from spikeloom.io.data_sets import DataSet, Sample
from spikeloom.io.model_files import load_function
from spikeloom.io.trial_files import load_trial, save_trial
from spikeloom.io.word_length_files import Precision
from spikeloom.jobs.calibration import MOST_TICKS
from spikeloom.jobs.loading import ModelChoice
from spikeloom.options import count_ticks
from spikeloom.targets import Target

BATCH, _BATCH_BYTES = 250, 2**24
_REHEARSED = 10  # samples
MOST_CLASSES = 100_000
CALIBRATION = "calibration.npy"


class Evaluator:
    """Loads the model, and checks all that it can before any work is done."""

    def __init__(
        self,
        choice: ModelChoice,
        data: Any,
        time: float | None,
        names: tuple[str | None, str | None],
        classify: Classify,
        calibration: Any,
        target: Target,
        progress: Progress,
    ) -> None:
        """`names` are those of the port and the probe, if the user has given them."""
        self._progress, self.data = progress, DataSet(data)
        self._held = None if time is None else count_ticks(time, choice.dt)
        self._rest = iter(self.data)
        self._first = list(islice(self._rest, _REHEARSED))
        if choice.is_named:
            choice = replace(choice, model=name_and_place(str(choice.model))[1])
        classify = _checked_function(classify)
        seed_globals(0)
        ends = Ends(*names, self._first[0].values.shape)
        self.classifier = c = load_classifier(choice, ends, target, progress)
        self._classes = c.n_outputs if classify is None else MOST_CLASSES
        if classify is None and c.n_outputs < 2:
            raise InputError(
                f"'{c.output.name}' has one value, so the largest says nothing. Choose another "
                "--probe, or give --classify."
            )
        first = [self._stimulus(self.data, sample) for sample in self._first]
        for sample in self.data if self.data.is_stored else []:
            progress("Checking the data", sample.number, self.data.size or 0)
            self._stimulus(self.data, sample)
        typical = self._calibration(calibration, data)
        self._calibrated_on = {digest_of([stimulus]) for stimulus in typical}
        self.overlap = 0
        """How many of the samples that were run are calibration samples too."""
        file = file_digest(model_file(choice.model)) if choice.is_named else ""
        study = Study(choice, ends, target, classify, typical, first, file, software())
        self.subject = Subject(replace(study, key=_key(study, c)), c)
        self.batches_run = 0

    def stimuli(self) -> Iterator[Stimulus]:
        samples = self.data if self.data.can_be_read_again else chain(self._first, self._rest)
        return (self._stimulus(self.data, sample) for sample in samples)

    def run(
        self,
        stimuli: Iterable[Stimulus],
        tallies: Sequence[Tally],
        workers: Workers,
        folder: Path | None,
        stage: str = "Evaluating",
        size: int | None = None,
    ) -> None:
        """Adds every batch to each tally. With no folder, nothing is kept."""
        study, size, done = self.subject.study, size or self.data.size or 0, [0]
        check_workers(study.choice, workers)
        by_precision = {tally.precision.model_dump_json(): tally for tally in tallies}

        def path(task: Task, precision: Precision) -> Path | None:
            name = f"{study.key} {precision.model_dump_json()} {digest_of(task.stimuli)}"
            return folder and folder / TRIALS / f"evaluate-{digest(name.encode())}.json"

        def show(work: str, count: int, total: int) -> None:
            own = (stage, done[0], size) if size else (f"{stage}, after {done[0]:,} samples", 0, 1)
            self._progress(*((work, count, total) if total else own))

        def keep(task: Task, batches: list[Batch]) -> None:
            for precision, batch in zip(task.precisions, batches, strict=True):
                if file := path(task, precision):
                    save_trial(file, batch)
                by_precision[precision.model_dump_json()].add(task.first, batch)
            self.batches_run += bool(batches)
            done[0] += len(task.stimuli)
            show("", 0, 0)

        def missing() -> Iterator[Task]:
            for task in tasks(study, stimuli):
                if self._calibrated_on:
                    self.overlap += sum(digest_of([s]) in self._calibrated_on for s in task.stimuli)
                for tally in tallies:
                    if (file := path(task, tally.precision)) and file.exists():
                        tally.add(task.first, load_trial(file, Batch))
                    else:
                        task.precisions.append(tally.precision)
                if task.precisions:
                    yield task
                else:
                    keep(task, [])

        count = workers.count(self.classifier.job.graph.n_neurons, math.ceil(size / BATCH) or 256)
        if workers.scheduler or count > 1:
            _require_picklable(study.classify)
        with holding(self.subject):
            workers.stream(run_batch, missing(), keep, count, show)

    def prepare(self, rounding: str, folder: Path | None) -> list[str]:
        """Check the calibration, and save it for `map`. Gives a note that says so."""
        study, c = self.subject.study, self.classifier
        if study.calibration and rounding != "fitted":
            raise InputError("--calibration is for --rounding fitted. Give both, or neither.")
        if rounding == "fitted" and not (study.calibration or c.job.own_calibration):
            message = "No --calibration was given, so the weights are fitted for random spikes."
            warnings.warn(message, stacklevel=3)
        if not (study.calibration and folder):
            return []
        with write_atomically(folder / CALIBRATION) as file:
            np.save(file, in_a_row(study.calibration))
        option = shlex.quote(f"{c.watched.labels[c.port]}={folder / CALIBRATION}")
        return [f"To get the same weights from map or verify, give --calibration {option}"]

    def _calibration(self, source: Any, data: Any) -> list[Stimulus]:
        if source is None:
            return []
        typical, found, ticks = DataSet(source, "the calibration data"), [], 0
        are_files = isinstance(source, str | Path) and isinstance(data, str | Path)
        if source is data or (
            are_files and Path(source).expanduser().samefile(Path(data).expanduser())
        ):
            raise InputError(
                "The calibration data is also the data that is evaluated, so the accuracy would "
                "say nothing of any other. Calibrate on training samples."
            )
        for sample in typical:
            found.append(self._stimulus(typical, sample))
            if (ticks := ticks + found[-1].steps) >= MOST_TICKS:
                break
        return found

    def _stimulus(self, data: DataSet, sample: Sample) -> Stimulus:
        (number, values, label), port = sample, self.classifier.shape
        size, shape = math.prod(port), values.shape
        name = f"the port '{self.classifier.watched.labels[self.classifier.port]}'"
        if not 0 <= label < self._classes:
            cause = f"has the label {label}, and the classes are 0 to {self._classes - 1:,}."
            raise data.refuse(number, cause)
        is_sequence = len(shape) > 0 and math.prod(shape[1:]) == size
        is_still = values.size == size and (self._held is not None or not is_sequence)
        frame = shape if is_still else shape[1:]
        if not (is_still or is_sequence) or _is_transposed(frame, port):
            cause = f"has the shape {shape}, and {name} takes {port} at each step."
            raise data.refuse(number, f"{cause} The steps come first, and then those axes.")
        if is_still and self._held is None:
            raise data.refuse(number, "is a still picture. Say how long to hold it, with --time.")
        if not is_still and self._held is not None:
            cause = f"has {shape[0]:,} steps of its own. Omit --time, which is for still pictures."
            raise data.refuse(number, cause)
        if not values.size:
            raise data.refuse(number, "has no steps.")
        if number == 0 and not is_still and shape[0] == 1:
            message = "Sample 0 lasts one step. To hold a still picture for longer, give --time."
            warnings.warn(message, stacklevel=1)
        return Stimulus(values.reshape(-1, size), self._held or shape[0], label)


def tasks(study: Study, stimuli: Iterable[Stimulus]) -> Iterator[Task]:
    """They have no precisions yet."""
    task, n_bytes = Task(study, [], 0, []), 0
    for stimulus in stimuli:
        task.stimuli.append(stimulus)
        n_bytes += stimulus.rows.nbytes
        if len(task.stimuli) == BATCH or n_bytes >= _BATCH_BYTES:
            yield task
            task, n_bytes = Task(study, [], task.first + len(task.stimuli), []), 0
    if task.stimuli:
        yield task


def _is_transposed(frame: tuple[int, ...], port: tuple[int, ...]) -> bool:
    given, taken = ([n for n in shape if n != 1] for shape in (frame, port))
    return given != taken and sorted(given) == sorted(taken)


def _checked_function(classify: Classify) -> Classify:
    if isinstance(classify, str):
        load_function(classify)
        return name_and_place(classify)[1]
    if classify is not None and not callable(classify):
        raise InputError(f"classify must be a function, or FILE.py:NAME, not {classify!r:.80}.")
    return classify


def _require_picklable(classify: Callable[..., Any] | str | None) -> None:
    try:
        pickle.dumps(classify)
    except Exception:
        raise InputError(
            "Other processes cannot be given this `classify`. Name it as 'FILE.py:NAME'."
        ) from None


def digest_of(stimuli: Sequence[Stimulus]) -> str:
    total = hashlib.sha256()
    for rows, steps, label in stimuli:
        total.update(f"{rows.dtype} {rows.shape} {steps} {label}".encode())
        total.update(np.ascontiguousarray(rows).data)
    return total.hexdigest()


def _key(study: Study, c: Classifier) -> str:
    """Code in memory has no digest, so what rests on it never resumes."""
    graph, choice, classify = c.job.graph, study.choice, study.classify
    if callable(classify) or (not choice.is_named and any(host.start for host in graph.hosts)):
        return uuid4().hex
    constants = (host.constant for host in graph.hosts if host.constant is not None)
    arrays = *graph.edges, *graph.populations, *graph.parameters, *constants
    parts = (
        [digest(array.tobytes()) for array in arrays],
        (graph.models, graph.filters, graph.rules, graph.word_lengths, graph.dt, graph.tick),
        (c.job.seed, c.port, c.output.name, sorted(choice.settings), digest_of(study.calibration)),
        digest_of(study.rehearsal),
        (classify.rpartition(":")[2], file_digest(model_file(classify))) if classify else None,
        (study.model_file, study.software, study.target.model_dump_json()),
    )
    return digest(ascii(parts).encode())
