"""Pieces that the models' scores share."""

import numpy as np

from spikeloom.models.model import Score


def reaches(times: np.ndarray, end: float) -> bool:
    """Whether a run lasts until `end` seconds, to the nearest tick."""
    return len(times) > 1 and bool(times[-1] + (times[-1] - times[-2]) / 2 >= end)


def too_short(name: str, end: float) -> Score:
    return Score(name, f"run too short: the score needs {end:g} s", passed=False, measured=False)


def relative_error(actual: np.ndarray, ideal: np.ndarray, limit: float) -> Score:
    """RMS error as a fraction of the ideal's RMS, so that a silent network scores 1."""
    error = float(np.linalg.norm(actual - ideal) / np.linalg.norm(ideal))
    if not np.isfinite(error):
        return Score("relative error", "the output is not finite", passed=False)
    return Score("relative error", error, passed=error <= limit)


def during(times: np.ndarray, start: float, end: float) -> np.ndarray:
    """A mask of the ticks after `start` seconds, up to and with `end`."""
    return (times > start + 1e-9) & (times <= end + 1e-9)
