"""The figures of a report."""

import re
from functools import partial

from spikeloom.reports.colourings import colourings
from spikeloom.reports.content import Plot, ReportContent
from spikeloom.reports.figures.histograms import latency_figure, slack_figure, timeline_figure
from spikeloom.reports.figures.mesh import mesh_figure
from spikeloom.reports.figures.traces import is_spikes, raster_figure, trace_figure
from spikeloom.reports.mesh import draw_mesh


def mesh_plots(content: ReportContent) -> list[Plot]:
    draw = partial(mesh_figure, draw_mesh(content.image), content.image.placement)
    return [Plot(f"mesh-{c.name}", c.caption, partial(draw, c)) for c in colourings(content)]


def probe_plots(content: ReportContent) -> list[Plot]:
    """The probes furthest from float come first."""
    verification = content.report.verification
    results = {probe.label: probe for probe in verification.probes} if verification else {}
    tolerance = verification.tolerance if verification else 0
    ranked = []
    for number, trace in enumerate(content.traces, start=1):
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


def timing_plots(content: ReportContent) -> list[Plot]:
    run = content.report.run
    planned = content.planned["cycles"].shares * content.image.target.core.cpu_budget
    slack = partial(slack_figure, content.in_run["cycles"].shares if run else planned, bool(run))
    plots = [Plot("slack", "A histogram of the cores' slack", slack)]
    if run and run.cycle_timing and (bins := run.cycle_timing.latency_histogram):
        plots.append(Plot("latency", "A histogram of latency", partial(latency_figure, bins)))
    if run and run.timeline and not run.is_clean:
        draw = partial(timeline_figure, run.timeline)
        plots.append(Plot("timeline", "A timeline of drops and overruns", draw))
    return plots


def all_plots(content: ReportContent) -> list[Plot]:
    kinds = mesh_plots, content.own_plots, probe_plots, timing_plots
    return [plot for kind in kinds for plot in kind(content)]
