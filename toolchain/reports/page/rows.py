"""A table's rows as markup, both for the page and for the rows that its script adds on request."""

from collections.abc import Sequence

from markupsafe import Markup, escape

from spikeloom.common.messages import printable
from spikeloom.io.spreadsheets import Cell
from spikeloom.reports import phrases
from spikeloom.reports.table import Table
from spikeloom.results.places import locate

_PLACE_COLUMNS = ("where", "core")
_BAR = Markup('<span class="bar{}"><i style="width: {:.1f}%"></i></span>{}')
_PLACE = Markup('<button class="link" data-place="{},{}" data-core="{}" data-link="{}">{}</button>')


def plain(value: Cell) -> str:
    if isinstance(value, str):
        return printable(value)
    return "" if value is None else phrases.figure(value)


def row_markup(table: Table, row: Sequence[Cell]) -> Markup:
    cells = (_cell(column, value) for column, value in zip(table.columns, row, strict=True))
    return Markup("<tr>{}</tr>").format(Markup().join(cells))


def _cell(column: str, value: Cell) -> Markup:
    kind, shown = "number" * isinstance(value, int | float), escape(plain(value))
    if column == "share" and isinstance(value, int | float):
        kind = "share"
        shown = _BAR.format(" over" * int(value > 1), min(100 * value, 100), phrases.percent(value))
    elif column == "result":
        kind = plain(value)
    elif column in _PLACE_COLUMNS and (place := locate(plain(value))):
        core, link = ("" if part is None else part for part in (place.core, place.link))
        shown = _PLACE.format(place.x, place.y, core, link, place.name)
        shown += plain(value).removeprefix(place.name)
    return Markup('<td data-name="{}" class="{}">{}</td>').format(column, kind, shown)
