"""How the time and the memory that mapping takes grow with ten times the neurons.

usage: scaling.py

The network is a chain of 4-D ensembles of 512 neurons. Each size gets a fresh process, and what
imports and kernels take is left out.
"""

import multiprocessing
import resource
import time
from itertools import pairwise

import nengo

import spikeloom

ENSEMBLES = 100, 1000


def chain(length: int) -> nengo.Network:
    with nengo.Network(seed=0) as network:
        source = nengo.Node(nengo.processes.WhiteSignal(1, 5), size_out=4)
        parts = [source, *(nengo.Ensemble(512, 4) for _ in range(length))]
        for pre, post in pairwise(parts):
            nengo.Connection(pre, post)
        nengo.Probe(parts[-1], synapse=0.02)
    return network


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def cost(length: int) -> tuple[float, int]:
    spikeloom.Simulator(chain(2), progress_bar=False).step()
    before, start = peak_bytes(), time.perf_counter()
    spikeloom.Simulator(chain(length), progress_bar=False)
    return time.perf_counter() - start, peak_bytes() - before


if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        _, small, large = pool.map(cost, (ENSEMBLES[0], *ENSEMBLES), 1)  # the first compiles
    for length, (seconds, memory) in zip(ENSEMBLES, (small, large), strict=True):
        print(f"{512 * length:,} neurons: {seconds:.1f} s, {memory / 1e6:.0f} MB")
    print(f"{large[0] / small[0]:.1f}× the time, {large[1] / small[1]:.1f}× the memory")
