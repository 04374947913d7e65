"""`spikeloom sweep`."""

import re
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spikeloom.commands import common
from spikeloom.options import DEFAULT_TOLERANCE

if TYPE_CHECKING:
    from spikeloom.sweep.running import Sweep
    from spikeloom.sweep.trial import Conditions

TABLE, FIGURES = "sweep.csv", ("sweep.png", "sweep.svg")

WorkersOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="Local processes. Default: what cores and memory allow."),
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the trials on this Dask cluster.")
]


def sweep(
    model: common.ModelArgument,
    weight_bits: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="Such as 3-6,8. Default: 2,3,4,6,8,12,16."),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="How many, counting from seed 0.")] = 5,
    targets: Annotated[
        list[str] | None,
        typer.Option("--target", metavar="T", help="Default: spinnaker1. May be repeated."),
    ] = None,
    fewest_bits: Annotated[
        bool, typer.Option("--fewest-bits", help="Go on to find the very fewest bits that pass.")
    ] = False,
    settings: common.SetOption = None,
    dt: common.DtOption = 0.001,
    reset: common.ResetOption = None,
    time: common.TimeOption = None,
    timing: common.TimingOption = "tick",
    time_scale: common.TimeScaleOption = 1.0,
    inputs: common.InputOption = None,
    tolerance: common.ToleranceOption = DEFAULT_TOLERANCE,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="Default: sweep-MODEL."),
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Verify a model over word lengths, seeds and targets. Run it again to resume."""
    with common.command(as_json) as outcome:
        from spikeloom import options
        from spikeloom.jobs import is_nir
        from spikeloom.mapper.storage.files import check_writable
        from spikeloom.sweep import plan
        from spikeloom.sweep.running import TRIALS, Sweep
        from spikeloom.sweep.trial import Conditions, software
        from spikeloom.workers import Workers

        machines, progress = plan.load_targets(targets or ["spinnaker1"]), outcome.progress
        lengths = plan.parse_bits(weight_bits or (), machines)
        plan.check_seed_count(seeds)
        options.check_tolerance(tolerance)
        options.count_ticks(dt if time is None else time, options.check_dt(dt))
        pool = Workers(workers, scheduler)
        asked = Conditions(
            model=model,
            settings=sorted(settings or ()),
            dt=dt,
            reset=reset,
            time=time,
            timing=options.check_choice("timing", timing, options.TIMINGS),
            time_scale=options.check_time_scale(time_scale),
            tolerance=tolerance,
            software=software(),
        )
        study = plan.examine_model(asked, inputs or (), machines, progress)
        if is_nir(model) and not inputs:
            warnings.warn("No --input was given, so the inputs are random spikes.", stacklevel=1)
        folder = output or Path("sweep-" + re.sub(r"[^\w-]+", "-", study.conditions.model))
        for name in (TABLE, *FIGURES, f"{TRIALS}/trial"):
            check_writable(folder / name)

        running = Sweep(study, folder, seeds, pool)
        try:
            running.run([(machine, bits) for machine in machines for bits in lengths], progress)
            if fewest_bits:
                running.find_fewest_bits(machines, progress)
        finally:  # an interrupted sweep still shows what it has
            _show(running, study.conditions, outcome)
        _save(running, study.conditions, folder, outcome)
        if not any(trial.measures for trial in running.trials):
            outcome.error, outcome.status = "No trial fitted its target.", common.DOES_NOT_FIT
        elif fewest_bits and None in outcome.data["fewest_bits"].values():
            outcome.status = common.FAILED


def _show(running: "Sweep", conditions: "Conditions", outcome: common.Outcome) -> None:
    from spikeloom.sweep.output import as_text
    from spikeloom.sweep.summary import by_target, fewest_bits, summarise

    points = summarise(running.trials)
    outcome.text = as_text(points, conditions.tolerance)
    outcome.data = {
        "points": [point.model_dump(mode="json") for point in points],
        "fewest_bits": {name: fewest_bits(curve) for name, curve in by_target(points).items()},
        "trials": len(running.trials),
        "trials_run": running.trials_run,
    }


def _save(
    running: "Sweep", conditions: "Conditions", folder: Path, outcome: common.Outcome
) -> None:
    from spikeloom.mapper.storage.files import write_atomically
    from spikeloom.reports.figures.style import render
    from spikeloom.reports.tables import as_csv
    from spikeloom.sweep.figure import draw_sweep
    from spikeloom.sweep.output import trial_table
    from spikeloom.sweep.summary import summarise
    from spikeloom.terminal import printable

    outcome.progress("Drawing the curves", 0, 1)
    contents = {TABLE: as_csv(trial_table(running.trials)).encode()}
    if fitting := [point for point in summarise(running.trials) if not point.refusal]:
        draw = partial(draw_sweep, fitting, conditions)
        contents |= {name: render(draw, name.rpartition(".")[2], 130) for name in FIGURES}
    for name, content in contents.items():
        with write_atomically(folder / name) as file:
            file.write(content)
    outcome.data["files"] = [str(folder / name) for name in contents]
    outcome.text += "\n\n" + printable(f"Saved in {folder}: {', '.join(contents)}")
