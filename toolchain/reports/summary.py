"""The six questions that a reader asks first."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from spikeloom.common.messages import count
from spikeloom.reports import phrases
from spikeloom.reports.limits import all_limits
from spikeloom.results.schema import Results, missed_time
from spikeloom.results.schema.machine import MappingReport, RunReport

Tone = Literal["good", "doubtful", "bad", "plain"]


class Answer(NamedTuple):
    question: str
    answer: str
    detail: str
    tone: Tone = "plain"
    estimates: Sequence[str] = ()  # the target's estimated figures on which it rests


def summarise(report: Results) -> list[Answer]:
    mapping, run = report.mapping, report.run
    assert mapping is not None
    held = f"{count(mapping.neurons, 'neuron')} on {count(mapping.cores, 'core')}."
    chips = f"{count(mapping.chips, 'chip')} in use, in a mesh of {mapping.machine}."
    size, time, energy = (
        mapping.estimates.get(x, ()) for x in ("planned_cycles", "real_time", "planned_power")
    )
    return [
        Answer("Does it fit?", "Yes, but", " ".join([held, *mapping.fit_notes]), "doubtful", size)
        if mapping.fit_notes
        else Answer("Does it fit?", "Yes", held, "good", size),
        Answer("Does it keep real time?", *_real_time(mapping, run), time),
        Answer("Does it match float?", *_match(report)),
        Answer("Boards", f"{mapping.boards:,}", chips, estimates=size),
        Answer("Power", *_power(mapping, run), estimates=energy),
        Answer("Tightest limit", *_tightest(report), size),
    ]


def _power(mapping: MappingReport, run: RunReport | None) -> tuple[str, str]:
    power, when = (run.power, "in this run") if run and run.power else (mapping.power, "as planned")
    assert power is not None
    chips, work = phrases.watts(power.chips), phrases.watts(power.work)
    detail = f"Estimated for the whole machine, {when}. Chips in use: {chips}. Work alone: {work}."
    return phrases.watts(power.machine), detail


def _real_time(mapping: MappingReport, run: RunReport | None) -> tuple[str, str, Tone]:
    slowed = phrases.slowdown(mapping)
    if run and missed_time(run):
        return "No", f"{phrases.sentence(phrases.losses(run))} {slowed}".strip(), "bad"
    plan = slowed or phrases.margin(mapping)
    plan = plan if mapping.host_keeps_up else "The host's link is too slow."
    # A run that was slowed proves nothing by being clean.
    if run and not phrases.losses(run) and run.time_scale <= 1 and (run.cycle_timing or run.board):
        if mapping.real_time:
            return "Yes", f"No packet was late or lost. {plan}", "good"
        return "In this run", f"But not at peak rates. {plan}", "doubtful"
    return ("Yes", plan, "good") if mapping.real_time else ("No", plan, "bad")


def _match(report: Results) -> tuple[str, str, Tone]:
    if (compared := report.trial or report.verification) and compared.superseded:
        return "Not checked", "This run came after the one that was compared.", "doubtful"
    if trial := report.trial:
        chip, floating = trial.chip_answer or "nothing", trial.float_answer or "nothing"
        if trial.passed:
            return "Yes", f"Shown {trial.stimulus}, both wrote {chip}.", "good"
        return "No", f"Shown {trial.stimulus}, float wrote {floating} and the chip {chip}.", "bad"
    if not (verification := report.verification):
        return "Not checked", "Run “spikeloom verify” to find out.", "plain"
    if not verification.passed:
        first, *others = verification.failures or ["it failed"]
        more = f", and {len(others):,} more" if others else ""
        detail = f"{first[:1].upper()}{first[1:]}{more}."
        if verification.inconclusive:
            return "Inconclusive", detail, "doubtful"
        return "No", detail, "bad"
    worst = max((probe.ratio for probe in verification.probes), default=0)
    limit = f"{verification.tolerance:g} is allowed"
    detail = f"The worst error is {worst:.2f} times its yardstick, and {limit}."
    if verification.caveats:
        return "Yes, but", f"{detail} {phrases.sentence(verification.caveats[0])}", "doubtful"
    return "Yes", detail, "good"


def _tightest(report: Results) -> tuple[str, str, Tone]:
    when, limit = max(all_limits(report), key=lambda found: found[1].share)
    detail = f"{phrases.figure(limit.used)} of {limit.limit:,.0f} {limit.resource}, {when}."
    return phrases.percent(limit.share), detail, "bad" if limit.share > 1 else "plain"
