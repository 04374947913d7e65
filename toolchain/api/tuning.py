"""`spikeloom.tune`."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from spikeloom.common.errors import InputError
from spikeloom.common.files import write_atomically
from spikeloom.common.messages import count, printable, table
from spikeloom.common.progress import Progress
from spikeloom.experiments.evaluation.running import CALIBRATION, Evaluator
from spikeloom.experiments.sweep import plan
from spikeloom.experiments.sweep.running import TRIALS
from spikeloom.experiments.sweep.trial import Conditions
from spikeloom.experiments.tune.accuracy import AccuracyBench
from spikeloom.experiments.tune.figure import draw_tuning
from spikeloom.experiments.tune.search import BASELINE, Choice, choose, choose_by_accuracy
from spikeloom.experiments.tune.trials import Bench, Candidate, VerifyingBench
from spikeloom.io.model_files import Settings, as_texts
from spikeloom.io.overwriting import check_output
from spikeloom.io.word_length_files import NAME, Precision, write_word_lengths
from spikeloom.jobs.inputs import Inputs
from spikeloom.jobs.loading import ModelChoice
from spikeloom.options import DEFAULT_TOLERANCE, check_dt, check_tolerance, run_options
from spikeloom.reports.figures.style import render
from spikeloom.targets import Target, load_target
from spikeloom.terminal import progress_display

FIGURES = "tune.png", "tune.svg"
_LOSS = 1.0  # points
_SHOWN = 12  # labels


class Tuning:
    """The word lengths that `tune` chose, in the form that `map`, `verify` and `Simulator` take.

    Attributes:
        passed: Whether a choice was confirmed. The object itself is true if so.
        word_lengths: The bits of some parts of the model, by label.
        weight_bits: The bits of all other weights.
        rounding: The rounding for which they were chosen.
        memory: The bytes that the weights take.
        memory_at_8_bits: The bytes that they would take with 8 bits for all.
        loss: With `data`, the share of accuracy that the choice lost on the fresh half of it.
        loss_interval: The 95% interval of that.
        refusal: Why the model does not fit the target, if no choice did.
        files: What `save` wrote.
    """

    def __init__(
        self, bench: Bench, choice: Choice | None, conditions: Conditions, notes: list[str]
    ) -> None:
        self._bench, self._choice, self._conditions = bench, choice, conditions
        self._tried = [candidate for candidate in bench.candidates if candidate.memory]
        self._chosen = chosen = choice.candidate if choice and choice.is_confirmed else None
        self.passed, self.rounding = chosen is not None, conditions.rounding
        self.weight_bits = chosen.bits if chosen else None
        self.word_lengths = chosen.word_lengths if chosen else {}
        self.memory = chosen.memory if chosen else None
        usual = (c.memory for c in self._tried if c.bits == BASELINE and not c.word_lengths)
        self.memory_at_8_bits = next(usual, None)
        trials = [trial for candidate in bench.candidates for trial in candidate.trials.values()]
        self.refusal = "" if self._tried else trials[-1].refusal
        self._notes, self._has_data = notes, isinstance(bench, AccuracyBench)
        point = bench.points.get((id(chosen), 1)) if isinstance(bench, AccuracyBench) else None
        self.loss, self.loss_interval = (point.loss, point.loss_interval) if point else (None, None)
        self.files: list[Path] = []

    def save(self, folder: str | Path) -> list[Path]:
        """Write the figure and, if they were confirmed, the word lengths."""
        self.files, c = [], self._conditions
        if self.passed:
            about = c.model_dump(include={"model", "settings", "tolerance"})
            about |= {"target": self._bench.target.name, "calibrated": bool(c.calibration)}
            precision = Precision.model_validate(self, from_attributes=True)
            self.files.append(Path(folder, NAME))
            write_word_lengths(self.files[-1], precision, about)
        for name in FIGURES if self._tried else ():
            self.files.append(Path(folder, name))
            with write_atomically(self.files[-1]) as file:
                draw = partial(draw_tuning, self._tried, self._chosen, c, self._has_data)
                file.write(render(draw, name.rpartition(".")[2], 130))
        return self.files

    def as_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        names = "passed", "rounding", "weight_bits", "word_lengths", "memory", "memory_at_8_bits"
        choice = None if self._has_data else self._choice
        return {name: getattr(self, name) for name in (*names, "loss", "loss_interval")} | {
            "search_seeds": choice.search_seeds if choice else [],
            "fresh_seeds": choice.fresh_seeds if choice else [],
            "fresh_seeds_passed": choice.passed if choice else 0,
            "tried": [{"memory": c.memory, "error": c.error} for c in self._tried],
            "trials_run": self._bench.trials_run,
            "files": [str(path) for path in self.files],
        }

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        rows = [("weight bits", "bytes of weights", "seeds passed", "worst error / floor", "")]
        if self._has_data:
            rows = [(*rows[0][:2], "halves passed", "points lost, at most", "")]
        rows += map(self._row, sorted(self._tried, key=lambda candidate: -candidate.memory))
        heading = f"Tried on {self._bench.target.name}, with {self.rounding} rounding:"
        parts = [[heading, *table(rows, "<>>><")] * bool(self._tried), self._conclusion()]
        if self.files:
            names = ", ".join(path.name for path in self.files)
            parts.append([f"Saved in {self.files[0].parent}: {names}"])
        if self.files and self.passed:
            same = ", and the same --calibration," * bool(self._conditions.calibration)
            parts[-1].append(f"Give --word-lengths {self.files[0]}{same} to map or verify.")
            parts[-1] += self._notes
        return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)

    def _row(self, candidate: Candidate) -> tuple[str, str, str, str, str]:
        own = sorted(Counter(candidate.word_lengths.values()).items())
        bits = ", ".join([str(candidate.bits), *(f"{n:,} at {length}" for length, n in own)])
        passed = f"{sum(t.passed for t in candidate.trials.values())} of {len(candidate.trials)}"
        mark = "chosen" * (candidate is self._chosen)
        return bits, f"{candidate.memory:,}", passed, f"{candidate.error:.2f}", mark

    def _conclusion(self) -> list[str]:
        choice, limit = self._choice, self._conditions.tolerance
        aim = f"a loss of {limit:g} points" if self._has_data else f"a tolerance of {limit:g}"
        if self.refusal:
            return []
        if choice is None or self._chosen is None:
            command = "evaluate" if self._has_data else "verify"
            return [
                f"FAILED: no word lengths pass reliably at {aim}, so none are saved.",
                f"`spikeloom {command}` with the longest says what else does the harm.",
            ]
        fresh = f"{choice.passed} of {count(len(choice.fresh_seeds), 'fresh seed')}"
        if self.loss is not None:
            fresh = f"the fresh half of the data, where it lost {100 * self.loss:.2f} points"
        own = _by_length(self.word_lengths)
        rows, more = own[:_SHOWN], [f"  and {len(own) - _SHOWN:,} more"] * (len(own) > _SHOWN)
        usual, memory = self.memory_at_8_bits, self._chosen.memory
        share = f", which is {memory / usual:.1%} of what 8 bits take" if usual else ""
        return [
            f"The choice is {self.weight_bits} bits" + (", except for:" if own else " for all."),
            *table(rows, "><"),
            *more,
            f"Its weights take {memory:,} bytes{share}.",
            f"PASSED on {fresh}, at {aim}.",
        ]


def _by_length(word_lengths: dict[str, int]) -> list[tuple[int, str]]:
    """If there are many, one name stands for all that differ from it only in a number."""
    alike = defaultdict(list)
    for name, bits in word_lengths.items():
        alike[bits, re.sub(r"\d+", "", name) if len(word_lengths) > _SHOWN else name].append(name)
    return [
        (bits, first + f", and {len(rest):,} like it" * bool(rest))
        for (bits, _), (first, *rest) in sorted(alike.items())
    ]


def tune(
    model: Any,
    *,
    tolerance: float = DEFAULT_TOLERANCE,
    rounding: str | None = "fitted",
    calibration: Any = None,
    seeds: int = 5,
    target: str | Path | Target = "spinnaker1",
    set: Settings = None,
    dt: float = 0.001,
    tick: float | None = None,
    reset: str | None = None,
    time: float | None = None,
    inputs: Inputs = None,
    output: str | Path | None = None,
    progress_bar: bool | Progress = True,
    data: Any = None,
    loss: float | None = None,
    classify: Callable[[Any], int] | str | None = None,
    port: str | None = None,
    probe: str | None = None,
) -> Tuning:
    """Search for the [word lengths](rounding.md) that take the least memory and still pass.

    It takes `model`, `target`, `set`, `dt`, `tick`, `reset`, `time`, `inputs`, `calibration`,
    `tolerance` and `progress_bar` as `verify` does.

    Args:
        rounding: The rounding for which to tune.
        seeds: How many fresh seeds must confirm the choice.
        output: A folder for the choice, the figure and each trial, so that the same call resumes.
        data: Labelled samples. With these it aims at a `loss` of accuracy, and takes `time`,
            `calibration`, `classify`, `port` and `probe` as `evaluate` does.
        loss: The points of accuracy that may be lost. The default is 1.
    """
    choice = ModelChoice(model, sorted(as_texts(set)), 0, check_dt(dt), reset, tick)
    machine, folder = load_target(target), None if output is None else Path(output)
    plan.check_seed_count(seeds)
    if data is None and (loss, classify, port, probe) != (None,) * 4:
        raise InputError("--loss, --classify, --port and --probe are for --data.")
    if data is not None:
        if inputs or tolerance != DEFAULT_TOLERANCE:
            raise InputError("With --data, give --loss, and neither --input nor --tolerance.")
        tolerance, choice = _LOSS if loss is None else loss, replace(choice, seed=None)
        check_tolerance(tolerance, "loss")
    asked = plan.conditions_for(choice, time, run_options("tick"), tolerance, rounding)
    with progress_display(progress_bar) as progress, plan.running_trials():
        files: tuple[Any, ...] = inputs, calibration, target
        if data is not None:
            files = tuple(x for x in (data, *files) if isinstance(x, str | Path))
        for name in (NAME, *FIGURES, CALIBRATION, f"{TRIALS}/trial"):
            if folder:
                check_output(folder / name, *files)
        if data is None:
            study = plan.examine_model(choice, asked, inputs, calibration, [machine], progress)
            bench: Bench = VerifyingBench(study, machine, folder, progress)
            result = Tuning(bench, choose(bench, tolerance, seeds), study.conditions, [])
        else:
            names = port, probe
            work = Evaluator(choice, data, time, names, classify, calibration, machine, progress)
            bench = AccuracyBench(work, tolerance, asked.rounding, folder, progress)
            notes = work.prepare(asked.rounding, folder)
            result = Tuning(bench, choose_by_accuracy(bench, tolerance, bench.least), asked, notes)
        if folder:
            progress("Drawing the figure", 0, 1)
            result.save(folder)
    return result
