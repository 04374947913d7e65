"""From the command line's MODEL to a graph and an image."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from spikeloom.mapper.blame import blaming
from spikeloom.mapper.from_nengo import from_nengo
from spikeloom.mapper.from_nir import RESETS, from_nir, read_nir
from spikeloom.mapper.graph import Graph
from spikeloom.mapper.pipeline import require_room
from spikeloom.mapper.progress import Progress
from spikeloom.mapper.simplify import simplify
from spikeloom.model_loading import load_model
from spikeloom.models import Delay, Score
from spikeloom.options import check_choice, check_dt, check_seed
from spikeloom.simulator import count_neurons
from spikeloom.targets import Target
from spikeloom.targets.errors import InputError

NIR_STEPS = 1000
"""The length of a standard run of a NIR graph."""


@dataclass(frozen=True)
class Job:
    graph: Graph  # simplified
    seed: int
    duration: float  # seconds of a standard run
    score: Callable[[np.ndarray, Sequence[np.ndarray]], Score] | None = None  # from times and data
    figure: Callable[[Any, np.ndarray, Sequence[np.ndarray]], None] | None = None  # on a subfigure
    delay: Delay | None = None

    @property
    def run_seed(self) -> int:
        """For random processes: the same as a `Simulator` takes."""
        return self.seed + 1


def is_nir(spec: str) -> bool:
    return spec.lower().endswith(".nir")


def load_job(
    spec: str,
    settings: Sequence[str],
    seed: int | None,
    dt: float,
    target: Target,
    progress: Progress,
    reset: str | None = None,
) -> Job:
    """A `seed` that is given replaces the network's own. With neither, it is 0.

    `reset` is for NIR files only.
    """
    dt = check_dt(dt)
    seed = None if seed is None else check_seed(seed)
    progress("Loading the model", 0, 1)
    if is_nir(spec):
        if settings:
            raise InputError(f"{spec} is a NIR file, which takes no --set.")
        rule = check_choice("reset", reset or RESETS[0], RESETS)
        return Job(simplify(from_nir(read_nir(Path(spec)), dt, rule)), seed or 0, NIR_STEPS * dt)
    if reset is not None:
        raise InputError("--reset is for NIR files. A Nengo neuron type has its own rule.")
    model = load_model(spec, settings, seed)
    require_room(count_neurons(model.network), target)
    if seed is None:
        seed = check_seed(model.network.seed or 0)
    translation = from_nengo(model.network, dt, seed, progress=progress)
    probes, own_score, own_figure = translation.probes, model.score, model.figure

    def score(times: np.ndarray, data: Sequence[np.ndarray]) -> Score:
        assert own_score is not None
        with blaming("the model's score"):
            return own_score(times, dict(zip(probes, data, strict=True)))

    def figure(canvas: Any, times: np.ndarray, data: Sequence[np.ndarray]) -> None:
        assert own_figure is not None
        with blaming("the model's figure"):
            own_figure(canvas, times, dict(zip(probes, data, strict=True)))

    progress("Simplifying", 0, 1)
    extras = score if own_score else None, figure if own_figure else None, model.delay
    return Job(simplify(translation.graph), seed, model.duration, *extras)
