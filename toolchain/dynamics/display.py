"""Show a comparison of dynamics, as text and as a picture."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from spikeloom.dynamics.comparison import Comparison
from spikeloom.dynamics.kinds import Analysis
from spikeloom.dynamics.spikes import BIN
from spikeloom.figures import save_side_by_side
from spikeloom.reports.schema import DynamicsReport
from spikeloom.reports.text import table
from spikeloom.terminal import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure

PICTURE = "spikeloom-dynamics.png"
MEASURES = {
    "time_accuracy": ("telling two bins apart (chance is 50%)", ".0%"),
    "timing_uncertainty": ("timing uncertainty, as a share of chance", ".2f"),
    "timing_without_ramp": ("the same without the ramp", ".2f"),
    "dimensionality": ("cumulative dimensionality", ".1f"),
    "memory_accuracy": ("telling the conditions apart at the end", ".0%"),
    "generalisation": ("the same, trained at another time", ".0%"),
}


def as_text(report: DynamicsReport) -> str:
    results = report.in_float, report.on_chip
    measures = [
        (name, *(format(getattr(result, field), style) for result in results))
        for field, (name, style) in MEASURES.items()
        if getattr(report.in_float, field) is not None
    ]
    firing = [
        (
            pair[0].area,
            *(f"{x.rate:.1f}" for x in pair),
            *("-" if x.variation is None else f"{x.variation:.2f}" for x in pair),
        )
        for pair in zip(report.float_firing, report.chip_firing, strict=True)
    ]
    if report.changed:
        verdict = "The kind of dynamics CHANGED."
    elif report.in_float.kind == report.on_chip.kind:
        verdict = "The kind of dynamics is kept."
    else:
        verdict = "The two runs are alike, and lie on the boundary between these kinds."
    trials = report.conditions * report.trials
    lines = [
        "Firing in one trial, with the coefficient of variation (CV) of the spike intervals:",
        *table([("area", "float Hz", "chip Hz", "float CV", "chip CV"), *firing], "<>>>>"),
        f"Dynamics of {report.recorded_neurons} neurons of {report.area or 'the network'} from "
        f"{report.start:.3g} to {report.end:.3g} s, over {trials} trials:",
        *table([("", "float", "chip"), *measures, ("kind", *(r.kind for r in results))], "<>>"),
        verdict,
    ]
    return "\n".join(map(printable, lines))


def before_verdict(text: str, report: DynamicsReport) -> str:
    """A verification's text, with the dynamics put in above its last paragraph."""
    body, _, verdict = text.rpartition("\n\n")
    return "\n\n".join([body, as_text(report), verdict])


def save_picture(folder: Path, comparison: Comparison | None) -> None:
    """With no comparison, the picture of an earlier one is removed."""
    path = folder / PICTURE
    if comparison is None:
        path.unlink(missing_ok=True)
        return
    report, runs = comparison.report, (comparison.in_float, comparison.on_chip)
    titles = f"float: {report.in_float.kind}", f"chip: {report.on_chip.kind}"
    most = max(run.dimensionality.max() for run in runs)
    save_side_by_side(path, partial(_draw, report.start, most), runs, titles, (14, 10))


def _draw(start: float, most_dimensions: float, canvas: "SubFigure", run: Analysis) -> None:
    grid = canvas.subplot_mosaic("PM;TD;GG" if run.generalisation is not None else "PM;TD")
    times = start + BIN * (np.arange(len(run.accuracy)) + 0.5)
    for number, halves in enumerate(run.paths):
        for path in halves:
            grid["P"].plot(*path.T, "o-", color=f"C{number}", markevery=[0], linewidth=0.8)
    grid["P"].set(title="paths, by condition", xlabel="component 1 (Hz)", ylabel="component 2 (Hz)")
    grid["P"].set_aspect("equal", adjustable="datalim")

    _matrix(grid["M"], times, run.accuracy)
    grid["M"].set(title="two-interval time decode (%)", xlabel="time (s)", ylabel="time (s)")

    grid["T"].plot(times, BIN * run.chance, "r", label="chance")
    grid["T"].plot(times, BIN * run.without_ramp, "C0--", label="without the ramp")
    grid["T"].plot(times, BIN * run.uncertainty, "k", label="as recorded")
    grid["T"].set(title="timing uncertainty (s)", xlabel="time (s)")
    grid["T"].set_ylim(-0.02 * BIN * len(times), BIN * len(times))
    grid["T"].legend(fontsize="small", loc="upper center")

    grid["D"].plot(times, run.dimensionality, "k.-")
    top = max(most_dimensions, 4) + 0.5
    grid["D"].set(title="cumulative dimensionality", xlabel="time (s)", ylim=(-0.5, top))

    if run.generalisation is not None:
        _matrix(grid["G"], times, run.generalisation)
        grid["G"].set(title="condition decode (%)", xlabel="tested at (s)", ylabel="trained at (s)")


def _matrix(axes: "Axes", times: np.ndarray, accuracy: np.ndarray) -> None:
    mesh = axes.pcolormesh(times, times, 100 * accuracy, vmin=50, vmax=100)
    axes.figure.colorbar(mesh, ax=axes)
