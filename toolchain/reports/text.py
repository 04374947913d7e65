"""A report as plain text."""

from collections.abc import Mapping, Sequence

from spikeloom.common.messages import count, printable, table
from spikeloom.reports import phrases
from spikeloom.reports.code import code_sections
from spikeloom.reports.verdict_text import trial_lines, verdict_sections
from spikeloom.results.schema import Results, missed_time
from spikeloom.results.schema.machine import Limit, MappingReport, RunReport, TimingReport

_SHOWN = 5  # of each list, unless the report is in full


def as_text(report: Results, full: bool = False, with_cores: bool = False) -> str:
    """`full` adds the tables of where everything went, and cuts no list short."""
    most = None if full else _SHOWN
    sections = []
    if report.mapping:
        model = phrases.describe_model(**report.mapping.origin) if full else ""
        sections += [[f"The model: {model}."]] if model else []
        sections += _mapping(report.mapping, report.run, most)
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
        (f"{x.share:.0%}", round(x.used), "of", round(x.limit), x.resource, x.where) for x in limits
    ]
    return table(rows, ">><><<")


def _counts(heading: str, counts: Mapping[str, int], most: int | None) -> list[str]:
    if not counts:
        return []
    ranked = sorted(counts.items(), key=lambda item: -item[1])
    lines = table([(number, label) for label, number in ranked[:most]], "><")
    return [heading, *lines, *phrases.more(len(ranked), most)]


def _mapping(mapping: MappingReport, run: RunReport | None, most: int | None) -> list[list[str]]:
    headline = (
        f"{count(mapping.neurons, 'neuron')} on {count(mapping.cores, 'core')}, "
        f"{count(mapping.chips, 'chip')} and {count(mapping.boards, 'board')} of "
        f"{mapping.target} ({mapping.machine}), with {phrases.weights(mapping)} and a "
        f"{mapping.dt * 1e3:g} ms tick."
    )
    verdict = "keeps" if mapping.real_time else "does NOT keep"
    if run and missed_time(run):
        timing = [f"It does NOT keep real time in this run: {phrases.losses(run)}."]
    else:
        timing = [f"At peak rates it {verdict} real time."]
        if mapping.time_scale <= 1:
            timing += [
                phrases.margin(mapping),
                phrases.shortest_tick(mapping.planned_shortest_tick),
            ]
    watts = phrases.figure(mapping.planned_power)
    over = [
        " ".join(filter(None, timing)),
        *filter(None, [phrases.slowdown(mapping)]),
        f"At peak rates it draws about {watts} W. {phrases.host_traffic(mapping)}".strip(),
        *filter(None, [" ".join(phrases.host_plan(mapping))]),
    ]
    zeroed = sum(mapping.zeroed_weights.values())
    brief = (
        [f"{count(zeroed, 'weight')} rounded to zero: see `spikeloom report`."] if zeroed else []
    )
    return [
        [headline, *over, "The fullest, as planned:", *_limits(mapping.limits)],
        _counts("Weights with a word length of their own, in bits:", mapping.word_lengths, most),
        _unfitted(mapping.unfitted, most),
        _counts("Ticks of delay that the machine adds:", mapping.added_delays, most),
        brief if most else _counts("Weights rounded to zero:", mapping.zeroed_weights, most),
        _counts("Parameters too large for their format:", mapping.saturated_parameters, most),
    ]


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
    watts = [(phrases.figure(w), part) for part, w in mapping.power_by_part.items()]
    return [
        ["Where it went:", *table([("", "neurons", "cores", "chips"), *parts], "<>>>")],
        ["Watts at peak rates:", *table(watts, "><")],
        _counts("Planned cycles a tick, all cores:", mapping.planned_cycles, None),
        _counts("Bytes of DTCM, all cores:", mapping.dtcm_bytes, None),
        _counts("Bytes of SDRAM, all chips:", mapping.sdram_bytes, None),
        _estimates(mapping),
        ["Host ports:", *table([("", "in", "out", "fed by"), *ports], "<>><")] if ports else [],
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
        f"{run.packet_hops_per_tick:,.0f} hops a tick, at about {run.mean_power:.3g} W.",
        f"{count(run.dropped_packets, 'packet')} dropped, {run.late_packets:,} late, "
        f"{count(run.overrun_cores, 'core')} overran, {count(run.saturations, 'saturation')}.",
        *filter(None, [f"{phrases.margin(run)} {phrases.host_traffic(run)}".strip()]),
    ]
    return [
        [*headline, *stray, *_limits([run.busiest_core, run.busiest_link])],
        *(_timing(run.cycle_timing, most) if run.cycle_timing else []),
        *(code_sections(run.instruction_timing, most) if run.instruction_timing else []),
        _counts("Dropped packets:", run.dropped_by_connection, most),
        _counts("Late packets:", run.late_by_connection, most),
        _counts("Ticks overrun:", run.overrun_ticks_by_core, most),
        _counts("Neurons that fired faster than planned, in Hz:", run.above_planned_rate, most),
        _counts("Inputs spoilt by rounding:", run.rounded_inputs, most),
        _counts("Saturations:", run.saturations_by_label, most),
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
        [summary, *reinjected, *_limits(timing.queue_peaks)],
        ["Latency:", *table(bins, "><<>")] if bins and most is None else [],
        _counts("Where packets were dropped:", drops, most),
        _counts("Where packets came late:", timing.late_by_core, most),
    ]
