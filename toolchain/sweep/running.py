"""Run the trials of a sweep that its folder does not hold yet."""

from collections.abc import Sequence
from pathlib import Path

from spikeloom.mapper.progress import Progress
from spikeloom.sweep.plan import Study
from spikeloom.sweep.summary import Point, fewest_bits, summarise
from spikeloom.sweep.trial import Task, Trial, digest, run_trial
from spikeloom.targets import Target
from spikeloom.targets.errors import InputError
from spikeloom.trial_files import load_trial, save_trial
from spikeloom.workers import Workers

TRIALS = "trials"


class Sweep:
    def __init__(self, study: Study, folder: Path, seeds: int, workers: Workers) -> None:
        self._study, self._folder, self._seeds = study, folder / TRIALS, seeds
        self._workers = workers
        self._asked: list[Path] = []
        self._finished = {
            path: load_trial(path, Trial) for path in sorted(self._folder.glob("sweep-*.json"))
        }
        self.trials_run = 0
        for trial in self._finished.values():
            for name, value in trial.conditions:
                if value != getattr(study.conditions, name):
                    raise InputError(
                        f"{folder} holds a sweep that differs in its {name.replace('_', ' ')}. "
                        "Choose another folder with -o."
                    )

    @property
    def trials(self) -> list[Trial]:
        """Those that were asked for and have ended."""
        return [self._finished[path] for path in self._asked if path in self._finished]

    def run(self, points: Sequence[tuple[Target, int]], progress: Progress) -> None:
        """Seed by seed, so that a sweep that is cut short has a whole curve."""
        study = self._study
        tasks = [
            Task(study.conditions, study.spec, study.inputs, target, bits, seed)
            for seed in range(self._seeds)
            for target, bits in points
        ]
        self._asked += map(self._path, tasks)
        missing = [task for task in tasks if self._path(task) not in self._finished]
        self._workers.run(run_trial, missing, self._keep, study.neurons, progress)

    def find_fewest_bits(self, targets: Sequence[Target], progress: Progress) -> None:
        """Halve the gap below the fewest that pass on each target, until there is none."""
        while True:
            points = summarise(self.trials)
            gaps = [(t, _midway([p for p in points if p.target == t.name])) for t in targets]
            if not (untried := [(target, bits) for target, bits in gaps if bits]):
                return
            self.run(untried, progress)

    def _keep(self, task: Task, trial: Trial) -> None:
        save_trial(self._path(task), trial)
        self._finished[self._path(task)] = trial
        self.trials_run += 1

    def _path(self, task: Task) -> Path:
        target = digest(task.target.model_dump_json().encode())
        return self._folder / f"sweep-{target}-{task.bits}-{task.seed}.json"


def _midway(curve: Sequence[Point]) -> int | None:
    passing = fewest_bits(curve)
    if passing is None:
        return None
    failing = max((point.bits for point in curve if point.bits < passing), default=1)
    return (failing + passing) // 2 if passing - failing > 1 else None
