"""Run random trials of the tasks. Each is saved as it ends, so a battery can be resumed."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress, silent, within
from spikeloom.experiments.spaun.subject import (
    DT,
    FIRST_BRAIN,
    USUAL_WEIGHTS,
    Brain,
    Subject,
    identify,
    load_subject,
)
from spikeloom.experiments.spaun.trial import run_in_float, run_on_chip
from spikeloom.experiments.workers import Workers
from spikeloom.io.trial_files import Saved, load_trial, save_trial
from spikeloom.io.word_length_files import Precision
from spikeloom.models.spaun import glyphs, ink, strokes
from spikeloom.models.spaun.brain import PEN
from spikeloom.models.spaun.stimulus import Stimulus
from spikeloom.models.spaun.tasks import make_trial
from spikeloom.targets import Target

ENGINES = ("float", "chip")


class Record(Saved):
    """One trial on one engine."""

    format: Literal["spikeloom-battery-trial"] = "spikeloom-battery-trial"
    subject: str
    seed: int
    task: str
    number: int
    engine: str
    stimulus: str
    expected: list[str]
    answers: list[str]
    response_time: float | None = None  # seconds from the first question mark to the first ink
    seen_style: list[float] | None = None  # shear and stretch of a handwritten digit
    drawn_style: list[float] | None = None
    dimensions: int | None = None
    memory: str = FIRST_BRAIN.memory
    brain_seed: int = FIRST_BRAIN.seed
    family: str | None = None  # of the pattern in A6 and A7
    asked: int | None = None  # the count in A4; the position in A5, from 1
    handwritten: int | None = None  # the number of the test digit in A0 and A1
    ink: list[list[float]] | None = None  # points along the first stroke in A0
    rewards: list[bool] | None = None  # for each choice in A2


def load_records(folder: Path) -> list[Record]:
    return [load_trial(path, Record) for path in sorted(folder.glob("trial-*.json"))]


@dataclass(frozen=True)
class Setup:
    """All that a worker needs to know to run any trial."""

    dimensions: int
    target: Target
    cache: Path | None
    seed: int
    identity: str
    weights: Precision = USUAL_WEIGHTS


class Task(NamedTuple):
    setup: Setup
    brain: Brain
    name: str
    number: int
    engine: str


class Battery:
    def __init__(
        self,
        setup: Setup,
        folder: Path,
        tasks: Sequence[str],
        trials: int,
        engines: Sequence[str],
        brains: Sequence[Brain] = (FIRST_BRAIN,),
    ) -> None:
        found = load_records(folder)
        self._others = [r for r in found if (r.subject, r.seed) != (setup.identity, setup.seed)]
        self._setup, self._folder = setup, folder
        # It goes round the tasks, so that a battery that is cut short has some of each.
        self._tasks = [
            Task(setup, brain, name, number, engine)
            for brain in brains
            for number in range(trials)
            for name in tasks
            for engine in engines
        ]

    def run(self, workers: Workers, progress: Progress = silent) -> None:
        """Run the trials that the folder does not hold yet."""
        if self._others:
            raise InputError(
                f"{self._folder} holds trials of another size, target, word length, rounding, seed "
                "or version of Spaun, and the scores shown are theirs. Choose another folder for "
                "new trials."
            )
        missing = [task for task in self._tasks if not self._path(task).exists()]
        for brain, group in groupby(missing, lambda task: task.brain):
            self._run_brain(brain, list(group), workers, progress)

    def _run_brain(
        self, brain: Brain, tasks: Sequence[Task], workers: Workers, progress: Progress
    ) -> None:
        try:
            neurons = 0
            if workers.scheduler is None:  # mapped once here, and not by each process
                neurons = _subject(self._setup, brain, progress).graph.n_neurons
                if workers.count(neurons, len(tasks)) > 1:
                    _loaded.clear()
            workers.run(_run_trial, tasks, self._keep, neurons, progress)
        finally:
            _loaded.clear()

    def records(self) -> list[Record]:
        paths = map(self._path, self._tasks)
        return self._others or [load_trial(path, Record) for path in paths if path.exists()]

    def _keep(self, task: Task, record: Record) -> None:
        save_trial(self._path(task), record)

    def _path(self, task: Task) -> Path:
        brain = "" if task.brain == FIRST_BRAIN else f"-{task.brain.memory}-{task.brain.seed}"
        return self._folder / f"trial-{task.name}-{task.number}-{task.engine}{brain}.json"


_loaded: dict[tuple[str, Brain], Subject] = {}  # this process's, by identity


def _subject(setup: Setup, brain: Brain, progress: Progress) -> Subject:
    key = setup.identity, brain
    if key not in _loaded:
        _loaded.clear()
        if identify(setup.dimensions, setup.target, setup.weights) != setup.identity:
            raise InputError("A worker has another version of Spikeloom or Nengo than the command.")
        _loaded[key] = load_subject(
            setup.dimensions, setup.target, setup.cache, progress, brain, setup.weights
        )
    return _loaded[key]


def _run_trial(work: Task, progress: Progress) -> Record:
    setup, brain, task, number, engine = work
    subject, seed = _subject(setup, brain, progress), setup.seed
    named = within(f"{task}: ", progress)
    trial = make_trial(task, number, seed, subject.brain.seed)
    if engine == "chip":
        run = run_on_chip(subject, trial.stimulus, progress=named)
    else:
        run = run_in_float(subject, trial.stimulus, named)
    record = Record(
        subject=subject.identity,
        seed=seed,
        task=task,
        number=number,
        engine=engine,
        stimulus=trial.stimulus.text,
        expected=list(trial.expected),
        answers=run.answers,
        dimensions=subject.dimensions,
        memory=subject.brain.memory,
        brain_seed=subject.brain.seed,
        family=trial.family,
        asked=trial.asked,
    )
    slides = trial.stimulus.slides
    record.handwritten = next((s.handwritten for s in slides if s.handwritten is not None), None)
    if paying := [slide.pays for slide in slides if slide.pays is not None]:
        record.rewards = [arm in arms for arm, arms in zip(run.answers, paying, strict=True)]
    if spans := ink.spans(run.probes[PEN]):
        stroke = run.probes[PEN][spans[0], :2]
        record.response_time = spans[0].start * DT - trial.stimulus.pauses[0][0]
        if task == "A0":
            record.ink = strokes.resample(stroke).round(3).tolist()
        if task in ("A0", "A1") and record.answers == record.expected:
            record.seen_style, record.drawn_style = _styles(trial.stimulus, stroke)
    return record


def _styles(stimulus: Stimulus, points: np.ndarray) -> list[list[float]]:
    (slide,) = (slide for slide in stimulus.slides if slide.handwritten is not None)
    shapes = glyphs.shape_of(slide.image()), strokes.slant_and_width(strokes.resample(points))
    return [strokes.style(shape, int(slide.symbol)).tolist() for shape in shapes]
