"""Why a run that is within the tolerance may still prove nothing, and is INCONCLUSIVE."""

from typing import NamedTuple

import numpy as np

from spikeloom.common.progress import Progress
from spikeloom.verification.firing import COUNTS
from spikeloom.verification.measures import EXCESS_SHARE, binned, rmse
from spikeloom.verification.reference import FloatRuns, Reference

_HOOK = "give spikeloom.models.Model(network, reset=...) a function that puts it back to its start."
_BINS = 16
_GROSS = 0.25  # of a size
_MOST = 0.75
_FEWEST_SPIKES = 2  # by which two counts differ grossly
_MOST_DIFFERENT = 0.1  # the share of the other neurons whose counts differ, if there is no chaos


class Doubt(NamedTuple):
    reason: str
    advice: str


def unlike_starts(floats: FloatRuns, progress: Progress) -> Doubt | None:
    """Whether the nodes' code carries something from one run to the next."""
    if (again := floats.repeat(progress)) is None:
        return None
    pairs = zip(floats.reference(1).data, again, strict=True)
    if held := floats.uncopied:
        if all(np.array_equal(*pair) for pair in pairs):
            return None
        label, what = next(iter(held.items()))
        return Doubt(
            f"the runs did not start alike: '{label}' holds {what}, which cannot be copied",
            "Make that in a function that builds the model, and verify the function, as in "
            f"spikeloom.verify(build) or model.py:build. Or {_HOOK}",
        )
    if all(_follows(*pair, EXCESS_SHARE) for pair in pairs):  # as with a little unseeded noise
        return None
    return Doubt(
        "the runs did not start alike: the same float run, done twice, gave different results",
        "A node reads a clock, a device, a library's state or random numbers with no seed. "
        f"Give it a seed, or {_HOOK}",
    )


def find_doubt(
    reference: Reference, probe: int, label: str, on_chip: np.ndarray, tolerance: float
) -> Doubt | None:
    """For a probe that depends on the machine."""
    in_float = reference.data[probe]
    if (neuron := _lone_outlier(reference, probe, on_chip)) is not None:
        exact, chip = (np.count_nonzero(run[:, neuron]) for run in (in_float, on_chip))
        return Doubt(
            f"neuron {neuron} of probe '{label}' has {exact:,} spikes in float and {chip:,} on the "
            "machine, but a change of a thousandth does as much in float",
            f"Neuron {neuron} of '{label}' only just reaches its threshold, or only just misses "
            "it. Move that threshold or its weights by 1%, to the side that you mean.",
        )
    if reference.is_like_a_stray(probe, on_chip, tolerance):
        return Doubt(
            f"probe '{label}' fires at quite another rate on the machine, as in some float runs",
            f"Chance decides what '{label}' does. Try another --seed, or a steadier input.",
        )
    dead = reference.ratios(probe, in_float, np.zeros_like(in_float)).max()
    if dead > tolerance or not in_float.any():
        return None
    # However wide the floor, a machine that keeps close to its own float run is not dead.
    if (share := EXCESS_SHARE * tolerance) < _GROSS and _follows(in_float, on_chip, share):
        return None
    own = max(reference.ratios(probe, in_float, on_chip).max(), 1)
    return Doubt(
        f"probe '{label}' would also pass if it were dead, and gave only zeros",
        f"Use --tolerance {np.sqrt(own * dead):.2g}, which a dead '{label}' would not pass."
        if dead > 2 * own
        else f"The float runs of '{label}' differ by as much as its signal. Give it a stronger "
        "input or more neurons, or use a longer --time.",
    )


def _follows(in_float: np.ndarray, other: np.ndarray, share: float) -> bool:
    """Whether a run is within some share of float's size, once spike noise is averaged out."""
    first, second = (
        binned(run, max(len(run) // _BINS, 1)).astype(float) for run in (in_float, other)
    )
    return rmse(first, second) <= share * rmse(first, 0 * first)


def _lone_outlier(reference: Reference, probe: int, on_chip: np.ndarray) -> int | None:
    """A neuron whose count of spikes is far from float's, while the others' are just the same."""
    in_float = reference.data[probe]
    if probe not in reference.of_neurons or in_float.ndim != 2:
        return None
    if probe not in reference.firing and not np.isin(in_float, (0, in_float.max())).all():
        return None
    exact, chip = (np.count_nonzero(run, axis=0) for run in (in_float, on_chip))
    apart, most = np.abs(exact - chip), np.maximum(exact, chip)
    is_gross = (apart >= _FEWEST_SPIKES) & (apart >= _GROSS * most)
    others = apart[~is_gross & (most > 0)]
    if not is_gross.any() or np.count_nonzero(others) > _MOST_DIFFERENT * len(others):
        return None
    # A tie goes one way or the other. A neuron that is chaotic by itself has any count.
    counts = [run[COUNTS] for run in reference.firing.get(probe, ())]
    counts = counts or [np.count_nonzero(run[probe], axis=0) for run in reference.runs]
    is_tie = np.all((counts == exact) | (counts == chip), axis=0) | (apart >= _MOST * most)
    return int(np.argmax(apart * is_gross * is_tie)) if (is_gross & is_tie).any() else None
