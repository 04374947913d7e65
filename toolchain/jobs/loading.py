"""From a user's model to a simplified graph."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from spikeloom.common.copying import Kept
from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress, silent
from spikeloom.common.user_code import user_code
from spikeloom.io.model_files import as_model, call_for_model, is_script, load_model, run_script
from spikeloom.jobs.calibration import calibrated, read_calibration
from spikeloom.jobs.fresh import Once, fresh_copy, with_code_from, with_reset
from spikeloom.jobs.inputs import Inputs, read_inputs
from spikeloom.jobs.plants import hidden_loops
from spikeloom.jobs.scripts import take_network
from spikeloom.jobs.warming import warm_up
from spikeloom.mapper.frontends.nengo import count_neurons, from_nengo, live_nodes
from spikeloom.mapper.frontends.nir import RESETS, from_nir, read_nir
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.host import GlobalGenerators
from spikeloom.mapper.ir.image import Recording
from spikeloom.mapper.pipeline import require_room
from spikeloom.mapper.simplify import simplify
from spikeloom.models import Delay, Model, Score
from spikeloom.options import check_choice, check_dt, check_seed, count_ticks
from spikeloom.targets import Target

NIR_STEPS = 1000
"""The length of a standard run of a NIR graph."""
_REAL_TICKS = 1e-5, 0.1  # seconds. A step outside these is plainly in other units


@dataclass(frozen=True)
class Job:
    graph: Graph  # simplified
    seed: int
    duration: float  # seconds of a standard run
    score: Callable[[np.ndarray, Sequence[np.ndarray]], Score] | None = None  # from times and data
    figure: Callable[[Any, np.ndarray, Sequence[np.ndarray]], None] | None = None  # on a subfigure
    delay: Delay | None = None
    classifiers: tuple[str, ...] = ()  # the probes whose most active column is a decision
    own_calibration: Callable[[float], Inputs] | None = None  # from the time step
    caveats: tuple[str, ...] = ()  # what the graph leaves out of the model
    probe_labels: Mapping[Any, str] = field(default_factory=dict)  # by Nengo's probe
    own_dt: float | None = None  # in the model's units of time, if the graph has other ones

    @property
    def run_seed(self) -> int:
        """For random processes: the same as a `Simulator` takes."""
        return self.seed + 1

    def length_and_inputs(
        self, time: float | None, inputs: Inputs, stored: int = 0
    ) -> tuple[int, dict[int, Recording]]:
        """The ticks of a run, and its inputs by label, which must also last for `stored` ticks.

        With no `time`, a model that has no length of its own takes that of its shortest input.
        """
        ticks = self.ticks(time)
        if time is not None or self.has_own_length:
            return ticks, read_inputs(self.graph, inputs, max(ticks, stored))
        given = read_inputs(self.graph, inputs, stored)
        ticks = min((len(r.values) for r in given.values() if len(r.values) > 1), default=ticks)
        return ticks, {port: replace(r, length=max(ticks, stored)) for port, r in given.items()}

    def ticks(self, time: float | None) -> int:
        if time is None:
            return count_ticks(self.duration, self.graph.dt)
        return count_ticks(time, self.own_dt or self.graph.dt)

    @property
    def has_own_length(self) -> bool:
        return self.own_dt is None and (self.duration != Model.duration or self.score is not None)

    def calibrated(
        self, given: Mapping[int, Recording], verified: Mapping[int, Recording], progress: Progress
    ) -> "Job":
        """Ready for fitted rounding. `given` is calibration input by the label of its port, which
        takes the place of the model's own. `verified` is any input that is to be verified."""
        if self.own_calibration and not given:
            with user_code("the model's calibration"):
                own = self.own_calibration(self.graph.dt)
            given = read_calibration(self.graph, own, "fitted", verified)
        ticks = max(round(self.duration / self.graph.dt), 1)
        return replace(self, graph=calibrated(self.graph, self.seed, given, ticks, progress))


@dataclass(frozen=True)
class ModelChoice:
    """A model and how to build it."""

    # A built-in's name, a file, a NIR graph, a network, a `Model`, or a function that makes one.
    model: Any
    settings: Sequence[str] = ()  # NAME=VALUE
    seed: int | None = None  # replaces the network's own; with neither, it is 0
    dt: float = 0.001
    reset: str | None = None  # for NIR only
    tick: float | None = None  # seconds
    prepare: Callable[[Graph], Graph] | None = None  # changes a Nengo graph before it is simplified

    @property
    def reset_rule(self) -> str:
        return check_choice("reset", self.reset or RESETS[0], RESETS)

    def check_reset(self) -> None:
        if self.reset is not None and not self.is_nir:
            raise InputError("--reset is for NIR files. Other neuron types have their own rule.")

    @property
    def is_named(self) -> bool:
        return isinstance(self.model, str | Path)

    @property
    def is_nir(self) -> bool:
        if self.is_named:
            return str(self.model).lower().endswith(".nir")
        return type(self.model).__name__ == "NIRGraph"

    @property
    def is_script(self) -> bool:
        """Whether it is in PyNN."""
        return self.is_named and is_script(str(self.model))

    @property
    def builds_afresh(self) -> bool:
        """Whether it is a function, or names one in a file."""
        return ".py:" in str(self.model).lower() if self.is_named else callable(self.model)

    @property
    def name(self) -> str:
        label = getattr(getattr(self.model, "network", self.model), "label", None)
        label = getattr(self.model, "__name__", label)
        return Path(self.model).name if self.is_named else label or "Network"

    def origin(self, seed: int) -> dict[str, str]:
        """For an image to say what it is of."""
        reset = [f"reset={self.reset}"] if self.reset else []
        own_dt = [f"dt={self.dt:g}"] if self.tick and self.is_nir else []
        return {
            "model": self.name,
            "settings": " ".join([*self.settings, *reset, *own_dt]),
            "seed": str(seed),
        }

    def load(self) -> Model:
        """Of a choice that is in Nengo."""
        if self.is_named:
            return load_model(str(self.model), self.settings, self.seed)
        if self.builds_afresh:
            return call_for_model(self.model, self.name, self.settings, self.seed)
        if self.settings:
            raise InputError("The network is already built, so it takes no settings.")
        return as_model(self.model, "The model is")


def load_job(choice: ModelChoice, target: Target, progress: Progress) -> Job:
    tick = None if choice.tick is None else check_dt(choice.tick, "tick")
    job = _load_job(choice, target, progress)
    return replace(job, graph=with_tick(job.graph, tick, choice.is_nir))


def with_tick(graph: Graph, tick: float | None, is_nir: bool = False) -> Graph:
    """Only NIR has no unit of time. Other models count in seconds, so a longer tick slows them."""
    if tick is not None and check_dt(tick, "tick") < graph.dt:
        raise InputError(
            f"This model counts time in seconds, so a tick cannot be shorter than its step of "
            f"{graph.dt:g} s. To hurry the machine, give --time-scale."
        )
    graph = graph if tick is None else replace(graph, time_scale=tick / graph.dt)
    if (is_nir or tick) and not _REAL_TICKS[0] <= graph.tick < _REAL_TICKS[1]:
        warnings.warn(
            f"The machine's tick is {graph.tick:g} s, so real time and energy mean little. If --dt "
            "is not in seconds, say how long a step takes, as in --tick 0.001.",
            stacklevel=2,
        )
    return graph


def _load_job(choice: ModelChoice, target: Target, progress: Progress) -> Job:
    dt = check_dt(choice.dt)
    seed = None if choice.seed is None else check_seed(choice.seed)
    progress("Loading the model", 0, 1)
    if choice.is_nir:
        if choice.settings:
            raise InputError(f"{choice.name} is a NIR graph, which takes no --set.")
        rule = choice.reset_rule
        nir_graph = read_nir(Path(choice.model)) if choice.is_named else choice.model
        graph = simplify(from_nir(nir_graph, dt, rule, choice.tick))
        outputs = (
            name for name, node in nir_graph.nodes.items() if type(node).__name__ == "Output"
        )
        return Job(graph, seed or 0, NIR_STEPS * graph.dt, classifiers=tuple(outputs), own_dt=dt)
    choice.check_reset()
    if choice.is_script:
        script = partial(run_script, str(choice.model), choice.settings, seed)
        graph, seed, duration, caveats = take_network(choice.name, script, seed)
        if dt != ModelChoice.dt and not np.isclose(dt, graph.dt, rtol=1e-9, atol=0):
            raise InputError(f"{choice.name} sets its own time step, {graph.dt:g} s. Omit --dt.")
        return Job(graph, seed, duration, caveats=caveats)
    generators = GlobalGenerators()
    model = choice.load()
    require_room(n_neurons := count_neurons(model.network), target)
    warm_up(n_neurons)
    if seed is None:
        seed = check_seed(model.network.seed or 0)
    job, uncopied = _translate(model, choice, seed, progress)
    for caveat in job.caveats:
        warnings.warn(f"{caveat}.", stacklevel=2)
    if not (uncopied and choice.builds_afresh) or model.reset:
        return job
    rebuilt = Once(_Rebuild(choice, job, generators))

    def score(times: np.ndarray, data: Sequence[np.ndarray]) -> Score:
        return rebuilt.result.score(times, data)  # type: ignore[misc]

    return replace(job, graph=with_code_from(job.graph, rebuilt), score=job.score and score)


@dataclass(frozen=True)
class _Rebuild(Kept):
    """Builds a model again, from the same state of the global generators."""

    choice: ModelChoice
    first: Job
    generators: GlobalGenerators

    def __call__(self) -> Job:
        with copy(self.generators).in_place():
            job, _ = _translate(self.choice.load(), self.choice, self.first.seed, silent)
        if len(job.graph.hosts) != len(self.first.graph.hosts):
            raise InputError(f"{self.choice.name} builds other nodes each time that it is called.")
        return job


def _translate(
    model: Model, choice: ModelChoice, seed: int, progress: Progress
) -> tuple[Job, bool]:
    """Also says whether the nodes hold something that cannot be copied."""
    translation = from_nengo(model.network, float(choice.dt), seed, progress=progress)
    probes, own_score, own_figure = translation.probes, model.score, model.figure

    def score(times: np.ndarray, data: Sequence[np.ndarray]) -> Score:
        assert own_score is not None
        with user_code("the model's score"):
            return own_score(times, dict(zip(probes, data, strict=True)))

    def figure(canvas: Any, times: np.ndarray, data: Sequence[np.ndarray]) -> None:
        assert own_figure is not None
        with user_code("the model's figure"):
            own_figure(canvas, times, dict(zip(probes, data, strict=True)))

    progress("Simplifying", 0, 1)
    extras = score if own_score else None, figure if own_figure else None
    graph = simplify(choice.prepare(translation.graph) if choice.prepare else translation.graph)
    graph = with_reset(graph, model.reset) if model.reset else graph
    fresh = fresh_copy(graph, extras)  # the user's objects stay as they are
    names = translation.names
    caveats = tuple(
        f"'{names[sensor]}' shares an object with '{names[driver]}'. If it reads a plant that the "
        "other drives, the loop's latency and traffic are left out until you mark it: after "
        "spikeloom.add_params(network), set network.config[node].live = True"
        for sensor, driver in hidden_loops(model.network, live_nodes(model.network))
    )
    job = Job(fresh.graph, seed, model.duration, *fresh.along, model.delay, (), model.calibration)
    labels = {probe: names[probe] for probe in probes}
    return replace(job, caveats=caveats, probe_labels=labels), bool(fresh.uncopied)
