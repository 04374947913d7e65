"""A report as tables, for the page and for CSV files."""

from collections.abc import Mapping, Sequence

from spikeloom.reports import phrases
from spikeloom.reports.code import code_tables
from spikeloom.reports.limits import planned_limits, run_limits
from spikeloom.reports.table import Table, ranked
from spikeloom.reports.verdict_text import describe_measure, score_rows
from spikeloom.reports.warning_tables import warning_tables
from spikeloom.results.schema import Results
from spikeloom.results.schema.machine import Limit, MappingReport, RunReport, TimelineBin
from spikeloom.results.schema.verdict import ErrorSplit, VerificationReport
from spikeloom.targets.geometry import LINK_NAMES


def all_tables(report: Results) -> list[Table]:
    """Those of the parts that the report has. The warnings are joined into one."""
    assert report.mapping is not None
    found = [(t.title, *row[:2], t.columns[1]) for t in warning_tables(report) for row in t.rows]
    return [
        *limit_tables(report),
        *mapping_tables(report.mapping),
        *resource_tables(report),
        *code_tables(report.run),
        _cores(report.mapping),
        *(_run(report.run) if report.run else []),
        *(accuracy_tables(report.verification) if report.verification else []),
        Table("warnings", "Warnings", ["warning", "where", "count", "unit"], found),
    ]


def limit_tables(report: Results) -> list[Table]:
    """The run's first, if there is one. The fullest resource leads each."""
    assert report.mapping is not None
    planned = _limits(
        "limits",
        "As planned for peak rates",
        planned_limits(report.mapping),
        "The mapper fills cores on purpose, so only a share over 100% is a problem. The limit on "
        "cycles is the part of a tick that it may fill, which is the target's core.cpu_budget.",
    )
    if not report.run:
        return [planned]
    note = "The limit on cycles is the whole tick."
    return [_limits("run-limits", "In this run", run_limits(report.run), note), planned]


def mapping_tables(mapping: MappingReport) -> list[Table]:
    return [
        Table(
            "subnetworks",
            "Subnetworks",
            ["subnetwork", "neurons", "cores", "chips"],
            [(s.label, s.neurons, s.cores, s.chips) for s in mapping.subnetworks],
            "Subnetworks may share cores and chips.",
        ),
        _itemised("cycles", "CPU at peak rates", "cycles a tick", mapping.planned_cycles),
        _itemised("dtcm", "Core memory (DTCM)", "bytes", mapping.dtcm_bytes),
        _itemised("sdram", "Chip memory (SDRAM)", "bytes", mapping.sdram_bytes),
        Table(
            "word-lengths",
            "Word lengths",
            ["label", "bits"],
            list(mapping.word_lengths.items()),
            f"All other weights have {mapping.weight_bits} bits.",
        ),
        Table(
            "unfitted",
            "Weights that could not be fitted",
            ["label", "why"],
            list(mapping.unfitted.items()),
            "These are rounded to nearest.",
        ),
        Table(
            "ports",
            "Host ports",
            ["port", "inputs", "outputs", "fed by", "seconds recorded"],
            [(p.label, p.size_in, p.size_out, p.fed_by, p.recorded_seconds) for p in mapping.ports],
        ),
    ]


def resource_tables(report: Results) -> list[Table]:
    """Power, the host's link and the queues: of the run if there is one, or else of the plan."""
    mapping, run = report.mapping, report.run
    assert mapping is not None
    part = run if run and run.power_by_part else mapping
    when = "In this run." if part is run else "As planned for peak rates."
    parts = dict(part.power_by_part)
    if part.power:
        parts["box or frames, and unused boards"] = part.power.machine - sum(parts.values())
    watts = [(name, w, w / sum(parts.values())) for name, w in parts.items() if w > 1e-12]
    queues = run.cycle_timing.queue_peaks if run and run.cycle_timing else []
    estimates = [(name, ", ".join(figures)) for name, figures in mapping.estimates.items()]
    return [
        Table("power", "Estimated power", ["part", "watts", "share"], watts, when),
        _limits(
            "host",
            "The host's link",
            part.host_paths,
            " ".join([when, *phrases.host_plan(mapping)]),
        ),
        _limits("fullest-queues", "The fullest queues", queues, "In this run."),
        Table(
            "estimates",
            "What rests on estimates",
            ["result", "estimated figures of the target"],
            estimates,
        ),
    ]


def _limits(name: str, title: str, limits: Sequence[Limit], note: str) -> Table:
    rows = [(x.resource, x.share, x.used, x.limit, x.where) for x in limits]
    rows.sort(key=lambda row: -row[1])
    return Table(name, title, ["resource", "share", "used", "limit", "where"], rows, note)


def accuracy_tables(verification: VerificationReport) -> list[Table]:
    is_split = any(probe.split for probe in verification.probes)
    causes = list(ErrorSplit.model_fields) if is_split else []
    return [
        Table(
            "probes",
            "Probes",
            ["probe", "result", "error", "size of yardstick", "ratio", "yardstick", "measure"]
            + [f"from {cause}" for cause in causes]
            + ["RMSE", "noise floor"],
            [
                (
                    *(p.label, p.result, p.error, p.yardstick_size),
                    *(p.ratio, p.yardstick, describe_measure(p)),
                    *(getattr(p.split, cause, None) for cause in causes),
                    *(p.rmse, p.noise_floor),
                )
                for p in verification.probes
            ],
            "Two correct runs of a spiking network differ. The noise floor is by how much, over "
            f"{verification.float_runs} float runs that are slightly apart. Each way of comparing "
            "them has a yardstick. A probe passes if the worst ratio of an "
            f"error to the size of its yardstick is at most {verification.tolerance:g}. "
            "The last two columns compare only the samples, or for cells the neurons' rates."
            + " The parts from each cause are ratios too, and need not add up."
            * is_split,
        ),
        Table(
            "firing",
            "How each population fires",
            ["probe", "run", "rate (Hz)", "irregularity (CV)", "correlation"],
            [
                (probe.label, run, firing.rate, firing.irregularity, firing.correlation)
                for probe in verification.probes
                for run, firing in probe.firing.items()
            ],
        ),
        Table(
            "score",
            "The model's own score",
            ["score", "run", "value", "met"],
            [
                (score.name, run, value, {"met": "yes", "not met": "no"}.get(met, met))
                for score in filter(None, [verification.score])
                for run, value, met in score_rows(score)
            ],
        ),
        Table(
            "ranking",
            "What does the damage",
            ["label", "cause", "detail", "probe", "ratio", "advice"],
            [
                (d.label, d.cause, d.detail, d.probe, d.ratio, d.advice)
                for d in verification.ranking
            ],
            "The error that each causes by itself, in the probe that it harms most.",
        ),
    ]


def _itemised(name: str, title: str, unit: str, amounts: Mapping[str, int]) -> Table:
    total = sum(amounts.values()) or 1
    rows = [(purpose, amount, amount / total) for purpose, amount in ranked(amounts)]
    return Table(name, title, ["purpose", unit, "share"], rows, "As planned, over all cores.")


def _cores(mapping: MappingReport) -> Table:
    rows = [
        (core.x, core.y, core.core, resource, item, amount)
        for core in mapping.core_details
        for resource in ("holds", "cycles", "dtcm", "sdram")
        for item, amount in getattr(core, resource).items()
    ]
    return Table("cores", "Cores", ["x", "y", "core", "resource", "item", "amount"], rows)


def _run(run: RunReport) -> list[Table]:
    links = [(x, y, LINK_NAMES[link].upper(), busy) for x, y, link, busy in run.link_loads]
    bins = run.cycle_timing.latency_histogram if run.cycle_timing else []
    latency = [(b.start, b.end, b.packets) for b in bins]
    return [
        Table("slack", "Slack", ["x", "y", "core", "slack"], run.core_slack),
        Table("links", "Links", ["x", "y", "link", "busy"], links),
        Table("queues", "Queues", ["x", "y", "core", "fill"], run.core_queue_fill),
        Table(
            "timeline",
            "Timeline",
            list(TimelineBin.model_fields),
            [tuple(dict(b).values()) for b in run.timeline],
        ),
        Table("latency", "Latency", ["from seconds", "to seconds", "packets"], latency),
    ]
