"""Check what a sweep is asked to do, before any of it is done."""

import random
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress
from spikeloom.emulator.options import RunOptions
from spikeloom.experiments.sweep.fingerprints import fingerprint
from spikeloom.experiments.sweep.trial import (
    Conditions,
    Study,
    digest,
    file_digest,
    forget_subjects,
    model_file,
    seed_globals,
    software,
)
from spikeloom.experiments.workers import Workers
from spikeloom.io.model_files import builtin_name
from spikeloom.jobs.calibration import read_calibration
from spikeloom.jobs.inputs import Inputs
from spikeloom.jobs.loading import ModelChoice, load_job
from spikeloom.jobs.ports import playing
from spikeloom.mapper.frontends.nengo import count_neurons
from spikeloom.mapper.ir.image import Recording
from spikeloom.mapper.quantise import check_weight_bits
from spikeloom.options import check_rounding, check_tolerance, count_ticks
from spikeloom.targets import Target, load_target
from spikeloom.verification.runs import Protocol

DEFAULT_BITS = (2, 3, 4, 6, 8, 12, 16)
MOST_SEEDS = 10_000


def conditions_for(
    choice: ModelChoice, time: float | None, run: RunOptions, tolerance: float, rounding: object
) -> Conditions:
    check_tolerance(tolerance)
    count_ticks(choice.dt if time is None else time, choice.dt)
    return Conditions(
        model=choice.name,
        settings=list(choice.settings),
        dt=choice.dt,
        tick=choice.tick,
        reset=choice.reset,
        time=time,
        timing=run.timing,
        time_scale=run.time_scale,
        tolerance=tolerance,
        rounding=check_rounding(rounding),
        software=software(),
    )


def examine_model(
    choice: ModelChoice,
    asked: Conditions,
    inputs: Inputs,
    calibration: Inputs,
    targets: Sequence[Target],
    progress: Progress,
) -> Study:
    """`asked` has no digests yet."""
    given: dict[int, Recording] = {}
    typical = {}
    is_nengo = not (choice.is_nir or choice.is_script)
    if inputs or calibration or choice.reset is not None or not is_nengo or not choice.is_named:
        largest = max(targets, key=lambda target: target.max_cores * target.core.max_neurons)
        seed_globals(0)
        job = load_job(choice, largest, progress)
        asked = asked.model_copy(update={"dt": job.own_dt or job.graph.dt})
        (ticks, given), neurons = job.length_and_inputs(asked.time, inputs), job.graph.n_neurons
        typical = read_calibration(job.graph, calibration, asked.rounding, given)
        if typical and asked.rounding != "fitted":
            raise InputError("--calibration is for --rounding fitted. Give both, or neither.")
        if choice.is_nir and not given:
            warnings.warn("No --input was given, so the inputs are random spikes.", stacklevel=3)
    else:  # solving for decoders can wait for the workers
        progress("Loading the model", 0, 1)
        neurons = count_neurons(choice.load().network)
    if choice.is_named:
        name, spec = name_and_place(str(choice.model))
        found = {"model": name, "model_file": file_digest(model_file(spec))}
        choice = replace(choice, model=spec)
    else:
        graph, protocol = playing(job.graph, given), Protocol(ticks, 0, job.score)
        found = {"model_file": fingerprint(graph, protocol, progress)}
    length = ticks if given else None
    found |= {"inputs": _digests(given), "calibration": _digests(typical)}
    return Study(asked.model_copy(update=found), choice, given, typical, neurons, length)


def _digests(played: dict[int, Recording]) -> str:
    return ", ".join(f"{port} {digest(played[port].values.tobytes())}" for port in sorted(played))


def name_and_place(spec: str) -> tuple[str, str]:
    """A named model without its folder, and with its absolute path."""
    if (file := model_file(spec)) is None:
        return builtin_name(spec), spec
    function = "" if spec.lower().endswith((".py", ".nir")) else ":" + spec.rpartition(":")[2]
    return file.name + function, f"{file.absolute()}{function}"


def check_workers(choice: ModelChoice, workers: Workers) -> None:
    if not choice.is_named and (workers.processes != 1 or workers.scheduler):
        raise InputError(
            "Other processes cannot be given a network that is already built. Save the model in a "
            "file and give its name, or leave out `workers` and `scheduler`."
        )


@contextmanager
def running_trials() -> Iterator[None]:
    """Trials seed the global generators and keep models in memory. Both are undone afterwards."""
    python, numpy = random.getstate(), np.random.get_state()
    try:
        yield
    finally:
        forget_subjects()
        random.setstate(python)
        np.random.set_state(numpy)


def load_targets(specs: Any) -> list[Target]:
    by_name: dict[str, Target] = {}
    for target in map(load_target, specs if isinstance(specs, list | tuple) and specs else [specs]):
        if by_name.setdefault(target.name, target) != target:
            raise InputError(f"Two different targets are named {target.name}. Rename one.")
    return list(by_name.values())


def parse_bits(
    given: Iterable[int | str] | int | str | None, targets: Sequence[Target]
) -> list[int]:
    """Lists and ranges, such as `3-6,8,16`. With none, the usual ones that all targets have."""
    parts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    texts = [str(part) for part in parts if part is not None]
    if not texts:
        most = min(target.formats.max_weight_bits for target in targets)
        return [bits for bits in DEFAULT_BITS if bits <= most]
    found: set[int] = set()
    for part in ",".join(texts).split(","):
        match = re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", part)
        if not match:
            raise InputError(f"--weight-bits takes a list such as 3-6,8,16, not {part!r}.")
        ends = int(match[1]), int(match[2] or match[1])
        checked = [check_weight_bits(target, end) for target in targets for end in ends]
        found.update(range(min(checked), max(checked) + 1))
    return sorted(found)


def check_seed_count(seeds: int) -> None:
    if not isinstance(seeds, Integral) or not 1 <= seeds <= MOST_SEEDS:
        raise InputError(f"--seeds is a count from 1 to {MOST_SEEDS:,}, not {seeds}.")
