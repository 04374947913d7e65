"""The virtual board and the loader, against tick timing, sPyNNaker and NEST.

usage: python -m benchmarks.board [models] [spaun] [speed] [spynnaker] [cuba]

Every board is started here, on loopback. The last two parts need SPIKELOOM_SPYNNAKER, the Python of
an environment that has sPyNNaker, and `cuba` needs SPIKELOOM_NEST, one that has NEST and PyNN.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace

import nengo
import numpy as np

from benchmarks import instruction_timing
from benchmarks.instruction_timing import Case
from spikeloom.emulator.options import RunOptions
from spikeloom.experiments.spaun.subject import load_subject
from spikeloom.experiments.spaun.trial import _facing
from spikeloom.jobs.fresh import with_fresh_hosts
from spikeloom.jobs.ports import feed_ports, record_fresh
from spikeloom.loader import start_engine
from spikeloom.models.spaun.stimulus import parse
from spikeloom.targets import load_target
from tests.emulator.board.hosting import ROOT, lossy, own_address, run_spynnaker, serving
from tests.running import image_of, probe_data


def on_board(case: Case, address: str) -> tuple[bool, str]:
    """Whether it is clean and all that it records and learns is as with tick timing."""
    found = []
    for board in None, address:
        image = replace(case.image, host=with_fresh_hosts(case.image.host))
        options = RunOptions(time_scale=case.time_scale, board=board)
        with closing(start_engine(image, 0, options)) as engine:
            found.append([*probe_data(engine, case.ticks), engine.learnt_weights])
            counters = engine.counters()
    faults = {
        "THE DATA DIFFERS": not all(map(np.array_equal, *found)),
        f"PARTED AT {counters.board.first_difference}": counters.board.first_difference,
        "PACKETS WERE LOST": counters.dropped_packets,
        "CORES OVERRAN": counters.overrun_ticks.any(),
    }
    words = ", ".join(name for name, fault in faults.items() if fault)
    return not words, f"{words or 'identical'}, in {counters.board.stretches} stretches"


def both_ways(case: Case) -> None:
    if case.image.placement.machine.n_chips > 48:
        print(f"  {case.name}: does not fit one board")
        return
    with serving() as board:
        print(f"  {case.name}, on {case.image.program.n_cores} cores:", end=" ")
        print(on_board(case, str(board.address))[1], end="; ", flush=True)
        with lossy(board, 0, loss=0.002) as address:
            print("with lost and repeated datagrams,", on_board(case, address)[1], flush=True)


def recorded(case: Case) -> Case:
    image = record_fresh(case.image, case.ticks, 0, 0)
    return case._replace(image=feed_ports(image, case.ticks, {}, True))


def models() -> None:
    for case in instruction_timing.models():
        both_ways(recorded(case))


def spaun() -> None:
    image = load_subject(64, load_target("spinn5")).image
    both_ways(Case("Spaun", replace(image, host=_facing(image.host, parse("A3[32]?"))), 20))


def speed() -> None:
    with nengo.Network(seed=0) as net:
        last = nengo.Node(lambda t: np.sin(9 * t + np.arange(4)) / 2)
        for _ in range(8):
            nengo.Connection(last, last := nengo.Ensemble(1000, 4, n_eval_points=1000))
        nengo.Probe(last)
    case = recorded(Case("", image_of(net, {"core": {"max_neurons": 1000}}), 1000))
    seconds = []
    with serving() as board:
        for options in [RunOptions("instruction"), RunOptions(board=str(board.address))] * 3:
            start = time.perf_counter()
            with closing(start_engine(case.image, 0, options)) as engine:
                engine.run(case.ticks)
            seconds.append(time.perf_counter() - start)
    ours, theirs = statistics.median(seconds[1::2]), statistics.median(seconds[::2])
    cores = case.image.program.n_cores
    print(f"  {cores} cores: {ours:.1f} s, or {ours / theirs:.2f} times instruction timing")

    command = [sys.executable, "-m", "spikeloom", "board", "--address", own_address()]
    used = []
    for idle in 0, 10:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        with subprocess.Popen(command, stdout=subprocess.PIPE) as idler:
            idler.stdout.readline()
            time.sleep(idle)
            idler.terminate()
            idler.communicate()
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        used.append(sum(after[:2]) - sum(before[:2]))
    print(f"  Idle for 10 s: {used[1] - used[0]:.2f} s of CPU, {after.ru_maxrss / 1e6:.2f} GB")


def peer(*arguments: object) -> object:
    with serving() as board, tempfile.TemporaryDirectory() as folder:
        reading = "[Reports]\nread_router_provenance_data = True\nwrite_provenance = True\n"
        reading *= "flood" in arguments
        return run_spynnaker(board, folder, *arguments, settings=reading)


def spynnaker() -> None:
    for case in "spikes", "features", "live", "flood":
        start = time.perf_counter()
        print(f"  {case}: {peer(case)}, in {time.perf_counter() - start:.0f} s", flush=True)


def cuba() -> None:
    script, rates = ROOT / "benchmarks" / "spynnaker_peer.py", []
    for seed in range(3):
        command = [os.environ["SPIKELOOM_NEST"], script, "cuba", str(seed), "nest"]
        nest = json.loads(subprocess.check_output(command, text=True).splitlines()[-1])
        rates.append((peer("cuba", seed), nest))
        print(
            "  Seed {}: {:.2f} Hz on the board, {:.2f} Hz in NEST".format(seed, *rates[-1]),
            flush=True,
        )
    print(f"  The ratio of the means is {np.divide(*np.mean(rates, axis=0)):.3f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (models, spaun, speed, spynnaker, cuba)}
    if not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    for name in sys.argv[1:] or parts:
        print(f"{name}:", flush=True)
        parts[name]()
