"""`spikeloom export`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common


def export(
    folder: common.FolderArgument,
    output: Annotated[Path, common.output("For the files.")],
    as_json: common.JsonOption = False,
    binaries: Annotated[
        bool,
        typer.Option(
            "--binaries",
            help="Also write the cores' program and data, the router tables and a load map.",
        ),
    ] = False,
) -> None:
    """Save an image's netlist, placements, keys, tables and machine, and its cores as GraphML."""
    with common.command(as_json) as outcome:
        from spikeloom.api.mapped import load
        from spikeloom.common.messages import count, printable
        from spikeloom.io.binary_files import UNTRIED

        paths = load(folder).export(output, binaries=binaries)
        outcome.data = {"files": [str(path) for path in paths]}
        # There is a file for each core and each router, so only their folders are shown.
        shown = Counter(path if path.parent == output else path.parent for path in paths)
        lines = [
            printable(f"{path} ({count(n, 'file')})" if path.is_dir() else str(path))
            for path, n in shown.items()
        ]
        if binaries:
            outcome.data["note"] = UNTRIED
            lines.append(UNTRIED)
        outcome.text = "\n".join(lines)
