"""`spikeloom spaun` and `spikeloom battery`."""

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


def battery(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="Trials found here are kept.")
    ],
    dimensions: DimensionsOption = 512,
    trials: Annotated[int, typer.Option(metavar="N", help="Of each task.")] = 10,
    tasks: Annotated[
        list[str] | None,
        typer.Option("--task", metavar="A3", help="Default: all. May be repeated."),
    ] = None,
    engine: Annotated[str, typer.Option(metavar="both|float|chip")] = "both",
    seed: Annotated[int, typer.Option(metavar="N", help="Picks the trials.")] = 0,
    target: common.TargetOption = "spinnaker1",
    cache: CacheOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Score Spaun on random trials of its tasks. Run it again to resume."""
    with common.command(as_json) as outcome:
        from spikeloom.mapper.storage.files import check_writable
        from spikeloom.models.spaun.tasks import TASKS
        from spikeloom.options import check_choice, check_seed
        from spikeloom.spaun.battery import ENGINES, run_battery
        from spikeloom.spaun.subject import load_subject
        from spikeloom.spaun.summary import as_text, summarise
        from spikeloom.targets import load_target

        engine, seed = check_choice("engine", engine, ("both", *ENGINES)), check_seed(seed)
        if trials < 1:
            raise InputError(f"--trials must be at least 1, not {trials}.")
        chosen = dict.fromkeys(name.strip().upper() for name in tasks or TASKS)
        if unknown := [name for name in chosen if name not in TASKS]:
            raise InputError(f"There is no task {unknown[0]!r}. The tasks are {', '.join(TASKS)}.")
        check_writable(output / "trial.json")
        subject = load_subject(dimensions, load_target(target), cache, outcome.progress)
        engines = ENGINES if engine == "both" else (engine,)
        records = []
        try:
            for record in run_battery(
                subject, output, list(chosen), trials, engines, seed, outcome.progress
            ):
                records.append(record)
        finally:  # an interrupted battery still shows what it has
            if records:
                outcome.data = summarise(records)
                outcome.text = as_text(outcome.data)
