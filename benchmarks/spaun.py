"""Measure Spaun.

usage: spaun.py machine [DIMENSIONS]   mapping from cold, a cached start, speed and cycle timing
       spaun.py vision [DIGITS]        handwritten test digits on the mapped visual system
       spaun.py nengo [DIMENSIONS]     one task in nengo.Simulator and on the chip, with speeds
"""

import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import nengo
import numpy as np

import spikeloom
from spikeloom.models import spaun
from spikeloom.models.spaun import glyphs
from spikeloom.models.spaun.screen import Screen, Slide
from spikeloom.models.spaun.stimulus import SLIDE_PERIOD, parse
from spikeloom.models.spaun.vision import Vision
from spikeloom.reports import Report, report_mapping
from spikeloom.spaun.subject import load_subject
from spikeloom.spaun.trial import run_in_float, run_on_chip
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
        with timed(f"{run.__name__}, {stimulus.duration} s"):
            run(subject, stimulus)
    with timed(f"Cycle timing, {stimulus.duration} s"):
        report = run_on_chip(subject, stimulus, "cycle").report
    print(Report(mapping=report_mapping(subject.image), run=report))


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


def in_nengo(dimensions: int = 32) -> None:
    model = spaun.build(dimensions=dimensions, stimulus="A1[7]?", answer="7")
    assert model.score is not None
    for name, simulator in (("Nengo", nengo.Simulator), ("Chip", spikeloom.Simulator)):
        with timed(f"{name}, build"):
            sim = simulator(model.network, progress_bar=False)
        with sim:
            sim.step()  # compiles the kernels
            start = time.process_time()
            sim.run(model.duration)
            speed = model.network.n_neurons * sim.n_steps / (time.process_time() - start)
        print(f"{name}: {model.score(sim.trange(), sim.data)}")
        print(f"{name}: {speed / 1e6:.1f} M neuron-steps a second of CPU", flush=True)


if __name__ == "__main__":
    parts = {"machine": machine, "vision": vision, "nengo": in_nengo}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*map(int, sys.argv[2:]))
