"""`spikeloom verify`."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from spikeloom.commands import common
from spikeloom.options import DEFAULT_TOLERANCE
from spikeloom.targets.errors import InputError


def verify(
    model: common.ModelArgument,
    target: common.TargetOption = "spinnaker1",
    weight_bits: common.WeightBitsOption = None,
    seed: common.SeedOption = None,
    settings: common.SetOption = None,
    dt: common.DtOption = 0.001,
    reset: common.ResetOption = None,
    effort: common.EffortOption = 1.0,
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
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="For the image and results."),
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Map a model, run it on the machine and in float, and compare the two."""
    with common.command(as_json) as outcome:
        import numpy as np

        from spikeloom import figures, results, verification
        from spikeloom.dynamics import comparison, display
        from spikeloom.jobs import is_nir, load_job
        from spikeloom.mapper.quantise import check_weight_bits
        from spikeloom.mapper.storage import check_image_folder, save_image
        from spikeloom.mapping import map_in_real_time
        from spikeloom.options import (
            TIMINGS,
            check_choice,
            check_dt,
            check_time_scale,
            check_tolerance,
            count_ticks,
        )
        from spikeloom.ports import playing, random_spikes, read_inputs, record_ports
        from spikeloom.targets import load_target

        machine, progress = load_target(target), outcome.progress
        weight_bits = check_weight_bits(machine, weight_bits)
        timing = check_choice("timing", timing, TIMINGS)
        check_tolerance(tolerance)
        check_time_scale(time_scale)
        if rank is not None and rank < 0:
            raise InputError(f"--rank must be 0 or more, not {rank}.")
        if trials is not None and not dynamics:
            raise InputError("--trials is for --dynamics. Give both, or neither.")
        ticks = None if time is None else count_ticks(time, check_dt(dt))
        if output:
            check_image_folder(output)
        job = load_job(model, settings or (), seed, dt, machine, progress, reset)
        ticks = ticks or count_ticks(job.duration, dt)
        verification.require_probes(job.graph)
        given = read_inputs(job.graph, inputs or (), ticks)
        if is_nir(model) and not given:
            warnings.warn("No --input was given, so the inputs are random spikes.", stacklevel=1)
            given = random_spikes(job.graph, ticks, job.seed)
        planned = (job.graph, job.delay, ticks * dt, trials, job.seed)
        plan = comparison.plan(*planned) if dynamics else None
        image = map_in_real_time(job.graph, machine, weight_bits, job.seed, effort, progress)
        fed = record_ports(
            replace(image, host=playing(image.host, given)), ticks, 0, job.run_seed, progress
        )
        times = dt * np.arange(1, ticks + 1)
        score = partial(job.score, times) if job.score else None
        graph, run = playing(job.graph, given), (ticks, job.run_seed, tolerance, score, progress)
        result = verification.verify(graph, fed, *run, timing, time_scale, rank)
        compared = None
        if plan:
            # Not the recordings: each trial draws its own noise.
            live = replace(image, host=playing(image.host, given))
            compared = comparison.compare(graph, live, plan, progress, timing, time_scale)
            result = replace(
                result, report=comparison.with_dynamics(result.report, compared.report)
            )
        if output:
            save_image(fed, output)
            results.save_probes(output / results.FLOAT_PROBES, job.graph, result.float_data, ticks)
            results.save_probes(output / results.CHIP_PROBES, job.graph, result.chip_data, ticks)
            results.save_results(output, result.report)
            runs = result.float_data, result.chip_data
            figures.save_model_figure(output, job.figure, times, runs)
            display.save_picture(output, compared)
        outcome.show(result.report)
        if compared:
            outcome.text = display.before_verdict(outcome.text, compared.report)
        outcome.status = 0 if result.report.passed else common.FAILED
