"""One point of a sweep, worked out the same way in whichever process gets it."""

import hashlib
import random
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel

from spikeloom.common.errors import CapacityError, InputError
from spikeloom.common.progress import Progress
from spikeloom.emulator.options import RunOptions
from spikeloom.experiments.sweep.fingerprints import fingerprint
from spikeloom.io.own_modules import sources_beside
from spikeloom.io.trial_files import Saved
from spikeloom.jobs.inputs import random_spikes
from spikeloom.jobs.loading import Job, ModelChoice, load_job
from spikeloom.jobs.mapping import map_in_real_time
from spikeloom.jobs.ports import closed_loop_hosts, playing, record_fresh, record_ports
from spikeloom.jobs.precision import with_word_lengths
from spikeloom.jobs.rehearsal import Rehearsal
from spikeloom.mapper.ir.image import Image, Recording
from spikeloom.mapper.pipeline import MapOptions, require_room
from spikeloom.results.schema.machine import RunReport
from spikeloom.results.schema.verdict import VerificationReport
from spikeloom.targets import Target
from spikeloom.verification import require_probes, with_same_inputs
from spikeloom.verification.reference import FloatRuns
from spikeloom.verification.runs import Protocol, run_on_chip
from spikeloom.verification.verdict import USUAL_RUNS, Criteria, judge

STALE = (
    "The model no longer does what it did in some saved trials, so they are run again. A module or "
    "file that it reads has changed, or it draws random numbers with no seed."
)


class Conditions(BaseModel):
    """What all the trials of a sweep share."""

    model: str  # without its folder, so that a project can be moved
    model_file: str = ""  # a digest; empty for a built-in
    settings: list[str]
    inputs: str = ""  # digests
    dt: float
    tick: float | None = None
    reset: str | None
    time: float | None
    timing: str
    time_scale: float
    tolerance: float
    rounding: str = "nearest"
    calibration: str = ""  # digests
    software: str


class Measures(BaseModel):
    cores: int
    chips: int
    memory: int  # bytes of the model's own data, in DTCM and in synaptic rows
    weight_memory: int = 0  # the part of that which is weights
    verification: VerificationReport


class OfModel(Saved):
    fingerprint: str = ""  # at its seed, of a model in a Python file, which may read other files


class SavedTrial(OfModel):
    format: str
    conditions: Conditions


class Trial(SavedTrial):
    format: Literal["spikeloom-sweep-trial"] = "spikeloom-sweep-trial"
    target: str
    bits: int
    seed: int
    measures: Measures | None = None
    refusal: str = ""  # why it does not fit the target, if it has no measures


@dataclass(frozen=True)
class Study:
    """A model, and how each trial is to run it."""

    conditions: Conditions
    choice: ModelChoice  # with an absolute path, if it has a file
    inputs: dict[int, Recording]  # by the label of the port
    calibration: dict[int, Recording]
    neurons: int
    ticks: int | None = None  # of a run, if its inputs have settled that

    @property
    def program(self) -> Path | None:
        """The model's Python file, if it has one."""
        is_program = self.choice.is_named and not self.choice.is_nir
        return model_file(self.choice.model) if is_program else None


@dataclass(frozen=True)
class Task:
    study: Study
    target: Target
    bits: int
    seed: int | None  # None keeps the network's own
    word_lengths: dict[str, int] = field(default_factory=dict)


@dataclass
class Subject:
    """All of a trial that depends on neither word length nor target."""

    key: tuple[Conditions, object, int | None]
    job: Job
    ticks: int
    inputs: dict[int, Recording]
    fingerprint: str
    recordings: tuple[Recording, ...] | None = None
    floats: FloatRuns | None = None


_OVERHEADS = "system", "packet queue"  # of DTCM
_WEIGHTS = "synaptic rows", "encoders", "decoders", "input weights", "learnt weights"
_MOST_KEPT, _MOST_KEPT_NEURONS = 8, 1_200_000  # a large model takes gigabytes
_latest: list[Subject] = []


def run_trial(task: Task, progress: Progress) -> Trial:
    conditions = task.study.conditions
    name, seed = task.target.name, task.seed or 0
    trial = Trial(conditions=conditions, target=name, bits=task.bits, seed=seed)
    try:
        subject = load_subject(task, progress)
        trial.fingerprint = subject.fingerprint
        require_probes(subject.job.graph)
        image = map_task(task, progress)
    except CapacityError as refusal:
        trial.refusal = str(refusal)
    else:
        trial.measures = _measure(subject, image, conditions, progress)
    return trial


def map_task(task: Task, progress: Progress) -> Image:
    subject = load_subject(task, progress)
    job, inputs = subject.job, subject.inputs | task.study.calibration
    graph = with_word_lengths(job.graph, task.word_lengths)
    require_room(graph.n_neurons, task.target)
    options = MapOptions(task.bits, job.seed, rounding=task.study.conditions.rounding)
    rehearsal = Rehearsal(subject.ticks, inputs, calls_nodes=True, seed=job.run_seed)
    return map_in_real_time(graph, task.target, options, progress, rehearsal)


def identify(task: Task, progress: Progress) -> OfModel:
    """What a trial must have been of, if it is to be used again."""
    try:
        return OfModel(fingerprint=load_subject(task, progress).fingerprint)
    except CapacityError:
        return OfModel(fingerprint="too large")


def model_file(spec: str) -> Path | None:
    file = next((name for name in (spec, spec.rpartition(":")[0]) if _is_file_name(name)), None)
    return None if file is None else Path(file)


def file_digest(path: Path | None) -> str:
    try:
        return "" if path is None else digest(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def software() -> str:
    return ", ".join(f"{name} {version(name)}" for name in ("spikeloom", "nengo"))


def _is_file_name(name: str) -> bool:
    return name.lower().endswith((".py", ".nir"))


def forget_subjects() -> None:
    _latest.clear()


def check_same_model(choice: ModelChoice, its_digest: str, its_software: str) -> None:
    """For a worker, which loads the model itself."""
    if software() != its_software:
        raise InputError(f"A worker has {software()}, and this computer has {its_software}.")
    if choice.is_named and file_digest(model_file(choice.model)) != its_digest:
        raise InputError(f"{model_file(choice.model)} has changed, or a worker has another copy.")


def weight_memory(image: Image) -> int:
    """In bytes."""
    in_dtcm = (used.sum() for purpose, used in image.loads.dtcm.items() if purpose in _WEIGHTS)
    return round(image.loads.sdram["synaptic rows"].sum() + sum(in_dtcm))


def load_subject(task: Task, progress: Progress) -> Subject:
    study, seed = task.study, task.seed
    c, choice = study.conditions, replace(study.choice, seed=seed)
    key = c, choice.model if choice.is_named else id(choice.model), seed
    if known := next((subject for subject in _latest if subject.key == key), None):
        return known
    if _latest:  # the first stay, since a search comes back to its first seeds
        room = min(_MOST_KEPT_NEURONS // max(_latest[0].job.graph.n_neurons, 1), _MOST_KEPT)
        del _latest[max(room - 1, 0) if _latest[0].key[:2] == key[:2] else 0 :]
    check_same_model(choice, c.model_file, c.software)
    seed_globals(seed or 0)
    job = load_job(choice, task.target, progress)
    if c.rounding == "fitted":
        job = job.calibrated(study.calibration, study.inputs, progress)
    ticks, inputs = study.ticks or job.ticks(c.time), study.inputs
    if choice.is_nir and not inputs:
        inputs = random_spikes(job.graph, ticks, job.seed)
    known_by = ""
    if file := study.program:
        graph, protocol = playing(job.graph, inputs), Protocol(ticks, job.run_seed, job.score)
        known_by = fingerprint(graph, protocol, progress, *sources_beside(file))
    _latest.append(Subject(key, job, ticks, inputs, known_by))
    return _latest[-1]


def run_and_judge(
    subject: Subject, image: Image, c: Conditions, progress: Progress
) -> tuple[RunReport, VerificationReport | None]:
    """A model with no probes gets no verdict."""
    job, ticks, seed = subject.job, subject.ticks, subject.job.run_seed
    image = replace(image, host=playing(image.host, subject.inputs))
    if subject.recordings is None:
        record = record_fresh if closed_loop_hosts(image).any() else record_ports
        subject.recordings = record(image, ticks, 0, seed, progress).recordings
    image = replace(image, recordings=subject.recordings)
    graph, image = with_same_inputs(playing(job.graph, subject.inputs), image, ticks)
    floats = subject.floats = subject.floats or FloatRuns(graph, Protocol(ticks, seed, job.score))
    floats.reference(1, progress)  # first, so that a repeat shows what the machine's run was left
    chip = run_on_chip(image, floats.protocol, RunOptions(c.timing, c.time_scale), progress)
    # All word lengths share the floor, so even a large model can afford a steady one.
    criteria = Criteria(c.tolerance, job.classifiers, fewest_runs=USUAL_RUNS)
    return chip.report, judge(floats, chip, criteria, progress) if graph.probes else None


def _measure(subject: Subject, image: Image, c: Conditions, progress: Progress) -> Measures:
    _, verification = run_and_judge(subject, image, c, progress)
    assert verification is not None
    dtcm = {purpose: used.sum() for purpose, used in image.loads.dtcm.items()}
    rows = image.loads.sdram["synaptic rows"].sum()
    return Measures(
        cores=image.program.n_cores,
        chips=len(np.unique(image.placement.chip)),
        memory=round(rows + sum(dtcm[purpose] for purpose in dtcm if purpose not in _OVERHEADS)),
        weight_memory=weight_memory(image),
        verification=verification,
    )


def seed_globals(seed: int) -> None:
    """A model that draws from the global generators must not depend on what ran before it."""
    random.seed(seed)
    np.random.seed(seed)
