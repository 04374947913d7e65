"""The figures of a report. Each is drawn only when it is rendered."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from spikeloom.reports.colourings import colourings, cpu_loads
from spikeloom.reports.dossier import Dossier
from spikeloom.reports.figures.histograms import latency_figure, slack_figure
from spikeloom.reports.figures.mesh import mesh_figure
from spikeloom.reports.figures.traces import is_spikes, raster_figure, trace_figure
from spikeloom.reports.mesh import draw_mesh


class Plot(NamedTuple):
    name: str  # safe in a file's name
    description: str
    draw: Callable[[], Figure]


def mesh_plots(dossier: Dossier) -> list[Plot]:
    draw = partial(mesh_figure, draw_mesh(dossier.image), dossier.image.placement)
    return [Plot(f"mesh-{c.name}", c.caption, partial(draw, c)) for c in colourings(dossier)]


def trial_plots(dossier: Dossier) -> list[Plot]:
    in_float = {t.label: t.in_float for t in dossier.traces if t.in_float is not None}
    if not (dossier.report.trial and in_float):
        return []
    from spikeloom.spaun.picture import draw_trial  # only a trial needs Nengo

    draw = partial(
        draw_trial, dossier.report, in_float, {t.label: t.on_chip for t in dossier.traces}
    )
    return [Plot("spaun", "What Spaun saw and wrote, its spikes and its memory", draw)]


def probe_plots(dossier: Dossier) -> list[Plot]:
    """The probes furthest from float come first."""
    verification = dossier.report.verification
    results = {probe.label: probe for probe in verification.probes} if verification else {}
    tolerance = verification.tolerance if verification else 0
    ranked = []
    for number, trace in enumerate(dossier.traces, start=1):
        result = results.get(trace.label)
        words = "-".join(re.findall("[a-z0-9]+", trace.label.lower()))[:40]
        draw = (
            partial(raster_figure, trace)
            if is_spikes(trace.on_chip)
            else partial(trace_figure, trace, result, tolerance)
        )
        plot = Plot(f"probe-{number}-{words}".rstrip("-"), f"Probe {trace.label}", draw)
        ranked.append((-result.ratio if result else 0, number, plot))
    return [plot for *_, plot in sorted(ranked)]


def timing_plots(dossier: Dossier) -> list[Plot]:
    run = dossier.report.run
    slack = partial(slack_figure, cpu_loads(dossier), run is not None)
    plots = [Plot("slack", "A histogram of the cores' slack", slack)]
    if run and run.cycle_timing and (bins := run.cycle_timing.latency_histogram):
        plots.append(Plot("latency", "A histogram of latency", partial(latency_figure, bins)))
    return plots


def all_plots(dossier: Dossier) -> list[Plot]:
    kinds = mesh_plots, trial_plots, probe_plots, timing_plots
    return [plot for kind in kinds for plot in kind(dossier)]
