"""A report as one HTML page that needs nothing else."""

import base64
import gzip
import json
from collections.abc import Sequence
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from spikeloom.common.messages import count
from spikeloom.reports import figures, phrases, tables
from spikeloom.reports.code import code_tables
from spikeloom.reports.content import Plot, ReportContent
from spikeloom.reports.faults import fault_table
from spikeloom.reports.figures.style import render
from spikeloom.reports.page.rows import plain, row_markup
from spikeloom.reports.page.script_data import script_data
from spikeloom.reports.summary import summarise
from spikeloom.reports.table import Table, by_subnetwork
from spikeloom.reports.warning_tables import UNSUMMED, warning_tables
from spikeloom.results.places import locate

_SCRIPTS = ("elements.js", "mesh.js", "search.js", "inspector.js", "main.js")
_FIRST_ROWS = 15  # of a table are in the markup; the script adds the others on request
_MOST_PROBES = 12


def as_html(content: ReportContent) -> str:
    report, folder = content.report, files(__name__)
    assert report.mapping is not None
    limits, faults = tables.limit_tables(report), fault_table(content.image)
    contents = tables.mapping_tables(report.mapping)
    accuracy = tables.accuracy_tables(report.verification) if report.verification else []
    *resources, estimates = tables.resource_tables(report)
    warnings, code = warning_tables(report), code_tables(report.run)
    summed = {table.name: found for table in warnings if (found := _summed(table))}
    further_rows = {
        table.name: [row_markup(table, row) for row in table.rows[_FIRST_ROWS:]]
        for table in (*contents, *accuracy, *warnings, *summed.values(), *code, estimates, faults)
    }
    probes = figures.probe_plots(content)
    return _render(
        "page.html",
        title=content.title,
        version=version("spikeloom"),
        report=report,
        answers=summarise(report),
        model=phrases.describe_model(**report.mapping.origin),
        phrases=phrases,
        resources=[*code, *resources],
        estimates=estimates,
        limits=limits,
        contents=contents,
        accuracy=accuracy,
        warnings=warnings,
        summed=summed,
        faults=faults,
        first_rows=_FIRST_ROWS,
        trial=content.own_plots(content),
        probes=probes[:_MOST_PROBES],
        other_probes=len(probes[_MOST_PROBES:]),
        timing=figures.timing_plots(content),
        script="\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS),
        data=_pack(script_data(content, faults) | {"furtherRows": further_rows}),
    )


def table_page(
    title: str, shown: Sequence[Table], plots: Sequence[Plot], notes: Sequence[str]
) -> str:
    """A page with no script: the first table and its notes, then the plots and the other tables."""
    whole = max(len(table.rows) for table in shown)
    return _render(
        "tables.html", title=title, tables=shown, plots=plots, notes=notes, first_rows=whole
    )


def _render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader(__name__, ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "cell": plain,
        "row": lambda row, table: row_markup(table, row),
        "picture": _picture,
        "total": _total,
    }
    style = (files(__name__) / "page.css").read_text("utf-8")
    return environment.get_template(template).render(style=style, **values)


def _summed(table: Table) -> Table | None:
    """A long table of warnings, by subnetwork."""
    counts = {str(label): number for label, number, *_ in table.rows if isinstance(number, int)}
    unit, join = table.columns[1], max if table.name in UNSUMMED else sum
    rows = by_subnetwork(counts, join)
    if len(counts) <= max(_FIRST_ROWS, len(rows)) or all(map(locate, counts)):
        return None
    columns = ["subnetwork", unit if join is sum else f"{unit} at most", "places"]
    return Table(f"{table.name}-by-subnetwork", table.title, columns, rows)


def _total(table: Table) -> str:
    """Of a table of warnings, such as `12 packets in 2 places`."""
    places = count(len(table.rows), "place")
    if table.name in UNSUMMED:
        return places
    total = sum(row[1] for row in table.rows if isinstance(row[1], int))
    unit = table.columns[1].removesuffix("s")
    return f"{count(total, unit)} in {places}"


def _picture(plot: Plot) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(render(plot.draw, "svg")).decode()


def _pack(data: dict[str, Any]) -> str:
    """Base64 of gzipped JSON: a tenth of the size, and no label in it can end its element."""

    def listed(array: np.ndarray) -> Any:
        return (array.round(4) if array.dtype.kind == "f" else array).tolist()

    text = json.dumps(data, separators=(",", ":"), default=listed)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()
