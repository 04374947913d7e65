"""Run the trials of a sweep or a comparison that its folder does not hold yet."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic, TypeVar

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress
from spikeloom.experiments.sweep.summary import Point, fewest_bits, summarise
from spikeloom.experiments.sweep.trial import (
    STALE,
    OfModel,
    SavedTrial,
    Study,
    Task,
    Trial,
    digest,
    identify,
    run_trial,
    software,
)
from spikeloom.experiments.workers import Workers
from spikeloom.io.trial_files import load_trial, save_trial
from spikeloom.targets import Target

TRIALS = "trials"
Kind = TypeVar("Kind", bound=SavedTrial)


class Trials(ABC, Generic[Kind]):
    """A subclass says what its trials are called, what they hold and how one is run."""

    prefix: str
    noun: str
    kind: type[Kind]

    def __init__(self, study: Study, folder: Path | None, workers: Workers) -> None:
        """With no folder, trials are kept only in memory."""
        self._study, self._folder, self._workers = study, folder and folder / TRIALS, workers
        self._asked: list[str] = []
        saved = sorted(self._folder.glob(f"{self.prefix}-*.json")) if self._folder else []
        self._finished = {path.name: load_trial(path, self.kind) for path in saved}
        self._saved = set(self._finished)
        self._fingerprints: dict[int | None, str] = {}  # by seed
        self.trials_run = 0
        for trial in self._finished.values():
            for name, value in trial.conditions:
                if name != "software" and value != getattr(study.conditions, name):
                    raise InputError(
                        f"{folder} holds a {self.noun} that differs in its "
                        f"{name.replace('_', ' ')}. Choose another folder with -o."
                    )
        if others := {t.conditions.software for t in self._finished.values()} - {software()}:
            warnings.warn(
                f"{folder} holds trials by {min(others)}. They are kept, but run again, since this "
                "version's results may differ.",
                stacklevel=1,
            )

    @property
    def trials(self) -> list[Kind]:
        """Those that were asked for and have ended."""
        return [self._finished[name] for name in self._asked if name in self._finished]

    def run_tasks(self, tasks: Sequence[Task], progress: Progress) -> None:
        if self._study.program:
            self._drop_stale([task for task in tasks if self._name(task) in self._saved], progress)
        self._asked += map(self._name, tasks)
        missing = [task for task in tasks if self._name(task) not in self._finished]
        self._workers.run(self._work(), missing, self._keep, self._study.neurons, progress)

    @abstractmethod
    def _work(self) -> Callable[[Task, Progress], Kind]:
        """A function that workers can import."""

    def _drop_stale(self, tasks: Sequence[Task], progress: Progress) -> None:
        def note(task: Task, found: OfModel) -> None:
            self._fingerprints[task.seed] = found.fingerprint

        saved = [(task, self._finished[self._name(task)].fingerprint) for task in tasks]
        unknown = {t.seed: t for t, old in saved if old and t.seed not in self._fingerprints}
        self._workers.run(identify, list(unknown.values()), note, self._study.neurons, progress)
        stale = {self._name(t): old for t, old in saved if old != self._fingerprints.get(t.seed)}
        if any(stale.values()):
            warnings.warn(STALE, stacklevel=1)
        self._saved -= set(map(self._name, tasks))
        self._finished = {name: t for name, t in self._finished.items() if name not in stale}

    def _keep(self, task: Task, trial: Kind) -> None:
        if self._folder:
            save_trial(self._folder / self._name(task), trial)
        self._finished[self._name(task)] = trial
        self.trials_run += 1

    def _name(self, task: Task) -> str:
        machine = digest(f"{software()} {task.target.model_dump_json()}".encode())
        return f"{self.prefix}-{machine}-{task.bits}-{task.seed}.json"


class Sweep(Trials[Trial]):
    prefix, noun, kind = "sweep", "sweep", Trial

    def __init__(self, study: Study, folder: Path | None, seeds: int, workers: Workers) -> None:
        super().__init__(study, folder, workers)
        self._seeds = seeds

    def _work(self) -> Callable[[Task, Progress], Trial]:
        return run_trial

    def run(self, points: Sequence[tuple[Target, int]], progress: Progress) -> None:
        """Seed by seed, so that a sweep that is cut short has a whole curve."""
        study, seeds = self._study, range(self._seeds)
        self.run_tasks([Task(study, *point, seed) for seed in seeds for point in points], progress)

    def find_fewest_bits(self, targets: Sequence[Target], progress: Progress) -> None:
        """Halve the gap below the fewest that pass on each target, until there is none."""
        while True:
            points = summarise(self.trials)
            gaps = [(t, _midway([p for p in points if p.target == t.name])) for t in targets]
            if not (untried := [(target, bits) for target, bits in gaps if bits]):
                return
            self.run(untried, progress)


def _midway(curve: Sequence[Point]) -> int | None:
    passing = fewest_bits(curve)
    if passing is None:
        return None
    failing = max((point.bits for point in curve if point.bits < passing), default=1)
    return (failing + passing) // 2 if passing - failing > 1 else None
