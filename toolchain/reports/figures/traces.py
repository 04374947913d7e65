"""What a probe recorded, on the chip and in float."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from spikeloom.reports.content import Trace
from spikeloom.reports.figures.style import BAD, CHIP, FAINT, FLOAT, shorten
from spikeloom.results.schema.verdict import ProbeResult

_COLOURS = (CHIP, "#e07b1a", "#2f9147", "#8a56bd")  # one for each dimension that is shown
_MOST_POINTS, _MOST_NEURONS, _MOST_SPIKES = 1200, 100, 100_000
_FEW_SPIKES = 1500


def is_spikes(samples: np.ndarray) -> bool:
    """Whole multiples of one amplitude that flicker, where a step signal would dwell."""
    if samples.dtype.kind == "u":  # counts
        return True
    active = samples != 0
    if not active.any() or not np.isfinite(samples).all():
        return False
    multiples = samples[active] / np.abs(samples[active]).min()
    ends = np.count_nonzero(active[:-1] & ~active[1:])
    return bool(np.allclose(multiples, np.round(multiples)) and ends > 0.2 * len(multiples))


def raster_figure(trace: Trace) -> Figure:
    """Given a float run, each run has a panel and a colour, and a third compares their counts."""
    runs = [("chip", trace.on_chip, CHIP)]
    if trace.in_float is not None:
        runs.insert(0, ("float", trace.in_float, _COLOURS[1]))
    figure = Figure(figsize=(7, 2 + 1.1 * len(runs)), layout="constrained")
    heights = [2] * len(runs) + [1] * (len(runs) > 1)
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    neurons = min(trace.on_chip.shape[1], _MOST_NEURONS)
    so_far = np.max([np.count_nonzero(run[:, :neurons], axis=1).cumsum() for _, run, _ in runs], 0)
    end = int(np.searchsorted(so_far, _MOST_SPIKES, "right"))
    least = 2.5 if so_far[-1] < _FEW_SPIKES else 1  # or they would be specks
    height = np.clip(150 / neurons / len(runs), least, 12)  # points
    sizes = np.abs(trace.on_chip[trace.on_chip != 0])
    one_spike = sizes.min() if trace.on_chip.dtype.kind == "f" else 1
    for axes, (name, samples, colour) in zip(panels, runs, strict=False):
        sample, neuron = np.nonzero(samples[:end, :neurons])
        marks = trace.times[sample], neuron
        axes.plot(*marks, "|", color=colour, ms=height, mew=0.8, rasterized=len(sample) > 2000)
        axes.set(ylabel="neuron", ylim=(neurons - 0.4, -0.6))
        axes.text(1.01, 0.5, name, color=colour, weight="bold", transform=axes.transAxes)
        axes.locator_params(axis="y", integer=True, nbins=4)
        if len(runs) > 1:
            firing = np.abs(samples[:end]).sum(axis=1, dtype=float).cumsum() / one_spike
            width = 3 if name == "float" else 1  # so that it shows when the two are the same
            panels[-1].plot(*_thin(trace.times[:end], firing), color=colour, lw=width)
            panels[-1].set_ylabel("spikes so far")
    shown = _part(neurons, trace.on_chip.shape[1], "first", "neurons")
    shown += f", first {trace.times[end - 1]:g} s" if end < len(so_far) else ""
    step = trace.times[1] - trace.times[0] if len(trace.times) > 1 else trace.times[0]
    panels[-1].set(xlabel="time (s)", xlim=(trace.times[0] - step, trace.times[end - 1]))
    panels[0].set_title(shorten(trace.label, 50) + shown)
    return figure


def trace_figure(trace: Trace, result: ProbeResult | None, tolerance: float) -> Figure:
    """The dimensions that vary most; and below them, given a float run, the error over all.

    A dimension that kept the probe from passing is shown alone, since others may dwarf it.
    """
    compared = trace.in_float is not None
    figure = Figure(figsize=(7, 3.9 if compared else 2.8), layout="constrained")
    heights = [2, 1][: 1 + compared]
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    spread = (trace.on_chip if trace.in_float is None else trace.in_float).std(axis=0)
    columns = np.sort(np.argsort(-spread, kind="stable")[: len(_COLOURS)])
    shown, judged = _part(len(columns), len(spread), "liveliest", "dimensions"), slice(None)
    if result and result.column is not None and not result.passed and len(spread) > 1:
        columns, judged = np.array([result.column]), slice(result.column, result.column + 1)
        shown, result = f": column {result.column}, the worst of {len(spread):,}", None
    for column, colour in zip(columns, _COLOURS, strict=False):
        panels[0].plot(*_thin(trace.times, trace.on_chip[:, column]), color=colour, lw=1.3)
        if trace.in_float is not None:
            times, values = _thin(trace.times, trace.in_float[:, column])
            floor = result.noise_floor if result else 0
            darker = tuple(0.55 * part for part in to_rgb(colour))
            panels[0].fill_between(times, values - floor, values + floor, color=FAINT, lw=0)
            panels[0].plot(times, values, color=darker, lw=0.6, zorder=3)
    panels[0].set(title=shorten(trace.label, 50) + shown, ylabel="value")
    panels[-1].set_xlabel("time (s)")
    keys: list[Line2D | Patch] = [
        Line2D([], [], color=colour, label="chip" if len(spread) == 1 else f"chip [{column}]")
        for column, colour in zip(columns, _COLOURS, strict=False)
    ]
    if trace.in_float is not None:
        keys.append(Line2D([], [], color="#222222", lw=0.5, label="float (darker)"))
        keys += _draw_error(
            panels[1], trace.times, (trace.on_chip - trace.in_float)[:, judged], result, tolerance
        )
    figure.legend(
        handles=keys, loc="outside lower center", ncols=4, columnspacing=1, handlelength=1.2
    )
    return figure


def _draw_error(
    axes: Axes, times: np.ndarray, errors: np.ndarray, result: ProbeResult | None, tolerance: float
) -> list[Line2D | Patch]:
    axes.plot(*_thin(times, np.sqrt(np.mean(errors**2, axis=1))), color=FLOAT, lw=0.7)
    axes.set_ylabel("RMS error")
    keys: list[Line2D | Patch] = []
    if result and result.noise_floor:
        keys.append(axes.axhspan(0, result.noise_floor, color=FAINT, lw=0, label="noise floor"))
        allowed = tolerance * result.noise_floor
        applies = (result.measure, result.yardstick) == ("samples", "noise floor")
        if applies and allowed < 10 * axes.get_ylim()[1]:  # or it would flatten all else
            keys.append(axes.axhline(allowed, color=BAD, lw=0.8, ls="--", label="allowed overall"))
    axes.set_ylim(bottom=0)
    return keys


def _part(shown: int, total: int, which: str, things: str) -> str:
    return "" if shown == total else f": {which} {shown} of {total:,} {things}"


def _thin(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fewer points, but every stretch keeps its lowest and highest, so that no glitch is hidden."""
    if len(times) <= _MOST_POINTS:
        return times, values
    width = -(-2 * len(times) // _MOST_POINTS)
    stretches = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    extremes = [stretches.argmin(axis=1), stretches.argmax(axis=1)]
    kept = np.union1d(width * np.arange(len(stretches)) + extremes, [0, len(times) - 1])
    return times[kept], values[kept]
