"""Minimise tables that another tool made, and prove that the results route alike.

Unlike the router's own tables, these may depend on their order, and may leave out packets that
cross a chip by default routing.
"""

import numpy as np

from spikeloom.common.errors import SpikeloomError
from spikeloom.common.progress import Progress, silent
from spikeloom.common.ragged import stack, take
from spikeloom.mapper.ir.routing_tables import FullTables, RoutingTables
from spikeloom.mapper.layout.checks import check_options
from spikeloom.mapper.layout.minimise import (
    NO_ENTRY,
    Table,
    join_tables,
    minimise_table,
    split_tables,
)
from spikeloom.mapper.layout.overlaps import (
    first_container,
    misrouted_entry,
    overrides_later,
    shadowed,
)
from spikeloom.targets.geometry import LINK_STEPS


def minimise_foreign_tables(
    xy: np.ndarray,
    full: FullTables,
    limit: int,
    seed: int = 0,
    effort: float = 1.0,
    progress: Progress = silent,
) -> RoutingTables:
    """Return the smallest tables found for the chips at `xy`, even if some are over `limit`."""
    check_options(seed, effort)
    rng = np.random.default_rng(seed)
    tables, words = split_tables(full)
    tables = [take(table, ~shadowed(table)) for table in tables]
    unlisted = _unlisted_traffic(xy, tables, words[:, 0])
    for chip, table in enumerate(tables):
        progress("Minimising tables", chip, len(tables))
        duties = stack([table, *unlisted[chip]])
        new = _minimise_in_order(duties, limit, effort, rng)
        if (entry := misrouted_entry(duties, new)) is not None:
            raise SpikeloomError(
                f"The new table of chip {tuple(xy[chip].tolist())} would misroute the key "
                f"{duties.key[entry]:#010x}. This is a fault in Spikeloom: please report it."
            )
        tables[chip] = new
    progress("Minimising tables", len(tables), len(tables))
    return join_tables(tables, words)


def _minimise_in_order(table: Table, limit: int, effort: float, rng: np.random.Generator) -> Table:
    """Entries that override later ones stay as they are, on top. The rest may go in any order."""
    pinned = overrides_later(table)
    if not pinned.any():
        return minimise_table(table, limit, effort, rng)
    rest = minimise_table(take(table, ~pinned), limit - pinned.sum(), effort, rng)
    return stack([take(table, pinned), rest])


def _unlisted_traffic(xy: np.ndarray, tables: list[Table], links: np.ndarray) -> list[list[Table]]:
    """Follow every entry along its links, and list for each chip the keys that it may not match.

    `links` has each route's link bits. The machine is taken to be a torus just large enough.
    """
    width, height = (xy.max(axis=0) + 1).tolist()
    chip_at = {(x, y): chip for chip, (x, y) in enumerate(xy.tolist())}
    unlisted: list[list[Table]] = [[] for _ in tables]
    for (x, y), chip in chip_at.items():
        table = tables[chip]
        leaving = links[table.route]
        used = int(np.bitwise_or.reduce(leaving))
        for link, (dx, dy) in enumerate(LINK_STEPS.tolist()):
            if not used >> link & 1:
                continue
            sent = leaving & 1 << link != 0
            key, mask = table.key[sent], table.mask[sent]
            for hops in range(1, max(width, height)):
                reached = chip_at.get(((x + hops * dx) % width, (y + hops * dy) % height))
                if reached is None:
                    continue
                missed = first_container(key, mask, tables[reached]) == len(tables[reached].key)
                if not missed.any():
                    break
                key, mask = key[missed], mask[missed]
                route = np.full(len(key), NO_ENTRY)
                unlisted[reached].append(Table(key, mask, route, np.ones(len(key), bool)))
    return unlisted
