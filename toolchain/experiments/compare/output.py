"""A comparison as text, as a table and as a page."""

import math
from collections.abc import Sequence
from functools import partial

from spikeloom.common.messages import printable, table
from spikeloom.emulator.cycle.dry_run import MOST_MARGIN
from spikeloom.experiments.compare.figure import draw_trade_off
from spikeloom.experiments.compare.rows import Row
from spikeloom.reports import phrases
from spikeloom.reports.content import Plot
from spikeloom.reports.page import table_page
from spikeloom.reports.table import Table

_COLUMNS = ["machine", "cores", "chips", "real time", "margin", "shortest tick", "energy"]
_COLUMNS += ["of it work", "error", "verdict", "binding limit", "gain"]
_NOT_IN_CSV = {"power", "gains", "estimated", "notes"}
_KEY = (
    "Energy is for the chips in use, over one second of the model's time. Error is the worst "
    "probe's distance from float, in yardsticks. A figure with ~ is an estimate."
)


def as_text(rows: Sequence[Row], finished: bool) -> str:
    lines = [*table([_COLUMNS, *map(_cells, rows)], "<>><>>>>><<<"), "", _KEY, *_notes(rows)]
    lines += [] if finished else ["The comparison is unfinished. Run it again to resume."]
    return "\n".join(map(printable, lines))


def as_table(rows: Sequence[Row]) -> Table:
    """In the units of the JSON."""
    fields = [name for name in Row.model_fields if name not in _NOT_IN_CSV]
    cells = [
        [
            *(_yes(x) if isinstance(x := getattr(row, name), bool) else x for name in fields),
            *(_gain(row), " ".join(row.estimated), " ".join(row.notes)),
        ]
        for row in rows
    ]
    return Table("compare", "Comparison", [*fields, "gain_text", "estimated", "notes"], cells)


def as_page(title: str, rows: Sequence[Row]) -> str:
    shown = [[str(number), *_cells(row)] for number, row in enumerate(rows, 1)]
    energies = [
        [row.name, *map(_joules, (row.work_energy, row.energy, row.machine_energy))]
        for row in rows
        if row.fits
    ]
    columns = ["machine", "the work alone", "the chips in use", "the whole machine"]
    tables = [
        Table("machines", "Machines", ["", *_COLUMNS], shown, _KEY),
        Table("energy", "Energy for one second of the model's time", columns, energies),
    ]
    about = "The trade-off between cores, energy and error"
    plots = [Plot("trade-off", about, partial(draw_trade_off, rows))] if energies else []
    return table_page(title, tables, plots, _notes(rows))


def _cells(row: Row) -> list[str]:
    limit = [row.binding_limit or "none", _gain(row)]
    if not row.fits:
        return [row.name, *"-" * 8, "does not fit", *limit]
    margin, tick = row.margin or 0, row.shortest_tick
    shown = {
        "cores": f"{row.cores:,}",
        "chips": f"{row.chips:,}",
        "real_time": _yes(bool(row.real_time)),
        "margin": f"{math.floor(100 * margin + 1e-9)}%" + " or more" * (margin >= MOST_MARGIN),
        "shortest_tick": "" if tick is None else f"{phrases.figure(1000 * tick)} ms",
    }
    marked = ["~" * (name in row.estimated) + text if text else "-" for name, text in shown.items()]
    error = "-" if row.error is None else f"{row.error:.2f}"
    energies = map(_joules, (row.energy, row.work_energy))
    return [row.name, *marked, *energies, error, row.verdict or "not checked", *limit]


def _gain(row: Row) -> str:
    if not row.binding_limit:
        return ""
    best = row.gains[0]
    if best.measure == "fit":
        effect = "it fits" if best.share else "another limit stops it"
    else:
        noun = "shorter tick" if best.measure == "shortest tick" else f"fewer {best.measure}"
        effect = f"{phrases.percent(best.share)} {noun}"
    return f"x{best.factor}: {effect}"


def _notes(rows: Sequence[Row]) -> list[str]:
    """Machines that share a note are named together."""
    names: dict[str, list[str]] = {}
    for row in rows:
        for note in filter(None, [row.reason, *row.notes]):
            names.setdefault(note, []).append(row.name)
    return [
        f"{'All' if len(own) == len(rows) > 1 else ', '.join(own)}: {note}"
        for note, own in names.items()
    ]


def _joules(value: float | None) -> str:
    return "~" + phrases.watts(value or 0).replace("W", "J")


def _yes(value: bool) -> str:
    return "yes" if value else "no"
