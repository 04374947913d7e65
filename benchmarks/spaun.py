"""Measure Spaun.

usage: spaun.py machine [DIMENSIONS]   mapping from cold, a cached start, speed and cycle timing,
                                       beside one task of a 32-D Spaun in nengo.Simulator
       spaun.py margin [DIMENSIONS]    one task with cycle timing, on machines 10% off their prices
       spaun.py arm [DIMENSIONS]       how closely the pen follows each digit's stroke
       spaun.py vision [DIGITS]        handwritten test digits on the mapped visual system
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import nengo
import numpy as np
from margins import machines
from scipy.spatial.distance import cdist

import spikeloom
from spikeloom.emulator.options import RunOptions
from spikeloom.experiments.spaun.subject import DT, load_subject
from spikeloom.experiments.spaun.trial import run_in_float, run_on_chip
from spikeloom.mapper.backend.workloads import REAL_TIME_MARGIN
from spikeloom.models import spaun
from spikeloom.models.spaun import glyphs, ink
from spikeloom.models.spaun.arm import ANGLE_UNITS
from spikeloom.models.spaun.brain import PEN
from spikeloom.models.spaun.recording import JOINTS
from spikeloom.models.spaun.screen import Screen, Slide
from spikeloom.models.spaun.stimulus import SLIDE_PERIOD, Stimulus, parse
from spikeloom.models.spaun.strokes import STROKES, resample
from spikeloom.models.spaun.vision import Vision
from spikeloom.reports.report import Report
from spikeloom.results import report_mapping
from spikeloom.targets import load_target


@contextmanager
def timed(work: str) -> Iterator[None]:
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"{work}: {wall:.1f} s, {cpu:.1f} s of CPU, {memory:.1f} GiB at most so far", flush=True)


def machine(dimensions: int = 512) -> None:
    target = load_target("spinnaker1")
    with tempfile.TemporaryDirectory() as cache:
        with timed("Construction and mapping"):
            load_subject(dimensions, target, Path(cache))
        with timed("Cached start"):
            subject = load_subject(dimensions, target, Path(cache))
    stimulus = parse("A3[32")  # the digits are stored from 1.1 to 1.6 s
    for run in (run_in_float, run_on_chip):
        run(subject, replace(stimulus, duration=0.002))  # compiles the kernels
    in_floats, on_chip = (
        speed(partial(run, subject), stimulus) for run in (run_in_float, run_on_chip)
    )
    rate, nengo_rate = subject.graph.n_neurons / on_chip / DT, in_nengo()
    print(f"Seconds for a simulated second: {in_floats:.1f} in float, {on_chip:.1f} on the machine")
    print(f"{rate / 1e6:.0f} M neuron-steps a second: {rate / nengo_rate:.1f}× Nengo", flush=True)
    with timed(f"Cycle timing, {stimulus.duration} s"):
        report = run_on_chip(subject, stimulus, RunOptions("cycle")).report
    print(Report(mapping=report_mapping(subject.image), run=report))


def margin(dimensions: int = 512) -> None:
    subject = load_subject(dimensions, load_target("spinnaker1"))
    plan, stimulus = report_mapping(subject.image), parse("A3[32]?")
    print(f"{plan.cores:,} cores, {plan.chips} chips, {plan.boards} boards")
    print(f"Planned: margin {plan.timing_margin:.0%}, host {plan.host_bits_per_second}", flush=True)
    names = "slow", "fast", "mixed"
    for name, image in zip(names, machines(subject.image, REAL_TIME_MARGIN), strict=True):
        run = run_on_chip(replace(subject, image=image), stimulus, RunOptions("cycle"))
        assert run.report
        print(
            f"With {name} cores and slow links it wrote {run.answers} in {run.report.seconds:g} s. "
            f"Clean: {run.report.is_clean}. Host: {run.report.host_bits_per_second}",
            flush=True,
        )


def speed(run: Callable[[Stimulus], object], stimulus: Stimulus) -> float:
    """Seconds for each simulated second, starting the engine included."""
    start = time.perf_counter()
    run(stimulus)
    return (time.perf_counter() - start) / stimulus.duration


def in_nengo() -> float:
    """Neuron-steps a second."""
    model = spaun.build(dimensions=32, stimulus="A3[32]?", answer="32")
    assert model.score is not None
    with nengo.Simulator(model.network, progress_bar=False) as sim:
        start = time.perf_counter()
        sim.run(model.duration)
        rate = model.network.n_neurons * sim.n_steps / (time.perf_counter() - start)
    print(f"Nengo: {model.score(sim.trange(), sim.data)}, {rate / 1e6:.1f} M neuron-steps a second")
    return rate


def arm(dimensions: int = 512) -> None:
    subject = load_subject(dimensions, load_target("spinnaker1"))
    height = np.ptp(STROKES[1, :, 1])
    for name, engine in (("Float", run_in_float), ("Chip", run_on_chip)):
        run = engine(subject, parse("A3[01234]?A3[56789]?"))
        pen, misses = run.probes[PEN], []
        for span, stroke in zip(ink.spans(pen), STROKES[:10], strict=True):
            apart = cdist(resample(pen[span, :2], 500), resample(stroke, 500)) / height
            misses += [apart.min(axis=0), apart.min(axis=1)]  # what is left out counts too
        turns = np.degrees(ANGLE_UNITS * np.ptp(run.probes[JOINTS], axis=0)).round(1)
        print(
            f"{name} wrote {run.answers}. Ink and stroke are {np.mean(misses):.1%} of a digit's "
            f"height apart, and {np.max(misses):.1%} at worst. The joints turn by {turns} degrees.",
            flush=True,
        )


def vision(digits: int = 1000) -> None:
    labels = glyphs.handwriting()[1][:digits]
    slides = [Slide(SLIDE_PERIOD * i, str(label), i) for i, label in enumerate(labels)]
    with nengo.Network(seed=0) as network:
        network.config[nengo.Ensemble].max_rates = nengo.dists.Uniform(100, 200)
        eye = Vision()
        nengo.Connection(nengo.Node(Screen(slides)), eye.input, synapse=None)
        probe = nengo.Probe(eye.symbol, synapse=0.02)
    with spikeloom.Simulator(network) as sim:
        sim.run(SLIDE_PERIOD * len(slides))
    seen = sim.data[probe].reshape(len(slides), -1, len(glyphs.SYMBOLS))[:, 200]  # in the strobe
    right = (seen.argmax(axis=1) == labels) & (np.sum(seen > 0.5, axis=1) == 1)
    print(f"{right.sum()} of {len(right)} right")


if __name__ == "__main__":
    parts = {"machine": machine, "margin": margin, "arm": arm, "vision": vision}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*map(int, sys.argv[2:]))
