"""`spikeloom tune`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.commands.evaluate import ClassifyOption, PortOption, ProbeOption
from spikeloom.common.errors import InputError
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
    tick: common.TickOption = None,
    reset: common.ResetOption = None,
    time: common.TimeOption = None,
    inputs: common.InputOption = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="FILE.npz", help="Aim at accuracy. --calibration is then an NPZ too."),
    ] = None,
    loss: Annotated[
        float | None, typer.Option(metavar="POINTS", help="Of accuracy, for --data. Default: 1.")
    ] = None,
    classify: ClassifyOption = None,
    port: PortOption = None,
    probe: ProbeOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Find the word lengths that take the least memory and pass. Run it again to resume."""
    with common.command(as_json) as outcome:
        from spikeloom.api import tuning

        if data and calibration and len(calibration) > 1:
            raise InputError("With --data, --calibration is one NPZ file of training samples.")
        result = tuning.tune(
            model,
            tolerance=tolerance,
            rounding=rounding,
            calibration=calibration[0] if data and calibration else calibration,
            seeds=seeds,
            target=target,
            set=settings,
            dt=dt,
            tick=tick,
            reset=reset,
            time=time,
            inputs=inputs,
            output=output,
            progress_bar=outcome.progress,
            data=data,
            loss=loss,
            classify=classify,
            port=port,
            probe=probe,
        )
        outcome.text, outcome.data = str(result), result.as_dict()
        if not result.passed:
            outcome.error = result.refusal
            outcome.status = common.DOES_NOT_FIT if result.refusal else common.FAILED
