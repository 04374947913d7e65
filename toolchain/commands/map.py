"""`spikeloom map`."""

from pathlib import Path
from typing import Annotated

from spikeloom.commands import common


def map_model(
    model: common.ModelArgument,
    output: Annotated[Path, common.output("For the image.")],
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
    board: common.BoardOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Map a model onto a machine and save the image."""
    with common.command(as_json) as outcome:
        from spikeloom.api import mapping

        mapped = mapping.map(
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
            output=output,
            board=board,
            progress_bar=outcome.progress,
        )
        outcome.show(mapped.report)
