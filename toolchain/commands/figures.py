"""`spikeloom figures`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.common.messages import printable


def figures(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Folders that `battery` has filled.")
    ],
    output: Annotated[Path | None, common.output("Default: the first of the folders.")] = None,
    form: Annotated[str, typer.Option("--format", metavar="png|svg")] = "png",
    as_json: common.JsonOption = False,
) -> None:
    """Draw the Spaun paper's figures from a battery's trials, chip beside float."""
    with common.command(as_json) as outcome:
        from spikeloom.common.files import write_atomically
        from spikeloom.experiments.spaun.figures import KINDS, figures_of, read_trials
        from spikeloom.options import check_choice
        from spikeloom.reports.figures.style import FORMATS, render

        form = check_choice("format", form, FORMATS)
        drawings, written = figures_of(read_trials(folders)), []
        for done, (name, draw) in enumerate(drawings.items()):
            outcome.progress("Drawing", done, len(drawings))
            written.append((output or folders[0]) / f"spaun-{name}.{form}")
            with write_atomically(written[-1]) as file:
                file.write(render(draw, form, dpi=130))
        missing = [name for name in KINDS if name not in drawings]
        outcome.data = {"files": list(map(str, written)), "missing": missing}
        outcome.text = "\n".join(f"Wrote {printable(str(path))}" for path in written)
        if missing:
            outcome.text += f"\nThere are no trials for: {', '.join(missing)}."
