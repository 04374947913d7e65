"""How often the verdict on a PyNN network is right.

usage: python -m benchmarks.cell_verdicts [SEEDS]

Each network is mapped as it is, and then with its excitatory weights too large by several shares.
"""

import sys
import warnings
from dataclasses import replace
from functools import partial

from benchmarks.pynn_networks import random_cells, vogels_abbott
from spikeloom.common.progress import silent
from spikeloom.jobs.scripts import take_network
from spikeloom.mapper.driver import map_graph
from spikeloom.targets import load_target
from spikeloom.verification.reference import FloatRuns
from spikeloom.verification.runs import Protocol, run_on_chip
from spikeloom.verification.verdict import Criteria, judge

NETWORKS = {
    "CUBA": partial(vogels_abbott, name="CUBA", dt=1.0, size=1000),
    "COBA": partial(vogels_abbott, name="COBA", dt=1.0),
    "Random": random_cells,
}
SHARES, TICKS = (0, 0.05, 0.25), 1000


def failures(build, seed):
    graph = take_network("", partial(build, seed=seed), seed)[0]
    floats = FloatRuns(graph, Protocol(TICKS, seed))
    for share in SHARES:
        gains = 1 + share, 1
        wrong = tuple(replace(p, weight=p.weight * gains[p.receptor]) for p in graph.projections)
        image = map_graph(replace(graph, projections=wrong), load_target("spinnaker1"))
        yield not judge(floats, run_on_chip(image, floats.protocol), Criteria(), silent).passed


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 20)
    print("| Failures |", " | ".join(f"{share:.0%}" for share in SHARES), "|")
    for name, build in NETWORKS.items():
        found = zip(*(failures(build, seed) for seed in seeds), strict=True)
        print(f"| {name} |", " | ".join(f"{sum(x)} of {len(x)}" for x in found), "|", flush=True)
