"""Panels of accuracy and of response time, each from the trials of one engine."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from spikeloom.experiments.spaun import curves
from spikeloom.experiments.spaun.battery import Record
from spikeloom.reports.figures.style import CHIP, FAINT, FLOAT, shorten

_RIGHT = "right, with 95% interval"
_PEOPLE, _PAPER = (0.344, 0.135), 0.419  # seconds a count, from the supplement's section 2.2


def draw_scores(panel: SubFigure, records: Sequence[Record]) -> None:
    tasks = _by_task(records)
    _bars(panel, {task: curves.share_right(own) for task, own in tasks.items()}, records[0].engine)


def draw_families(panel: SubFigure, records: Sequence[Record]) -> None:
    shares = {
        f"{task} {family}": share
        for task, own in _by_task(records).items()
        for family, share in curves.shares_by("family", own).items()
    }
    _bars(panel, shares, records[0].engine)


def draw_recall(panel: SubFigure, records: Sequence[Record]) -> None:
    lines = {}
    for length in sorted({len(record.expected[0]) for record in records}):
        lists = [record for record in records if len(record.expected[0]) == length]
        label = f"{length} items ({len(lists)} lists)"
        lines[label] = dict(enumerate(curves.recall_curve(lists), start=1))
    _lines(panel.subplots(), lines, "position in the list")


def draw_questions(panel: SubFigure, records: Sequence[Record]) -> None:
    lines = {
        f"{task} ({len(own)} trials)": curves.shares_by("asked", own)
        for task, own in _by_task(records).items()
    }
    _lines(panel.subplots(), lines, "position of the item asked about")


def draw_counting(panel: SubFigure, records: Sequence[Record]) -> None:
    axes = panel.subplots()
    axes.set(xlabel="counts", ylabel="seconds to the first ink")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not (times := curves.counting_times([r for r in records if r.task == "A4"])):
        return
    counts, means = np.array(list(times)), np.array([time.mean for time in times.values()])
    deviations = [time.deviation or np.nan for time in times.values()]
    brains = max(time.brains for time in times.values())
    label = f"mean and deviation of {brains} brains" if brains > 1 else "one brain"
    if len(counts) > 1:
        label += f": {np.polyfit(counts, means, 1)[0]:.3f} s a count"
    # Only the slopes are published, so these lines start from the model's first point.
    more, (rate, spread) = counts - counts[0], _PEOPLE
    slow, quick = (means[0] + more * (rate + sign * spread) for sign in (1, -1))
    axes.fill_between(
        counts, quick, slow, color=FAINT, label=f"people: {rate} ± {spread} s a count"
    )
    axes.plot(counts, means[0] + more * _PAPER, "k:", label=f"the paper: {_PAPER} s a count")
    axes.errorbar(counts, means, deviations, fmt="o-", ms=3, capsize=3, color=CHIP, label=label)
    for count, mean, deviation in zip(counts, means, deviations, strict=True):
        if np.isfinite(deviation):
            note = f"±{1000 * deviation:.0f} ms"
            axes.annotate(note, (count, mean), (4, -12), textcoords="offset points", size=7)
    axes.set_ylim(bottom=0)
    axes.legend(loc="lower right", fontsize=8)


def _by_task(records: Sequence[Record]) -> dict[str, list[Record]]:
    return {shorten(task, 12): own for task, own in curves.grouped("task", records).items()}


def _errors(shares: Sequence[curves.Share]) -> np.ndarray:
    return np.abs([np.subtract(share.interval, share.right) for share in shares]).T


def _lines(axes: Axes, lines: Mapping[str, Mapping[int, curves.Share]], across: str) -> None:
    for number, (label, line) in enumerate(lines.items()):
        nudge = 0.06 * (number - (len(lines) - 1) / 2)  # so that error bars do not overlap
        places, shares = np.array(list(line)) + nudge, list(line.values())
        rights = [share.right for share in shares]
        axes.errorbar(places, rights, _errors(shares), fmt="o-", ms=4, elinewidth=0.7, label=label)
    axes.set(xlabel=across, ylabel=_RIGHT, ylim=(0, 1.04))
    axes.set_xticks(sorted({place for line in lines.values() for place in line}))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="best", fontsize=8)


def _bars(panel: SubFigure, shares: Mapping[str, curves.Share], engine: str) -> None:
    axes, values = panel.subplots(), list(shares.values())
    names = [f"{shorten(name, 30)} ({share.trials})" for name, share in shares.items()]
    colour = CHIP if engine == "chip" else FLOAT
    rights = [share.right for share in values]
    axes.barh(names, rights, 0.6, xerr=_errors(values), color=colour, alpha=0.6)
    axes.set(xlabel=f"{_RIGHT} (trials in brackets)", xlim=(0, 1.02), ylim=(len(names) - 0.4, -0.6))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
