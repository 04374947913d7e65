"""`spikeloom.map`, whose work is also the first half of `spikeloom.verify`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from spikeloom.api.mapped import MappedModel
from spikeloom.common.progress import Progress
from spikeloom.io.model_files import Settings, as_texts
from spikeloom.io.word_length_files import Precision
from spikeloom.jobs.activity import Activity, measured, read_activity
from spikeloom.jobs.calibration import read_calibration
from spikeloom.jobs.inputs import Inputs
from spikeloom.jobs.loading import Job, ModelChoice, load_job
from spikeloom.jobs.mapping import map_in_real_time
from spikeloom.jobs.ports import record_fresh
from spikeloom.jobs.precision import WordLengths, choose_precision, with_word_lengths
from spikeloom.jobs.rehearsal import Rehearsal
from spikeloom.loader import as_on_board
from spikeloom.mapper.ir.image import Image, Recording
from spikeloom.mapper.ir.storage import check_image_folder
from spikeloom.mapper.pipeline import MapOptions
from spikeloom.options import check_dt, count_ticks
from spikeloom.targets import Target, load_target
from spikeloom.terminal import progress_display

SPARE_SECONDS = 10.0
"""Inputs are recorded for this long unless the user says, so that a later run can be longer."""


class Request:
    """The options that `map` and `verify` share, checked before any work is done."""

    def __init__(
        self,
        choice: ModelChoice,
        target: Target,
        precision: Precision,
        effort: float,
        record: float | None,
        output: str | Path | None,
        activity: Activity = None,
    ) -> None:
        self.choice, self._target, self._precision, self._effort = choice, target, precision, effort
        self._record, self._earlier = record, read_activity(activity)
        if not choice.is_script:  # which has a time step of its own
            self.recorded_ticks(check_dt(choice.dt))
        if output is not None:
            check_image_folder(Path(output))

    def recorded_ticks(self, dt: float) -> int:
        step = dt if self.choice.is_script else self.choice.dt
        return 0 if self._record is None else count_ticks(self._record, step)

    def load(self, progress: Progress) -> Job:
        job = load_job(self.choice, self._target, progress)
        return replace(job, graph=with_word_lengths(job.graph, self._precision.word_lengths))

    def map(
        self,
        job: Job,
        calibration: Inputs,
        verified: Mapping[int, Recording],
        ticks: int,
        progress: Progress,
    ) -> tuple[Job, Image]:
        """The job is given back with its calibration. `ticks` is how long it is to be run for."""
        bits, rounding = self._precision.weight_bits, self._precision.rounding
        given = read_calibration(job.graph, calibration, rounding, verified)
        job = job.calibrated(given, verified, progress) if rounding == "fitted" else job
        options = MapOptions(bits, job.seed, self._effort, rounding)
        name = "the calibration input" if given else "the given input"
        ticks = max([ticks, *(len(recording.values) for recording in given.values())])
        rehearsal = Rehearsal(ticks, {**verified, **given}, name, True, job.run_seed)
        activity = measured(job.graph, self._earlier) if self._earlier else rehearsal
        image = map_in_real_time(job.graph, self._target, options, progress, activity)
        return job, replace(image, origin=image.origin | self.choice.origin(job.seed))


def map(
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
    output: str | Path | None = None,
    progress_bar: bool | Progress = True,
    activity: Activity = None,
    board: str | None = None,
) -> MappedModel:
    """Lay a model out on a machine.

    Args:
        model: A `nengo.Network`, a `Model`, a NIR graph, or the name of a built-in model or a file.
        target: The name of a built-in [target](targets.md), or a target file.
        weight_bits: The bits in a weight, from 2 to 32. The default is the target's, usually 16.
        rounding: "nearest", or "fitted" to keep the float answer with [fewer bits](rounding.md).
        calibration: Typical input, in the form of `MappedModel.run`'s `inputs`. The plan for real
            time is made for it, and so is fitted rounding.
        word_lengths: A dictionary of bits by label, or the file that `tune` saved. That file also
            gives the defaults of `weight_bits` and `rounding`, which is otherwise "nearest".
        seed: Replaces the network's own seed. If there is neither, the seed is 0.
        set: A dictionary of [settings](models.md#settings) for a built-in model or a function.
        dt: The model's time step, in seconds.
        tick: The seconds that the machine takes for a step, if `dt` is in other units. Lengths of
            time that you give with `dt` stay in its units.
        reset: What a spike does to a NIR neuron: "zero", which is the default, or "subtract".
        effort: How hard to work at placing and routing. 0.1 is quick and 10 is thorough.
        record: How many seconds of each input node the image [stores](commands.md#ports).
        output: A folder in which to save the image.
        progress_bar: Whether to show progress on standard error, once work has taken a second.
        activity: An earlier run, to [plan for](cycle-timing.md#what-the-plan-rests-on): a folder
            that holds one, a `Run`, a `Verification`, a `Simulator`, or a report.
        board: The name or address of a [board](loading.md), whose own chips, cores and links take
            the place of the target's.
    """
    machine = as_on_board(load_target(target), board)
    choice = ModelChoice(model, as_texts(set), seed, dt, reset, tick)
    precision = choose_precision(machine, weight_bits, rounding, word_lengths)
    request = Request(choice, machine, precision, effort, record, output, activity)
    with progress_display(progress_bar) as progress:
        job = request.load(progress)
        dt = job.graph.dt
        ticks = request.recorded_ticks(dt) or max(round(job.duration / dt), 1)
        job, image = request.map(job, calibration, {}, ticks, progress)
        spare = 0 if request.recorded_ticks(dt) else max(round(SPARE_SECONDS / dt) - ticks, 0)
        image = record_fresh(image, ticks, spare, job.run_seed, progress)
    mapped = MappedModel(image, choice.name, job.run_seed, job.probe_labels)
    if output is not None:
        mapped.save(output)
    return mapped
