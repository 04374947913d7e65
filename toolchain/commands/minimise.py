"""`spikeloom minimise`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.commands.route import EffortOption, SeedOption
from spikeloom.common.errors import CapacityError, InputError


def minimise(
    tables: Annotated[
        Path,
        typer.Argument(metavar="TABLES", help="PACMAN's JSON or CSV, or Mundy's binary tables."),
    ],
    output: Annotated[Path, common.output("For PACMAN's JSON.", "OUT.json")],
    limit: Annotated[int, typer.Option(metavar="N", help="The entries a router holds.")] = 1023,
    seed: SeedOption = 0,
    effort: EffortOption = 1.0,
    as_json: common.JsonOption = False,
) -> None:
    """Shrink routing tables, check that they route as before, and save them."""
    with common.command(as_json) as outcome:
        import numpy as np

        from spikeloom.common.files import check_writable
        from spikeloom.io.layout_files import write_tables
        from spikeloom.io.table_files import read_tables
        from spikeloom.mapper.layout import minimise_foreign_tables

        if not 1 <= limit <= 2**31:
            raise InputError(f"The limit must be from 1 to {2**31:,} entries, not {limit}.")
        check_writable(output)
        xy, full = read_tables(tables)
        if output.exists() and output.samefile(tables):
            raise InputError(f"{output} is the input, and would be lost. Choose another name.")
        minimised = minimise_foreign_tables(xy, full, limit, seed, effort, outcome.progress)
        write_tables(output, xy, minimised)

        before, after = np.diff(full.tables.start), np.diff(minimised.start)
        outcome.data = {
            "tables": len(xy),
            "largest_table_before": int(before.max()),
            "largest_table": int(after.max()),
            "entries_before": int(before.sum()),
            "entries": int(after.sum()),
            "chips_over_limit": xy[after > limit].tolist(),
        }
        outcome.text = (
            "Tables         {tables:,}\n"
            "Largest table  {largest_table:,}, from {largest_table_before:,}\n"
            "All entries    {entries:,}, from {entries_before:,}"
        ).format_map(outcome.data)
        if after.max() > limit:
            raise CapacityError(
                f"The table of chip {tuple(xy[after.argmax()].tolist())}",
                "routing entries",
                after.max(),
                limit,
                f"Tables over the limit: {np.count_nonzero(after > limit):,}. The best found are "
                f"in {output}. Try a higher --effort, or route fewer nets through these chips.",
            )
