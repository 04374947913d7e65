"""`spikeloom run`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.common.errors import InputError


def run(
    folder: common.FolderArgument,
    time: Annotated[float, typer.Option(metavar="SECONDS", help="How long to run for.")],
    timing: common.TimingOption = "tick",
    cores: Annotated[
        str | None,
        typer.Option(
            metavar="SELECTION",
            help="With instruction timing, the cores that run their code, such as busiest:20, "
            "random:50, X,Y,CORE or a label. Join several with +. The default is all.",
        ),
    ] = None,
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
        Path | None, common.output("For the probes: NPZ, or .csv.", "probes.npz")
    ] = None,
    board: common.BoardOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Run a saved image on the emulated machine."""
    with common.command(as_json) as outcome:
        from spikeloom.api.mapped import StoredModel
        from spikeloom.io.overwriting import check_output
        from spikeloom.reports.report import Report

        if output:
            check_output(output, inputs, target)
            if trace and trace.resolve() == output.resolve():
                raise InputError("-o and --trace name the same file.")
        mapped = StoredModel(folder)
        result = mapped.run(
            time,
            inputs=inputs,
            timing=timing,
            cores=cores,
            time_scale=time_scale,
            target=target,
            trace=trace,
            trace_ticks=trace_ticks,
            keep_probes=output is not None,
            board=board,
            progress_bar=outcome.progress,
        )
        if output:
            result.save(output)
        try:
            mapped.keep(result.results)
        except InputError as error:  # a read-only image can still be run
            warnings.warn(f"`report` will not show this run. {error}", stacklevel=1)
        outcome.show(Report(run=result.results))
