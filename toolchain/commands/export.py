"""`spikeloom export`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common


def export(
    folder: common.FolderArgument,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="For the files.")],
    as_json: common.JsonOption = False,
) -> None:
    """Save an image's netlist, placements, keys and tables in the formats of `route`."""
    with common.command(as_json) as outcome:
        from spikeloom.exporting import export_image
        from spikeloom.mapper.storage import load_image
        from spikeloom.terminal import printable

        files = [str(path) for path in export_image(load_image(folder), output)]
        outcome.text, outcome.data = "\n".join(map(printable, files)), {"files": files}
