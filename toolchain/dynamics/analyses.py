"""The analyses of Cueva et al., "Delay activity dynamics", for any recorded spikes.

`rates` is always (trials, bins, neurons), in hertz, for repeated trials of one condition. Every
analysis fits on three fifths of the trials, tests on the rest, and averages over random splits.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.dynamics.classifier import fit

TRAINING_SHARE = 0.6
FEWEST_TRIALS = 4
SPLITS = 10


class TimeDecoding(NamedTuple):
    accuracy: np.ndarray  # (bins, bins): of telling each bin from each other; chance is 0.5
    uncertainty: np.ndarray  # (bins,): the RMS error, in bins, of telling which bin this is


def decode_time(rates: np.ndarray, seed: int = 0, shuffled: bool = False) -> TimeDecoding:
    """Tell the time from `rates`, with a classifier for each pair of bins.

    The result has the `accuracy` of each classifier, of shape (bins, bins), and the `uncertainty`
    of their vote in each bin. `shuffled` mixes each trial's bins first, to give the chance level.
    """
    rates, rng = _checked(rates), np.random.default_rng(seed)
    trials, bins, _ = rates.shape
    first, second = np.triu_indices(bins, 1)
    pairs = np.arange(len(first))
    accuracy, squared_error = np.full((bins, bins), 0.5), np.zeros(bins)
    right = np.zeros(len(pairs))
    for train, test in _splits(trials, rng):
        if shuffled:
            order = rng.permuted(np.tile(np.arange(bins), (trials, 1)), axis=1)
            rates = np.take_along_axis(rates, order[:, :, None], axis=1)
        by_bin = rates[train].swapaxes(0, 1)
        weights, bias = fit(by_bin[first], by_bin[second])
        side = np.sign(rates[test] @ weights.T + bias)  # (tests, bins, pairs); 1 for `first`
        right += 0.5 + (side[:, first, pairs] - side[:, second, pairs]).mean(axis=0) / 4
        votes = side @ (np.eye(bins)[first] - np.eye(bins)[second])
        guess = (votes + rng.random(votes.shape) / 2).argmax(axis=2)  # a tie goes to anyone
        squared_error += np.mean((guess - np.arange(bins)) ** 2, axis=0)
    accuracy[first, second] = accuracy[second, first] = right / SPLITS
    return TimeDecoding(accuracy, np.sqrt(squared_error / SPLITS))


def remove_ramp(rates: np.ndarray) -> np.ndarray:
    """Return `rates` with each neuron's best straight line taken out.

    Each trial gets its own line. One line for all would tie the trials that train a decoder to
    those that test it, and put its accuracy below chance.
    """
    rates = _checked(rates)
    time = np.arange(rates.shape[1]) - (rates.shape[1] - 1) / 2
    slope = (time @ rates / (time @ time))[:, None]
    return rates - rates.mean(axis=1, keepdims=True) - time[:, None] * slope


def cumulative_dimensionality(rates: np.ndarray, seed: int = 0) -> np.ndarray:
    """For each bin of `rates`, count the principal components of the mean path so far that best
    predict the mean path of held-out trials. Noise does not repeat, so it adds none.
    """
    rates, rng = _checked(rates), np.random.default_rng(seed)
    bins = rates.shape[1]
    gain = np.zeros((bins, bins))  # by bin and count: the fall in the squared error
    for train, test in _splits(len(rates), rng):
        fitted, held_out = rates[train].mean(axis=0), rates[test].mean(axis=0)
        for end in range(2, bins + 1):
            centre = fitted[:end].mean(axis=0)
            left, size, right = np.linalg.svd(fitted[:end] - centre, full_matrices=False)
            shared = np.sum((left.T @ (held_out[:end] - centre)) * right, axis=1)
            # Rounding must not pass for a dimension in data that has no noise.
            real = size > 1e-9 * np.abs(fitted).max()
            each = np.where(real, size * (2 * shared - size), 0)[: end - 1]
            gain[end - 1, 1:] += np.cumsum(np.pad(each, (0, bins - 1 - len(each))))
    return gain.argmax(axis=1)


def generalisation(conditions: Sequence[np.ndarray], seed: int = 0) -> np.ndarray:
    """Return the accuracy of telling `conditions` apart, as (bin trained on, bin tested on).

    Chance is 0.5. With more than two conditions it is the mean over all their pairs.
    """
    stacked, rng = np.array([_checked(rates) for rates in conditions]), np.random.default_rng(seed)
    if len(stacked) < 2:
        raise InputError("Generalisation needs trials of at least two conditions.")
    found = []
    for one, other in zip(*np.triu_indices(len(stacked), 1), strict=True):
        a, b = stacked[one], stacked[other]
        for train, test in _splits(len(a), rng):
            weights, bias = fit(a[train].swapaxes(0, 1), b[train].swapaxes(0, 1))
            side_a, side_b = (np.sign(x[test] @ weights.T + bias) for x in (a, b))
            found.append(0.5 + (side_a - side_b).mean(axis=0).T / 4)
    return np.mean(found, axis=0)


def _splits(trials: int, rng: np.random.Generator) -> Iterator[list[np.ndarray]]:
    for _ in range(SPLITS):
        yield np.split(rng.permutation(trials), [round(TRAINING_SHARE * trials)])


def _checked(rates: np.ndarray) -> np.ndarray:
    rates = np.asarray(rates, float)
    if rates.ndim != 3 or np.any(np.less(rates.shape, (FEWEST_TRIALS, 2, 1))):
        raise InputError(
            f"Rates must have the shape (trials, bins, neurons), with at least {FEWEST_TRIALS} "
            f"trials, 2 bins and a neuron, not {rates.shape}."
        )
    if not np.isfinite(rates).all():
        raise InputError("Rates must be finite.")
    return rates
