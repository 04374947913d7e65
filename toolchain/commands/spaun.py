"""`spikeloom spaun`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.targets.errors import InputError

PICTURE = "spaun.png"

DimensionsOption = Annotated[
    int, typer.Option(metavar="D", help="The size of Spaun's semantic pointers: 32 to 1,024.")
]
CacheOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="For mapped images. Default: ~/.cache/spikeloom.")
]


def spaun(
    stimulus: Annotated[
        list[str], typer.Argument(metavar="STIMULUS", help="What Spaun sees, such as 'A3[3243]?'.")
    ],
    dimensions: DimensionsOption = 512,
    seed: Annotated[int, typer.Option(metavar="N", help="Picks the handwriting in A0 and A1.")] = 0,
    target: common.TargetOption = "spinnaker1",
    timing: common.TimingOption = "tick",
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help=f"For the picture, {PICTURE}.")
    ] = Path(),
    cache: CacheOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Show Spaun a task, in float and on the machine, and read what it writes."""
    with common.command(as_json) as outcome:
        from spikeloom.mapper.storage.files import check_writable
        from spikeloom.models.spaun.stimulus import parse
        from spikeloom.options import TIMINGS, check_choice, check_seed
        from spikeloom.spaun.picture import save_picture
        from spikeloom.spaun.subject import load_subject
        from spikeloom.spaun.trial import run_in_float, run_on_chip
        from spikeloom.spaun.verdict import judge
        from spikeloom.targets import load_target

        timing = check_choice("timing", timing, TIMINGS)
        try:
            shown = parse(" ".join(stimulus), check_seed(seed))
        except ValueError as error:
            raise InputError(str(error)) from None
        check_writable(output / PICTURE)
        subject = load_subject(dimensions, load_target(target), cache, outcome.progress)
        in_float = run_in_float(subject, shown, outcome.progress)
        on_chip = run_on_chip(subject, shown, timing, outcome.progress)
        verdict = judge(subject, shown, in_float, on_chip)
        outcome.text, outcome.data = str(verdict), verdict.model_dump(mode="json")
        outcome.status = 0 if verdict.passed else common.FAILED
        save_picture(output / PICTURE, subject, shown, in_float, on_chip)
        outcome.text += f"\nPicture: {output / PICTURE}"
        outcome.data["picture"] = str(output / PICTURE)
