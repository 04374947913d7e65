"""Check what a sweep is asked to do, before any of it is done."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from spikeloom.jobs import is_nir, load_job
from spikeloom.mapper.image import Recording
from spikeloom.mapper.progress import Progress
from spikeloom.mapper.quantise import check_weight_bits
from spikeloom.model_loading import load_model
from spikeloom.options import count_ticks
from spikeloom.ports import read_inputs
from spikeloom.simulator import count_neurons
from spikeloom.sweep.trial import Conditions, digest, file_digest, model_file
from spikeloom.targets import Target, load_target
from spikeloom.targets.errors import InputError

DEFAULT_BITS = (2, 3, 4, 6, 8, 12, 16)
MOST_SEEDS = 10_000


@dataclass(frozen=True)
class Study:
    """A model, and how each trial is to run it."""

    conditions: Conditions
    spec: str  # the command line's MODEL, with an absolute path
    inputs: dict[int, Recording]
    neurons: int


def examine_model(
    asked: Conditions, inputs: Sequence[str], targets: Sequence[Target], progress: Progress
) -> Study:
    """`asked` has the command line's MODEL, and no digests yet."""
    spec, given = asked.model, {}
    if inputs or asked.reset is not None or is_nir(spec):
        largest = max(targets, key=lambda target: target.max_cores * target.core.max_neurons)
        job = load_job(spec, asked.settings, 0, asked.dt, largest, progress, asked.reset)
        given = read_inputs(job.graph, inputs, count_ticks(asked.time or job.duration, asked.dt))
        neurons = job.graph.n_neurons
    else:  # solving for decoders can wait for the workers
        progress("Loading the model", 0, 1)
        neurons = count_neurons(load_model(spec, asked.settings, 0).network)

    name, file = spec.strip().lower().replace("_", "-"), model_file(spec)
    if file is not None:
        function = "" if spec.lower().endswith((".py", ".nir")) else ":" + spec.rpartition(":")[2]
        name, spec = file.name + function, f"{file.absolute()}{function}"
    played = [f"{port} {digest(given[port].values.tobytes())}" for port in sorted(given)]
    found = {"model": name, "model_file": file_digest(file), "inputs": ", ".join(played)}
    return Study(asked.model_copy(update=found), spec, given, neurons)


def load_targets(specs: Sequence[str]) -> list[Target]:
    by_name: dict[str, Target] = {}
    for target in map(load_target, specs):
        if by_name.setdefault(target.name, target) != target:
            raise InputError(f"Two different targets are named {target.name}. Rename one.")
    return list(by_name.values())


def parse_bits(texts: Sequence[str], targets: Sequence[Target]) -> list[int]:
    """Lists and ranges, such as `3-6,8,16`. With none, the usual ones that all targets have."""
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
    if not 1 <= seeds <= MOST_SEEDS:
        raise InputError(f"--seeds is a count from 1 to {MOST_SEEDS:,}, not {seeds}.")
