"""`spikeloom evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.commands.sweep import SchedulerOption, WorkersOption

PortOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The input for samples, if there are several.")
]
ProbeOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The output to classify, if there are several.")
]
ClassifyOption = Annotated[
    str | None,
    typer.Option(metavar="FILE.py:NAME", help="From output to class. Default: the largest sum."),
]


def evaluate(
    model: common.ModelArgument,
    data: Annotated[Path, typer.Option(metavar="FILE.npz", help="With `inputs` and `labels`.")],
    time: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="How long to hold a still picture.")
    ] = None,
    weight_bits: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="Such as 8, or 2-8 for a curve.")
    ] = None,
    rounding: common.RoundingOption = None,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE.npz", help="Training samples, for fitted rounding.")
    ] = None,
    word_lengths: common.WordLengthsOption = None,
    classify: ClassifyOption = None,
    port: PortOption = None,
    probe: ProbeOption = None,
    target: common.TargetOption = "spinnaker1",
    seed: common.SeedOption = None,
    settings: common.SetOption = None,
    dt: common.DtOption = 0.001,
    tick: common.TickOption = None,
    reset: common.ResetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    output: Annotated[Path | None, common.output("Default: evaluate-MODEL.")] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Measure accuracy on labelled data, in float and on the machine. Run it again to resume."""
    with common.command(as_json) as outcome:
        from spikeloom.api import evaluating, sweeping

        result = evaluating.evaluate(
            model,
            data,
            time=time,
            weight_bits=weight_bits,
            rounding=rounding,
            calibration=calibration,
            word_lengths=word_lengths,
            classify=classify,
            port=port,
            probe=probe,
            target=target,
            seed=seed,
            set=settings,
            dt=dt,
            tick=tick,
            reset=reset,
            workers=workers,
            scheduler=scheduler,
            output=output or sweeping.default_folder(model, "evaluate"),
            progress_bar=outcome.progress,
        )
        outcome.text, outcome.data = str(result), result.as_dict()
        if all(point.refusal for point in result.curve):
            outcome.error, outcome.status = result.curve[0].refusal, common.DOES_NOT_FIT
