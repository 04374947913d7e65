"""`spikeloom report`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.common.errors import InputError
from spikeloom.common.messages import printable


def report(
    folder: common.FolderArgument,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a page that works offline.")
    ] = None,
    figures: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the figures to this folder.")
    ] = None,
    form: Annotated[str, typer.Option("--format", metavar="png|svg", help="Of figures.")] = "png",
    csv: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables to this folder.")
    ] = None,
    probes: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plot the probes that `run -o` saved.")
    ] = None,
    cores: Annotated[
        bool, typer.Option("--cores", help="List every core. JSON always does.")
    ] = False,
    whole_lists: Annotated[
        bool, typer.Option("--all", help="Cut no list short, and sum none by subnetwork.")
    ] = False,
    as_json: common.JsonOption = False,
) -> None:
    """Show a folder's mapping in full, with its latest run, verification or Spaun trial."""
    with common.command(as_json) as outcome:
        from spikeloom.api.mapped import StoredModel
        from spikeloom.io.overwriting import check_output
        from spikeloom.options import check_choice
        from spikeloom.reports.text import as_text

        form = check_choice("format", form, ("png", "svg"))
        if probes and not (html or figures):
            raise InputError("--probes needs --html or --figures.")
        if html:
            check_output(html, probes)
        outcome.progress("Reading the image", 0, 1)
        whole = StoredModel(folder, probes).report
        written = (
            whole.save(html, figures, csv, form, outcome.progress) if html or figures or csv else []
        )
        if as_json:
            outcome.data = whole.as_dict() | {"files": list(map(str, written))}
        elif written:
            outcome.text = "\n".join(f"Wrote {printable(str(path))}" for path in written)
        else:
            outcome.text = as_text(whole, full=True, with_cores=cores, whole_lists=whole_lists)
