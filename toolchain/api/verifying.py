"""`spikeloom.verify`."""

import warnings
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from spikeloom import verification
from spikeloom.api.by_probe import ProbeResults, Samples
from spikeloom.api.mapping import Request
from spikeloom.common.errors import InputError, SpikeloomError
from spikeloom.common.files import locked
from spikeloom.common.progress import Progress
from spikeloom.dynamics.kinds import Analysis
from spikeloom.io.model_files import Settings, as_texts
from spikeloom.io.result_files import save_comparison
from spikeloom.jobs.activity import Activity
from spikeloom.jobs.inputs import Inputs, random_spikes
from spikeloom.jobs.loading import Job, ModelChoice
from spikeloom.jobs.ports import closed_loop_hosts, playing, record_fresh, record_ports
from spikeloom.jobs.precision import WordLengths, choose_precision
from spikeloom.loader import as_on_board
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.storage import check_image_folder
from spikeloom.options import DEFAULT_TOLERANCE, check_dt, check_tolerance, count_ticks, run_options
from spikeloom.reports.content import ReportContent, make_traces
from spikeloom.reports.report import Report
from spikeloom.results.schema.verdict import ProbeResult, VerificationReport
from spikeloom.targets import Target, load_target
from spikeloom.terminal import progress_display
from spikeloom.verification.dynamics import compare, plan, with_dynamics
from spikeloom.verification.runs import Protocol
from spikeloom.verification.study import Source
from spikeloom.verification.verdict import Criteria


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """A verdict and its evidence. It is true if it passed, so you can `assert` it.

    Attributes:
        passed: Whether it passed.
        report: The whole report, with `advice` on what to change and the `caveats` of a pass.
        times: The time of each tick, in seconds.
        float_data: The samples of the float run, by the probe or its label.
        chip_data: The same for the run on the machine.
    """

    report: Report
    times: np.ndarray
    float_data: dict[str, np.ndarray]
    chip_data: dict[str, np.ndarray]
    _image: Image
    _job: Job
    _analyses: list[Analysis] = field(default_factory=list)

    @property
    def passed(self) -> bool:
        return self.report.passed

    @property
    def verdict(self) -> str:
        """PASSED, FAILED, or INCONCLUSIVE if the runs prove nothing."""
        return self.report.verdict

    @property
    def failures(self) -> list[str]:
        """Why it did not pass, in words."""
        return self.report.failures

    @property
    def probes(self) -> list[ProbeResult]:
        """By number, label or probe: its `label`, `rmse`, `noise_floor`, `ratio` and `passed`."""
        return ProbeResults(self.report.probes, self._job.probe_labels)

    def save(self, folder: str | Path) -> None:
        """Write the image, both runs' probes and the results, for `load` or `spikeloom report`."""
        from spikeloom.reports.figures.dynamics import save_picture
        from spikeloom.reports.figures.side_by_side import save_model_figure

        folder, runs = Path(folder), [list(x.values()) for x in (self.float_data, self.chip_data)]
        check_image_folder(folder)
        with locked(folder):
            save_comparison(folder, self._image, self.report, runs)
            save_model_figure(folder, self._job.figure, self.times, runs)
            save_picture(folder, self.report.dynamics, self._analyses)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return str(self.report)

    def _repr_html_(self) -> str:
        return self.report._repr_html_()


def verify(
    model: Any,
    *,
    target: str | Path | Target = "spinnaker1",
    weight_bits: int | None = None,
    rounding: str | None = None,
    calibration: Inputs = None,
    word_lengths: WordLengths = None,
    seed: int | None = None,
    set: Settings = None,
    dt: float = 0.001,
    tick: float | None = None,
    reset: str | None = None,
    effort: float = 1.0,
    record: float | None = None,
    time: float | None = None,
    timing: str = "tick",
    time_scale: float = 1.0,
    inputs: Inputs = None,
    tolerance: float = DEFAULT_TOLERANCE,
    rank: int | None = None,
    dynamics: bool = False,
    trials: int | None = None,
    output: str | Path | None = None,
    progress_bar: bool | Progress = True,
    activity: Activity = None,
    board: str | None = None,
) -> Verification:
    """Map a model, run it on the machine and in float, and [compare the two](verification.md).

    A failed comparison raises no error. It takes `model`, `target`, `weight_bits`, `rounding`,
    `calibration`, `word_lengths`, `seed`, `set`, `dt`, `tick`, `reset`, `effort`, `activity` and
    `progress_bar` as `map` does, and `inputs`, `timing` and `time_scale` as `MappedModel.run` does.

    Args:
        time: The seconds to run for. The default is the model's own, or its input's, or else 1.
        tolerance: The error that is allowed, in noise floors.
        rank: How many connections to test one by one for damage. The default is only on a failure.
        dynamics: Whether to compare the kind of [dynamics](dynamics.md) too.
        trials: The trials of each condition, for `dynamics`. The default is 10.
        record: Stores the inputs for this many seconds, so that a later run can be longer.
        output: A folder in which to save the result.
        board: The name or address of a [board](loading.md) to map for and to run on.
    """
    run = run_options(timing, time_scale, board=board)
    if dynamics and board is not None:
        raise InputError("--dynamics takes too many runs for a board. Leave out one of the two.")
    machine = as_on_board(load_target(target), board)
    choice = ModelChoice(model, as_texts(set), seed, dt, reset, tick)
    precision = choose_precision(machine, weight_bits, rounding, word_lengths)
    check_tolerance(tolerance)
    if rank is not None and not (isinstance(rank, Integral) and rank >= 0):
        raise InputError(f"--rank must be 0 or more, not {rank}.")
    if trials is not None and not dynamics:
        raise InputError("--trials is for --dynamics. Give both, or neither.")
    if choice.is_script:
        if dynamics:
            raise InputError("--dynamics is not for PyNN, whose verdict compares firing anyway.")
    elif time is not None:
        count_ticks(time, check_dt(dt))
    request = Request(choice, machine, precision, effort, record, output, activity)

    with progress_display(progress_bar) as progress:
        job = request.load(progress)
        dt, run_seed = job.graph.dt, job.run_seed
        verification.require_probes(job.graph)
        ticks, given = job.length_and_inputs(time, inputs, request.recorded_ticks(dt))
        stored = max(ticks, request.recorded_ticks(dt))
        if choice.is_nir and not given:
            warnings.warn("No --input was given, so the inputs are random spikes.", stacklevel=2)
            given = random_spikes(job.graph, stored, job.seed)
        repeats = plan(job.graph, job.delay, ticks * dt, trials, job.seed) if dynamics else None

        job, image = request.map(job, calibration, given, ticks, progress)
        graph, live = playing(job.graph, given), replace(image, host=playing(image.host, given))
        runs_again = repeats or closed_loop_hosts(live).any()
        fed = (record_fresh if runs_again else record_ports)(live, stored, 0, run_seed, progress)
        times = dt * np.arange(1, ticks + 1)
        criteria = Criteria(tolerance, job.classifiers)
        source = Source("nir" if choice.is_nir else "pynn")
        if not (choice.is_nir or choice.is_script):  # whose time steps are part of the model
            same: dict[str, Any] = {
                "weight_bits": precision.weight_bits,
                "rounding": precision.rounding,
            }
            same |= {"word_lengths": precision.word_lengths, "calibration": calibration}
            same |= {"target": machine, "seed": seed, "set": set, "inputs": inputs}
            source = Source("nengo", partial(_at_step, model, same, ticks * dt, tolerance))
        options = verification.VerifyOptions(criteria, rank, run, job.caveats, source)
        found = verification.verify(
            graph, fed, Protocol(ticks, run_seed, job.score), options, progress
        )
        results, analyses = found.report, []
        if repeats:  # not on the recordings: each trial draws its own noise
            compared = compare(graph, live, repeats, run, progress)
            results = with_dynamics(results, compared.report)
            analyses = [compared.in_float, compared.on_chip]

    traces = partial(make_traces, graph, ticks, found.chip_data, found.float_data)
    labels = [graph.labels[probe.label] for probe in graph.probes]
    result = Verification(
        Report.of(ReportContent(choice.name, results, fed, traces)),
        times,
        Samples(zip(labels, found.float_data, strict=True), job.probe_labels),
        Samples(zip(labels, found.chip_data, strict=True), job.probe_labels),
        fed,
        job,
        analyses,
    )
    if output is not None:
        result.save(output)
    return result


def _at_step(
    model: Any, options: dict[str, Any], time: float, tolerance: float, dt: float
) -> VerificationReport | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            quietly: dict[str, Any] = {"rank": 0, "progress_bar": False}
            found = verify(model, dt=dt, time=time, tolerance=tolerance, **options, **quietly)
    except SpikeloomError:  # as when an input has one row for each of the longer steps
        return None
    return found.report.verification
