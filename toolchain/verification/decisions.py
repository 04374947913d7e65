"""Compare a classifier by what it decides: which of its outputs is the most active."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spikeloom.verification.measures import binned

_MOST_WINDOWS, _SHORTEST_WINDOW = 20, 10  # the latter in samples
_CLEAR_LEAD = 0.05  # of the largest output, by which a winner must lead
LEAST_SHARE = 0.1  # the yardstick, of the decisions on which float is firm
_FEWEST_FIRM = 10  # so that one window of very few does not count as all


class Decisions(NamedTuple):
    differing: float  # the share of all decisions that are not float's
    ratio: float  # of the firm decisions that differ, to their yardstick


def compare_decisions(runs: Sequence[np.ndarray], on_chip: np.ndarray) -> Decisions:
    """One decision for each window of the run, and one for the whole of it.

    A decision is *firm* if all the float `runs` make it clearly. Only those count against the chip.
    """
    width = min(max(len(on_chip) // _MOST_WINDOWS, _SHORTEST_WINDOW), len(on_chip))
    first, *_, last = means = [
        np.vstack([binned(run, width), binned(run, len(run))]) for run in (*runs, on_chip)
    ]
    choice = first.argmax(axis=1)
    firm = np.all([_lead(run, choice) > _CLEAR_LEAD for run in means[:-1]], axis=0)
    differs = last.argmax(axis=1) != choice
    wrong = firm & (_lead(last, choice) <= 0)
    share = wrong[:-1].sum() / max(firm[:-1].sum(), _FEWEST_FIRM)
    # The decision for the whole run is the classifier's answer, so it counts for all of them.
    return Decisions(float((differs | wrong).mean()), float(max(share, wrong[-1]) / LEAST_SHARE))


def _lead(means: np.ndarray, choice: np.ndarray) -> np.ndarray:
    """How far the chosen output is ahead of all others, as a share of the largest."""
    chosen = np.arange(means.shape[1]) == choice[:, None]
    lead = means[chosen] - np.where(chosen, -np.inf, means).max(axis=1)
    return lead / np.maximum(np.abs(means).max(axis=1), np.finfo(float).tiny)
