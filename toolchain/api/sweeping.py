"""`spikeloom.sweep`."""

import base64
import re
from collections.abc import Callable, Iterable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from spikeloom.common.files import write_atomically
from spikeloom.common.messages import printable
from spikeloom.common.progress import Progress
from spikeloom.experiments.sweep import plan, summary
from spikeloom.experiments.sweep.figure import draw_sweep
from spikeloom.experiments.sweep.output import as_text, trial_table
from spikeloom.experiments.sweep.running import TRIALS, Sweep
from spikeloom.experiments.sweep.trial import Conditions
from spikeloom.experiments.workers import Workers
from spikeloom.io.model_files import Settings, as_texts
from spikeloom.io.overwriting import check_output
from spikeloom.jobs.inputs import Inputs
from spikeloom.jobs.loading import ModelChoice
from spikeloom.options import DEFAULT_TOLERANCE, check_dt, run_options
from spikeloom.reports.figures.style import render
from spikeloom.reports.table import as_csv
from spikeloom.targets import Target
from spikeloom.terminal import progress_display

TABLE, FIGURES = "sweep.csv", ("sweep.png", "sweep.svg")


class SweepResult:
    """Curves of error against word length.

    Attributes:
        points: One for each `target` and number of `bits`. Each has the number of `seeds`, how many
            `passed`, the `error` with its `value`, `low` and `high`, the `score`, and the `memory`,
            `cores` and `chips`. One that did not fit has a `refusal` instead.
        fewest_bits: For each target's name, the shortest word length tried that passes, or None.
        finished: False if the sweep was interrupted.
        files: What `save` wrote.
    """

    def __init__(self, running: Sweep, conditions: Conditions, finished: bool = True) -> None:
        self._trials, self._trials_run = running.trials, running.trials_run
        self._conditions, self.finished = conditions, finished
        self.points = summary.summarise(self._trials)
        curves = summary.by_target(self.points).items()
        self.fewest_bits = {
            name: summary.fewest_bits(c) if finished else None for name, c in curves
        }
        self.files: list[Path] = []

    def save(self, folder: str | Path) -> list[Path]:
        """Write the table of trials and the figure."""
        contents = {TABLE: as_csv(trial_table(self._trials)).encode()}
        contents |= {name: self._figure(name.rpartition(".")[2]) for name in FIGURES}
        self.files = [Path(folder, name) for name, content in contents.items() if content]
        for path in self.files:
            with write_atomically(path) as file:
                file.write(contents[path.name])
        return self.files

    def as_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        return {
            "points": [point.model_dump(mode="json") for point in self.points],
            "fewest_bits": self.fewest_bits,
            "finished": self.finished,
            "trials": len(self._trials),
            "trials_run": self._trials_run,
            "files": [str(path) for path in self.files],
        }

    def _figure(self, form: str) -> bytes:
        fitting = [point for point in self.points if not point.refusal]
        return render(partial(draw_sweep, fitting, self._conditions), form, 130) if fitting else b""

    def __repr__(self) -> str:
        text = as_text(self.points, self._conditions.tolerance, self.finished)
        if not self.files:
            return text
        names = ", ".join(path.name for path in self.files)
        return f"{text}\n\n{printable(f'Saved in {self.files[0].parent}: {names}')}"

    def _repr_html_(self) -> str:
        picture = base64.b64encode(self._figure("svg")).decode()
        image = f'<img alt="Error against bits" src="data:image/svg+xml;base64,{picture}">'
        return f"<pre>{escape(str(self))}</pre>{image * bool(picture)}"


def sweep(
    model: Any,
    *,
    weight_bits: Iterable[int | str] | int | str | None = None,
    seeds: int = 5,
    target: Iterable[str | Path | Target] | str | Path | Target = "spinnaker1",
    fewest_bits: bool = False,
    rounding: str | None = "nearest",
    calibration: Inputs = None,
    set: Settings = None,
    dt: float = 0.001,
    tick: float | None = None,
    reset: str | None = None,
    time: float | None = None,
    timing: str = "tick",
    time_scale: float = 1.0,
    inputs: Inputs = None,
    tolerance: float = DEFAULT_TOLERANCE,
    workers: int | None = 1,
    scheduler: str | None = None,
    output: str | Path | None = None,
    progress_bar: bool | Progress = True,
    if_stopped: Callable[[SweepResult], None] | None = None,
) -> SweepResult:
    """Verify a model [over word lengths, seeds and targets](sweeps.md).

    It takes `set`, `dt`, `tick`, `reset`, `time`, `timing`, `time_scale`, `inputs`, `rounding`,
    `calibration`, `tolerance` and `progress_bar` as `verify` does.

    Args:
        model: As for `map`. Other processes need it to be a file or a built-in model.
        weight_bits: A list, or text such as "3-6,8". The default is 2, 3, 4, 6, 8, 12 and 16.
        seeds: How many seeds to try, counting from 0.
        target: A target, or a list of them.
        fewest_bits: Whether to go on and find the very fewest bits that pass.
        workers: The number of processes. None uses as many as the cores and the memory allow.
        scheduler: The address of a Dask cluster on which to run the trials.
        output: A folder for the table, the figure and each trial, so that the same call resumes.
        if_stopped: A function that is given the result so far, if the sweep is interrupted.
    """
    choice = ModelChoice(model, sorted(as_texts(set)), 0, check_dt(dt), reset, tick)
    machines, run = plan.load_targets(target), run_options(timing, time_scale)
    lengths = plan.parse_bits(weight_bits, machines)
    plan.check_seed_count(seeds)
    asked = plan.conditions_for(choice, time, run, tolerance, rounding)
    pool = Workers(None if scheduler is not None and workers == 1 else workers, scheduler)
    plan.check_workers(choice, pool)
    folder = None if output is None else Path(output)
    with progress_display(progress_bar) as progress, plan.running_trials():
        study = plan.examine_model(choice, asked, inputs, calibration, machines, progress)
        for name in (TABLE, *FIGURES, f"{TRIALS}/trial"):
            if folder:
                check_output(folder / name, inputs, calibration, target)
        running = Sweep(study, folder, seeds, pool)
        try:
            running.run([(machine, bits) for machine in machines for bits in lengths], progress)
            if fewest_bits:
                running.find_fewest_bits(machines, progress)
        except BaseException:
            if if_stopped:
                if_stopped(SweepResult(running, study.conditions, finished=False))
            raise
        result = SweepResult(running, study.conditions)
        if folder:
            progress("Drawing the curves", 0, 1)
            result.save(folder)
    return result


def default_folder(model: str, command: str = "sweep") -> Path:
    return Path(f"{command}-" + re.sub(r"[^\w-]+", "-", plan.name_and_place(model)[0]))
