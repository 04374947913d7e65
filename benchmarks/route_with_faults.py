"""Map one model onto many faulty 12x12 machines, and compare each run with the sound machine's.

usage: route_with_faults.py

Chips have three cores for work and cores take 100 neurons, so that a small model covers many chips.
"""

import numpy as np

from spikeloom.common.errors import CapacityError
from spikeloom.common.progress import silent
from spikeloom.emulator.engine import FixedEngine
from spikeloom.jobs.loading import ModelChoice, load_job
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.pipeline import MapOptions
from spikeloom.results import report_run
from spikeloom.targets import Target, load_target

SIDE, MACHINES, TICKS = 12, 100, 50
SMALL = {"chip": {"cores": 4}, "core": {"max_neurons": 100}}


def faulty_torus(dead_links: float, dead_chips: float, rng: np.random.Generator) -> Target:
    """Half of the dead links are dead both ways, and half in one direction only."""
    links = np.argwhere(rng.random((SIDE, SIDE, 3)) < dead_links)
    one_way = links[1::2].copy()
    one_way[:, 2] += 3 * rng.integers(2, size=len(one_way))
    faults = {
        "dead_chips": np.argwhere(rng.random((SIDE, SIDE)) < dead_chips).tolist(),
        "dead_links": links[::2].tolist(),
        "dead_outputs": one_way.tolist(),
    }
    return load_target({"extends": f"spinnaker1:{SIDE}x{SIDE}", "faults": faults} | SMALL)


def run(graph: Graph, target: Target, seed: int) -> tuple[np.ndarray, int, float]:
    """The probe's data, the chips and the hops a tick. Packets go by the routing tables alone."""
    image = map_graph(graph, target, MapOptions(seed=seed))
    engine = FixedEngine(image)
    engine.run(TICKS)
    report = report_run(image, engine.counters())
    assert report.dropped_packets == report.stray_packets == 0
    return engine.probes[0].data, len(np.unique(image.placement.chip)), report.packet_hops_per_tick


def main() -> None:
    sound = faulty_torus(0, 0, np.random.default_rng(0))
    graph = load_job(ModelChoice("convolution", ["dimensions=32"], 0, 0.001), sound, silent).graph
    expected, chips, hops = run(graph, sound, 0)
    assert expected.any()
    print(f"No faults: {chips} chips, {hops:,.0f} hops a tick")
    for dead_links in 0.01, 0.05:
        runs = []
        for seed in range(MACHINES):
            try:
                runs.append(
                    run(graph, faulty_torus(dead_links, 0.01, np.random.default_rng(seed)), seed)
                )
            except CapacityError as refusal:
                print(f"Refused: {refusal}")
        same = sum(np.array_equal(data, expected) for data, _, _ in runs)
        print(
            f"{dead_links:.0%} of links and 1% of chips dead: {len(runs)} of {MACHINES} mapped, "
            f"{same} identical, median {np.median([run[2] for run in runs]):,.0f} hops a tick",
            flush=True,
        )


if __name__ == "__main__":
    main()
