"""`spikeloom map`."""

from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common

SPARE_SECONDS = 10.0
"""Inputs are recorded for this long unless the user says, so that a later `run` can be longer."""


def map_model(
    model: common.ModelArgument,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="For the image.")],
    target: common.TargetOption = "spinnaker1",
    weight_bits: common.WeightBitsOption = None,
    seed: common.SeedOption = None,
    settings: common.SetOption = None,
    dt: common.DtOption = 0.001,
    reset: common.ResetOption = None,
    effort: common.EffortOption = 1.0,
    record: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="How much of each input node to store. Default: up to 10."
        ),
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Map a model onto a machine and save the image."""
    with common.command(as_json) as outcome:
        from spikeloom.jobs import load_job
        from spikeloom.mapper.quantise import check_weight_bits
        from spikeloom.mapper.storage import check_image_folder, save_image
        from spikeloom.mapping import map_in_real_time
        from spikeloom.options import check_dt, count_ticks
        from spikeloom.ports import record_ports
        from spikeloom.reports import Report, report_mapping
        from spikeloom.targets import load_target

        machine = load_target(target)
        weight_bits = check_weight_bits(machine, weight_bits)
        check_image_folder(output)
        ticks = None if record is None else count_ticks(record, check_dt(dt))
        job = load_job(model, settings or (), seed, dt, machine, outcome.progress, reset)
        image = map_in_real_time(
            job.graph, machine, weight_bits, job.seed, effort, outcome.progress
        )
        spare = 0
        if ticks is None:
            ticks = max(round(job.duration / dt), 1)
            spare = max(round(SPARE_SECONDS / dt) - ticks, 0)
        image = record_ports(image, ticks, spare, job.run_seed, outcome.progress)
        save_image(image, output)
        outcome.show(Report(mapping=report_mapping(image)))
