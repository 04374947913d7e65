"""A report as plain text."""

from collections.abc import Callable, Mapping, Sequence

from spikeloom.common.messages import count, printable, table
from spikeloom.reports import phrases
from spikeloom.reports.code import code_sections
from spikeloom.reports.limits import planned_limits, run_limits
from spikeloom.reports.table import by_subnetwork, ranked
from spikeloom.reports.verdict_text import trial_lines, verdict_sections
from spikeloom.reports.warning_tables import saturated_rows
from spikeloom.results.schema import Results, missed_time
from spikeloom.results.schema.machine import Limit, MappingReport, RunReport, TimingReport
from spikeloom.targets.schema import Costs

_BRIEF, _LONG = 5, 20  # lines of a list


def as_text(
    report: Results, full: bool = False, with_cores: bool = False, whole_lists: bool = False
) -> str:
    """`full` adds the tables of where everything went, and shows more of each list."""
    most = None if whole_lists else _LONG if full else _BRIEF
    sections = []
    if report.mapping:
        model = phrases.describe_model(**report.mapping.origin) if full else ""
        sections += [[f"The model: {model}."]] if model else []
        sections += _mapping(report.mapping, report.run, most)
        sections += [_estimated_types(report.mapping)]
        sections += _whereabouts(report.mapping) if full else []
        sections += [_cores(report.mapping)] if with_cores else []
    if report.run:
        sections += _run(report.run, most)
    if report.verification:
        sections += verdict_sections(report.verification, most)
    if report.trial:
        sections.append(trial_lines(report.trial))
    texts = ["\n".join(printable(line) for line in lines) for lines in sections if lines]
    return "\n\n".join(texts) or "Nothing was mapped: the network ran in floating point."


def _limits(limits: Sequence[Limit]) -> list[str]:
    rows = [
        (
            phrases.percent(x.share),
            phrases.figure(x.used),
            "of",
            round(x.limit),
            x.resource,
            x.where,
        )
        for x in limits
    ]
    return table(rows, ">><><<")


def _counts(heading: str, counts: Mapping[str, int], most: int | None) -> list[str]:
    lines = table([(number, label) for label, number in ranked(counts)[:most]], "><")
    return [f"{heading}:", *lines, *phrases.more(len(counts), most)] if counts else []


def _by_label(
    heading: str,
    counts: Mapping[str, int],
    most: int | None,
    join: Callable[[list[int]], int] = sum,
) -> list[str]:
    """A list that is too long is summed by subnetwork, or shows each one's largest."""
    groups = by_subnetwork(counts, join)
    if not most or len(counts) <= most or len(groups) == len(counts):
        return _counts(heading, counts, most)
    rows = [(number, name, f"in {count(n, 'place')}") for name, number, n in groups[:most]]
    others = f"{count(len(groups) - most, 'more subnetwork')} and " * (len(groups) > most)
    return [
        f"{heading}, {'summed by' if join is sum else 'the most in each'} subnetwork:",
        *table(rows, "><<"),
        f"  For {others}each place, see `spikeloom report --all`.",
    ]


def _mapping(mapping: MappingReport, run: RunReport | None, most: int | None) -> list[list[str]]:
    headline = (
        f"{count(mapping.neurons, 'neuron')} on {count(mapping.cores, 'core')}, "
        f"{count(mapping.chips, 'chip')} and {count(mapping.boards, 'board')} of "
        f"{mapping.target} ({mapping.machine}), with {phrases.weights(mapping)} and a "
        f"{mapping.dt * 1e3:g} ms tick."
    )
    timing = [phrases.slowdown(mapping)]
    if run and missed_time(run):
        timing.insert(0, f"It does NOT keep real time in this run: {phrases.losses(run)}.")
    elif mapping.time_scale <= 1:
        timing = [
            f"At peak rates it {'keeps' if mapping.real_time else 'does NOT keep'} real time.",
            phrases.margin(mapping),
            phrases.shortest_tick(mapping.planned_shortest_tick),
        ]
    elif not mapping.real_time:
        timing.insert(0, "It does NOT keep real time.")
    over = [
        " ".join(filter(None, timing)),
        phrases.activity(mapping),
        phrases.power(mapping),
        " ".join([phrases.host_traffic(mapping), *phrases.host_plan(mapping)]).strip(),
        phrases.estimated(mapping.estimates),
        *(f"Note: {note}" for note in mapping.fit_notes),
    ]
    zeroed = sum(mapping.zeroed_weights.values())
    brief = (
        [f"{count(zeroed, 'weight')} rounded to zero: see `spikeloom report`."] if zeroed else []
    )
    return [
        [
            headline,
            *filter(None, over),
            "The fullest, as planned:",
            *_limits(planned_limits(mapping)),
        ],
        _by_label(
            "Bits of weights with a word length of their own", mapping.word_lengths, most, max
        ),
        ["What the mapper tried:", *(f"  {it}" for it in mapping.remedies)]
        * bool(mapping.remedies),
        _unfitted(mapping.unfitted, most),
        _by_label("Ticks of delay that the machine adds", mapping.added_delays, most, max),
        brief
        if most == _BRIEF
        else _by_label("Weights rounded to zero", mapping.zeroed_weights, most),
        _saturated(mapping, most),
    ]


def _saturated(mapping: MappingReport, most: int | None) -> list[str]:
    rows = [
        (number, f"{names} of {label}.", cure)
        for label, number, names, cure in saturated_rows(mapping)
    ]
    lines = [*table(rows[:most], "><<"), *phrases.more(len(rows), most)]
    return ["Parameters too large for their format:", *lines] if rows else []


def _unfitted(reasons: Mapping[str, str], most: int | None) -> list[str]:
    lines = [*table(list(reasons.items())[:most], "<<"), *phrases.more(len(reasons), most)]
    return ["Weights that could not be fitted, and are rounded to nearest:", *lines] * bool(reasons)


def _whereabouts(mapping: MappingReport) -> list[list[str]]:
    parts = [(s.label, s.neurons, s.cores, s.chips) for s in mapping.subnetworks]
    ports = [
        (
            p.label,
            p.size_in,
            p.size_out,
            f"{p.recorded_seconds:g} s recorded" if p.recorded_seconds else p.fed_by,
        )
        for p in mapping.ports
    ]
    watts = [(phrases.figure(w), part) for part, w in mapping.power_by_part.items() if w]
    return [
        ["Where it went:", *table([("", "neurons", "cores", "chips"), *parts], "<>>>")],
        ["Estimated watts of the boards in use, as planned:", *table(watts, "><")],
        _counts("Planned cycles a tick, all cores", mapping.planned_cycles, None),
        _counts("Bytes of DTCM, all cores", mapping.dtcm_bytes, None),
        _counts("Bytes of SDRAM, all chips", mapping.sdram_bytes, None),
        _estimates(mapping),
        ["Host ports:", *table([("", "in", "out", "fed by"), *ports], "<>><")] if ports else [],
    ]


def _estimated_types(mapping: MappingReport) -> list[str]:
    figures = (name.partition("costs.")[2] for name in mapping.estimates.get("planned_cycles", ()))
    return [
        f"The cycles of the neuron type {name} are an estimate. The extra `arm` counts them."
        for name in figures
        if name and name not in Costs.model_fields
    ]


def _estimates(mapping: MappingReport) -> list[str]:
    figures = {name for names in mapping.estimates.values() for name in names}
    lines = [
        f"These rest on {count(len(figures), 'estimated figure')} of the target "
        f"(see `spikeloom targets`):",
        "  " + ", ".join(name.replace("_", " ") for name in mapping.estimates),
    ]
    return lines if figures else []


def _cores(mapping: MappingReport) -> list[str]:
    lines = ["Cores:"]
    for core in mapping.core_details:
        lines.append(f"  core {core.core} of chip ({core.x}, {core.y})")
        uses = {"holds": core.holds, "cycles": core.cycles, "DTCM": core.dtcm, "SDRAM": core.sdram}
        for name, items in uses.items():
            lines.append(f"    {name}: " + "; ".join(f"{k} {v:,}" for k, v in items.items()))
    return lines


def _run(run: RunReport, most: int | None) -> list[list[str]]:
    stray = (
        [f"{count(run.stray_packets, 'packet')} reached the wrong core."]
        if run.stray_packets
        else []
    )
    where = f" on {run.run_target}" * bool(run.run_target)
    headline = [
        f"Ran {run.seconds:g} s{where} with {run.timing} timing{phrases.slowed(run.time_scale)}: "
        f"{run.packets_per_tick:,.0f} packets and "
        f"{run.packet_hops_per_tick:,.0f} hops a tick.",
        *phrases.on_board(run),
        phrases.power(run),
        f"{count(run.dropped_packets, 'packet')} dropped, {run.late_packets:,} late, "
        f"{count(run.overrun_cores, 'core')} overran, {count(run.saturations, 'saturation')}.",
        *filter(None, [f"{phrases.margin(run)} {phrases.host_traffic(run)}".strip()]),
    ]
    return [
        [*headline, *stray, "The fullest, in this run:", *_limits(run_limits(run))],
        *(_timing(run.cycle_timing, most) if run.cycle_timing else []),
        *(code_sections(run.instruction_timing, most) if run.instruction_timing else []),
        _by_label("Dropped packets", run.dropped_by_connection, most),
        _by_label("Late packets", run.late_by_connection, most),
        _counts("Ticks overrun", run.overrun_ticks_by_core, most),
        _by_label(
            "Neurons that fired faster than planned, in Hz", run.above_planned_rate, most, max
        ),
        [phrases.MAP_AGAIN] if not run.is_clean and run.activity else [],
        _by_label("Inputs spoilt by rounding", run.rounded_inputs, most),
        _by_label("Saturations", run.saturations_by_label, most),
    ]


def _timing(timing: TimingReport, most: int | None) -> list[list[str]]:
    slowest = f"The slowest packet took {timing.longest_latency * 1e6:.3g} us."
    summary = f"{phrases.shortest_tick(timing.shortest_clean_tick)} {slowest}"
    reinjected = (
        [f"{count(timing.reinjected_packets, 'packet')} reinjected."]
        if timing.reinjected_packets
        else []
    )
    drops = {}
    for drop in timing.drops:
        carried = ", ".join(list(drop.connections)[: most and 2])
        drops[f"{drop.where} ({drop.cause}): {carried}"] = drop.packets
    bins = [
        (f"{b.start * 1e6:.3g}", "to", f"{b.end * 1e6:.3g} us", b.packets)
        for b in timing.latency_histogram
    ]
    return [
        [summary, *reinjected, *_limits(timing.queue_peaks[1:])],
        ["Latency:", *table(bins, "><<>")] if bins and most != _BRIEF else [],
        _counts("Where packets were dropped", drops, most),
        _counts("Where packets came late", timing.late_by_core, most),
    ]
