"""A table, and its CSV file."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from spikeloom.io.spreadsheets import Cell, inert
from spikeloom.results.mapping import subnetwork_of


@dataclass(frozen=True)
class Table:
    name: str  # of its file
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""


def as_csv(table: Table) -> str:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([inert(cell) for cell in row] for row in [table.columns, *table.rows])
    return text.getvalue()


def ranked(counts: Mapping[str, int]) -> list[tuple[str, int]]:
    return sorted(counts.items(), key=lambda item: -item[1])


def by_subnetwork(
    counts: Mapping[str, int], join: Callable[[list[int]], int]
) -> list[tuple[str, int, int]]:
    """Each subnetwork, its labels' counts joined, and how many those are. The largest is first."""
    groups = defaultdict(list)
    for label, number in counts.items():
        groups[subnetwork_of(label)].append(number)
    rows = [(name, join(numbers), len(numbers)) for name, numbers in groups.items()]
    return sorted(rows, key=lambda row: -row[1])
