"""`spikeloom report`."""

from typing import Annotated

import typer

from spikeloom.commands import common


def report(
    folder: common.FolderArgument,
    cores: Annotated[
        bool, typer.Option("--cores", help="List every core. JSON always does.")
    ] = False,
    as_json: common.JsonOption = False,
) -> None:
    """Show a folder's mapping in full, with its latest run and verification."""
    with common.command(as_json) as outcome:
        from spikeloom.mapper.storage import load_image
        from spikeloom.reports import report_mapping
        from spikeloom.reports.text import as_text
        from spikeloom.results import load_results

        mapping = report_mapping(load_image(folder))
        whole = load_results(folder).model_copy(update={"mapping": mapping})
        outcome.text, outcome.data = as_text(whole, full=True, with_cores=cores), whole.as_dict()
