"""Run the network of a PyNN script, in float or on the machine, and hand the script its data."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.jobs.calibration import calibrated
from spikeloom.jobs.mapping import map_in_real_time
from spikeloom.jobs.precision import with_word_lengths
from spikeloom.jobs.rehearsal import Rehearsal
from spikeloom.mapper.frontends.pynn.simulator import state
from spikeloom.mapper.frontends.pynn.translation import Translation, from_pynn
from spikeloom.mapper.ir.cells import HISTORY
from spikeloom.mapper.ir.graph import Graph, Samples
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.pipeline import MapOptions, reload_cells
from spikeloom.reports.content import ReportContent
from spikeloom.reports.report import Report
from spikeloom.results import Results, report_mapping, report_run
from spikeloom.targets import Target
from spikeloom.terminal import progress_display

_BYTES_AT_ONCE = 2**22  # of samples, before they are handed over


@dataclass(frozen=True)
class Machine:
    target: Target
    mapping: MapOptions
    word_lengths: dict[str, int]
    run: RunOptions


class ScriptRunner:
    """With no `machine` it runs in float. A change between runs keeps the mapping and the state."""

    def __init__(self, machine: Machine | None, progress_bar: bool) -> None:
        self._machine, self._progress_bar = machine, progress_bar
        self._translation: Translation | None = None
        self._image: Image | None = None
        self._engine: FloatEngine | None = None
        self._calibration: Samples | None = None
        self.learnt_weights = np.zeros(0)
        self._warned: set[str] = set()

    def run(self, ticks: int) -> None:
        for source in state.currents:
            source.note_run(ticks)
        if not state.populations:
            state.tick += ticks
            return
        with progress_display(self._progress_bar) as progress:
            engine, translation = self._ready(progress, ticks)
            if not state.running:
                _record_starts(translation)
            at_once = _BYTES_AT_ONCE // (1 + sum(probe.bytes_a_tick for probe in engine.probes))
            for done in range(0, ticks, at_once := max(int(at_once), 1)):
                more = min(at_once, ticks - done)
                engine.run(more, lambda work, n, _, done=done: progress(work, done + n, ticks))  # type: ignore[misc]
                for probe, (owner, name, cells) in zip(
                    engine.probes, translation.recorded, strict=True
                ):
                    owner.recorder.add(name, cells, probe.data)
                    probe.clear()
                state.tick, state.running = state.tick + more, True
        weights = self.learnt_weights = engine.learnt_weights
        for projection in translation.plastic:
            learnt, weights = np.split(weights, [len(projection)])
            if projection.synapse_type.receptor_types:  # dopamine stays as it is
                continue
            bounds = projection.shared["w_min"], projection.shared["w_max"]
            projection.learnt = -learnt if min(*bounds, projection.weights.min()) < 0 else learnt
        self._warn(engine)

    def reset(self) -> None:
        self._engine = None

    def before_change(self, what: str) -> None:
        if self._machine and self._machine.run.timing == "instruction":
            raise InputError(f"Instruction timing does not allow {what} between runs.")

    def before_reading(self) -> None:
        """The data is there already."""

    def report(self) -> Report:
        if self._machine is None or not state.populations:
            return Report()
        if not state.running:
            with progress_display(self._progress_bar) as progress:
                self._ready(progress)
        engine, image = self._engine, self._image
        assert isinstance(engine, FixedEngine) and image is not None
        run = report_run(image, engine.counters()) if engine.n_ticks else None
        results = Results(mapping=report_mapping(image), run=run)
        return Report.of(ReportContent("PyNN network", results, image))

    def _ready(self, progress: Progress, ticks: int = 0) -> tuple[FloatEngine, Translation]:
        if self._engine and self._translation and not state.is_changed:
            return self._engine, self._translation
        self._translation = translation = from_pynn()
        graph, machine, engine = translation.graph, self._machine, self._engine
        restarts = {name: np.concatenate(cells) for name, cells in state.restarts.items()}
        if machine is None:
            if engine and state.running:
                engine.reload(graph, restarts)
            else:
                engine = FloatEngine(graph)
        elif isinstance(engine, FixedEngine) and self._image and state.running:
            self._image = reload_cells(self._image, self._as_mapped(graph, machine))
            engine.reload_image(self._image, restarts)
        else:
            if self._image is None or state.is_changed:
                if machine.mapping.rounding == "fitted":
                    self._calibration = calibrated(graph, state.seed, progress=progress).calibration
                graph = self._as_mapped(graph, machine)
                ahead = Rehearsal(max(ticks, Rehearsal.ticks))
                self._image = map_in_real_time(
                    graph, machine.target, machine.mapping, progress, ahead
                )
            else:  # after a reset, with other seeds
                self._image = reload_cells(self._image, self._as_mapped(graph, machine))
            engine = FixedEngine(self._image, options=machine.run)
        self._engine, state.is_changed, state.restarts = engine, False, {}
        return engine, translation

    def _as_mapped(self, graph: Graph, machine: Machine) -> Graph:
        graph = replace(graph, calibration=self._calibration)
        return with_word_lengths(graph, machine.word_lengths)

    def _warn(self, engine: FloatEngine) -> None:
        """Once for each kind of loss."""
        found = {f"STDP needed more than a cell's last {HISTORY:,} spikes": engine.forgotten_spikes}
        if isinstance(engine, FixedEngine) and self._image:
            counters, losses = engine.counters(), self._image.losses
            by_label = {
                "Packets were dropped": counters.dropped_packets,
                "Packets were late": counters.late_packets,
                "Values were too large for the machine, and saturated": counters.saturations,
                "Parameters were too large for the machine": losses.saturated_parameters,
                "Weights were rounded to zero": losses.zeroed_weights,
            }
            found |= {text: len(counts) for text, counts in by_label.items()}
            found["Cores overran their time step"] = int(counters.overrun_ticks.any())
        for text in (text for text, count in found.items() if count and text not in self._warned):
            self._warned.add(text)
            warnings.warn(f"{text}." + " See report()." * bool(self._machine), stacklevel=6)


def _record_starts(translation: Translation) -> None:
    """PyNN's signals begin with the value at time 0."""
    graph = translation.graph
    for (population, name, cells), monitor in zip(
        translation.recorded, graph.monitors, strict=True
    ):
        if name != "spikes":
            values = graph.parameters.columns[graph.places(monitor.population, monitor.quantity)]
            population.recorder.add(name, cells, values[None, cells - int(population.first_id)])
