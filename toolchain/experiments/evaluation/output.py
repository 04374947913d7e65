"""An evaluation as text, as figures and as a page."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from html import escape

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from spikeloom.common.messages import count, printable, table
from spikeloom.experiments.evaluation.tally import FloatResult, Interval, Point
from spikeloom.reports.figures.style import CHIP, FLOAT, render, shorten
from spikeloom.results.energy import IDLE_PARTS

_SHOWN = 10  # samples that changed
_MOST_NUMBERED, _MOST_DRAWN = 20, 500  # classes
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; \
style-src 'unsafe-inline'">
<title>{title}</title>
<style>body {{font-family: sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem}}
img {{max-width: 100%}} pre {{overflow-x: auto}}</style></head>
<body><h1>{title}</h1>
{body}
</body></html>
"""


@dataclass(frozen=True)
class Findings:
    title: str
    in_float: FloatResult
    curve: Sequence[Point]
    notes: Sequence[str]

    @property
    def fitting(self) -> list[Point]:
        return [point for point in self.curve if not point.refusal]

    @property
    def main(self) -> Point:
        """That of the longest word that fits."""
        return (self.fitting or self.curve)[-1]


def as_text(found: Findings) -> str:
    exact, main = found.in_float, found.main
    accuracy = _share(exact.float_accuracy, exact.float_accuracy_interval)
    rows = [("bits", "accuracy, %", "loss, points", "agreement, %", "cores")]
    rows += map(_row, found.curve)
    kinds = ""
    if exact.effective_acs is not None:
        kinds = f" ({exact.effective_macs:,.0f} of them multiply)"
    parts = [
        [
            f"{found.title}: {count(exact.samples, 'sample')}, with 95% intervals.",
            f"The accuracy in float is {accuracy} %. On the machine:",
            *table(rows, ">>>>>"),
        ],
        [
            f"In float an inference takes {exact.synaptic_operations:,.0f} synaptic operations"
            f"{kinds}, and its activation sparsity is {exact.activation_sparsity:.3f}."
        ],
        [] if main.refusal else _of_the_machine(main),
        [f"Note: {note}" for note in (*_warnings(found), *found.notes)],
    ]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)


def _share(value: float | None, interval: Interval | None) -> str:
    assert value is not None and interval is not None
    return f"{100 * value:.2f} ({100 * interval[0]:.2f} to {100 * interval[1]:.2f})"


def _row(p: Point) -> tuple[str, str, str, str, str]:
    if p.refusal:
        return str(p.weight_bits), "does not fit", "", "", ""
    accuracy, loss = (
        _share(p.chip_accuracy, p.chip_accuracy_interval),
        _share(p.loss, p.loss_interval),
    )
    return (
        str(p.weight_bits),
        accuracy,
        loss,
        _share(p.agreement, p.agreement_interval),
        f"{p.cores}",
    )


def _of_the_machine(p: Point) -> list[str]:
    seconds, joules = (EngFormatter(unit, places=1).format_data for unit in "sJ")
    active = sum(x for part, x in p.energy_by_part.items() if part not in IDLE_PARTS)
    lines = [
        f"With {p.weight_bits} bits and a tick of {seconds(p.tick or 0)}, it takes "
        f"{seconds(p.latency or 0)} and an estimated {joules(p.energy or 0)}, of which "
        f"{joules(active)} is more than the idle machine would use."
    ]
    if p.changed:
        numbers = ", ".join(str(change.sample) for change in p.changed[:_SHOWN])
        more = " and more" * (len(p.changed) > _SHOWN)
        lines.append(f"{count(len(p.changed), 'sample')} changed class: {numbers}{more}.")
    if p.first_parting_layer is not None:
        rows = [(f"'{x.name}'", f"{x.difference:.2%}", x.parts_here) for x in p.layers]
        lines.append(f"The two runs first part at '{p.first_parting_layer}'.")
        lines += table([("layer", "activity that differs", "samples that part here"), *rows], "<>>")
    return lines


def _warnings(found: Findings) -> list[str]:
    def where(chosen: list[Point]) -> str:
        return f"With {', '.join(str(point.weight_bits) for point in chosen)} bits"

    notes = [f"{where([p])}, it does not fit. {p.refusal}" for p in found.curve if p.refusal][-1:]
    if late := [point for point in found.fitting if not point.real_time]:
        notes.append(
            f"{where(late)}, the machine does not keep real time. These results assume that no "
            "packet is late. `spikeloom verify` says what would help."
        )
    if clipped := [point for point in found.fitting if point.saturations]:
        notes.append(f"{where(clipped)}, some values were too large for the machine.")
    if ties := found.in_float.float_ties:
        notes.append(f"In float, outputs tie for the largest sum in {count(ties, 'sample')}.")
    return notes


def draw_curve(found: Findings) -> Figure:
    figure, exact = Figure(figsize=(6.5, 3.6), layout="constrained"), found.in_float
    axes, bits = figure.subplots(), [point.weight_bits or 0 for point in found.fitting]
    accuracy = 100 * np.array([point.chip_accuracy for point in found.fitting])
    ends = 100 * np.array([point.chip_accuracy_interval for point in found.fitting]).T
    low, high = exact.float_accuracy_interval
    axes.axhspan(100 * low, 100 * high, color=FLOAT, alpha=0.15, lw=0)
    axes.axhline(100 * exact.float_accuracy, color=FLOAT, lw=1, label="float")
    axes.errorbar(bits, accuracy, np.abs(ends - accuracy), fmt="o-", color=CHIP, label="machine")
    axes.set(
        title=shorten(found.title, 70), xlabel="weight bits", ylabel="accuracy, %", xticks=bits
    )
    axes.legend(loc="lower right")
    return figure


def draw_confusions(found: Findings) -> Figure:
    both = {
        "Float": found.in_float.float_confusion,
        f"The machine, with {found.main.weight_bits} bits": found.main.chip_confusion,
    }
    used = {number for listed in both.values() for row in listed for number in row[:2]}
    classes = sorted(used)[:_MOST_DRAWN]
    place, figure = {c: i for i, c in enumerate(classes)}, Figure((9, 4.6), layout="constrained")
    for axes, (title, listed) in zip(figure.subplots(1, 2), both.items(), strict=True):
        matrix = np.zeros((len(classes), len(classes)), int)
        for label, answer, n in listed:
            if label in place and answer in place:
                matrix[place[label], place[answer]] = n
        shade = np.sqrt(matrix / max(matrix.max(), 1))  # so that rare mistakes show
        axes.imshow(shade, cmap="Blues", vmin=0, vmax=1)
        for row, column in np.argwhere(matrix) if len(classes) <= _MOST_NUMBERED else ():
            style = {"color": "w" if shade[row, column] > 0.6 else "k", "size": 7}
            axes.text(column, row, matrix[row, column], ha="center", va="center", **style)
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator(_MOST_NUMBERED, integer=True))
            axis.set_major_formatter(lambda i, _: classes[int(i)] if 0 <= i < len(classes) else "")
        axes.set(title=title, xlabel="class given", ylabel="label")
    return figure


def as_html(found: Findings) -> str:
    parts = [f"<pre>{escape(as_text(found))}</pre>"]
    drawings = {"Accuracy against weight bits": draw_curve, "Confusion matrices": draw_confusions}
    for name, draw in drawings.items() if found.fitting else ():
        picture = base64.b64encode(render(partial(draw, found), "svg")).decode()
        parts.append(f'<h2>{name}</h2><img alt="{name}" src="data:image/svg+xml;base64,{picture}">')
    return "\n".join(parts)


def as_page(found: Findings) -> str:
    return _PAGE.format(title=escape(printable(found.title)), body=as_html(found))
