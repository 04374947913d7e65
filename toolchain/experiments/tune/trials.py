"""The measurements that a search asks for. Each is kept, so that the same search resumes."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar, cast

import numpy as np

from spikeloom.common.progress import Progress, within
from spikeloom.experiments.sweep.running import TRIALS
from spikeloom.experiments.sweep.trial import (
    STALE,
    OfModel,
    Study,
    Task,
    Trial,
    digest,
    identify,
    load_subject,
    run_trial,
)
from spikeloom.experiments.tune.groups import Group, find_groups
from spikeloom.io.trial_files import Saved, load_trial, save_trial
from spikeloom.jobs.ports import playing
from spikeloom.targets import Target
from spikeloom.verification import require_probes
from spikeloom.verification.reference import FloatRuns
from spikeloom.verification.runs import Protocol
from spikeloom.verification.steps import Steps

_FLOAT_RUNS = 4  # for a floor that only has to put the groups in order
_Record = TypeVar("_Record", bound=OfModel)


class Damages(OfModel):
    format: Literal["spikeloom-tune-damages"] = "spikeloom-tune-damages"
    groups: list[Group]
    ratios: list[float]  # for each, the error in float with only its weights rounded


class Outcome(NamedTuple):
    """Of one trial."""

    memory: int = 0  # bytes of weights
    error: float = 0.0  # in noise floors, or in points of accuracy
    passed: bool = False
    refusal: str = ""  # why it does not fit the target


@dataclass
class Candidate:
    """Word lengths for a whole model, and how they have done so far."""

    bits: int  # of the labels that have no word length of their own
    word_lengths: dict[str, int]
    trials: dict[int, Outcome] = field(default_factory=dict)  # by seed

    @property
    def memory(self) -> int:
        """Bytes of weights, the most of any seed. It is 0 if none fitted the target."""
        return max((trial.memory for trial in self.trials.values()), default=0)

    @property
    def error(self) -> float:
        """The most of any seed."""
        return max(trial.error for trial in self.trials.values())


class Bench(ABC):
    """With no folder, measurements are kept only in memory."""

    def __init__(self, target: Target, folder: Path | None, progress: Progress) -> None:
        self.target, self._folder, self._progress = target, folder, progress
        self._kept: dict[str, Saved] = {}
        self.candidates: list[Candidate] = []
        self.trials_run = 0

    def candidate(self, bits: int, word_lengths: Mapping[str, int]) -> Candidate:
        own = {name: length for name, length in sorted(word_lengths.items()) if length != bits}
        for known in self.candidates:
            if (known.bits, known.word_lengths) == (bits, own):
                return known
        self.candidates.append(Candidate(bits, own))
        return self.candidates[-1]

    @abstractmethod
    def trial(self, candidate: Candidate, seed: int, stage: str) -> Outcome:
        """It is added to the candidate's trials too."""

    @abstractmethod
    def damages(self, bits: int) -> Damages: ...

    def _once(
        self,
        name: str,
        kind: type[_Record],
        measure: Callable[[], _Record],
        is_current: Callable[[_Record], bool],
    ) -> _Record:
        """The name stands for all that the result depends on."""
        name = f"{kind.__name__.lower()}-{name}.json"
        path = self._folder and self._folder / TRIALS / f"tune-{name}"
        saved = name not in self._kept and path and path.exists() and load_trial(path, kind)
        if saved and is_current(saved):
            self._kept[name] = saved
        if name not in self._kept:
            self._kept[name] = measure()
            if path:
                save_trial(path, self._kept[name])
        return cast(_Record, self._kept[name])


class VerifyingBench(Bench):
    """A trial maps, runs and judges as `verify` does."""

    def __init__(
        self, study: Study, target: Target, folder: Path | None, progress: Progress
    ) -> None:
        super().__init__(target, folder, progress)
        self._study = study
        self._fingerprints: dict[int | None, str] = {}  # by seed

    def trial(self, candidate: Candidate, seed: int, stage: str) -> Outcome:
        task = Task(self._study, self.target, candidate.bits, seed, candidate.word_lengths)

        def run() -> Trial:
            trial = run_trial(task, within(f"{stage}, seed {seed}. ", self._progress))
            self.trials_run += 1
            return trial

        trial = self._once(self._name(task), Trial, run, partial(self._is_current, task=task))
        outcome = Outcome(refusal=trial.refusal)
        if trial.measures:
            found = trial.measures.verification
            error = max(probe.ratio for probe in found.probes)
            outcome = Outcome(trial.measures.weight_memory, error, found.passed)
        candidate.trials[seed] = outcome
        return outcome

    def damages(self, bits: int) -> Damages:
        task = Task(self._study, self.target, bits, 0)
        measure = partial(self._measure_damages, task)
        return self._once(self._name(task), Damages, measure, partial(self._is_current, task=task))

    def _measure_damages(self, task: Task) -> Damages:
        progress = within(f"Weighing {task.bits} bits. ", self._progress)
        subject = load_subject(task, progress)
        require_probes(subject.job.graph)
        job, rounding = subject.job, self._study.conditions.rounding
        graph = playing(job.graph, subject.inputs)
        floats = FloatRuns(graph, Protocol(subject.ticks, job.run_seed))
        reference, groups = floats.reference(_FLOAT_RUNS, progress), find_groups(job.graph)
        steps, ratios = Steps(graph, self.target, task.bits, rounding), []
        for number, group in enumerate(groups, 1):
            rounded = steps.rounded(np.isin(job.graph.labels, group.labels))
            data = floats.run(rounded, progress, f"Group {number} of {len(groups)}")
            ratios.append(reference.worst_ratios(reference.data, data).max())
        return Damages(fingerprint=subject.fingerprint, groups=groups, ratios=ratios)

    def _name(self, task: Task) -> str:
        conditions, target = self._study.conditions.model_dump_json(), self.target.model_dump_json()
        identity = digest(ascii((conditions, target, task.word_lengths)).encode())
        return f"{identity}-{task.bits}-{task.seed}"

    def _is_current(self, saved: OfModel, task: Task) -> bool:
        if self._study.program and task.seed not in self._fingerprints:
            self._fingerprints[task.seed] = identify(task, self._progress).fingerprint
        is_current = saved.fingerprint == self._fingerprints.get(task.seed, "")
        if saved.fingerprint and not is_current:
            warnings.warn(STALE, stacklevel=1)
        return is_current
