"""A verification or a trial as plain text."""

from collections.abc import Sequence

from spikeloom.common.messages import table
from spikeloom.reports.dynamics_text import dynamics_lines
from spikeloom.reports.phrases import SUPERSEDED, describe_run, more, sentence
from spikeloom.results.schema.verdict import (
    Damage,
    ErrorSplit,
    ProbeResult,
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
            f"{p.rmse:.3g}",
            f"{p.noise_floor:.3g}",
            f"{p.ratio:.2f} x {p.yardstick}",
            p.measure,
            "pass" if p.passed else "FAIL",
        )
        for p in verification.probes
    ]
    lines = [
        f"Against float, with a tolerance of {verification.tolerance:g} x the noise floor of "
        f"{verification.float_runs} float runs:",
        *table([("probe", "RMSE", "floor", "error", "in its", ""), *rows], "<>><<<"),
    ]
    lines += _firing(verification.probes)
    if score := verification.score:
        results = (
            ("float", score.float_value, score.float_met),
            ("chip", score.chip_value, score.chip_met),
        )
        shown = [
            (run, v if isinstance(v, str) else f"{v:.3g}", "met" if met else "NOT MET")
            for run, v, met in results
        ]
        lines += [f"The model's own score, {score.name}:", *table(shown, "<<<")]
    advice = [f"  {step}" for step in verification.advice]
    advice = ["What to change:", *advice[:most], *more(len(advice), most)] if advice else []
    split, ranking = _split(verification.probes), _ranking(verification.ranking, most)
    dynamics = dynamics_lines(verification.dynamics) if verification.dynamics else []
    return [lines, split, ranking, advice, dynamics, _verdict(verification)]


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
    failed = f"FAILED: {'; '.join(verification.failures)}."
    if verification.superseded:
        return [*whose, failed if verification.failures else "That run passed.", SUPERSEDED]
    caveats = [f"Note: {sentence(caveat)}" for caveat in verification.caveats]
    if not verification.passed:
        return [*whose, *caveats, failed]
    return [*whose, *caveats, "PASSED, with the notes above." if caveats else "PASSED"]
