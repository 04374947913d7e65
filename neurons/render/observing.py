"""Find the ranges of a step that states none, by running it on currents like its neurons' own.

Only a value that makes a difference counts. What a mask leaves out does not, and nor does the size
of an upswing that ends in a spike whatever it is.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spikeloom.neurons.model import NeuronModel, Seen, up_to
from spikeloom.neurons.render.expressions import (
    COMPARISONS,
    DRAWS,
    LOGIC,
    SEED,
    Node,
    Step,
    calculate,
    evaluate,
)
from spikeloom.neurons.render.tracing import UntraceableError

HEADROOM = 64
"""How many times the largest that was seen a value may be before it saturates."""
N_NEURONS = 128
_SECONDS, _FEWEST_TICKS, _MOST_TICKS = 2.0, 1000, 4000
_KEPT = 16_000  # samples of one neuron in one tick
_RUNAWAY = 2.0**20  # times the typical size of a state
_USUAL_OUTPUTS = 16, 2048  # the largest may be of this size without being scaled


def observed(
    model: NeuronModel,
    dt: float,
    currents: tuple[np.ndarray, np.ndarray],
    values: Mapping[str, np.ndarray],
) -> NeuronModel:
    """With ranges, for neurons with these least and greatest currents and these start values."""
    rng, step = np.random.RandomState(0), model.step
    by_reach = np.argsort(np.maximum(-currents[0], currents[1]))
    chosen = by_reach[np.linspace(0, len(by_reach) - 1, N_NEURONS).round().astype(int)]
    ticks = min(max(round(_SECONDS / dt), _FEWEST_TICKS), _MOST_TICKS)
    columns = [np.asarray(values[name], float)[chosen] for name in model.names]
    given = _currents(currents[0][chosen], currents[1][chosen], ticks, rng)
    peaks, samples, owners = _run(step, given, columns, rng)

    results = peaks.max(axis=0)[list(step.results)]
    is_finite = np.isfinite(results).all(axis=0)
    if is_finite.mean() < 0.5:
        raise UntraceableError("its values grow without bound, or are not numbers")
    typical = np.quantile(results[:, is_finite], 0.75, axis=1)[:, None]
    is_sound = is_finite & ((results <= _RUNAWAY * typical) | (typical == 0)).all(axis=0)
    peaks, samples = peaks[:, :, is_sound].max(axis=2), samples[:, is_sound[owners]]
    seen = [_seen(step, n, samples, peaks[:, n].max()) for n in range(len(step.nodes))]

    ranges = list(model.columns)
    for place, name in enumerate(model.names):
        most = float(np.abs(values[name]).max())
        if place < len(step.updates):
            early, late = peaks[:, step.updates[place]]
            # A clock or an integrator would go on growing.
            most = (
                max(most, early, late) * HEADROOM / 2 * (HEADROOM / 2 if late > 1.5 * early else 1)
            )
        ranges[place] = ranges[place] if name == SEED else up_to(most or 1.0)
    is_signed = bool(samples[step.activity].min() < 0)
    model = replace(model, columns=tuple(ranges), seen=tuple(seen), is_signed=is_signed)
    return model if model.is_spiking else _scaled(model, peaks[:, step.activity].max())


def _currents(low: np.ndarray, high: np.ndarray, ticks: int, rng: Any) -> np.ndarray:
    """(ticks, neurons). Each holds a level for a while, and a quarter hold an end throughout."""
    levels = rng.uniform(-0.1, 1.1, (ticks, len(low))).clip(0, 1)
    chance = np.where(np.arange(len(low)) % 4, 10.0 ** rng.uniform(-2.5, -1, len(low)), 0)
    changes = np.arange(ticks)[:, None] * (rng.random_sample(levels.shape) < chance)
    levels[0, ::4] = np.arange(len(levels[0, ::4])) % 2
    return low + (high - low) * np.take_along_axis(levels, np.maximum.accumulate(changes), 0)


def _run(
    step: Step, currents: np.ndarray, columns: list[np.ndarray], rng: Any
) -> tuple[np.ndarray, ...]:
    """Sizes as (halves of the run, nodes, neurons), some values as (nodes, samples), and whose."""
    ticks, count = currents.shape
    peaks, now = np.zeros((2, len(step.nodes), count)), np.zeros((len(step.nodes), count))
    owners, samples = rng.randint(count, size=(ticks, _KEPT // ticks)), []
    for tick, current in enumerate(currents):
        for row, value in zip(now, evaluate(step, {"current": current}, columns, rng), strict=True):
            row[:] = value
        columns[: len(step.updates)] = now[list(step.updates)]
        own = peaks[2 * tick // ticks]
        np.maximum(own, np.abs(now), out=own)
        samples.append(now[:, owners[tick]])
    return peaks, np.hstack(samples), owners.ravel()


def _seen(step: Step, number: int, samples: np.ndarray, peak: float) -> Seen:
    node, own = step.nodes[number], samples[number]
    if node.op in ("number", *LOGIC):
        slack = _slack(step, node, samples) if node.op in COMPARISONS else 0.0
        return Seen(-math.inf, math.inf, math.inf, False, slack)
    is_finite = np.isfinite(own)
    counted = own[is_finite & _matters(step, number, samples)]
    counted = counted if counted.any() else own[is_finite]
    if not counted.any():
        return Seen(-math.inf, math.inf, HEADROOM * peak if peak > 0 else math.inf, False, 0.0)
    limit = HEADROOM * float(np.abs(counted).max())
    return Seen(float(counted.min()), float(counted.max()), limit, not peak <= limit, 0.0)


def _matters(step: Step, number: int, samples: np.ndarray) -> np.ndarray:
    """A mask of the samples in which half the value would give another result."""
    changed, results = {number: samples[number] / 2}, set(step.results)
    with np.errstate(all="ignore"):
        for later, (op, args, _) in enumerate(step.nodes):
            if op in DRAWS:
                results.update(args)
            elif later > number and not changed.keys().isdisjoint(args):
                changed[later] = calculate(op, [changed.get(arg, samples[arg]) for arg in args])
        differs = [changed[result] != samples[result] for result in results & changed.keys()]
    return np.any([np.zeros(samples.shape[1], bool), *differs], axis=0)


def _slack(step: Step, node: Node, samples: np.ndarray) -> float:
    """A clock that counts down in steps of dt ties with 0. Rounding must not decide how."""
    a, b = samples[list(node.args)]
    gaps = np.abs(a - b)
    is_tie = gaps <= 1e-9 * np.abs(samples[list(node.args)]).max()
    if not is_tie.any() or is_tie.all() or not all(_is_discrete(step, arg) for arg in node.args):
        return 0.0
    holds = calculate(node.op, [a[is_tie], b[is_tie]]).mean() > 0.5
    return float(gaps[~is_tie].min() / 2) * (-1 if holds and node.op != "equal" else 1)


def _is_discrete(step: Step, number: int) -> bool:
    """Whether the current and chance reach it only through comparisons."""
    found, waiting = set(), [number]
    while waiting:
        op, args, value = step.nodes[last := waiting.pop()]
        if op in ("input", *DRAWS):
            return False
        if last not in found and op not in LOGIC:
            waiting += (
                [step.updates[value]] if op == "column" and value < len(step.updates) else args
            )
        found.add(last)
    return True


def _scaled(model: NeuronModel, peak: float) -> NeuronModel:
    """Its activity must suit a state, so its amplitude takes up a power of two."""
    if _USUAL_OUTPUTS[0] <= peak <= _USUAL_OUTPUTS[1] or peak == 0:
        return model
    step, amplitude = model.step, 2.0 ** (math.frexp(peak)[1] - 10)
    added = Node("number", (), 1 / amplitude), Node("multiply", (step.activity, len(step.nodes)))
    free = Seen(-math.inf, math.inf, math.inf, False, 0.0)
    step = replace(step, nodes=step.nodes + added, activity=len(step.nodes) + 1)
    return replace(model, step=step, seen=(*model.seen, free, free), amplitude=amplitude)
