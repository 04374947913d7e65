"""Typical things to see, for a mapper that fits weights and plans its load.

No trial shows this handwriting.
"""

import numpy as np

from spikeloom.models.spaun import glyphs
from spikeloom.models.spaun.brain import SCREEN
from spikeloom.models.spaun.screen import Screen
from spikeloom.models.spaun.stimulus import parse
from spikeloom.models.spaun.strokes import STROKES, resample

_SLIDES, _SHOWN = 200, 0.01  # the latter in seconds
_PRINTED = 2  # times that each symbol is shown
_REHEARSED = 30  # slides
_TASK, _TASK_TIME = "A3[15]?", 3.0  # by then it is writing


def calibration(dt: float, n_slides: int = _SLIDES) -> dict[str, np.ndarray]:
    """The screen's (ticks, pixels): the printed symbols, and digits that are bent at random."""
    rng, printed, lines = np.random.default_rng(0), glyphs.SYMBOLS * _PRINTED, []
    for number in range(_SLIDES - len(printed)):
        points = resample(STROKES[number % len(glyphs.DIGITS)], 100)
        bent = points @ (0.85 * np.eye(2) + rng.normal(0, 0.15, (2, 2)))
        bent += np.sin(2 * points @ rng.normal(size=(2, 2))) * 0.12 + rng.normal(0, 0.06, 2)
        lines.append(bent)
    images = [
        glyphs.printed(printed[i]) if i < len(printed) else glyphs.inked(lines[i - len(printed)])
        for i in rng.permutation(_SLIDES)[:n_slides]
    ]
    return {SCREEN: np.repeat(images, max(round(_SHOWN / dt), 1), axis=0)}


def rehearsal(dt: float) -> dict[str, np.ndarray]:
    """A short task, since neurons burst most as it goes from one action to the next, and then
    some of those slides."""
    screen = Screen(parse(_TASK).slides).make_step(None, None, dt, None, None)
    task = [screen(tick * dt, np.zeros(3)) for tick in range(1, round(_TASK_TIME / dt))]
    return {SCREEN: np.vstack([*task, calibration(dt, _REHEARSED)[SCREEN]])}
