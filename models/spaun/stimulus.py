"""From the notation of the Spaun paper, such as ``A3[3243]?``, to timed slides."""

import re
from dataclasses import dataclass

import numpy as np

from spikeloom.models.spaun import glyphs, ink
from spikeloom.models.spaun.screen import Slide
from spikeloom.models.spaun.vocabulary import POSITIONS

# In seconds.
LEAD_IN = 0.1
SLIDE_PERIOD = 0.3
TIME_TO_START, TIME_PER_DIGIT, TIME_PER_COUNT = 0.5, 0.72, 0.46
MOST_SYMBOLS = 2000


@dataclass(frozen=True)
class Stimulus:
    """`pauses` holds the start and end, in seconds, of the time to answer each question mark."""

    slides: tuple[Slide, ...]
    pauses: tuple[tuple[float, float], ...]
    duration: float

    @property
    def text(self) -> str:
        return "".join(slide.symbol for slide in self.slides)

    def answers(self, pen: np.ndarray, dt: float) -> list[str]:
        """What was written after each question mark. `pen` has shape (ticks, 3)."""
        strokes = [(span.start * dt, ink.read_stroke(pen[span, :2])) for span in ink.spans(pen)]
        ends = [*(start for start, _ in self.pauses[1:]), np.inf]
        return [
            "".join(digit for time, digit in strokes if start <= time < end)
            for (start, _), end in zip(self.pauses, ends, strict=False)
        ]


def parse(text: str, seed: int = 0) -> Stimulus:
    """`seed` picks the handwriting of the digits in copy drawing and recognition."""
    for place, character in enumerate(text, start=1):
        if not character.isspace() and character not in glyphs.SYMBOLS + glyphs.SYMBOLS.lower():
            raise ValueError(
                f"Spaun has no glyph for {character!r}, at position {place} of the stimulus. "
                "It knows the digits, A, K, P, [, ] and ?."
            )
    symbols = "".join(text.split()).upper()
    if not 0 < len(symbols) <= MOST_SYMBOLS:
        raise ValueError(
            f"The stimulus has {len(symbols):,} symbols, and needs from 1 to {MOST_SYMBOLS:,}, "
            "as in 'A3[3243]?'."
        )
    rng, labels = np.random.default_rng(seed), glyphs.handwriting()[1]
    slides, pauses, time = [], [], LEAD_IN
    for place, symbol in enumerate(symbols):
        task = symbols[max(symbols.rfind("A", 0, place + 1), 0) : place]
        handwritten = None
        if task[:2] in ("A0", "A1") and symbol in glyphs.DIGITS:
            handwritten = int(rng.choice(np.flatnonzero(labels == int(symbol))))
        slides.append(Slide(time, symbol, handwritten))
        time += SLIDE_PERIOD
        if symbol == "?":
            pauses.append((slides[-1].start, slides[-1].start + _time_to_answer(task)))
            time = pauses[-1][1]
    return Stimulus(tuple(slides), tuple(pauses), round(time, 3))


def _time_to_answer(task: str) -> float:
    """Long enough for a digit more than the answer should have, so that one too many is seen."""
    lists = re.findall(r"\[(\d*)", task) or [task[2:]]
    digits, counts = len(lists[-1]), 0
    match task[:2]:
        case "A2":
            return TIME_TO_START + TIME_PER_DIGIT  # the reward follows at once
        case "A4":
            digits, counts = 1, int(lists[-1][:1]) + 1 if lists[-1][:1].isdigit() else 0
        case "A5":
            digits = 1
        case "A6":
            digits = max(map(len, lists[1::2]), default=0)
        case "A7":
            digits = max(map(len, lists))
    return TIME_TO_START + TIME_PER_COUNT * counts + TIME_PER_DIGIT * (min(digits, POSITIONS) + 1)
