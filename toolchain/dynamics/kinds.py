"""Run all the analyses on one set of trials, and name the kind of dynamics that they find."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spikeloom.dynamics import analyses
from spikeloom.results.schema.verdict import DynamicsResult

FORGOTTEN = 0.75  # accuracy for the condition, below which
STILL = 0.6  # mean two-interval accuracy, below which
NEAR_CHANCE = 0.7  # timing uncertainty as a share of chance, above which
MANY_DIMENSIONS = 1 / 3  # for each bin
MARGIN = 0.15  # of a measure's range, by which two runs must differ for their kinds to


@dataclass(frozen=True)
class Analysis:
    """Means over the conditions. Uncertainties are in bins, and have the shape (bins,)."""

    paths: np.ndarray  # (conditions, 2, bins, 2): two halves of the trials, in the main plane
    accuracy: np.ndarray  # (bins, bins)
    uncertainty: np.ndarray
    without_ramp: np.ndarray
    chance: np.ndarray
    dimensionality: np.ndarray  # (bins,)
    generalisation: np.ndarray | None  # (bins, bins), if there is more than one condition


def analyse(conditions: Sequence[np.ndarray], seed: int = 0) -> Analysis:
    """Run all the analyses on `conditions`, each of shape (trials, bins, neurons), in hertz.

    The result has their means: `accuracy`, `dimensionality`, `generalisation`, and the
    `uncertainty` of the time in each bin, which is also given `without_ramp` and by `chance`.
    """
    plain = [analyses.decode_time(rates, seed) for rates in conditions]
    flat = [analyses.decode_time(analyses.remove_ramp(rates), seed) for rates in conditions]
    shuffled = [analyses.decode_time(rates, seed, shuffled=True) for rates in conditions]
    halves = np.array([[rates[i::2].mean(axis=0) for i in (0, 1)] for rates in conditions])
    halves -= halves.mean(axis=(0, 1, 2))
    plane = np.linalg.svd(halves.reshape(-1, halves.shape[-1]), full_matrices=False)[2][:2]
    plane *= np.sign(plane.sum(axis=1, keepdims=True))  # so that like runs face the same way
    return Analysis(
        halves @ np.resize(plane, (2, plane.shape[1])).T,
        np.mean([x.accuracy for x in plain], axis=0),
        np.mean([x.uncertainty for x in plain], axis=0),
        np.mean([x.uncertainty for x in flat], axis=0),
        np.mean([x.uncertainty for x in shuffled], axis=0),
        np.mean([analyses.cumulative_dimensionality(rates, seed) for rates in conditions], axis=0),
        analyses.generalisation(conditions, seed) if len(conditions) > 1 else None,
    )


def summarise(analysis: Analysis) -> DynamicsResult:
    """Reduce an `analysis` to one number for each measure, and name the `kind` of dynamics.

    In the [manual's order](dynamics.md#the-analyses), they are `time_accuracy`,
    `timing_uncertainty`, `timing_without_ramp`, `dimensionality`, `memory_accuracy` and
    `generalisation`. The last two are None with only one condition.
    """
    bins = len(analysis.accuracy)
    apart = ~np.eye(bins, dtype=bool)
    accuracy, dimensions = analysis.accuracy[apart].mean(), analysis.dimensionality[-1]
    timing = analysis.uncertainty.mean() / analysis.chance.mean()
    without_ramp = analysis.without_ramp.mean() / analysis.chance.mean()
    memory = across = None
    if analysis.generalisation is not None:
        memory = np.diag(analysis.generalisation)[-3:].mean()
        across = analysis.generalisation[apart].mean()

    if memory is not None and memory < FORGOTTEN:
        kind = "no memory"
    elif accuracy < STILL or (timing > NEAR_CHANCE and dimensions < 1):
        kind = "fixed point"
    # An oscillation also leaves the time unknown without its ramp, but no less known than with it.
    elif without_ramp > NEAR_CHANCE and (dimensions <= 1 or timing < NEAR_CHANCE * without_ramp):
        kind = "ramp"
    elif dimensions >= MANY_DIMENSIONS * bins:
        kind = "high-dimensional path"
    else:
        kind = "low-dimensional path"
    return DynamicsResult(
        kind=kind,
        time_accuracy=accuracy,
        timing_uncertainty=timing,
        timing_without_ramp=without_ramp,
        dimensionality=dimensions,
        memory_accuracy=memory,
        generalisation=across,
    )


def changed(one: DynamicsResult, other: DynamicsResult, bins: int) -> bool:
    """Whether the kinds differ, and by more than lying just either side of a boundary."""
    gaps = (
        2 * (one.time_accuracy - other.time_accuracy),
        one.timing_uncertainty - other.timing_uncertainty,
        one.timing_without_ramp - other.timing_without_ramp,
        (one.dimensionality - other.dimensionality) / bins,
        2 * ((one.memory_accuracy or 0) - (other.memory_accuracy or 0)),
    )
    return one.kind != other.kind and max(map(abs, gaps)) > MARGIN
