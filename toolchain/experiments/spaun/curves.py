"""Accuracy and response time by condition, from the records of one engine and one memory."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from spikeloom.experiments.intervals import wilson_interval
from spikeloom.experiments.spaun.battery import Record
from spikeloom.models.spaun import likeness


class Share(NamedTuple):
    right: float
    trials: int
    interval: tuple[float, float]  # Wilson's, at 95%


class Spread(NamedTuple):
    """Of the brains' own mean times, in seconds. One brain has no deviation."""

    mean: float
    deviation: float | None
    brains: int


def share(scores: Sequence[float]) -> Share:
    """From a score of 0 to 1 for each trial."""
    right = float(np.mean(scores))
    return Share(right, len(scores), wilson_interval(right, len(scores)))


def share_right(records: Sequence[Record]) -> Share:
    """The answers of one trial depend on each other, so it counts once however many it has."""
    return share([np.equal(record.answers, record.expected).mean() for record in records])


def recalled(records: Sequence[Record]) -> np.ndarray:
    """Whether each item was written in its place. Shape (lists, length): they must be as long."""
    return np.array(
        [[r.answers[0][i : i + 1] == item for i, item in enumerate(r.expected[0])] for r in records]
    )


def recall_curve(records: Sequence[Record]) -> list[Share]:
    return [share(position) for position in recalled(records).T]


def shares_by(field: str, records: Sequence[Record]) -> dict[Any, Share]:
    return {value: share_right(group) for value, group in grouped(field, records).items()}


def copy_likeness(records: Sequence[Record]) -> Share | None:
    """How often a copy is nearest to its own original among ten. A blank page never is."""
    scores = [
        likeness.nearest_to_own(np.array(r.ink), r.handwritten) if r.ink else 0.0
        for r in records
        if r.handwritten is not None
    ]
    return share(scores) if scores else None


def counting_times(records: Sequence[Record]) -> dict[int, Spread]:
    """By the number of counts."""
    timed = [record for record in records if record.response_time is not None]
    spreads = {}
    for count, group in grouped("asked", timed).items():
        brains = grouped("brain_seed", group).values()
        means = [np.array([record.response_time for record in own]).mean() for own in brains]
        deviation = float(np.std(means, ddof=1)) if len(means) > 1 else None
        spreads[count] = Spread(float(np.mean(means)), deviation, len(means))
    return spreads


def grouped(field: str, records: Sequence[Record]) -> dict[Any, list[Record]]:
    """In order of that field's values. Records that have none are left out."""
    values = sorted({getattr(record, field) for record in records} - {None})
    return {value: [r for r in records if getattr(r, field) == value] for value in values}
