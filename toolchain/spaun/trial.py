"""Show one stimulus to Spaun, in float or on the machine."""

from dataclasses import dataclass, replace

import numpy as np

from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.mapper.from_nengo.hosts import process
from spikeloom.mapper.graph import Graph, Host
from spikeloom.mapper.progress import Progress, silent
from spikeloom.models.spaun.arm import Arm
from spikeloom.models.spaun.brain import ARM, PEN, SCREEN
from spikeloom.models.spaun.screen import Screen
from spikeloom.models.spaun.stimulus import Stimulus
from spikeloom.reports import report_run
from spikeloom.reports.schema import RunReport
from spikeloom.spaun.subject import DT, Subject


@dataclass(frozen=True)
class Run:
    answers: list[str]  # one for each question mark
    probes: dict[str, np.ndarray]  # by label
    report: RunReport | None = None  # from the machine


def run_in_float(subject: Subject, stimulus: Stimulus, progress: Progress = silent) -> Run:
    engine = FloatEngine(_facing(subject.graph, stimulus))
    return _run(engine, stimulus, progress, "Running in float")


def run_on_chip(
    subject: Subject, stimulus: Stimulus, timing: str = "tick", progress: Progress = silent
) -> Run:
    image = replace(subject.image, host=_facing(subject.image.host, stimulus))
    engine = FixedEngine(image, timing=timing)
    run = _run(engine, stimulus, progress, "Running on the machine")
    return replace(run, report=report_run(image, engine.counters()))


def _run(engine: FloatEngine, stimulus: Stimulus, progress: Progress, work: str) -> Run:
    engine.run(round(stimulus.duration / DT), progress, work)
    labels = [engine.graph.labels[probe.label] for probe in engine.graph.probes]
    probes = {label: probe.data for label, probe in zip(labels, engine.probes, strict=True)}
    return Run(stimulus.answers(probes[PEN], DT), probes)


def _facing(graph: Graph, stimulus: Stimulus) -> Graph:
    """The graph with a screen that shows this stimulus, and an arm. A cache holds neither."""
    world = {SCREEN: Screen(stimulus.slides), ARM: Arm()}

    def started(host: Host) -> Host:
        name = graph.labels[host.label]
        if name not in world:
            return host
        start = process(name, world[name], len(host.inputs), len(host.outputs), graph.dt)
        return replace(host, start=start)

    return replace(graph, hosts=tuple(map(started, graph.hosts)))
