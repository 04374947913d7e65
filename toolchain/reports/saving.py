"""Write a report's page, figures and tables."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from spikeloom.common.errors import InputError
from spikeloom.common.files import write_atomically
from spikeloom.common.progress import Progress, silent
from spikeloom.io.overwriting import check_output
from spikeloom.options import check_choice
from spikeloom.reports.content import ReportContent
from spikeloom.reports.faults import fault_table
from spikeloom.reports.figures import all_plots
from spikeloom.reports.figures.style import FORMATS, render
from spikeloom.reports.page import as_html
from spikeloom.reports.table import Table, as_csv
from spikeloom.reports.tables import all_tables


def save_report(
    content: ReportContent,
    html: Path | None,
    figures: Path | None,
    form: str,
    tables: Path | None,
    progress: Progress = silent,
) -> list[Path]:
    """`figures` and `tables` are folders. Nothing is written until all of it has been made."""
    form = check_choice("format", form, FORMATS)
    makers: dict[Path, Callable[[], bytes]] = {}
    if html:
        makers[html] = lambda: as_html(content).encode()
    if figures:
        for plot in all_plots(content):
            makers[figures / f"{plot.name}.{form}"] = partial(render, plot.draw, form)
    if tables:
        for table in (*all_tables(content.report), fault_table(content.image)):
            makers[tables / f"{table.name}.csv"] = partial(_csv_bytes, table)
    for path in makers:
        check_output(path)
        if html and html.resolve() in path.resolve().parents:
            raise InputError(f"{html} cannot be both the page and a folder.")
    contents = {}
    for done, (path, make) in enumerate(makers.items()):
        progress("Drawing the report", done, len(makers))
        contents[path] = make()
    for path, made in contents.items():
        with write_atomically(path) as file:
            file.write(made)
    return list(contents)


def _csv_bytes(table: Table) -> bytes:
    return as_csv(table).encode()
