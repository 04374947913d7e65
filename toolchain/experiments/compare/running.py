"""Work out rows: by trials, which are kept as a sweep's are, or from saved folders."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from spikeloom.common.errors import CapacityError
from spikeloom.common.progress import Progress, within
from spikeloom.experiments.compare import binding
from spikeloom.experiments.compare.rows import Row, refused_row, row_of
from spikeloom.experiments.sweep.running import TRIALS, Trials
from spikeloom.experiments.sweep.trial import (
    SavedTrial,
    Task,
    identify,
    load_subject,
    map_task,
    run_and_judge,
)
from spikeloom.io.result_files import load_results
from spikeloom.io.trial_files import load_trial
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.storage import load_image
from spikeloom.results import Results, report_mapping
from spikeloom.targets import Target

_FROM_LOADS = "The gain is an estimate from the saved loads, since the model was not mapped again."


class MachineTrial(SavedTrial):
    format: Literal["spikeloom-compare-trial"] = "spikeloom-compare-trial"
    row: Row


def run_machine_trial(task: Task, progress: Progress) -> MachineTrial:
    def attempt(target: Target, progress: Progress) -> Image | CapacityError:
        try:
            return map_task(replace(task, target=target), progress)
        except CapacityError as refusal:
            return refusal.with_traceback(None)

    def remap(target: Target) -> Image | CapacityError:
        return attempt(target, within("Easing a limit. ", progress))

    name, conditions = task.target.name, task.study.conditions
    if isinstance(image := attempt(task.target, progress), CapacityError):
        row = refused_row(name, str(image), binding.gains_of_refusal(task.target, image, remap))
    else:
        run, verdict = run_and_judge(load_subject(task, progress), image, conditions, progress)
        results = Results(mapping=report_mapping(image), run=run, verification=verdict)
        row = row_of(name, results, binding.gains_by_mapping(image, remap))
    fingerprint = identify(task, progress).fingerprint
    return MachineTrial(conditions=conditions, fingerprint=fingerprint, row=row)


class MachineTrials(Trials[MachineTrial]):
    prefix, noun, kind = "compare", "comparison", MachineTrial

    def _work(self) -> Callable[[Task, Progress], MachineTrial]:
        return run_machine_trial


def saved_rows(folders: Sequence[Path], progress: Progress) -> list[Row]:
    """Each folder holds an image, or the trials of a comparison."""
    rows = []
    for number, folder in enumerate(folders):
        progress("Reading the folders", number, len(folders))
        if trials := sorted((folder / TRIALS).glob(f"{MachineTrials.prefix}-*.json")):
            found = sorted((load_trial(path, MachineTrial).row for path in trials), key=_name)
            rows += [row.model_copy(update={"name": f"{folder}: {row.name}"}) for row in found]
        else:
            image, identity = load_image(folder)
            results = load_results(folder, identity, report_mapping(image))
            rows.append(
                row_of(str(folder), results, binding.gains_from_loads(image), [_FROM_LOADS])
            )
    return rows


def _name(row: Row) -> str:
    return row.name
