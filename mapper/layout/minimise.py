"""Shrink routing tables."""

from typing import NamedTuple

import numpy as np

from spikeloom.common.progress import Progress, silent
from spikeloom.common.ragged import first_of_each, offsets, renumber, stack, take
from spikeloom.mapper.ir.routing_tables import FullTables, RoutingTables
from spikeloom.mapper.layout.covering import cover
from spikeloom.mapper.layout.random_bits import kernel_seed

NO_ENTRY = -1
"""The route of keys that must match no entry. They are always marked as defaultable."""

_TRIES = 8
_RESTARTS = 12
_LARGE_TABLE = 2000  # entries, beyond which there are fewer restarts
_HOPELESS = 1.1  # restarts do not shrink a table by more than this factor


class Table(NamedTuple):
    """One router's entries, with each distinct route word replaced by a number."""

    key: np.ndarray  # uint32
    mask: np.ndarray  # uint32
    route: np.ndarray  # int64
    defaultable: np.ndarray  # bool


def minimise_table(table: Table, limit: int, effort: float, rng: np.random.Generator) -> Table:
    """Return a short ordered table that sends the keys of `table` the same way.

    No two entries of `table` with different routes may overlap. Keys that it does not list are
    taken never to arrive. More time is spent on a table that stays a little over `limit`.
    """
    if len(table.key) < 2 or table.defaultable.all():
        return take(table, ~table.defaultable)
    numbers, route = np.unique(table.route, return_inverse=True)
    fewest_possible = int(np.count_nonzero(np.bincount(route[~table.defaultable])))
    # Left to default routing, an entry is free but stands in the way of every merge.
    choices = [table.defaultable]
    if np.any(table.defaultable & (table.route != NO_ENTRY)):
        choices.append(table.route == NO_ENTRY)

    def attempt(passing: np.ndarray, tries: int) -> np.ndarray:
        return cover(table.key, table.mask, route, passing, tries, kernel_seed(rng))

    tries = max(2, round(_TRIES * effort))
    best = attempt(choices[0], tries)
    if len(best) > fewest_possible:
        best = min([best, *(attempt(passing, tries) for passing in choices[1:])], key=len)
    for _ in range(round(_RESTARTS * effort * min(1, _LARGE_TABLE / len(route)))):
        if not max(limit, fewest_possible) < len(best) <= _HOPELESS * limit + 2:
            break
        best = min(best, *(attempt(passing, 2 * tries) for passing in choices), key=len)
    key, mask = best[:, :2].T.astype(np.uint32)
    return Table(key, mask, numbers[best[:, 2]], np.zeros(len(best), bool))


def minimise_tables(
    full: FullTables,
    limits: np.ndarray,
    effort: float,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> RoutingTables:
    """Minimise the table of every chip. `limits` holds the size of each router."""
    tables, words = split_tables(full)
    for chip, table in enumerate(tables):
        if len(table.key):
            progress("Minimising tables", chip, len(tables))
            tables[chip] = minimise_table(table, limits[chip], effort, rng)
    progress("Minimising tables", len(tables), len(tables))
    return join_tables(tables, words)


def split_tables(full: FullTables) -> tuple[list[Table], np.ndarray]:
    """Return each chip's table, and the route word that each route number stands for."""
    tables = full.tables
    route = renumber(*tables.route.T)
    spans = map(slice, tables.start[:-1].tolist(), tables.start[1:].tolist())
    split = [Table(tables.key[s], tables.mask[s], route[s], full.defaultable[s]) for s in spans]
    return split, tables.route[first_of_each(route)]


def join_tables(tables: list[Table], words: np.ndarray) -> RoutingTables:
    """Undo `split_tables`."""
    key, mask, route, _ = stack(tables)
    start = offsets(np.array([len(table.key) for table in tables]))
    return RoutingTables(start, key, mask, words[route])
