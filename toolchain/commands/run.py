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
    time_scale: common.TimeScaleOption = 1.0,
    inputs: common.InputOption = None,
    target: Annotated[
        str | None,
        typer.Option(metavar="T", help="Run with this target's links, routers and failures."),
    ] = None,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a trace of cycle timing for Perfetto.")
    ] = None,
    trace_ticks: Annotated[str, typer.Option(metavar="FIRST:LAST", help="Which ticks.")] = "1:3",
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="probes.npz", help="For the probes' data."),
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Run a saved image on the emulated machine."""
    with common.command(as_json) as outcome:
        from spikeloom.emulator.engine import FixedEngine
        from spikeloom.mapper.storage import is_image_file, load_image
        from spikeloom.mapper.storage.files import check_writable
        from spikeloom.mapping import on_other_network
        from spikeloom.options import TIMINGS, check_choice, check_time_scale, count_ticks
        from spikeloom.ports import feed_ports
        from spikeloom.reports import Report, report_run
        from spikeloom.results import save_probes, save_results
        from spikeloom.targets import load_target
        from spikeloom.trace import save_trace, traced_ticks

        timing = check_choice("timing", timing, TIMINGS)
        check_time_scale(time_scale)
        if trace and timing != "cycle":
            raise InputError("--trace needs --timing cycle.")
        for path in filter(None, (output, trace)):
            check_writable(path)
            if is_image_file(path):
                raise InputError(f"{path} is part of an image. Choose another name.")
        image = load_image(folder)
        if target:
            image = on_other_network(image, load_target(target))
        ticks = count_ticks(time, image.host.dt)
        traced = traced_ticks(trace_ticks, ticks, image) if trace else range(0)
        image = feed_ports(image, ticks, inputs or (), keep_probes=output is not None)
        engine = FixedEngine(image, timing=timing, time_scale=time_scale, traced=traced)
        engine.run(ticks, outcome.progress)
        if output:
            save_probes(output, image.host, [probe.data for probe in engine.probes], ticks)
        if trace:
            save_trace(trace, image, engine.traced_ticks)
        report = Report(run=report_run(image, engine.counters()))
        try:
            save_results(folder, report)
        except InputError as error:  # a read-only image can still be run
            warnings.warn(f"`report` will not show this run. {error}", stacklevel=1)
        outcome.show(report)
