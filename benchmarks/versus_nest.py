"""PyNN networks in Spikeloom and in NEST, timed by the processor. It needs `nest-simulator`.

usage: python -m benchmarks.versus_nest neurons|learning|networks|microcircuit|samples ...
"""

import itertools
import json
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import pynn_networks
from spikeloom import pynn
from spikeloom.models import microcircuit as cortex


def engines():
    import pyNN.nest  # here, so that the tests can load this file without NEST

    return {
        "NEST": (pyNN.nest, {"spike_precision": "on_grid", "threads": 1}),
        "float": (pynn, {"precision": "float", "progress_bar": False}),
        "machine": (pynn, {"progress_bar": False}),
    }


def trains_of(population, after=0.0):
    trains = population.get_data("spikes").segments[0].spiketrains
    cells, times = trains.multiplexed
    cells, times = np.asarray(cells)[times > after], times.magnitude[times > after]
    order = np.lexsort((times, cells))
    bounds = np.searchsorted(cells[order], np.array(population.all_cells[1:], int))
    return np.split(times[order], bounds)


def neurons():
    print("| Cell | Step (ms) | Spikes | Float: furthest (steps) | Machine: worst rate |")
    for name in pynn_networks.SINGLE_NEURONS:
        for dt in 1.0, 0.1:
            found = []
            for sim, options in engines().values():
                (cells,) = pynn_networks.single_neurons(sim, name, dt, 10_000, **options)
                sim.run(10_000)
                found.append(trains_of(cells))
            counts = np.array([[len(train) for train in trains] for trains in found])
            same = np.array_equal(counts[0], counts[1])
            steps = np.abs(np.hstack(found[0]) - np.hstack(found[1])).max() / dt if same else np.inf
            worst = np.abs(counts[2] / counts[0] - 1).max()
            print(f"| {name} | {dt} | {counts[0].sum()} | {steps:.0f} | {worst:.2%} |", flush=True)


def learning():
    print("| Weights | Step (ms) | RMS change | Float: furthest | Machine: furthest |")
    for dependence in "Additive", "Multiplicative":
        for dt in 1.0, 0.1:
            found = []
            for sim, options in engines().values():
                _, projection = pynn_networks.plastic_pairs(sim, dependence, dt, 2000, **options)
                sim.run(2020)
                found.append(projection.get("weight", format="array"))
            cells = " | ".join(f"{np.abs(weights - found[0]).max():.1e}" for weights in found[1:])
            change = np.sqrt(np.mean(np.square(found[0] - 0.1)))
            print(f"| {dependence} | {dt} | {change:.3f} | {cells} |", flush=True)


def samples(duration=500):
    """Write what NEST gives for the tests, which run without it."""
    (sim, options), found = engines()["NEST"], {"duration": duration}
    for name, dt in itertools.product(pynn_networks.SINGLE_NEURONS, (1.0, 0.1)):
        (cells,) = pynn_networks.single_neurons(sim, name, dt, duration, **options)
        sim.run(duration)
        found[f"{name} {dt}"] = [train.round(6).tolist() for train in trains_of(cells)]
    for dependence in "Additive", "Multiplicative":
        _, projection = pynn_networks.plastic_pairs(sim, dependence, 1.0, duration, **options)
        sim.run(duration + 20)
        found[dependence] = projection.get("weight", format="array").tolist()
    (Path(__file__).parents[1] / "tests/samples/nest.json").write_text(json.dumps(found) + "\n")


def _timed(build, engine, duration):
    """Gives the populations; the seconds of all the work, and of `run` alone; and the cores."""
    sim, options = engines()[engine]
    start = time.process_time()
    populations = build(sim, **options)
    cores = sim.report().cores if engine == "machine" else ""
    built = time.process_time()
    sim.run(duration)
    end = time.process_time()
    return populations, end - start, end - built, cores


def networks(duration=2000, seeds=3):
    print("| Network | Step (ms) | Engine | Hz | CV | Whole (s) | Run (s) | Cores |")
    for name in "CUBA", "COBA":
        for dt in 0.1, 1.0:
            for engine in engines():
                _timed(partial(pynn_networks.vogels_abbott, name=name, dt=dt, size=200), engine, 9)
                rows = []
                for seed in range(seeds):
                    build = partial(pynn_networks.vogels_abbott, name=name, dt=dt, seed=seed)
                    populations, *seconds, cores = _timed(build, engine, duration)
                    trains = [train for p in populations for train in trains_of(p)]
                    gaps = [np.diff(train) for train in trains if len(train) > 4]
                    rate = 1000 * np.mean([len(train) for train in trains]) / duration
                    rows.append([rate, np.mean([x.std() / x.mean() for x in gaps]), *seconds])
                cells = " | ".join(f"{value:.3g}" for value in np.mean(rows, axis=0))
                print(f"| {name} | {dt} | {engine} | {cells} | {cores} |", flush=True)


def microcircuit(duration=5000, settling=200):
    print("| Engine |", " | ".join(cortex.GROUPS), "| Whole (s) | Run (s) | Cores |")
    for engine in engines():
        populations, whole, run, cores = _timed(cortex.build, engine, settling + duration)
        counts = [np.mean([len(train) for train in trains_of(p, settling)]) for p in populations]
        rates = " | ".join(f"{1000 * count / duration:.3g}" for count in counts)
        print(f"| {engine} | {rates} | {whole:.1f} | {run:.1f} | {cores} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (neurons, learning, networks, microcircuit, samples)}
    if len(sys.argv) < 2 or not set(sys.argv[1:]) <= set(parts):
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    for name in sys.argv[1:]:
        parts[name]()
