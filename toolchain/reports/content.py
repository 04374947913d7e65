"""A report, with the image and the samples that its page, figures and tables also draw on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.emulator.cycle.dry_run import Plan
from spikeloom.io import result_files as results
from spikeloom.io.probe_files import load_probes, probe_ticks
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.multicast import MulticastTrees, follow_keys
from spikeloom.results.schema import Results
from spikeloom.results.usage import Usage, planned_link_packets, planned_usage, run_usage

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Trace:
    """What one probe recorded. Samples are (times, columns)."""

    label: str
    times: np.ndarray  # seconds
    on_chip: np.ndarray
    in_float: np.ndarray | None


class Plot(NamedTuple):
    """A figure that is drawn only when it is rendered."""

    name: str  # safe in a file's name
    description: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class ReportContent:
    title: str
    report: Results  # always has a mapping
    image: Image
    get_traces: Callable[[], Sequence[Trace]] = list  # called only if they are drawn
    own_plots: Callable[["ReportContent"], list[Plot]] = lambda content: []  # of a trial

    @cached_property
    def traces(self) -> Sequence[Trace]:
        return self.get_traces()

    @cached_property
    def trees(self) -> MulticastTrees:
        return follow_keys(self.image)

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.image)

    @cached_property
    def planned(self) -> dict[str, Usage]:
        link_packets = planned_link_packets(self.image, self.plan, self.trees)
        return planned_usage(self.image, self.plan, link_packets)

    @cached_property
    def in_run(self) -> dict[str, Usage]:
        return run_usage(self.image, self.report.run) if self.report.run else {}


def make_traces(
    graph: Graph,
    ticks: int,
    on_chip: Sequence[np.ndarray],
    in_float: Sequence[np.ndarray] | None = None,
) -> list[Trace]:
    """A probe that was cleared during the run has only its last samples."""
    traces = []
    for number, (probe, samples) in enumerate(zip(graph.probes, on_chip, strict=True)):
        if samples.size:
            times = graph.dt * probe_ticks(probe, ticks)[-len(samples) :]
            floats = in_float[number].reshape(len(times), -1) if in_float else None
            label = graph.labels[probe.label]
            traces.append(Trace(label, times, samples.reshape(len(times), -1), floats))
    return traces


def load_traces(folder: Path, report: Results, graph: Graph, probes: Path | None) -> list[Trace]:
    """Those of the file `probes` if one is given, or else of the folder's verification or trial."""
    if probes:
        on_chip, ticks = load_probes(probes, graph)
        return make_traces(graph, ticks, on_chip)
    paths = folder / results.CHIP_PROBES, folder / results.FLOAT_PROBES
    if not (report.verification or report.trial) or not all(path.exists() for path in paths):
        return []
    (on_chip, ticks), (in_float, float_ticks) = (load_probes(p, graph) for p in paths)
    if ticks != float_ticks:
        raise InputError(f"{paths[0]} and {paths[1]} are from different runs. Run again.")
    return make_traces(graph, ticks, on_chip, in_float)
