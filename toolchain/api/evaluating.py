"""`spikeloom.evaluate`."""

import json
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from spikeloom.common.files import write_atomically
from spikeloom.common.messages import count, printable
from spikeloom.common.progress import Progress
from spikeloom.experiments.evaluation.output import Findings, as_html, as_page, as_text, draw_curve
from spikeloom.experiments.evaluation.running import CALIBRATION, Evaluator
from spikeloom.experiments.evaluation.tally import Tally
from spikeloom.experiments.sweep import plan
from spikeloom.experiments.sweep.running import TRIALS
from spikeloom.experiments.workers import Workers
from spikeloom.io.model_files import Settings, as_texts
from spikeloom.io.overwriting import check_output
from spikeloom.jobs.loading import ModelChoice
from spikeloom.jobs.precision import WordLengths, choose_precision
from spikeloom.options import check_dt
from spikeloom.reports.figures.style import render
from spikeloom.targets import Target, load_target
from spikeloom.terminal import progress_display

RESULTS, PAGE, FIGURE = "evaluation.json", "evaluation.html", "evaluation.png"


class Evaluation:
    """How well a model classifies a data set, in float and on the machine.

    Every [field of the JSON](evaluation.md#the-results) is an attribute too, such as `samples`,
    `float_accuracy`, `chip_accuracy`, `agreement`, `loss` and `changed`.

    Attributes:
        curve: The machine's results for each word length, with its `weight_bits`.
        files: What `save` wrote.
    """

    def __init__(self, found: Findings, about: dict[str, Any]) -> None:
        self._found, self._about, self.curve = found, about, list(found.curve)
        vars(self).update(about | dict(found.in_float) | dict(found.main))
        self.files: list[Path] = []

    def save(self, folder: str | Path) -> list[Path]:
        """Write the results, the page and the curve."""
        saved = {"format": "spikeloom-evaluation", "version": 1} | self.as_dict()
        del saved["files"]
        contents = {RESULTS: json.dumps(saved).encode(), PAGE: as_page(self._found).encode()}
        if self._found.fitting:
            contents[FIGURE] = render(partial(draw_curve, self._found), "png", 130)
        self.files = [Path(folder, name) for name in contents]
        for path in self.files:
            with write_atomically(path) as file:
                file.write(contents[path.name])
        return self.files

    def as_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        found = self._found
        return {
            **self._about,
            **found.in_float.model_dump(mode="json"),
            **found.main.model_dump(mode="json"),
            "curve": [point.model_dump(mode="json") for point in self.curve],
            "files": [str(path) for path in self.files],
        }

    def __repr__(self) -> str:
        names = ", ".join(path.name for path in self.files)
        saved = f"\n\n{printable(f'Saved in {self.files[0].parent}: {names}')}" if names else ""
        return as_text(self._found) + saved

    def _repr_html_(self) -> str:
        return as_html(self._found)


def evaluate(
    model: Any,
    data: Any,
    *,
    time: float | None = None,
    weight_bits: Iterable[int | str] | int | str | None = None,
    rounding: str | None = None,
    calibration: Any = None,
    word_lengths: WordLengths = None,
    classify: Callable[[Any], int] | str | None = None,
    port: str | None = None,
    probe: str | None = None,
    target: str | Path | Target = "spinnaker1",
    seed: int | None = None,
    set: Settings = None,
    dt: float = 0.001,
    tick: float | None = None,
    reset: str | None = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    output: str | Path | None = None,
    progress_bar: bool | Progress = True,
) -> Evaluation:
    """Classify [a whole labelled data set](evaluation.md), in float and on the machine.

    It takes `target`, `rounding`, `word_lengths`, `seed`, `set`, `dt`, `tick`, `reset` and
    `progress_bar` as `map` does, and `workers` and `scheduler` as `sweep` does.

    Args:
        model: A NIR graph or a Nengo model, as for `map`.
        data: An NPZ file or a dictionary with `inputs` and `labels`, or any iterable of pairs of an
            input and a label. An input's first axis counts its steps.
        time: How long to hold each input, if they are still pictures.
        weight_bits: A word length. A list, or text such as "2-8", gives a curve.
        calibration: Training samples for fitted rounding, in any form that `data` may have.
        classify: A function from a sample's output, of the shape (steps, outputs), to its class,
            or "FILE.py:NAME". By default the class is the output with the largest sum.
        port: The name of the input, if the model has several that fit.
        probe: The name of the output, if the model has several.
        output: A folder for the results and each batch of samples, so that the same call resumes.
    """
    choice = ModelChoice(model, as_texts(set), seed, check_dt(dt), reset, tick)
    machine = load_target(target)
    lengths = [None] if weight_bits in (None, [], ()) else plan.parse_bits(weight_bits, [machine])
    tallies = [Tally(choose_precision(machine, n, rounding, word_lengths)) for n in lengths]
    rounding = tallies[0].precision.rounding
    pool = Workers(None if scheduler is not None and workers == 1 else workers, scheduler)
    plan.check_workers(choice, pool)
    folder = None if output is None else Path(output)
    with progress_display(progress_bar) as progress, plan.running_trials():
        work = Evaluator(
            choice, data, time, (port, probe), classify, calibration, machine, progress
        )
        files = [given for given in (data, calibration, target) if isinstance(given, str | Path)]
        for name in (RESULTS, PAGE, FIGURE, CALIBRATION, f"{TRIALS}/trial"):
            if folder:
                check_output(folder / name, files)
        c, notes = work.classifier, work.prepare(rounding, folder)
        work.run(work.stimuli(), tallies, pool, folder)
        if work.overlap:
            notes.append(f"{count(work.overlap, 'sample')} served for calibration too.")
        curve = [tally.point([layer.name for layer in c.layers]) for tally in tallies]
        found = Findings(
            f"{choice.name} on {machine.name}", tallies[0].in_float(c.is_nir), curve, notes
        )
        about = {"model": choice.name, "target": machine.name, "rounding": rounding}
        about |= {"port": c.watched.labels[c.port], "probe": c.output.name}
        result = Evaluation(found, {**about, "batches_run": work.batches_run, "notes": notes})
        if folder:
            progress("Drawing the page", 0, 1)
            result.save(folder)
    return result
