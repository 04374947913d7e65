"""Rates and regularity from spike counts, which are (ticks, neurons)."""

import numpy as np

from spikeloom.common.errors import InputError

BIN = 0.1  # seconds
FEWEST_INTERVALS = 4


def binned_rates(counts: np.ndarray, dt: float, width: float = BIN) -> np.ndarray:
    """Turn spike `counts` of shape (..., ticks, neurons) into hertz, of shape (..., bins, neurons).

    Bins are `width` seconds long. A Nengo spike probe's data, times `dt`, are counts.
    """
    if not 0 < dt <= width:
        raise InputError(f"The time step must be above 0 and at most a bin, {width:g} s.")
    *leading, ticks, neurons = np.shape(counts)
    each = round(width / dt)
    whole = np.asarray(counts)[..., : ticks - ticks % each, :]
    return whole.reshape(*leading, ticks // each, each, neurons).sum(axis=-2) / (each * dt)


def interval_variation(counts: np.ndarray) -> np.ndarray:
    """Return each neuron's coefficient of variation of the intervals between its spikes.

    It is 0 for a clock, 1 for a Poisson process, and NaN with fewer than five spikes. `counts` has
    the shape (ticks, neurons).
    """
    variation = np.full(counts.shape[1], np.nan)
    for neuron, train in enumerate(counts.T):
        ticks = np.flatnonzero(train)
        if len(ticks) > FEWEST_INTERVALS:
            intervals = np.diff(np.repeat(ticks, np.rint(train[ticks]).astype(int)))
            variation[neuron] = intervals.std(ddof=1) / intervals.mean()
    return variation
