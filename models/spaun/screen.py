"""The screen that Spaun looks at, with the bandit's rewards. This runs on the host."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import nengo
import numpy as np

from spikeloom.models.spaun import glyphs, ink

SHOWN = 0.15  # seconds for which a slide is on the screen


@dataclass(frozen=True)
class Slide:
    """A symbol that appears at `start` seconds.

    `handwritten` is the number of a test digit to show in the place of print. `pays` makes it a
    reward: 1 if the last digit written is one of these, and otherwise 0.
    """

    start: float
    symbol: str
    handwritten: int | None = None
    pays: tuple[str, ...] | None = None

    def image(self, written: str = "") -> np.ndarray:
        if self.handwritten is not None:
            return glyphs.handwriting()[0][self.handwritten]
        if self.pays is not None:
            return glyphs.printed("1" if written in self.pays else "0")
        return glyphs.printed(self.symbol)


class Screen(nengo.Process):
    """Takes the pen (x, y and whether it touches), and gives the pixels."""

    def __init__(self, slides: Sequence[Slide]) -> None:
        super().__init__(default_size_in=3, default_size_out=glyphs.PIXELS)
        self.slides = tuple(slides)

    def make_step(
        self, shape_in: Any, shape_out: Any, dt: float, rng: Any, state: Any
    ) -> Callable[[float, np.ndarray], np.ndarray]:
        starts, blank = [slide.start for slide in self.slides], np.zeros(glyphs.PIXELS)
        stroke: list[np.ndarray] = []
        written = ""

        def step(t: float, pen: np.ndarray) -> np.ndarray:
            nonlocal written
            if pen[2] > 0.5:
                stroke.append(pen[:2].copy())
            elif stroke:
                written = ink.read_stroke(np.array(stroke))
                stroke.clear()
            now = t - dt / 2  # clear of the rounding at a slide's edges
            latest = bisect_right(starts, now) - 1
            if latest < 0 or now >= starts[latest] + SHOWN:
                return blank
            if self.slides[latest].symbol == "?":
                written = ""
            return self.slides[latest].image(written)

        return step
