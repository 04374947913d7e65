"""Round the synapses of a projection so that each target keeps its mean input.

A target may have thousands of them, and spikes have little in common but their rates. So there is
no Gram matrix here: the errors are only made to cancel for those rates, and for equal ones.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spikeloom.common.compiler import for_steps, kernel
from spikeloom.mapper.ir.cells import Projection
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.quantise.fitted.survey import EXACT_BITS
from spikeloom.mapper.quantise.projections import weight_scale
from spikeloom.mapper.quantise.rounding import to_significant_bits

_SAMPLE = 1000  # synapses of a projection, on which a unit is tried
_FACTORS = np.exp2(np.arange(32) / 32)  # of a unit. Twice the unit would round as it does.
_HARMLESS = 1e-9  # of the error with the old unit: so that it stays if no other is better
_DAMPING = 0.1  # what a weight's own error counts, beside that of its target's sum
_SWEEPS = 2


class _Synapses(NamedTuple):
    """Of a `Projection`."""

    start: np.ndarray
    source: np.ndarray
    weight: np.ndarray


def fit_units(graph: Graph, bits: np.ndarray) -> Graph:
    """Give each population the unit of input in which its weights round best. `bits` is by label.

    This mends lone weights, such as those of one-to-one input, whose errors nothing can cancel.
    """
    rates, models, number = _rates(graph), list(graph.models), graph.populations.model.copy()
    short = [p for p in graph.projections if _is_short(p, bits)]
    for population in sorted({p.population for p in short}):
        own = [(p, *_sample(graph, p, rates)) for p in short if p.population == population]
        # Each projection's middle weight may be its only one, and can be made exact.
        middles = [np.quantile(weights, 0.5, method="higher") for _, weights, _ in own]
        factors = np.append(_FACTORS, 2 * np.frexp(middles)[0].clip(0.5))
        errors = np.zeros(len(factors))
        for p, weights, importance in own:
            scaled = weights / factors[:, None]
            lost = (to_significant_bits(scaled, bits[p.label]) - scaled) * factors[:, None]
            errors += np.square(lost) @ importance
        best = factors[np.argmin(errors + _HARMLESS * errors[0] * (factors != 1))]
        model = models[number[population]]
        number[population] = len(models)
        models.append(replace(model, input_unit=model.input_unit * float(best)))
    return replace(
        graph, models=tuple(models), populations=graph.populations._replace(model=number)
    )


def fit_projections(graph: Graph, bits: np.ndarray) -> Graph:
    """Each weight goes to one of the two values beside it. `bits` is by label."""
    rates, fitted = _rates(graph), []
    for p in graph.projections:
        if _is_short(p, bits):
            scale, usual = weight_scale(graph, p), rates[p.source[:: _stride(p)]].mean() or 1.0
            own, weight = _Synapses(p.start, p.source, p.weight), np.empty(len(p.weight))
            diffuse = for_steps(_diffuse, 20 * len(weight))
            diffuse(own, rates / usual, scale, int(bits[p.label]), weight)
            p = replace(p, weight=weight)
        fitted.append(p)
    return replace(graph, projections=tuple(fitted))


def _is_short(projection: Projection, bits: np.ndarray) -> bool:
    is_fixed = projection.rule is None and len(projection.weight) > 0
    return is_fixed and bits[projection.label] < EXACT_BITS


def _stride(projection: Projection) -> int:
    return len(projection.source) // _SAMPLE + 1


def _sample(graph: Graph, p: Projection, rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Some weights as the machine rounds them, and how much each one's squared error counts."""
    weights, sources = p.weight[:: _stride(p)], p.source[:: _stride(p)]
    return np.abs(weights) * weight_scale(graph, p), _stride(p) * np.square(rates[sources])


def _rates(graph: Graph) -> np.ndarray:
    """By neuron, in spikes a tick: as in the calibration run, or else as planned."""
    populations = graph.populations
    rates = np.repeat(populations.peak_rate * graph.dt, populations.size)
    if graph.calibration and len(graph.calibration.values):
        seen = np.full(graph.n_signals + 1, np.nan)
        seen[graph.calibration.signals] = graph.calibration.values.mean(axis=0)
        seen = seen[populations.neuron_outputs()]
        return np.where(np.isnan(seen), rates, seen)
    return rates


@kernel
def _diffuse(p: _Synapses, rate: np.ndarray, scale: float, bits: int, rounded: np.ndarray) -> None:
    """The errors so far decide each choice, and then each is made again in view of all."""
    for target in range(len(p.start) - 1):
        first, count = p.start[target], p.start[target + 1] - p.start[target]
        plain = weighted = 0.0  # sums of the errors
        for sweep in range(_SWEEPS):
            for turn in range(count):
                # Targets start at different places, lest they all favour the same sources.
                i = first + (turn + target) % count
                exact, own = abs(p.weight[i]) * scale, rate[p.source[i]]
                error = rounded[i] * scale - exact if sweep else 0.0
                plain, weighted = plain - error, weighted - own * error
                wanted = exact - (plain + own * weighted) / (1 + own * own + _DAMPING)
                step = math.ldexp(1.0, math.frexp(exact)[1] - (bits - 1))
                below, above = np.floor(exact / step) * step, np.ceil(exact / step) * step
                value = below if wanted - below < above - wanted else above
                plain, weighted = plain + (value - exact), weighted + own * (value - exact)
                rounded[i] = value / scale
