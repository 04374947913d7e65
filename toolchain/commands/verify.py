"""`spikeloom verify`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.options import DEFAULT_TOLERANCE


def verify(
    model: common.ModelArgument,
    target: common.TargetOption = "spinnaker1",
    weight_bits: common.WeightBitsOption = None,
    rounding: common.RoundingOption = None,
    calibration: common.CalibrationOption = None,
    activity: common.ActivityOption = None,
    word_lengths: common.WordLengthsOption = None,
    seed: common.SeedOption = None,
    settings: common.SetOption = None,
    dt: common.DtOption = 0.001,
    tick: common.TickOption = None,
    reset: common.ResetOption = None,
    effort: common.EffortOption = 1.0,
    record: common.RecordOption = None,
    time: common.TimeOption = None,
    timing: common.TimingOption = "tick",
    time_scale: common.TimeScaleOption = 1.0,
    inputs: common.InputOption = None,
    tolerance: common.ToleranceOption = DEFAULT_TOLERANCE,
    rank: Annotated[
        int | None,
        typer.Option(metavar="N", help="Rank up to N connections, even on a pass. 0 ranks none."),
    ] = None,
    dynamics: Annotated[
        bool,
        typer.Option("--dynamics", help="Also compare the kind of dynamics, over many trials."),
    ] = False,
    trials: Annotated[
        int | None,
        typer.Option(metavar="N", help="Of each condition, for --dynamics. Default: 10."),
    ] = None,
    output: Annotated[Path | None, common.output("For the image and results.")] = None,
    board: common.BoardOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Map a model, run it on the machine and in float, and compare the two."""
    with common.command(as_json) as outcome:
        from spikeloom.api import verifying

        result = verifying.verify(
            model,
            target=target,
            weight_bits=weight_bits,
            rounding=rounding,
            calibration=calibration,
            activity=activity,
            word_lengths=word_lengths,
            seed=seed,
            set=settings,
            dt=dt,
            tick=tick,
            reset=reset,
            effort=effort,
            record=record,
            time=time,
            timing=timing,
            time_scale=time_scale,
            inputs=inputs,
            tolerance=tolerance,
            rank=rank,
            dynamics=dynamics,
            trials=trials,
            output=output,
            board=board,
            progress_bar=outcome.progress,
        )
        outcome.show(result.report)
        outcome.status = 0 if result.passed else common.FAILED
