"""`spikeloom battery`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.commands.spaun import CacheOption, DimensionsOption, MemoryOption
from spikeloom.commands.sweep import SchedulerOption, WorkersOption
from spikeloom.common.errors import InputError

MOST_TRIALS = 10_000


def battery(
    output: Annotated[Path, common.output("Trials found here are kept.")],
    dimensions: DimensionsOption = 512,
    trials: Annotated[int, typer.Option(metavar="N", help="Of each task, for each brain.")] = 10,
    tasks: Annotated[
        list[str] | None,
        typer.Option("--task", metavar="A3", help="Default: all. May be repeated."),
    ] = None,
    engine: Annotated[str, typer.Option(metavar="both|float|chip")] = "both",
    seed: Annotated[int, typer.Option(metavar="N", help="Picks the trials.")] = 0,
    memory: MemoryOption = "exact",
    brain_seeds: Annotated[
        list[int] | None,
        typer.Option("--brain-seed", metavar="N", help="Default: 0. May be repeated."),
    ] = None,
    target: common.TargetOption = "spinnaker1",
    weight_bits: common.WeightBitsOption = None,
    rounding: common.RoundingOption = "nearest",
    cache: CacheOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Score Spaun on random trials of its tasks. Run it again to resume."""
    with common.command(as_json) as outcome:
        from spikeloom.common.files import check_writable
        from spikeloom.experiments.spaun.battery import ENGINES, Battery, Setup
        from spikeloom.experiments.spaun.subject import choose_brain, identify
        from spikeloom.experiments.spaun.summary import as_text, summarise
        from spikeloom.experiments.workers import Workers
        from spikeloom.jobs.precision import choose_precision
        from spikeloom.models.spaun.tasks import TASKS
        from spikeloom.options import check_choice, check_seed
        from spikeloom.targets import load_target

        engine, seed = check_choice("engine", engine, ("both", *ENGINES)), check_seed(seed)
        if not 1 <= trials <= MOST_TRIALS:
            raise InputError(
                f"--trials must be at least 1 and at most {MOST_TRIALS:,}, not {trials}."
            )
        chosen = dict.fromkeys(name.strip().upper() for name in tasks or TASKS)
        if unknown := [name for name in chosen if name not in TASKS]:
            raise InputError(f"There is no task {unknown[0]!r}. The tasks are {', '.join(TASKS)}.")
        brains = [choose_brain(memory, number) for number in dict.fromkeys(brain_seeds or [0])]
        check_writable(output / "trial.json")
        pool, machine = Workers(workers, scheduler), load_target(target)
        cache = cache and cache.absolute()  # a worker may have another working folder
        weights = choose_precision(machine, weight_bits, rounding, None)
        identity = identify(dimensions, machine, weights)
        setup = Setup(dimensions, machine, cache, seed, identity, weights)
        engines = ENGINES if engine == "both" else (engine,)
        running = Battery(setup, output, list(chosen), trials, engines, brains)
        try:
            running.run(pool, outcome.progress)
        finally:  # an interrupted battery still shows what it has
            if records := running.records():
                outcome.data = summarise(records)
                outcome.text = as_text(outcome.data)
