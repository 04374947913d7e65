"""Sentences that the text and the page share."""

import math
from collections.abc import Mapping, Sequence

from spikeloom.common.messages import count
from spikeloom.emulator.cycle.dry_run import MOST_MARGIN
from spikeloom.results.schema import has_margin
from spikeloom.results.schema.machine import MappingReport, Running, RunReport
from spikeloom.results.schema.verdict import VerifiedRun

SUPERSEDED = "NOT VERIFIED: a later run lost packets or overran, and was not compared with float."

MAP_AGAIN = (
    "To plan for this run's activity, map again with `--activity DIR`, where DIR holds the run. "
    "In Python, pass the run or its report as `activity`."
)


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def describe_model(model: str = "", settings: str = "", seed: object = None) -> str:
    parts = f"{model} {settings}".strip(), "" if seed is None else f"seed {seed}"
    return ", ".join(filter(None, parts))


def weights(part: MappingReport | VerifiedRun) -> str:
    return "fitted " * (part.rounding == "fitted") + f"{part.weight_bits}-bit weights"


def describe_run(run: VerifiedRun) -> str:
    model = describe_model(run.model, run.settings, run.seed)
    machine = f"on {run.target} with {weights(run)}"
    timing = f"{run.seconds:g} s with {run.timing} timing{slowed(run.time_scale)}"
    return ", ".join(filter(None, (model, machine, timing)))


def slowed(time_scale: float) -> str:
    return "" if time_scale == 1 else f" at a time scale of {time_scale:g}"


def losses(run: RunReport) -> str:
    """Empty if it kept up."""
    faults = {
        f"{count(run.dropped_packets, 'packet')} dropped": run.dropped_packets,
        f"{count(run.late_packets, 'packet')} late": run.late_packets,
        f"{count(run.overrun_cores, 'core')} overran": run.overrun_cores,
        "the host's link was too slow": not run.host_keeps_up,
        "the board's results were not the emulator's": run.parted,
        "it ran in lock-step with the host": bool(run.board and run.board.lock_step),
    }
    found = ", ".join(text for text, number in faults.items() if number)
    return found or "it was clean, but without a 10% margin" * (not has_margin(run))


def on_board(run: RunReport) -> list[str]:
    if not (board := run.board):
        return []
    pace = (
        f"It ran in {board.stretches:,} stretch{'es' * (board.stretches != 1)}, each at full pace."
    )
    if board.lock_step:
        pace = "It ran in lock-step with the host's code, so this is NOT real time."
    same = "Its results are the emulator's, bit for bit."
    if board.first_difference:
        same = (
            f"Its results differ from the emulator's from step {board.first_difference:,}, as they "
            "do when packets are late or lost."
        )
    counted = "The board counted drops, overruns and saturations. The other figures are emulated."
    return [f"{pace} {same}", counted]


def percent(share: float) -> str:
    """Nearly full must not read as full, nor just over as just under."""
    whole = math.floor(100 * share + 0.5 + 1e-9)
    if whole == 100 and not math.isclose(share, 1):
        return ">100%" if share > 1 else ">99%"
    return "<1%" if whole == 0 and share > 0 else f"{whole:,}%"


def margin(part: Running) -> str:
    whose = "This run" if isinstance(part, RunReport) else "The plan"
    if part.timing_margin is None:
        return ""
    if part.timing_margin <= 0:
        return f"{whose} has no timing margin."
    least = "at least " * (part.timing_margin >= MOST_MARGIN)  # no more is looked for
    whole = math.floor(100 * part.timing_margin + 1e-9)
    return f"{whose} has a timing margin of {least}{whole}%, and real time needs 10%."


def activity(mapping: MappingReport) -> str:
    return mapping.planned_activity and f"The plan rests on {mapping.planned_activity}."


def slowdown(mapping: MappingReport) -> str:
    """Of a mapping that was planned for a slowed machine: how much slower it must run, and why."""
    if mapping.time_scale <= 1:
        return ""
    planned = f"It is mapped to run {mapping.time_scale:g} times slower than real time"
    if mapping.real_time:
        return f"{planned}, but is fast enough for real time even at peak rates."
    if mapping.planned_shortest_tick is None:
        return f"{planned}, but at peak rates it loses packets however far it is slowed."
    if mapping.planned_shortest_tick <= mapping.dt:
        return f"{planned}."
    slower = mapping.planned_shortest_tick / mapping.dt
    needed = f"{planned}, and at peak rates must run {slower:.3g}"
    cycles = max((core.cycles for core in mapping.core_details), key=lambda c: sum(c.values()))
    total, budget = sum(cycles.values()), mapping.limits[0].limit / mapping.time_scale
    if total <= budget:
        return f"{needed} times slower, for its packets to arrive."
    largest = sorted(cycles, key=cycles.__getitem__, reverse=True)[:3]
    shares = ", ".join(f"{cycles[purpose] / total:.0%} on {purpose}" for purpose in largest)
    return (
        f"{needed} times slower. Real time leaves a core {budget:,.0f} cycles a tick, and the "
        f"busiest spends {total:,}: {shares}."
    )


def shortest_tick(seconds: float | None) -> str:
    if seconds is None:
        return "It loses packets however far the machine is slowed."
    return f"The shortest tick that is clean with that 10% is {seconds * 1e3:.3g} ms."


def bit_rate(bits_per_second: float) -> str:
    unit, size = ("Mbit/s", 1e6) if bits_per_second >= 1e6 else ("kbit/s", 1e3)
    return f"{figure(bits_per_second / size)} {unit}"


def figure(value: float) -> str:
    """Three digits, or all those before the point."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def host_traffic(part: Running) -> str:
    limits = part.host_limit_bits_per_second
    if not any(part.host_bits_per_second.values()):
        return ""
    ways = [
        f"{bit_rate(rate)} {way}" + (f" (of {bit_rate(limits[way])})" if way in limits else "")
        for way, rate in part.host_bits_per_second.items()
    ]
    verdict = "" if part.host_keeps_up else " It does NOT keep up."
    return f"The host's link carries {' and '.join(ways)}.{verdict}" if ways else ""


def host_plan(mapping: MappingReport) -> list[str]:
    lines = []
    if mapping.load_seconds is not None:
        lines.append(f"Loading takes {figure(mapping.load_seconds)} s.")
    if mapping.sdram_seconds is not None:
        lines.append(f"SDRAM holds {figure(mapping.sdram_seconds)} s of inputs and recordings.")
    if mapping.host_latency:
        lines.append(f"A loop through the host takes {1000 * mapping.host_latency:.3g} ms.")
    return lines


def more(total: int, most: int | None) -> list[str]:
    if not most or total <= most:
        return []
    return [f"  and {total - most:,} more: see `spikeloom report --all`"]


def watts(value: float) -> str:
    return f"{figure(value)} W" if value >= 1 or not value else f"{figure(1000 * value)} mW"


def power(part: MappingReport | RunReport) -> str:
    """No target's power is more than a model."""
    if part.power is None:  # a run that an earlier release stored
        return f"Estimated power: {watts(getattr(part, 'mean_power', 0))} for the boards in use."
    return (
        f"Estimated power: {watts(part.power.work)} for the work, {watts(part.power.chips)} with "
        f"the chips in use and {watts(part.power.machine)} for the whole machine."
    )


def estimated(estimates: Mapping[str, Sequence[str]]) -> str:
    """Which of the figures that every text prints rest on the target's estimates."""
    fields = {"planned_cycles": "cores", "busiest_link": "links", "real_time": "timing"}
    fields["host_paths"] = "the host"
    names = [name for field, name in fields.items() if field in estimates]
    listed = " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
    return f"The figures for {listed} rest on estimates: see `spikeloom targets`." * bool(names)
