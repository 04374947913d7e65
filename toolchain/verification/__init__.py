"""Compare a run on the machine with the float simulation, against the float runs' own spread."""

from dataclasses import dataclass, field, replace
from typing import Any

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress, silent
from spikeloom.emulator.options import DEFAULT_RUN, RunOptions
from spikeloom.jobs.ports import closed_loop_hosts, playing
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.results import Results, report_mapping
from spikeloom.results.schema.verdict import VerifiedRun
from spikeloom.verification.advice import for_timing
from spikeloom.verification.caveats import (
    other_counts,
    overruns,
    shared_state,
    stray_runs,
    untimed,
    weak_probes,
)
from spikeloom.verification.doubts import unlike_starts
from spikeloom.verification.reference import FloatRuns
from spikeloom.verification.runs import Data, Protocol, followed_ticks, run_on_chip
from spikeloom.verification.study import Source, Study, unless_cancelled
from spikeloom.verification.verdict import Criteria, judge

_FEWEST_SUSPECTS, _MOST_SUSPECTS = 3, 32
_WORK_FOR_RANKING = 1e9  # neuron-steps


@dataclass(frozen=True)
class VerifyOptions:
    criteria: Criteria = field(default_factory=Criteria)
    suspects: int | None = None  # connections to rank; by default some, after a failure
    run: RunOptions = DEFAULT_RUN
    caveats: tuple[str, ...] = ()  # those that are known beforehand
    source: Source = field(default_factory=Source)


DEFAULT_VERIFY = VerifyOptions()


@dataclass(frozen=True)
class Comparison:
    report: Results
    float_data: Data
    chip_data: Data


def verify(
    graph: Graph,
    image: Image,
    protocol: Protocol,
    options: VerifyOptions = DEFAULT_VERIFY,
    progress: Progress = silent,
) -> Comparison:
    """`image` was mapped from `graph`."""
    require_probes(graph)
    mapping = report_mapping(image)
    if (ticks := followed_ticks(graph, protocol.ticks, options.run)) < protocol.ticks:
        note = (
            f"only the first {1000 * ticks * graph.dt:g} ms were compared, since the cores' own "
            "code cannot follow the script's changes. Cycle timing on the emulator can"
        )
        protocol, options = (
            replace(protocol, ticks=ticks),
            replace(options, caveats=(*options.caveats, note)),
        )
    graph, image = with_same_inputs(graph, image, protocol.ticks)
    floats = FloatRuns(graph, protocol)
    floats.reference(1, progress)  # first, so that a repeat shows what the machine's run was left
    chip = in_time = run_on_chip(image, protocol, options.run, progress)
    verdict, run = judge(floats, chip, options.criteria, progress), chip.report
    caveats = [*options.caveats, *overruns(run), *untimed(mapping, run)]
    found: dict[str, Any] = {"caveats": caveats, "verified_run": VerifiedRun.of(mapping, run)}
    advice: list[str] = []
    if not unlike_starts(floats, progress):
        caveats += shared_state(floats) + weak_probes(floats, verdict, progress)
        caveats += other_counts(floats, verdict, chip.data) + stray_runs(floats, verdict)
        if run.timing != "tick" and (run.dropped_packets or run.late_packets or run.parted):
            in_time = run_on_chip(image, protocol, progress=progress)
        study, suspects = Study(floats, image, verdict, options.source, progress), options.suspects
        splits = study.split(in_time.data, chip.data)
        if suspects is None and verdict.verdict == "FAILED":
            suspects = floats.affordable(_WORK_FOR_RANKING, _FEWEST_SUSPECTS, _MOST_SUSPECTS)
        ranking, advice = study.rank(splits, run, suspects) if suspects else ([], [])
        probes = [
            probe.model_copy(update={"split": unless_cancelled(split, probe, verdict.tolerance)})
            for probe, split in zip(verdict.probes, splits, strict=True)
        ]
        found |= {"probes": probes, "ranking": ranking}
    slower = [] if run.is_clean else [for_timing(run, image.host, options.source.front_end)]
    verdict = verdict.model_copy(update=found | {"advice": slower + advice + verdict.advice})
    results = Results(mapping=mapping, run=run, verification=verdict)
    in_float, count = floats.reference(verdict.float_runs).data, len(graph.probes)
    return Comparison(results, in_float[:count], chip.data[:count])


def require_probes(graph: Graph) -> None:
    if not graph.probes:
        raise InputError(
            "The model has no probes, so there is nothing to verify. "
            + ("It needs neurons, or record()." if graph.has_cells else "Add a nengo.Probe.")
        )


def with_same_inputs(graph: Graph, image: Image, ticks: int) -> tuple[Graph, Image]:
    """Both play the image's recordings, even of nodes that draw random numbers or keep count."""
    image = replace(image, script=image.script or graph) if graph.changes else image
    # A node that listens to the machine may steer the others unseen, so then all stay live.
    if closed_loop_hosts(image).any():
        return graph, image
    recorded = {image.host.hosts[r.host].label: r for r in image.recordings if r.length >= ticks}
    return playing(graph, recorded), replace(image, host=playing(image.host, recorded))
