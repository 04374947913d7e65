"""`spikeloom run`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.targets.errors import InputError


def run(
    folder: common.FolderArgument,
    time: Annotated[float, typer.Option(metavar="SECONDS", help="How long to run for.")],
    timing: common.TimingOption = "tick",
    inputs: Annotated[
        list[str] | None,
        typer.Option(
            "--input", metavar="PORT=FILE", help="NPY or CSV, a row a tick. May be repeated."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="probes.npz", help="For the probes' data."),
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Run a saved image on the emulated machine."""
    with common.command(as_json) as outcome:
        from spikeloom.emulator.fixed import FixedEngine
        from spikeloom.mapper.storage import is_image_file, load_image
        from spikeloom.mapper.storage.files import check_writable
        from spikeloom.options import TIMINGS, check_choice, count_ticks
        from spikeloom.ports import feed_ports
        from spikeloom.reports import Report, report_run
        from spikeloom.results import save_probes, save_results

        timing = check_choice("timing", timing, TIMINGS)
        if output:
            check_writable(output)
            if is_image_file(output):
                raise InputError(f"{output} is part of an image. Choose another name.")
        image = load_image(folder)
        ticks = count_ticks(time, image.host.dt)
        image = feed_ports(image, ticks, inputs or (), keep_probes=output is not None)
        engine = FixedEngine(image)
        engine.run(ticks, outcome.progress)
        if output:
            save_probes(output, image.host, [probe.data for probe in engine.probes], ticks)
        report = Report(run=report_run(image, engine.counters()))
        try:
            save_results(folder, report)
        except InputError as error:  # a read-only image can still be run
            warnings.warn(f"`report` will not show this run. {error}", stacklevel=1)
        outcome.show(report)
