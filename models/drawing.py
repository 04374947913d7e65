"""Pieces that the models' figures share. Matplotlib is only named here: the caller imports it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure

Canvas: TypeAlias = "SubFigure"


def panels(canvas: Canvas, *names: str) -> list["Axes"]:
    """One panel for each name, stacked over a common time axis."""
    column = list(canvas.subplots(len(names), sharex=True, squeeze=False)[:, 0])
    for axes, name in zip(column, names, strict=True):
        axes.set_ylabel(name)
        axes.margins(x=0)
    column[-1].set_xlabel("time (s)")
    return column


def against_ideal(axes: "Axes", times: np.ndarray, actual: np.ndarray, ideal: np.ndarray) -> None:
    """Each column of `actual` as a solid line, and of `ideal` as a dotted one."""
    axes.plot(times, actual, linewidth=1)
    axes.set_prop_cycle(None)
    axes.plot(times, ideal, ":")


def raster(axes: "Axes", times: np.ndarray, spikes: np.ndarray, groups: Sequence[Any]) -> None:
    """`spikes` is (ticks, neurons), in equal groups that are named from the top down."""
    ticks, neurons = np.nonzero(spikes)
    rows = (neurons + 0.5) * len(groups) / spikes.shape[1]
    axes.plot(times[ticks], rows, "k.", markersize=2, markeredgewidth=0)
    axes.set_yticks(np.arange(len(groups)) + 0.5, map(str, groups), fontsize="x-small")
    axes.set_ylim(len(groups), 0)
