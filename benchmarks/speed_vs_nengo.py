"""Building and stepping the 512-D question-answering model, beside `nengo.Simulator`.

usage: speed_vs_nengo.py [DIMENSIONS]

Times are by the wall clock, with kernels compiled and no decoders cached. The simulators take
turns, and a step's time is the median of nine turns of 0.1 s.
"""

import resource
import sys
import time
from collections.abc import Callable
from functools import partial

import nengo
import numpy as np

import spikeloom
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.jobs import load_job
from spikeloom.mapper.progress import silent
from spikeloom.mapping import map_in_real_time
from spikeloom.models import BUILTIN
from spikeloom.targets import load_target

MODEL, TURNS, TICKS = "question-answering", 9, 100


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main(dimensions: int = 512) -> None:
    for precision in "float", "fixed":  # compiles the kernels
        small = BUILTIN["convolution"](dimensions=32).network
        spikeloom.Simulator(small, precision=precision, timing="cycle", progress_bar=False).step()

    start, target = time.perf_counter(), load_target("spinnaker1")
    graph = load_job(MODEL, [f"dimensions={dimensions}"], 0, 0.001, target, silent).graph
    image = map_in_real_time(graph, target)
    mapping = time.perf_counter() - start
    runs = {
        "Tick timing": FixedEngine(image).run,
        "Float engine": FloatEngine(graph).run,
        "Cycle timing": FixedEngine(image, timing="cycle").run,
    }
    for run in runs.values():
        run(1)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    print(f"{graph.n_neurons:,} neurons. Peak memory with all three engines: {memory / 1e9:.2f} GB")

    network = BUILTIN[MODEL](0, dimensions=dimensions).network
    start = time.perf_counter()
    with nengo.Simulator(network, model=nengo.builder.Model(), progress_bar=False) as peer:
        building = time.perf_counter() - start
        print(f"Constructing and mapping: {mapping:.1f} s. Nengo's build: {building:.1f} s.")
        print(f"Ratio: {mapping / building:.2f}", flush=True)
        runs["Nengo"] = peer.run_steps
        turns = [[seconds(partial(run, TICKS)) for run in runs.values()] for _ in range(TURNS)]
    steps = np.median(turns, axis=0) / TICKS
    for name, step in zip(runs, steps, strict=True):
        rate = graph.n_neurons / step / 1e6
        print(f"{name}: {1000 * step:.2f} ms a step, {rate:.0f} M/s, {steps[-1] / step:.1f}× Nengo")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
