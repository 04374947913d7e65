"""Everything that was lost or changed on the way to the machine, as tables."""

from collections.abc import Mapping

from spikeloom.reports.limits import planned_limits
from spikeloom.reports.table import Table, ranked
from spikeloom.results.saturated import describe
from spikeloom.results.schema import Results
from spikeloom.results.schema.machine import MappingReport

UNSUMMED = ("above-the-planned-rate", "added-delays")
"""The tables whose counts do not add up."""


def warning_tables(report: Results) -> list[Table]:
    """The gravest kind comes first."""
    mapping, run = report.mapping, report.run
    assert mapping is not None
    tables = []

    def add(title: str, unit: str, counts: Mapping[str, int], note: str) -> None:
        if any(counts.values()):
            name = title.lower().replace(" ", "-")
            tables.append(Table(name, title, ["where", unit], ranked(counts), note))

    if run:
        add(
            "Dropped packets",
            "packets",
            run.dropped_by_connection,
            "Counted at each core that missed one.",
        )
        add("Late packets", "packets", run.late_by_connection, "They missed their tick.")
        if timing := run.cycle_timing:
            drops = {f"{drop.where} ({drop.cause})": drop.packets for drop in timing.drops}
            add("Places of drops", "packets", drops, "One drop may starve many cores.")
            add("Cores with late packets", "packets", timing.late_by_core, "Where they came late.")
            caught = {"all routers": timing.reinjected_packets}
            add("Reinjected packets", "packets", caught, "A router dropped and then resent them.")
        add("Overruns", "ticks", run.overrun_ticks_by_core, "A core's work outlasted its tick.")
        fast = run.above_planned_rate
        add("Above the planned rate", "Hz", fast, "These fired faster than the mapper allowed for.")
        stray = {"all cores": run.stray_packets}
        add("Stray packets", "packets", stray, "They reached a core that has no use for them.")
        add("Rounded inputs", "values", run.rounded_inputs, "Each lost over 1% to fixed point.")
        add("Saturations", "times", run.saturations_by_label, "A value was clipped to its format.")
    over = {f"{x.where}: {x.resource}": 1 for x in planned_limits(mapping) if x.share > 1}
    add("Limits exceeded", "limits", over, "As planned for peak rates.")
    if rows := saturated_rows(mapping):
        columns = "where", "parameters", "which", "cure"
        note = "They were too large for their format, and were clipped."
        tables.append(Table("saturated-parameters", "Saturated parameters", columns, rows, note))
    add(
        "Added delays", "ticks", mapping.added_delays, "These connections are slower than in Nengo."
    )
    add("Zeroed weights", "weights", mapping.zeroed_weights, "They were rounded to zero.")
    return tables


def saturated_rows(mapping: MappingReport) -> list[tuple[str, int, str, str]]:
    """Each label, how many of its parameters were clipped, which they are, and the cure."""
    return [
        (label, number, *describe(mapping.saturated_names.get(label, ())))
        for label, number in ranked(mapping.saturated_parameters)
    ]
