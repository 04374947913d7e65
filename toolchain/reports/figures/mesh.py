"""The machine, in one colouring."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from spikeloom.mapper.ir.image import Placement
from spikeloom.reports.colourings import Colouring
from spikeloom.reports.figures.style import FAINT, shorten
from spikeloom.reports.mesh import Drawing

_IDLE, _WIRE, _OUTLINE, _DEAD = "#f1f3f5", "#aab2bb", "#39424c", "black"
_WIDEST, _TALLEST = 7.0, 5.5  # inches


def mesh_figure(drawing: Drawing, placement: Placement, colouring: Colouring) -> Figure:
    left, bottom, right, top = drawing.bounds
    inches = min(_WIDEST / (right - left), _TALLEST / (top - bottom))  # for one unit
    size = inches * (right - left) + 2, max(inches * (top - bottom) + 0.4, 3.2)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", title=colouring.title)
    figure.supxlabel(textwrap.fill(colouring.caption, int(14 * size[0])), size=8)
    axes.set_axis_off()
    colours = np.array([*(colour for colour, _ in colouring.legend), _IDLE])
    lane = 72 * inches * drawing.lane_width  # points
    stroke = min(lane / 4, 0.8)

    def lines(segments: np.ndarray, colour: str | list[str], width: float, dash: str = "-") -> None:
        pairs = list(segments.reshape(-1, 2, 2))
        axes.add_collection(LineCollection(pairs, colors=colour, linewidths=width, linestyles=dash))

    by_core = drawing.detailed and len(colouring.cores) > 0
    faces = _IDLE if by_core else colours[colouring.chips].tolist()
    corners = list(drawing.centres[:, None] + drawing.hexagon)
    axes.add_collection(PolyCollection(corners, facecolors=faces, edgecolors=FAINT, linewidths=0.4))
    lines(drawing.links, _WIRE, stroke)
    lines(drawing.wraps, _WIRE, stroke, ":")
    lines(drawing.outlines, _OUTLINE, 1.3 * stroke)
    if by_core:
        chip, number = np.nonzero(placement.machine.usable_cores)
        _dots(
            axes, drawing.centres[chip] + drawing.sockets[number], drawing.socket_radius, ["white"]
        )
        places = drawing.centres[placement.chip] + drawing.sockets[placement.number]
        _dots(axes, places, drawing.socket_radius, colours[colouring.cores].tolist())
    busy = np.flatnonzero(colouring.links >= 0)
    lines(drawing.lanes[busy], colours[colouring.links[busy]].repeat(2).tolist(), lane)
    lines(drawing.dead_links, _DEAD, 3 * stroke)
    axes.add_collection(
        PolyCollection(list(drawing.dead_chips[:, None] + drawing.hexagon), facecolors=_DEAD)
    )
    _dots(axes, drawing.dead_cores, drawing.socket_radius if drawing.detailed else 0.15, [_DEAD])
    for slant in (0.15, 0.15), (0.15, -0.15):
        lines(np.hstack([drawing.dead_chips - slant, drawing.dead_chips + slant]), "white", stroke)

    if drawing.detailed:
        names, centres = (
            (placement.machine.xy, drawing.dead_xy),
            (drawing.centres, drawing.dead_chips),
        )
        for (x, y), (across, up) in zip(np.vstack(names), np.vstack(centres), strict=True):
            font = min(14 * inches, 8)
            axes.text(
                across, up - 0.47, f"{x},{y}", size=font, ha="center", va="center", color=_OUTLINE
            )

    keys = [
        (colour, textwrap.fill(shorten(meaning, 66), 24)) for colour, meaning in colouring.legend
    ]
    if len(drawing.dead_chips) or len(drawing.dead_cores) or len(drawing.dead_links):
        keys.append((_DEAD, "fault"))
    # The texts are set afterwards, because a legend leaves out labels that start with "_".
    legend = figure.legend(
        [Patch(color=colour) for colour, _ in keys], ["-"] * len(keys), loc="outside right center"
    )
    for text, (_, meaning) in zip(legend.get_texts(), keys, strict=True):
        text.set_text(meaning)
    return figure


def _dots(axes: Axes, centres: np.ndarray, radius: float, colours: list[str]) -> None:
    if len(centres):
        where = {"offsets": centres, "offset_transform": axes.transData}
        size = [2 * radius]
        axes.add_collection(
            EllipseCollection(size, size, [0], units="xy", facecolors=colours, **where)
        )
