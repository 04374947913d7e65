"""Spaun as a float graph and an image, built once for each size and then loaded from a cache."""

import hashlib
import json
import warnings
import zipfile
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

from spikeloom import common, emulator, jobs, mapper, neurons, targets
from spikeloom.common.errors import InputError
from spikeloom.common.files import cache_folder, read_arrays, write_arrays, write_atomically
from spikeloom.common.progress import Progress, silent
from spikeloom.io.word_length_files import Precision
from spikeloom.jobs.calibration import calibrated
from spikeloom.jobs.inputs import read_inputs
from spikeloom.jobs.mapping import map_in_real_time
from spikeloom.jobs.rehearsal import Rehearsal
from spikeloom.jobs.warming import warm_up
from spikeloom.mapper.frontends.nengo import from_nengo
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.storage import load_image, save_image
from spikeloom.mapper.ir.storage.codec import decode, encode
from spikeloom.mapper.ir.storage.format import FLOAT_GRAPH
from spikeloom.mapper.pipeline import MapOptions
from spikeloom.mapper.quantise import check_weight_bits
from spikeloom.mapper.simplify import simplify
from spikeloom.models import spaun
from spikeloom.models.spaun import Spaun, check_dimensions
from spikeloom.models.spaun.calibration import calibration, rehearsal
from spikeloom.models.spaun.memory import MEMORIES
from spikeloom.models.spaun.recording import with_probes
from spikeloom.options import check_choice, check_seed
from spikeloom.targets import Target

DT = 0.001
_GRAPH = "float-graph.npz"


@dataclass(frozen=True)
class Brain:
    """Which Spaun it is. The seed draws its neurons and its pointers."""

    memory: str = "exact"
    seed: int = 0


FIRST_BRAIN, USUAL_WEIGHTS = Brain(), Precision()


def choose_brain(memory: str, seed: int) -> Brain:
    return Brain(check_choice("memory", memory, MEMORIES), check_seed(seed))


@dataclass(frozen=True)
class Subject:
    dimensions: int
    graph: Graph
    image: Image
    identity: str  # changes with the size, target, weights, and any code that shapes the result
    cached: Path | None = None  # a folder that holds the image
    brain: Brain = FIRST_BRAIN


def load_subject(
    dimensions: int,
    target: Target,
    cache: Path | None = None,
    progress: Progress = silent,
    brain: Brain = FIRST_BRAIN,
    weights: Precision = USUAL_WEIGHTS,
) -> Subject:
    """The cache only saves time: one that is damaged or cannot be written costs a warning."""
    identity = identify(dimensions, target, weights)
    name = f"spaun-{dimensions}-{brain.memory}-{brain.seed}-{identity}"
    folder = (cache or cache_folder()) / name
    if (folder / _GRAPH).is_file():
        progress("Loading the cached image", 0, 1)
        try:
            graph, image = _load_graph(folder / _GRAPH), load_image(folder).image
            return Subject(dimensions, graph, image, identity, folder, brain)
        except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile):
            warnings.warn(f"The cache in {folder} is damaged. Mapping again.", stacklevel=1)
    progress("Constructing Spaun", 0, 1)
    warm_up(np.inf)
    translation = from_nengo(
        with_probes(Spaun(dimensions, brain.seed, (), brain.memory)), DT, brain.seed, True, progress
    )
    progress("Simplifying", 0, 1)
    graph = simplify(translation.graph)
    del translation
    if weights.rounding == "fitted":
        typical = read_inputs(graph, calibration(DT), 1)
        graph = calibrated(graph, brain.seed, typical, progress=progress)
    options = MapOptions(weights.weight_bits, brain.seed, rounding=weights.rounding)
    (ticks,) = map(len, (shown := rehearsal(DT)).values())
    given = read_inputs(graph, shown, ticks)
    ahead = Rehearsal(ticks, given, "a short task", True, brain.seed, most_cycles=1e13)
    image = map_in_real_time(graph, target, options, progress, ahead)
    graph = replace(graph, eval_points=(), calibration=None)  # they are large, and have served
    settings = f"dimensions={dimensions} memory={brain.memory}"
    origin = {"model": "spaun", "settings": settings, "seed": str(brain.seed)}
    image = replace(image, origin=image.origin | origin)
    try:
        save_image(image, folder)
        _save_graph(graph, folder / _GRAPH)
    except InputError as error:
        warnings.warn(f"The image is not cached. {error}", stacklevel=1)
    return Subject(dimensions, graph, image, identity, folder, brain)


def identify(dimensions: int, target: Target, weights: Precision = USUAL_WEIGHTS) -> str:
    try:
        check_dimensions(dimensions)
    except ValueError as error:
        raise InputError(f"The {error}") from None
    digest = hashlib.sha256(f"{dimensions} {version('nengo')} {target.model_dump_json()}".encode())
    digest.update(f"{check_weight_bits(target, weights.weight_bits)} {weights.rounding}".encode())
    files = [Path(__file__)]
    for package in (common, neurons, targets, mapper, emulator, jobs, spaun):  # all map it
        folder = Path(package.__path__[0])
        files += sorted([*folder.rglob("*.py"), *folder.rglob("*.npz")])
    for file in files:
        digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _save_graph(graph: Graph, path: Path) -> None:
    arrays: dict[str, np.ndarray] = {}
    description = json.dumps(encode(FLOAT_GRAPH, graph, "graph", arrays)).encode()
    with write_atomically(path) as file:
        write_arrays(file, {"description": np.frombuffer(description, np.uint8), **arrays})


def _load_graph(path: Path) -> Graph:
    arrays = read_arrays(path)
    return decode(FLOAT_GRAPH, json.loads(arrays["description"].tobytes()), arrays)
