"""Pass or fail a run on the machine."""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from spikeloom.common.progress import Progress
from spikeloom.models import Score
from spikeloom.options import DEFAULT_TOLERANCE
from spikeloom.results.schema.verdict import ProbeResult, ScoreResult, VerificationReport
from spikeloom.verification.columns import ColumnMeasure
from spikeloom.verification.decisions import LEAST_SHARE, compare_decisions
from spikeloom.verification.doubts import Doubt, find_doubt, unlike_starts
from spikeloom.verification.firing import TIMES, firing_of, headline
from spikeloom.verification.learning import LABEL, WeightMeasure
from spikeloom.verification.measures import Reading, rmse
from spikeloom.verification.reference import AnyMeasure, FloatRuns, Reference
from spikeloom.verification.runs import ChipRun

FEWEST_RUNS, USUAL_RUNS, MOST_RUNS = 2, 8, 24
_WORK_FOR_RUNS = 3e8  # neuron-steps: a small model, whose floor is the least steady, gets more runs
_WORK_FOR_DOUBT = 1.5e10
_CLOSE_PASS, _CLOSE_FAILURE = 0.65, 2.0  # of the tolerance
_DECISIONS, _EXCESS = "decisions", ", beyond all noise"
_NORM_NAMES = {"rms": "", "peak": "worst of ", "level": "size of ", "pattern": "pattern of "}


@dataclass(frozen=True)
class Criteria:
    tolerance: float = DEFAULT_TOLERANCE  # in yardsticks
    classifiers: Collection[str] = ()  # the probes whose most active column is a decision
    fewest_runs: int = FEWEST_RUNS


def judge(
    floats: FloatRuns, chip: ChipRun, criteria: Criteria, progress: Progress
) -> VerificationReport:
    """A floor from few runs can be several times out, so a close call is judged again on more."""
    fewest = USUAL_RUNS if floats.graph.has_cells else criteria.fewest_runs
    n_runs = floats.affordable(_WORK_FOR_RUNS, fewest, USUAL_RUNS)
    most = floats.affordable(_WORK_FOR_DOUBT, USUAL_RUNS, MOST_RUNS)
    unlike = unlike_starts(floats, progress)
    while True:
        reference = floats.reference(FEWEST_RUNS if unlike else n_runs, progress)
        judged = [
            _judge_probe(floats, reference, number, samples, criteria)
            for number, samples in enumerate(chip.data)
        ]
        probes = [probe for probe, _ in judged]
        doubts = [doubt for _, doubt in judged if doubt]
        worst = max(probe.ratio for probe in probes) / criteria.tolerance
        first_measures = (next(iter(probe.ratios.values())) for probe in probes)
        is_plain = max(first_measures) > _CLOSE_FAILURE * criteria.tolerance
        if not unlike and n_runs < USUAL_RUNS and (worst > _CLOSE_PASS or doubts):
            n_runs = USUAL_RUNS
        elif not unlike and n_runs < most and worst > 1 and not is_plain:
            n_runs = most
        else:
            break

    scores = _compare_scores(floats.score, chip.score) if floats.score and chip.score else None
    failures = [_failure(probe) for probe in probes if probe.ratio > criteria.tolerance]
    if scores and not scores.passed:
        failures.append(
            f"the model's own score, {scores.name}, is met in float but not on the machine"
        )
    if unlike:  # then no difference from float means anything
        failures, doubts = [], [unlike]
        probes = [p.model_copy(update={"passed": False, "inconclusive": True}) for p in probes]
    if chip.report.dropped_packets or chip.report.late_packets:
        failures.append("packets were dropped or late")
    elif chip.report.parted:
        failures.append("the board's results were not the emulator's, so packets were late")
    return VerificationReport(
        passed=not (failures or doubts),
        inconclusive=bool(doubts and not failures),
        failures=failures + [doubt.reason for doubt in doubts],
        advice=[doubt.advice for doubt in doubts],
        tolerance=criteria.tolerance,
        float_runs=len(reference.runs),
        probes=probes,
        score=scores,
    )


def _judge_probe(
    floats: FloatRuns, reference: Reference, number: int, on_chip: np.ndarray, criteria: Criteria
) -> tuple[ProbeResult, Doubt | None]:
    label, in_float = floats.probe_labels[number], reference.data[number]
    readings = reference.readings(number, in_float, on_chip)
    probe = floats.graph.probes[number] if number < len(floats.graph.probes) else None
    if spreads := reference.spreads.get(number):
        names, chip = [spread.name for spread in spreads], firing_of(on_chip, reference.dt)
        names += [TIMES] * (number in reference.drifts)
        firing = {"float": headline(reference.firing[number]), "chip": headline([chip])}
    else:
        step = floats.graph.dt * max(probe.period if probe else 1, 1)
        names = [_name(measure, len(in_float), step) for measure in reference.measures[number]]
        firing = {}
    by_measure, decisions = dict(zip(names, readings, strict=True)), None
    if label in criteria.classifiers and in_float[0].size > 1:
        decisions = compare_decisions([run[number] for run in reference.runs], on_chip)
        by_measure[_DECISIONS] = Reading(decisions.ratio * LEAST_SHARE, 0.0, LEAST_SHARE)
    name, worst = max(by_measure.items(), key=lambda item: item[1].ratio)
    is_close, doubt = worst.ratio <= criteria.tolerance, None
    if is_close and probe and floats.on_neurons[number]:
        doubt = find_doubt(reference, number, label, on_chip, criteria.tolerance)
    # The worst of the columns is named even where the probe as a whole is further off.
    by_column = [r for r in readings if r.column is not None and r.ratio > criteria.tolerance]
    result = ProbeResult(
        label=label,
        rmse=readings[0].error if firing else rmse(on_chip, in_float),
        noise_floor=readings[0].floor,
        yardstick="noise floor" if worst.floor > worst.resolution else "resolution",
        error=worst.error if math.isfinite(worst.error) else None,
        yardstick_size=worst.yardstick,
        ratio=worst.ratio,
        measure=name,
        column=(
            max(by_column, key=lambda r: r.ratio) if by_column and worst.column is None else worst
        ).column,
        passed=is_close and not doubt,
        inconclusive=bool(doubt),
        ratios={name: reading.ratio for name, reading in by_measure.items()},
        differing_decisions=decisions and decisions.differing,
        firing=firing,
    )
    return result, doubt


def _name(measure: AnyMeasure, n_samples: int, step: float) -> str:
    if isinstance(measure, WeightMeasure):
        return measure.name
    seconds = measure.width * step
    length = f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
    means = "whole-run means" if measure.width == n_samples else f"{length} means"
    name = _NORM_NAMES[measure.norm] + ("samples" if measure.width == 1 else means)
    of_one = " of one column" * isinstance(measure, ColumnMeasure)
    return name + of_one + _EXCESS * (measure.ceiling is not None)


def _failure(probe: ProbeResult) -> str:
    if probe.label == LABEL and " of '" in probe.measure:
        return f"the learnt weights of {probe.measure.partition(' of ')[2]} are too far from float"
    text = f"probe '{probe.label}' is too far from float"
    if probe.column is not None:
        text += f" in column {probe.column}"
    if probe.differing_decisions:
        return f"{text}, and {probe.differing_decisions:.0%} of its decisions differ"
    return text


def _compare_scores(in_float: Score, on_chip: Score) -> ScoreResult:
    """A score that the model misses in float too does not count against the machine."""
    return ScoreResult(
        name=in_float.name,
        float_value=_storable(in_float.value),
        chip_value=_storable(on_chip.value),
        float_met=in_float.passed,
        chip_met=on_chip.passed,
        measured=in_float.measured and on_chip.measured,
        passed=on_chip.passed or not in_float.passed,
    )


def _storable(value: float | str) -> float | str:
    """JSON has no number for infinity."""
    return value if isinstance(value, str) or math.isfinite(value) else str(value)
