"""`spikeloom tune`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.options import DEFAULT_TOLERANCE


def tune(
    model: common.ModelArgument,
    output: Annotated[Path, common.output("For the choice and its trials.")],
    tolerance: common.ToleranceOption = DEFAULT_TOLERANCE,
    rounding: Annotated[str, typer.Option(metavar="nearest|fitted")] = "fitted",
    calibration: common.CalibrationOption = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Fresh ones, to confirm on.")] = 5,
    target: common.TargetOption = "spinnaker1",
    settings: common.SetOption = None,
    dt: common.DtOption = 0.001,
    reset: common.ResetOption = None,
    time: common.TimeOption = None,
    inputs: common.InputOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Find the word lengths that take the least memory and pass. Run it again to resume."""
    with common.command(as_json) as outcome:
        from spikeloom.api import tuning

        result = tuning.tune(
            model,
            tolerance=tolerance,
            rounding=rounding,
            calibration=calibration,
            seeds=seeds,
            target=target,
            set=settings,
            dt=dt,
            reset=reset,
            time=time,
            inputs=inputs,
            output=output,
            progress_bar=outcome.progress,
        )
        outcome.text, outcome.data = str(result), result.as_dict()
        if not result.passed:
            outcome.error = result.refusal
            outcome.status = common.DOES_NOT_FIT if result.refusal else common.FAILED
