"""Compare the dynamics of a memory in float and on the machine, over repeated trials."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress, silent
from spikeloom.dynamics import kinds
from spikeloom.dynamics.analyses import FEWEST_TRIALS
from spikeloom.dynamics.kinds import Analysis
from spikeloom.dynamics.spikes import BIN, binned_rates, interval_variation
from spikeloom.emulator.options import RunOptions
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.models import Delay
from spikeloom.results.schema import Results
from spikeloom.results.schema.verdict import AreaFiring, DynamicsReport
from spikeloom.verification.dynamics import areas, trials
from spikeloom.verification.dynamics.trials import Trial

DEFAULT_TRIALS, MOST_TRIALS = 10, 100
FEWEST_BINS, MOST_BINS = 5, 60
_DELAY_POPULATIONS, _AREA_POPULATIONS = 32, 16


@dataclass(frozen=True)
class Plan:
    delay: Delay
    trials: list[list[Trial]]  # for each condition
    survey: Trial  # records from all the areas
    areas: dict[str, slice]  # of the survey's neurons


@dataclass(frozen=True)
class Comparison:
    report: DynamicsReport
    in_float: Analysis
    on_chip: Analysis


def plan(graph: Graph, delay: Delay | None, duration: float, count: int | None, seed: int) -> Plan:
    """Decide what to run, so that a mistake is found before any long work.

    `count` is the trials of each condition. A model that names no delay is analysed over the last
    two thirds of its `duration`, in seconds, or as much of them as MOST_BINS allows.
    """
    count = DEFAULT_TRIALS if count is None else count
    if not FEWEST_TRIALS <= count <= MOST_TRIALS:
        raise InputError(f"--trials must be from {FEWEST_TRIALS} to {MOST_TRIALS}, not {count}.")
    if graph.dt > BIN:
        raise InputError(f"The dynamics need a time step of at most one bin, {BIN:g} s.")
    remedy = "Change the model's Delay." if delay else "Give a longer --time."
    delay = delay or Delay(max(duration / 3, duration - MOST_BINS * BIN), duration)
    ticks = round(delay.end / graph.dt)
    bins = (ticks - round(delay.start / graph.dt)) // round(BIN / graph.dt)
    if not FEWEST_BINS <= bins <= MOST_BINS:
        raise InputError(
            f"The dynamics need a delay of {FEWEST_BINS * BIN:g} to {MOST_BINS * BIN:g} s, and "
            f"this one runs from {delay.start:.3g} to {delay.end:.3g} s. {remedy}"
        )
    rng, conditions = np.random.default_rng(seed), delay.conditions or [{}]
    recorded = areas.sample(graph, delay.area, _DELAY_POPULATIONS, rng)
    repeats = []
    for condition in conditions:
        trials.under_condition(graph, condition)
        seeds = rng.integers(2**31, size=count).tolist()
        repeats.append([Trial(condition, own, ticks, *recorded) for own in seeds])

    names = areas.largest_areas(graph)
    samples = [areas.sample(graph, name, _AREA_POPULATIONS, rng) for name in names]
    ends = np.cumsum([len(neurons) for _, neurons in samples]).tolist()
    populations, neurons = np.concatenate(samples, axis=1)
    survey = replace(repeats[0][0], populations=populations, neurons=neurons)
    return Plan(delay, repeats, survey, dict(zip(names, map(slice, [0, *ends], ends), strict=True)))


def compare(
    graph: Graph, image: Image, plan: Plan, options: RunOptions, progress: Progress = silent
) -> Comparison:
    """`image` was mapped from `graph`."""
    runs = partial(trials.in_float, graph), partial(trials.on_chip, image, options)
    in_float, on_chip = (
        _analyse(run, plan, graph.dt, progress, f"Repeating trials {where}")
        for run, where in zip(runs, ("in float", "on the machine"), strict=True)
    )
    float_firing, chip_firing = (_firing(run(plan.survey), plan, graph.dt) for run in runs)
    float_result, chip_result = kinds.summarise(in_float), kinds.summarise(on_chip)
    report = DynamicsReport(
        area=plan.delay.area,
        start=plan.delay.start,
        end=plan.delay.end,
        conditions=len(plan.trials),
        trials=len(plan.trials[0]),
        recorded_neurons=len(plan.trials[0][0].neurons),
        in_float=float_result,
        on_chip=chip_result,
        changed=kinds.changed(float_result, chip_result, len(in_float.accuracy)),
        float_firing=float_firing,
        chip_firing=chip_firing,
    )
    return Comparison(report, in_float, on_chip)


def with_dynamics(report: Results, dynamics: DynamicsReport) -> Results:
    """A verification that also fails if the kind of dynamics changed."""
    assert report.verification is not None
    failures = list(report.verification.failures)
    if dynamics.changed:
        before, after = dynamics.in_float.kind, dynamics.on_chip.kind
        failures.append(f"the kind of dynamics changed from {before} to {after}")
    update = {"dynamics": dynamics, "failures": failures, "passed": not failures}
    update["inconclusive"] = report.verification.inconclusive and not dynamics.changed
    return report.model_copy(update={"verification": report.verification.model_copy(update=update)})


def _analyse(
    run: Callable[[Trial], np.ndarray], plan: Plan, dt: float, progress: Progress, work: str
) -> Analysis:
    flat, rates = [trial for repeats in plan.trials for trial in repeats], []
    for done, trial in enumerate(flat):
        progress(work, done, len(flat))
        rates.append(binned_rates(run(trial)[round(plan.delay.start / dt) :], dt))
    return kinds.analyse(np.split(np.array(rates), len(plan.trials)))


def _firing(counts: np.ndarray, plan: Plan, dt: float) -> list[AreaFiring]:
    found = []
    for name, neurons in plan.areas.items():
        variation = interval_variation(counts[:, neurons])
        mean = None if np.isnan(variation).all() else np.nanmean(variation)
        found.append(AreaFiring(area=name, rate=counts[:, neurons].mean() / dt, variation=mean))
    return found
