"""`spikeloom compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spikeloom.commands import common
from spikeloom.commands.sweep import SchedulerOption, WorkersOption
from spikeloom.options import DEFAULT_TOLERANCE

if TYPE_CHECKING:
    from spikeloom.api.comparing import Comparison


def compare(
    models: Annotated[
        list[str], typer.Argument(metavar="MODEL | DIR...", help="A model, or saved folders.")
    ],
    targets: Annotated[
        list[str] | None,
        typer.Option("--target", metavar="T", help="Default: both SpiNNakers. May be repeated."),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="FIGURE=LIST", help="Such as core.dtcm=32KiB,64KiB. May be repeated."),
    ] = None,
    weight_bits: common.WeightBitsOption = None,
    rounding: common.RoundingOption = "nearest",
    calibration: common.CalibrationOption = None,
    seed: common.SeedOption = None,
    settings: common.SetOption = None,
    dt: common.DtOption = 0.001,
    tick: common.TickOption = None,
    reset: common.ResetOption = None,
    time: common.TimeOption = None,
    timing: common.TimingOption = "tick",
    inputs: common.InputOption = None,
    tolerance: common.ToleranceOption = DEFAULT_TOLERANCE,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    output: Annotated[Path | None, common.output("Default for a model: compare-MODEL.")] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Put machines side by side, with the limit that binds on each. Run it again to resume."""
    with common.command(as_json) as outcome:
        from spikeloom.api import comparing
        from spikeloom.api.sweeping import default_folder

        def show(found: "Comparison") -> None:
            outcome.text, outcome.data = str(found), found.as_dict()

        model = models if len(models) > 1 else models[0]
        if not (output or comparing.saved_folders(model)):
            output = default_folder(models[0], "compare")
        result = comparing.compare(
            model,
            target=targets,
            vary=vary,
            weight_bits=weight_bits,
            rounding=rounding,
            calibration=calibration,
            seed=seed,
            set=settings,
            dt=dt,
            tick=tick,
            reset=reset,
            time=time,
            timing=timing,
            inputs=inputs,
            tolerance=tolerance,
            workers=workers,
            scheduler=scheduler,
            output=output,
            progress_bar=outcome.progress,
            if_stopped=show,
        )
        show(result)
        if not any(row.fits for row in result.rows):
            outcome.error, outcome.status = "The model fits no target.", common.DOES_NOT_FIT
