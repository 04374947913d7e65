"""One simulator of one model, for `speed_vs_nengo.py`.

usage: speed_worker.py MODEL SIMULATOR

It prints the model's neurons and the seconds that building took. Then, for each number of steps
that it reads, it prints the seconds for a step and the most bytes that it has used.
"""

import resource
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import nengo
import nengo_spa as spa
import numpy as np

import spikeloom
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.experiments.spaun.subject import load_subject
from spikeloom.experiments.spaun.trial import _facing
from spikeloom.models import BUILTIN
from spikeloom.models.spaun.stimulus import parse
from spikeloom.targets import load_target

OURS = {"tick": {}, "float": {"precision": "float"}, "cycle": {"timing": "cycle"}}


def chain(neurons: int) -> nengo.Network:
    """A sine through one ensemble of up to 1,000 neurons, or through a chain of such."""
    with nengo.Network(seed=0) as network:
        network.config[nengo.Ensemble].n_eval_points = 200  # so that long chains build quickly
        ensembles = [nengo.Ensemble(min(neurons, 1000), 1) for _ in range(-(-neurons // 1000))]
        for pre, post in pairwise([nengo.Node(lambda t: np.sin(6 * t)), *ensembles]):
            nengo.Connection(pre, post)
        nengo.Probe(ensembles[-1], synapse=0.01)
    return network


def binding(dimensions: int = 384) -> nengo.Network:
    """Two symbols are bound and remembered. No neuron is held silent, as a gated model's are."""
    with spa.Network(seed=0) as network:
        first, second = spa.State(dimensions), spa.State(dimensions)
        memory = spa.State(dimensions, feedback=0.9)
        (
            spa.Transcode(lambda t: "RED" if t % 0.5 < 0.25 else "BLUE", output_vocab=dimensions)
            >> first
        )
        spa.sym.CIRCLE >> second
        first * second >> memory
        nengo.Probe(memory.output, synapse=0.03)
    return network


def network_of(model: str) -> nengo.Network:
    if model.isdigit():
        return chain(int(model))
    return binding() if model == "binding" else BUILTIN[model](dimensions=512).network


def simulator_of(network: nengo.Network, name: str) -> nengo.Simulator:
    if name in OURS:
        return spikeloom.Simulator(network, progress_bar=False, **OURS[name])
    uncached = nengo.builder.Model()
    if name == "nengo":
        return nengo.Simulator(network, model=uncached, progress_bar=False)
    import nengo_ocl
    import pyopencl

    context = pyopencl.create_some_context(interactive=False)
    return nengo_ocl.Simulator(network, model=uncached, context=context, progress_bar=False)


def spaun(timing: str) -> tuple[int, Callable[[int], None]]:
    """Its neurons, and what runs it. The same imports serve in the last release."""
    subject = load_subject(512, load_target("spinnaker1"))
    image = replace(subject.image, host=_facing(subject.image.host, parse("A3[32]?")))
    return subject.graph.n_neurons, FixedEngine(image, options=RunOptions(timing)).run


def built(model: str, name: str) -> tuple[int, Callable[[int], None], float]:
    """Also gives the seconds that building took."""
    if model == "spaun":
        return *spaun(name), 0.0
    simulator_of(chain(2000), name).step()  # compiles most of the kernels
    network, start = network_of(model), time.perf_counter()
    run = partial(simulator_of(network, name).run_steps, progress_bar=False)
    return network.n_neurons, run, time.perf_counter() - start


def main(model: str, name: str) -> None:
    neurons, run, building = built(model, name)
    run(10)
    print(neurons, building, flush=True)
    for steps in map(int, sys.stdin):
        start = time.perf_counter()
        run(steps)
        seconds = (time.perf_counter() - start) / steps
        print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
