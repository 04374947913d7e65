"""Pass or fail a run on the machine."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from spikeloom.common.progress import Progress
from spikeloom.models import Score
from spikeloom.options import DEFAULT_TOLERANCE
from spikeloom.results.schema.verdict import ProbeResult, ScoreResult, VerificationReport
from spikeloom.verification.decisions import compare_decisions
from spikeloom.verification.firing import Spread, distance, headline
from spikeloom.verification.measures import Measure, rmse
from spikeloom.verification.reference import FloatRuns, Reference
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
    while True:
        reference = floats.reference(n_runs, progress)
        probes = [
            _judge_probe(floats, reference, number, samples, criteria)
            for number, samples in enumerate(chip.data)
        ]
        worst = max(probe.ratio for probe in probes) / criteria.tolerance
        most = floats.affordable(_WORK_FOR_DOUBT, USUAL_RUNS, MOST_RUNS)
        first_measures = (next(iter(probe.ratios.values())) for probe in probes)
        is_plain = max(first_measures) > _CLOSE_FAILURE * criteria.tolerance
        if n_runs < USUAL_RUNS and worst > _CLOSE_PASS:
            n_runs = USUAL_RUNS
        elif n_runs < most and worst > 1 and not is_plain:
            n_runs = most
        else:
            break

    scores = _compare_scores(floats.score, chip.score) if floats.score and chip.score else None
    failures = [_failure(probe) for probe in probes if not probe.passed]
    if chip.report.dropped_packets or chip.report.late_packets:
        failures.append("packets were dropped or late")
    if scores and not scores.passed:
        failures.append(
            f"the model's own score, {scores.name}, is met in float but not on the machine"
        )
    return VerificationReport(
        passed=not failures,
        failures=failures,
        tolerance=criteria.tolerance,
        float_runs=n_runs,
        probes=probes,
        score=scores,
    )


def _judge_probe(
    floats: FloatRuns, reference: Reference, number: int, on_chip: np.ndarray, criteria: Criteria
) -> ProbeResult:
    label, in_float = floats.probe_labels[number], reference.data[number]
    measures: Sequence[Measure | Spread]
    if measures := reference.spreads.get(number, []):
        floating, chip = (reference.firing_in(number, spikes) for spikes in (in_float, on_chip))
        names = list(floating)
        firing = {"float": headline(reference.firing[number]), "chip": headline([chip])}
        error = distance(floating[names[0]], chip[names[0]])
    else:
        measures = own = reference.measures[number]
        step = floats.graph.dt * max(floats.graph.probes[number].period, 1)
        names, firing = [_name(measure, len(in_float), step) for measure in own], {}
        error = rmse(on_chip, in_float)
    ratios = reference.ratios(number, in_float, on_chip)
    by_measure = dict(zip(names, ratios.tolist(), strict=True))
    decisions = None
    if label in criteria.classifiers and in_float[0].size > 1:
        decisions = compare_decisions([run[number] for run in reference.runs], on_chip)
        by_measure[_DECISIONS] = decisions.ratio
    worst = max(by_measure, key=by_measure.__getitem__)
    is_floor = worst != _DECISIONS and (m := measures[names.index(worst)]).floor > m.resolution
    return ProbeResult(
        label=label,
        rmse=error,
        noise_floor=measures[0].floor,
        yardstick="noise floor" if is_floor else "resolution",
        ratio=by_measure[worst],
        passed=by_measure[worst] <= criteria.tolerance,
        measure=worst,
        ratios=by_measure,
        differing_decisions=decisions and decisions.differing,
        firing=firing,
    )


def _name(measure: Measure, n_samples: int, step: float) -> str:
    if measure.width == 1:
        return "samples"
    seconds = measure.width * step
    length = f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
    means = "whole-run means" if measure.width == n_samples else f"{length} means"
    return _NORM_NAMES[measure.norm] + means + _EXCESS * (measure.ceiling is not None)


def _failure(probe: ProbeResult) -> str:
    text = f"probe '{probe.label}' is too far from float"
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
        passed=on_chip.passed or not in_float.passed,
    )


def _storable(value: float | str) -> float | str:
    """JSON has no number for infinity."""
    return value if isinstance(value, str) or math.isfinite(value) else str(value)
