"""A network together with how long to run it and how to judge the run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import nengo
import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

ProbeData = Mapping[nengo.Probe, np.ndarray]


@dataclass(frozen=True)
class Score:
    """A model's judgement of a run: a `name`, a number or text as `value`, and if it `passed`."""

    name: str
    value: float | str
    passed: bool
    measured: bool = True  # not if the run is too short for it


@dataclass(frozen=True)
class Delay:
    """Where and when a model holds a memory, for the [analyses of its dynamics](dynamics.md).

    Args:
        start: When the delay begins, in seconds, after any transient.
        end: When it ends.
        area: The name in reports of the ensemble or subnetwork that remembers. The default is all.
        conditions: A dictionary for each thing to remember, from a node's name to the constant,
            function of time or process that takes the place of its output.
    """

    start: float
    end: float
    area: str = ""
    conditions: Sequence[Mapping[str, Any]] = ()

    def __post_init__(self) -> None:
        if not 0 <= self.start < self.end < np.inf:
            raise ValueError(f"A delay needs 0 <= start < end, not {self.start} and {self.end}.")
        if not isinstance(self.area, str):
            raise TypeError(f"area must be a name, not {type(self.area).__name__}.")
        if not all(isinstance(condition, Mapping) for condition in self.conditions):
            raise TypeError("conditions must be a list of dictionaries, from node name to output.")


@dataclass(frozen=True)
class Model:
    """A network, with the length of its standard run and a way to judge that run.

    Args:
        network: The network to map.
        duration: The length of a standard run, in seconds.
        score: `score(times, data)` judges a run. `times` is in seconds, and `data[probe]` has the
            shape (ticks, size).
        figure: `figure(subfigure, times, data)` draws a run with Matplotlib.
        delay: Where and when the model holds a memory.
        calibration: `calibration(dt)` gives typical input for fitted rounding, other than the
            standard run's: an array of shape (ticks, size) for the name of each node to replace.
        reset: `reset()` is called before each run, to put back a plant that cannot be copied.
    """

    network: nengo.Network
    duration: float = 1.0
    score: Callable[[np.ndarray, ProbeData], Score] | None = None
    figure: Callable[["SubFigure", np.ndarray, ProbeData], None] | None = None
    delay: Delay | None = None
    calibration: Callable[[float], Mapping[str, np.ndarray]] | None = None
    reset: Callable[[], object] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.network, nengo.Network):
            raise TypeError(f"network must be a nengo.Network, not {type(self.network).__name__}.")
        if not 0 < self.duration < np.inf:
            raise ValueError(f"duration must be a positive number of seconds, not {self.duration}.")
        if self.calibration is not None and not callable(self.calibration):
            raise TypeError("calibration must be a function from the time step to arrays by node.")
        if self.reset is not None and not callable(self.reset):
            raise TypeError("reset must be a function with no arguments.")
        if not isinstance(self.delay, Delay | None):
            raise TypeError(f"delay must be a Delay, not {type(self.delay).__name__}.")
