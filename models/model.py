"""A network together with how long to run it and how to judge the run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import nengo
import numpy as np

ProbeData = Mapping[nengo.Probe, np.ndarray]


@dataclass(frozen=True)
class Score:
    """A model's own judgement of one run, such as ``Score("answers", "square, circle", True)``."""

    name: str
    value: float | str
    passed: bool


@dataclass(frozen=True)
class Model:
    """A network to map.

    `duration` is the length of a standard run in seconds. `score` judges a run from its times
    (seconds, shape (ticks,)) and each probe's data (shape (ticks, size)).
    """

    network: nengo.Network
    duration: float = 1.0
    score: Callable[[np.ndarray, ProbeData], Score] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.network, nengo.Network):
            raise TypeError(f"network must be a nengo.Network, not {type(self.network).__name__}.")
        if not 0 < self.duration < np.inf:
            raise ValueError(f"duration must be a positive number of seconds, not {self.duration}.")
