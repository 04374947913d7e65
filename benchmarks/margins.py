"""Do the margins that are reported hold in whole runs?

usage: margins.py [TICKS]

Each model is mapped, and then run under cycle timing with slow, fast and mixed cores and with slow
links: at 10%, at the mapping's margin and at the margin of its run under tick timing.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import nengo
import numpy as np

from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.jobs.mapping import map_in_real_time
from spikeloom.mapper.backend.workloads import REAL_TIME_MARGIN, slowed
from spikeloom.mapper.frontends.nengo import from_nengo
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.simplify import simplify
from spikeloom.models import BUILTIN
from spikeloom.results import report_mapping, report_run
from spikeloom.targets import load_target

TARGETS = {
    "whole chips": {},
    "3 cores a chip": {"chip": {"cores": 4}},
    "and slow links": {
        "chip": {"cores": 4},
        "link": {"value_packet_rate": 1e6, "spike_packet_rate": 1.7e6},
    },
}


def spiking_ring(size: int, seed: int) -> nengo.Network:
    """Eight ensembles with a full matrix of weights to the next."""
    with nengo.Network(seed=seed) as net:
        ring = [nengo.Ensemble(size, 1) for _ in range(8)]
        nengo.Connection(nengo.Node(lambda t: np.sin(40 * t)), ring[0])
        for before, after in zip(ring, ring[1:] + ring[:1], strict=True):
            nengo.Connection(before, after, solver=nengo.solvers.LstsqL2(weights=True))
    return net


def networks() -> Iterator[tuple[str, nengo.Network]]:
    yield "lorenz", BUILTIN["lorenz"]().network
    yield "action-selection", BUILTIN["action-selection"]().network
    yield "question-answering", BUILTIN["question-answering"]().network
    yield "convolution", BUILTIN["convolution"](dimensions=128).network
    yield "spaun, 32-D", BUILTIN["spaun"](dimensions=32).network
    for size in 100, 300:
        yield f"ring of {size}", spiking_ring(size, size)


def machines(image: Image, margin: float) -> Iterator[Image]:
    """All with slow links."""
    slow, core = slowed(image.target, margin), image.target.core
    yield replace(image, target=slow)
    fast = core.model_copy(update={"clock": core.clock * (1 + margin)})
    yield replace(image, target=slow.model_copy(update={"core": fast}))
    speed = 1 + np.random.default_rng(1).uniform(-margin, margin, image.program.n_cores)
    cycles = {purpose: spent / speed for purpose, spent in image.loads.cycles.items()}
    mixed = replace(image.loads, cycles=cycles)
    yield replace(image, target=slow.model_copy(update={"core": core}), loads=mixed)


def is_clean(image: Image, ticks: int) -> bool:
    engine = FixedEngine(image, options=RunOptions("cycle"))
    engine.run(ticks)
    found = engine.counters()
    return not (found.dropped_packets or found.late_packets or found.overrun_ticks.any())


def main(ticks: int = 500) -> None:
    outcomes = []
    for name, network in networks():
        graph = simplify(from_nengo(network, 0.001, network.seed or 0).graph)
        for kind, settings in TARGETS.items():
            image = map_in_real_time(graph, load_target(settings))
            engine = FixedEngine(image)
            engine.run(ticks)
            plan, run = report_mapping(image), report_run(image, engine.counters())
            claims = {plan.timing_margin, run.timing_margin, REAL_TIME_MARGIN * plan.real_time}
            held = {
                margin: [is_clean(machine, ticks) for machine in machines(image, margin)]
                for margin in sorted(claim for claim in claims if claim and claim > 0)
            }
            outcomes += [clean for runs in held.values() for clean in runs]
            broken = {margin: runs for margin, runs in held.items() if not all(runs)}
            print(
                f"{name}, {kind}: {plan.cores} cores, margin {plan.timing_margin:.0%} planned and "
                f"{run.timing_margin:.0%} in the run" + f"; BROKEN at {broken}" * bool(broken),
                flush=True,
            )
    print(f"{sum(outcomes)} of {len(outcomes)} runs within a reported margin were clean")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
