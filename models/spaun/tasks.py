"""Seeded random trials of the eight tasks, with their right answers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from spikeloom.models.spaun.stimulus import Stimulus, parse

BEST_ODDS, OTHER_ODDS = 0.72, 0.12
BANDIT_BLOCK = 20  # choices between changes of the best arm

Question = tuple[str, str]
"""A stimulus and its answer."""


@dataclass(frozen=True)
class Trial:
    """`expected` has an answer for each question mark. For the bandit that is the best arm."""

    stimulus: Stimulus
    expected: tuple[str, ...]


def _join(digits: Iterable[int]) -> str:
    return "".join(map(str, digits))


def _lists(lists: Iterable[str]) -> str:
    return "".join(f"[{digits}]" for digits in lists)


def _one_digit(task: str, rng: np.random.Generator) -> Question:
    digit = str(rng.integers(10))
    return f"{task}[{digit}]?", digit


def _recall(length: int, rng: np.random.Generator) -> Question:
    digits = _join(rng.integers(10, size=length))
    return f"A3[{digits}]?", digits


def _count(rng: np.random.Generator) -> Question:
    steps = rng.integers(1, 8)
    start = rng.integers(10 - steps)
    return f"A4[{start}][{steps}]?", str(start + steps)


def _question(kind: str, rng: np.random.Generator) -> Question:
    digits, place = _join(rng.permutation(10)[:4]), rng.integers(4)
    query, answer = (place + 1, digits[place]) if kind == "P" else (digits[place], place + 1)
    return f"A5[{digits}][{kind}][{query}]?", str(answer)


def _variable(rng: np.random.Generator) -> Question:
    """The two forms of the paper: x varies, and the other letters stand for fixed digits."""
    forms = (("aaxb", "xb"), ("abx", "x"))[rng.integers(2)]
    a, b = rng.permutation(10)[:2]
    lists = [
        _join({"a": a, "b": b, "x": x}[letter] for letter in form)
        for x in rng.permutation(10)[:4]
        for form in forms
    ]
    return f"A6{_lists(lists[:-1])}?", lists[-1]


def _matrix(rng: np.random.Generator) -> Question:
    """Along each row, the number of digits or their value goes up or down by one."""
    order = (0, 1, 2) if rng.integers(2) else (2, 1, 0)
    if rng.integers(2):
        cells = [str(digit) * (1 + n) for digit in rng.permutation(10)[:3] for n in order]
    else:
        cells = [str(digit + n) for digit in rng.permutation(8)[:3] for n in order]
    return f"A7{_lists(cells[:-1])}?", cells[-1]


def _bandit(rng: np.random.Generator) -> Trial:
    best = np.repeat(rng.permutation(3), BANDIT_BLOCK)
    odds = np.where(best[:, None] == np.arange(3), BEST_ODDS, OTHER_ODDS)
    paying = iter(rng.random(odds.shape) < odds)
    stimulus = parse("A2" + "?0" * len(best))
    slides = tuple(
        replace(slide, symbol="r", pays=tuple(_join(np.flatnonzero(next(paying)))))
        if slide.symbol == "0"
        else slide
        for slide in stimulus.slides
    )
    return Trial(replace(stimulus, slides=slides), tuple(_join(best)))


def _asking(
    ask: Callable[[np.random.Generator], Question],
) -> Callable[[np.random.Generator], Trial]:
    def trial(rng: np.random.Generator) -> Trial:
        text, answer = ask(rng)
        return Trial(parse(text, int(rng.integers(2**31))), (answer,))

    return trial


TASKS = {
    "A0": _asking(lambda rng: _one_digit("A0", rng)),
    "A1": _asking(lambda rng: _one_digit("A1", rng)),
    "A2": _bandit,
    "A3": _asking(lambda rng: _recall(4, rng)),
    "A3-7": _asking(lambda rng: _recall(7, rng)),
    "A4": _asking(_count),
    "A5-P": _asking(lambda rng: _question("P", rng)),
    "A5-K": _asking(lambda rng: _question("K", rng)),
    "A6": _asking(_variable),
    "A7": _asking(_matrix),
}


def make_trial(task: str, number: int, seed: int) -> Trial:
    return TASKS[task](np.random.default_rng([seed, number, *task.encode()]))
