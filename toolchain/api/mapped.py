"""A mapped model, fresh or loaded, and its runs."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spikeloom.api.by_probe import Samples
from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress
from spikeloom.emulator.engine import FixedEngine
from spikeloom.io import result_files
from spikeloom.io.overwriting import check_output
from spikeloom.io.probe_files import save_probes
from spikeloom.io.trace_files import save_trace, traced_ticks
from spikeloom.jobs.inputs import Inputs, read_inputs
from spikeloom.jobs.mapping import on_other_network
from spikeloom.jobs.ports import feed_ports
from spikeloom.loader import start_engine
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.storage import load_image, save_image
from spikeloom.options import count_ticks, run_options
from spikeloom.reports.content import Plot, ReportContent, load_traces, make_traces
from spikeloom.reports.report import Report
from spikeloom.results import Results, report_mapping, report_run
from spikeloom.results.schema.machine import RunReport
from spikeloom.targets import Target, load_target
from spikeloom.terminal import progress_display

if TYPE_CHECKING:
    import networkx


class MappedModel:
    """An image: a network as a machine holds it. `spikeloom.map` and `spikeloom.load` give one."""

    def __init__(
        self, image: Image, title: str, seed: int = 0, probe_labels: Mapping[Any, str] | None = None
    ) -> None:
        self._probe_labels = probe_labels or {}
        self._image, self._title, self._seed = image, title, seed

    @cached_property
    def report(self) -> Report:
        """Whether it fits, where it went and whether it keeps real time."""
        results = Results(mapping=report_mapping(self._image))
        return Report.of(ReportContent(self._title, results, self._image))

    def save(self, folder: str | Path) -> None:
        """Write the image. It holds recordings of the nodes, and none of their code."""
        save_image(self._image, Path(folder))

    def run(
        self,
        time: float,
        *,
        inputs: Inputs = None,
        timing: str = "tick",
        time_scale: float = 1.0,
        target: str | Path | Target | None = None,
        trace: str | Path | None = None,
        trace_ticks: str = "1:3",
        keep_probes: bool = True,
        progress_bar: bool | Progress = True,
        cores: str | None = None,
        board: str | None = None,
    ) -> "Run":
        """Run the image on the emulated machine, from time zero.

        Args:
            time: How long to run for, in seconds.
            inputs: A dictionary from a [port's](commands.md#ports) label to an array of shape
                (ticks, size), a single row for a constant, or a [file](models.md#input-files).
            timing: "tick", "cycle" to time every packet, or "instruction" to run ARM code too.
            time_scale: Slows the machine by this factor.
            target: Runs the same image with this target's links, routers and failures.
            trace: A file in which to save a trace of cycle timing, for Perfetto.
            trace_ticks: The first and last tick to put in the trace.
            keep_probes: False keeps only the report, which saves memory in a long run.
            progress_bar: Whether to show progress on standard error.
            cores: With instruction timing, those that run their code, such as "busiest:20".
            board: The name or address of a [board](loading.md) to run on, not the emulator.
        """
        options, image = run_options(timing, time_scale, cores, board), self._image
        if board is not None and target is not None:
            raise InputError("Give --target or --board, not both.")
        ticks = count_ticks(time, image.host.dt)
        if trace:
            if options.timing != "cycle":
                raise InputError("--trace needs --timing cycle.")
            check_output(Path(trace), inputs, target)
            options = replace(options, traced=traced_ticks(trace_ticks, ticks, image))
        if target is not None:
            image = on_other_network(image, load_target(target))
        fed = feed_ports(image, ticks, read_inputs(image.host, inputs, ticks), keep_probes)
        with closing(start_engine(fed, self._seed, options)) as engine:
            with progress_display(progress_bar) as progress:
                engine.run(ticks, progress)
            if trace:
                save_trace(Path(trace), image, engine.traced_ticks)
            return Run(self._title, image, engine, (inputs, target), self._probe_labels)

    def core_graph(self) -> "networkx.DiGraph":
        """Return a graph with a node for each core, and an edge wherever one sends to another.

        A node has its chip's `x` and `y`, its `core` number on that chip, its `team`, its `neurons`
        and the `label` of its first population. `dtcm` and `sdram` are the bytes that it uses.
        A node's `cycles` and an edge's `packets` are for one tick at peak rates.
        """
        from spikeloom.io.exporting import core_graph

        return core_graph(self._image)

    def export(self, folder: str | Path, *, binaries: bool = False) -> list[Path]:
        """Write the files of the command [`export`](commands.md#export), and return their paths.

        With `binaries`, also write the cores' program and data, which no board has run.
        """
        from spikeloom.io.binary_files import export_binaries
        from spikeloom.io.exporting import export_image

        loaded = export_binaries(self._image, Path(folder)) if binaries else []
        return export_image(self._image, Path(folder)) + loaded

    def __repr__(self) -> str:
        return str(self.report)

    def _repr_html_(self) -> str:
        return self.report._repr_html_()


class StoredModel(MappedModel):
    """One that came from a folder, and whose report has the results that are kept there."""

    def __init__(self, folder: Path, probes: Path | None = None) -> None:
        """`probes` is a file of samples to draw in the place of the folder's own."""
        image, self._identity = load_image(folder)
        super().__init__(image, folder.resolve().name)
        self._folder, self._probes = folder, probes

    @cached_property
    def report(self) -> Report:
        mapping = report_mapping(self._image)
        results = result_files.load_results(self._folder, self._identity, mapping)
        traces = partial(load_traces, self._folder, results, self._image.host, self._probes)
        return Report.of(ReportContent(self._title, results, self._image, traces, _trial_plots))

    def keep(self, run: RunReport) -> None:
        result_files.save_results(self._folder, self._identity, Results(run=run))


def load(folder: str | Path) -> MappedModel:
    """Open a saved image. Its report includes the results in the folder. No code is run."""
    return StoredModel(Path(folder))


class Run(Mapping[str, np.ndarray]):
    """A read-only dictionary from each probe, or its label, to its samples. Time is first."""

    def __init__(
        self,
        title: str,
        image: Image,
        engine: FixedEngine,
        sources: object,
        probe_labels: Mapping[Any, str] | None = None,
    ) -> None:
        """`sources` names the files that it read, which must not be written over."""
        self._sources = sources
        self._title, self._image, self._graph = title, image, engine.image.host
        self._data = [probe.data for probe in engine.probes]
        labels = (self._graph.labels[probe.label] for probe in self._graph.probes)
        self._by_label = Samples(zip(labels, self._data, strict=True), probe_labels or {})
        self.results: RunReport = report_run(image, engine.counters())
        """The run's part of the report alone: its work, and anything that was lost."""

    @property
    def times(self) -> np.ndarray:
        """The time of each tick, in seconds."""
        return self._graph.dt * np.arange(1, self.results.ticks + 1)

    @cached_property
    def report(self) -> Report:
        """The report of the mapping and this run."""
        results = Results(mapping=report_mapping(self._image), run=self.results)
        traces = partial(make_traces, self._graph, self.results.ticks, self._data)
        return Report.of(ReportContent(self._title, results, self._image, traces))

    def save(self, path: str | Path) -> None:
        """Write the samples, with their times under `t`: as a table for .csv or .tsv, else NPZ."""
        check_output(Path(path), self._sources)
        save_probes(Path(path), self._graph, self._data, self.results.ticks)

    def __getitem__(self, label: Any) -> np.ndarray:
        return self._by_label[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_label)

    def __len__(self) -> int:
        return len(self._by_label)

    def __repr__(self) -> str:
        return f"{Report(run=self.results)}\n\nProbes: {list(self)}"

    def _repr_html_(self) -> str:
        return self.report._repr_html_()


def _trial_plots(content: ReportContent) -> list[Plot]:
    in_float = {t.label: t.in_float for t in content.traces if t.in_float is not None}
    if not (content.report.trial and in_float):
        return []
    from spikeloom.experiments.spaun.picture import draw_trial  # only a trial needs Nengo

    draw = partial(
        draw_trial, content.report, in_float, {t.label: t.on_chip for t in content.traces}
    )
    return [Plot("spaun", "What Spaun saw and wrote, its spikes and its memory", draw)]
