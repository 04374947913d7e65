"""The frequency-comparison task: feel a vibration, wait, and say if a second one is faster."""

import numpy as np

LOWEST, HIGHEST = 10.0, 34.0  # Hz
# In seconds: the first vibration starts at 0.
FIRST_END, SECOND_START, SECOND_END, DURATION = 0.3, 2.9, 3.2, 3.5
ANSWER_START = 3.3


def vibration(t: float, first: float | np.ndarray, second: float | np.ndarray) -> np.ndarray:
    """Shape (..., 2): whether there is a vibration, and its frequency from -1 to 1."""
    touching = t <= FIRST_END or SECOND_START < t <= SECOND_END
    hertz = first if t <= FIRST_END else second
    level = 2 * (np.asarray(hertz) - LOWEST) / (HIGHEST - LOWEST) - 1
    return touching * np.stack([np.ones_like(level), level], axis=-1)


def anticipation(times: np.ndarray) -> np.ndarray:
    """Rises from -1 to 1 while the second vibration is awaited."""
    return np.interp(times, (FIRST_END, SECOND_START), (-1, 1))
