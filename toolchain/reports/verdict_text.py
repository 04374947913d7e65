"""A verification or a trial as plain text."""

from collections.abc import Sequence

from spikeloom.common.messages import table
from spikeloom.reports.dynamics_text import dynamics_lines
from spikeloom.reports.phrases import SUPERSEDED, describe_run, more, sentence
from spikeloom.results.schema.verdict import (
    Damage,
    ErrorSplit,
    ProbeResult,
    ScoreResult,
    TrialReport,
    VerificationReport,
)


def trial_lines(trial: TrialReport) -> list[str]:
    answers = table([("float", trial.float_answer), ("chip", trial.chip_answer)], "<<")
    return [f"Shown {trial.stimulus}, the model wrote:", *answers, *[SUPERSEDED] * trial.superseded]


def verdict_sections(verification: VerificationReport, most: int | None) -> list[list[str]]:
    rows = [
        (
            p.label,
            *("-" if x is None else f"{x:.3g}" for x in (p.error, p.yardstick_size)),
            f"{p.ratio:.2f} x {p.yardstick}",
            describe_measure(p),
            p.result,
        )
        for p in verification.probes
    ]
    lines = [
        f"Against float, with a tolerance of {verification.tolerance:g} x the yardstick from "
        f"{verification.float_runs} float runs:",
        *table([("probe", "error", "yardstick", "ratio", "in its", ""), *rows], "<>><<<"),
    ]
    lines += _firing(verification.probes)
    if score := verification.score:
        shown = [
            (run, v if isinstance(v, str) else f"{v:.3g}", met.upper() if met == "not met" else met)
            for run, v, met in score_rows(score)
        ]
        lines += [f"The model's own score, {score.name}:", *table(shown, "<<<")]
    advice = [f"  {step}" for step in verification.advice]
    advice = ["What to change:", *advice[:most], *more(len(advice), most)] if advice else []
    split, ranking = _split(verification.probes), _ranking(verification.ranking, most)
    dynamics = dynamics_lines(verification.dynamics) if verification.dynamics else []
    return [lines, split, ranking, advice, dynamics, _verdict(verification)]


def describe_measure(probe: ProbeResult) -> str:
    return probe.measure.replace("one column", f"column {probe.column}")


def score_rows(score: ScoreResult) -> list[tuple[str, float | str, str]]:
    """The run, its value, and whether that meets the score."""
    runs = ("float", score.float_value, score.float_met), ("chip", score.chip_value, score.chip_met)
    unmet = "not met" if score.measured else "not measured"
    return [(run, value, "met" if met else unmet) for run, value, met in runs]


def _firing(probes: Sequence[ProbeResult]) -> list[str]:
    rows = [
        (
            probe.label,
            *(f"{run.rate:#.3g}" for run in runs),
            *("-" if run.irregularity is None else f"{run.irregularity:.3f}" for run in runs),
            *(f"{run.correlation:.4f}" for run in runs),
        )
        for probe in probes
        if (runs := probe.firing.values())
    ]
    heads = (
        "probe",
        "Hz: float",
        "chip",
        "irregularity: float",
        "chip",
        "correlation: float",
        "chip",
    )
    return ["How each population fires:", *table([heads, *rows], "<>>>>>>")] if rows else []


def _split(probes: Sequence[ProbeResult]) -> list[str]:
    rows = [
        (probe.label, *(f"{ratio:.2f}" for _, ratio in probe.split))
        for probe in probes
        if probe.split
    ]
    heading = "What each step from float to chip costs, in the same multiples:"
    return [heading, *table([("probe", *ErrorSplit.model_fields), *rows], "<>>>")] if rows else []


def _ranking(ranking: Sequence[Damage], most: int | None) -> list[str]:
    if not ranking:
        return []
    rows = [(f"{d.ratio:.2f} x", d.label, d.detail, f"at {d.probe}") for d in ranking[:most]]
    return ["The damage that each does alone:", *table(rows, "><<<"), *more(len(ranking), most)]


def _verdict(verification: VerificationReport) -> list[str]:
    own = verification.verified_run
    whose = [f"The run that was compared: {describe_run(own)}."] if own else []
    failed = f"{verification.verdict}: {'; '.join(verification.failures)}."
    if verification.superseded:
        return [*whose, failed if verification.failures else "That run passed.", SUPERSEDED]
    caveats = [f"Note: {sentence(caveat)}" for caveat in verification.caveats]
    if not verification.passed:
        return [*whose, *caveats, failed]
    return [*whose, *caveats, "PASSED, with the notes above." if caveats else "PASSED"]
