"""Plot cores, energy and error against each other."""

from collections.abc import Sequence
from itertools import combinations

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from spikeloom.experiments.compare.rows import Row
from spikeloom.reports.figures.style import BAD, CHIP

_TITLES = {
    "cores": "cores",
    "energy": "estimated energy of the chips in use (J)",
    "error": "error against float (yardsticks)",
}
_WIDE = 30  # values that span this ratio get a logarithmic axis
_CLOSE = 0.04  # of an axis: points this near share a label


def draw_trade_off(rows: Sequence[Row]) -> Figure:
    """Points are numbered as the rows are. At least one must fit."""
    names = [name for name in _TITLES if any(getattr(row, name) is not None for row in rows)]
    pairs = list(combinations(names, 2))
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    for axes, (x, y) in zip(figure.subplots(1, len(pairs), squeeze=False)[0], pairs, strict=True):
        _plot(axes, rows, x, y)
    marks = [Line2D([], [], ls="", **_style(is_sound)) for is_sound in (True, False)]
    labels = ["keeps real time", "misses real time, or did not pass"]
    figure.legend(marks, labels, loc="outside lower center", ncols=2)
    return figure


def _plot(axes: Axes, rows: Sequence[Row], x: str, y: str) -> None:
    points = {n: (getattr(row, x), getattr(row, y)) for n, row in enumerate(rows, 1)}
    points = {number: point for number, point in points.items() if None not in point}
    for number, point in points.items():
        row = rows[number - 1]
        axes.plot(*point, **_style(bool(row.real_time) and row.verdict in (None, "PASSED")))
    for side, name, values in zip("xy", (x, y), zip(*points.values(), strict=True), strict=True):
        axes.set(**{f"{side}label": _TITLES[name]})
        if 0 < _WIDE * min(values) < max(values):
            axes.set(**{f"{side}scale": "log", f"{side}margin": 0.12})
        else:
            axes.set(**{f"{side}lim": (0, 1.2 * max(values) or 1)})
            getattr(axes, f"{side}axis").set_major_locator(MaxNLocator(5, integer=name == "cores"))
    axes.autoscale_view()
    place = (axes.transScale + axes.transLimits).transform
    labels: dict[tuple[float, float], list[str]] = {}
    for number, point in points.items():
        near = (other for other in labels if abs(place(other) - place(point)).max() < _CLOSE)
        labels.setdefault(next(near, point), []).append(str(number))
    for point, numbers in labels.items():
        axes.annotate(", ".join(numbers), point, (6, 5), textcoords="offset points")


def _style(is_sound: bool) -> dict:
    return {"marker": "o", "color": CHIP} if is_sound else {"marker": "x", "color": BAD}
