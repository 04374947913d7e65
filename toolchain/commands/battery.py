"""`spikeloom battery`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.commands.spaun import CacheOption, DimensionsOption
from spikeloom.targets.errors import InputError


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
