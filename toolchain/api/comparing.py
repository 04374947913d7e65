"""`spikeloom.compare`."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from spikeloom.common.errors import InputError
from spikeloom.common.files import write_atomically
from spikeloom.common.messages import printable
from spikeloom.common.progress import Progress
from spikeloom.experiments.compare.output import as_page, as_table, as_text
from spikeloom.experiments.compare.rows import Row
from spikeloom.experiments.compare.running import MachineTrials, saved_rows
from spikeloom.experiments.compare.variants import Vary, vary_targets
from spikeloom.experiments.sweep import plan
from spikeloom.experiments.sweep.running import TRIALS
from spikeloom.experiments.sweep.trial import Task
from spikeloom.experiments.workers import Workers
from spikeloom.io.model_files import Settings, as_texts
from spikeloom.io.overwriting import check_output
from spikeloom.jobs.inputs import Inputs
from spikeloom.jobs.loading import ModelChoice
from spikeloom.mapper.quantise import check_weight_bits
from spikeloom.models import BUILTIN, SCRIPTS
from spikeloom.options import DEFAULT_TOLERANCE, check_dt, check_seed, run_options
from spikeloom.reports.table import as_csv
from spikeloom.targets import Target
from spikeloom.terminal import progress_display

TABLE, PAGE = "compare.csv", "compare.html"
USUAL_TARGETS = "spinnaker1", "spinnaker2"


class Comparison:
    """Machines side by side.

    Attributes:
        rows: One for each machine, with the [fields of the JSON](compare.md#the-fields).
        finished: False if the comparison was interrupted.
        files: What `save` wrote.
    """

    def __init__(self, title: str, rows: list[Row], trials_run: int, finished: bool = True) -> None:
        self._title, self._trials_run = title, trials_run
        self.rows, self.finished = rows, finished
        self.files: list[Path] = []

    def save(self, folder: str | Path) -> list[Path]:
        """Write the table and the page."""
        contents = {TABLE: as_csv(as_table(self.rows)), PAGE: as_page(self._title, self.rows)}
        self.files = [Path(folder, name) for name in contents]
        for path in self.files:
            with write_atomically(path) as file:
                file.write(contents[path.name].encode())
        return self.files

    def as_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        return {
            "rows": [row.model_dump(mode="json") for row in self.rows],
            "finished": self.finished,
            "trials_run": self._trials_run,
            "files": [str(path) for path in self.files],
        }

    def __repr__(self) -> str:
        saved = [printable(f"Saved in {path.parent}: {TABLE}, {PAGE}") for path in self.files[:1]]
        return "\n\n".join([as_text(self.rows, self.finished), *saved])

    def _repr_html_(self) -> str:
        page = escape(as_page(self._title, self.rows))
        size = 'width="100%" height="700"'
        return f'<iframe title="Comparison" sandbox {size} srcdoc="{page}"></iframe>'


def compare(
    model: Any,
    *,
    target: Iterable[str | Path | Target] | str | Path | Target | None = None,
    vary: Vary = None,
    weight_bits: int | None = None,
    rounding: str | None = "nearest",
    calibration: Inputs = None,
    seed: int | None = None,
    set: Settings = None,
    dt: float = 0.001,
    tick: float | None = None,
    reset: str | None = None,
    time: float | None = None,
    timing: str = "tick",
    inputs: Inputs = None,
    tolerance: float = DEFAULT_TOLERANCE,
    workers: int | None = 1,
    scheduler: str | None = None,
    output: str | Path | None = None,
    progress_bar: bool | Progress = True,
    if_stopped: Callable[[Comparison], None] | None = None,
) -> Comparison:
    """Map and verify a model [on several machines](compare.md), and find what limits each.

    It takes `weight_bits`, `rounding`, `calibration`, `seed`, `set`, `dt`, `tick`, `reset`, `time`,
    `timing`, `inputs`, `tolerance` and `progress_bar` as `verify` does, and `workers`, `scheduler`
    and `if_stopped` as `sweep` does.

    Args:
        model: As for `map`. Or a list of folders, which `map`, `verify` or `compare` wrote.
        target: A target, or a list of them. By default both SpiNNakers, or with `vary` the first.
        vary: Figures with lists of values, such as `{"core.dtcm": ["32 KiB", "64 KiB"]}`.
        output: A folder for the table, the page and each trial, so that the same call resumes.
    """
    folder = None if output is None else Path(output)
    for name in (TABLE, PAGE, f"{TRIALS}/trial") if folder else ():
        check_output(Path(folder or "", name), inputs, calibration, target)
    with progress_display(progress_bar) as progress, plan.running_trials():
        if folders := saved_folders(model):
            given = target, vary, weight_bits, calibration, seed, set, tick, reset, time, inputs
            usual = (rounding, dt, timing, tolerance) == (
                "nearest",
                0.001,
                "tick",
                DEFAULT_TOLERANCE,
            )
            if not usual or any(option is not None for option in given):
                raise InputError("Saved folders are compared as they are. Give only -o with them.")
            result = Comparison("Saved mappings", saved_rows(folders, progress), 0)
        else:
            seed = None if seed is None else check_seed(seed)
            choice = ModelChoice(model, sorted(as_texts(set)), seed, check_dt(dt), reset, tick)
            bases = plan.load_targets(target or USUAL_TARGETS[: 1 if vary else 2])
            machines = plan.load_targets(vary_targets(bases, vary))
            lengths = [check_weight_bits(machine, weight_bits) for machine in machines]
            asked = plan.conditions_for(choice, time, run_options(timing), tolerance, rounding)
            pool = Workers(None if scheduler is not None and workers == 1 else workers, scheduler)
            plan.check_workers(choice, pool)
            study = plan.examine_model(choice, asked, inputs, calibration, machines, progress)
            running = MachineTrials(study, folder, pool)

            def so_far(finished: bool) -> Comparison:
                rows = [trial.row for trial in running.trials]
                return Comparison(choice.name, rows, running.trials_run, finished)

            tasks = [Task(study, *pair, seed) for pair in zip(machines, lengths, strict=True)]
            try:
                running.run_tasks(tasks, progress)
            except BaseException:
                if if_stopped:
                    if_stopped(so_far(False))
                raise
            result = so_far(True)
        if folder:
            progress("Drawing the page", 0, 1)
            result.save(folder)
    return result


def saved_folders(model: Any) -> Sequence[Path]:
    """Empty if `model` is a model. A built-in's name is never taken for a folder."""
    if isinstance(model, list | tuple):
        if not model or not all(isinstance(x, str | Path) and Path(x).is_dir() for x in model):
            raise InputError("Give one model, or folders that `map`, `verify` or `compare` wrote.")
        return [Path(name) for name in model]
    is_named = isinstance(model, str | Path) and model not in {*BUILTIN, *SCRIPTS}
    return [Path(model)] if is_named and Path(model).is_dir() else []
