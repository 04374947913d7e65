"""`spikeloom sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spikeloom.commands import common
from spikeloom.options import DEFAULT_TOLERANCE

if TYPE_CHECKING:
    from spikeloom.api.sweeping import SweepResult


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
    rounding: common.RoundingOption = "nearest",
    calibration: common.CalibrationOption = None,
    settings: common.SetOption = None,
    dt: common.DtOption = 0.001,
    tick: common.TickOption = None,
    reset: common.ResetOption = None,
    time: common.TimeOption = None,
    timing: common.TimingOption = "tick",
    time_scale: common.TimeScaleOption = 1.0,
    inputs: common.InputOption = None,
    tolerance: common.ToleranceOption = DEFAULT_TOLERANCE,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    output: Annotated[Path | None, common.output("Default: sweep-MODEL.")] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Verify a model over word lengths, seeds and targets. Run it again to resume."""
    with common.command(as_json) as outcome:
        from spikeloom.api import sweeping

        def show(found: "SweepResult") -> None:
            outcome.text, outcome.data = str(found), found.as_dict()

        result = sweeping.sweep(
            model,
            weight_bits=weight_bits,
            seeds=seeds,
            target=targets or "spinnaker1",
            fewest_bits=fewest_bits,
            rounding=rounding,
            calibration=calibration,
            set=settings,
            dt=dt,
            tick=tick,
            reset=reset,
            time=time,
            timing=timing,
            time_scale=time_scale,
            inputs=inputs,
            tolerance=tolerance,
            workers=workers,
            scheduler=scheduler,
            output=output or sweeping.default_folder(model),
            progress_bar=outcome.progress,
            if_stopped=show,
        )
        show(result)
        if all(point.refusal for point in result.points):
            outcome.error, outcome.status = "No trial fitted its target.", common.DOES_NOT_FIT
        elif fewest_bits and None in result.fewest_bits.values():
            outcome.status = common.FAILED
