"""How often the verdict on a PyNN network is right.

usage: python -m benchmarks.cell_verdicts [SEEDS [FIRST_SEED [NETWORK...]]]

Each network is mapped as it is, and then with its excitatory weights too large by several shares.
Such a fault counts only if it changes the machine's spikes.
"""

import sys
import warnings
from dataclasses import replace
from functools import partial

import numpy as np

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
    sound = None
    for share in SHARES:
        gains = 1 + share, 1
        wrong = tuple(replace(p, weight=p.weight * gains[p.receptor]) for p in graph.projections)
        image = map_graph(replace(graph, projections=wrong), load_target("spinnaker1"))
        run = run_on_chip(image, floats.protocol)
        spikes = [run.data[i] for i, probe in enumerate(graph.probes) if probe.counts_spikes]
        is_same, sound = sound and all(map(np.array_equal, sound, spikes)), sound or spikes
        yield None if is_same else not judge(floats, run, Criteria(), silent).passed


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    count, first = map(int, (*sys.argv[1:3], *(20, 0)[len(sys.argv) - 1 :]))
    print("| Not passed |", " | ".join(f"{share:.0%}" for share in SHARES), "|")
    for name in sys.argv[3:] or NETWORKS:
        found = [list(failures(NETWORKS[name], seed)) for seed in range(first, first + count)]
        counted = ([x for x in column if x is not None] for column in zip(*found, strict=True))
        print(f"| {name} |", " | ".join(f"{sum(x)} of {len(x)}" for x in counted), "|", flush=True)
