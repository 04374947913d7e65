"""How often is a plan's word on real time wrong, over varied networks from all three front ends?

Each network is mapped at default settings and run with cycle timing. A plan that says yes is wrong
if the run is not clean. One that says no is wrong if the run keeps its margin, on the same cores or
on up to twice as many. Results go to a file, a line each, so the same command resumes.

    python benchmarks/real_time.py results.jsonl --first 1000 --count 210
"""

import argparse
import json
import tempfile
import warnings
from itertools import pairwise
from pathlib import Path

import nengo
import nir
import numpy as np

import spikeloom
from spikeloom.targets import load_target

SCRIPT = """
import numpy as np
import pyNN.spiNNaker as sim

rng = np.random.default_rng({seed})
sim.setup(timestep=1.0)
draws = sim.NumpyRNG({seed})
n_in, n, rate = rng.integers(20, 400), rng.integers(50, 1500), rng.uniform(5, 60)
if rng.random() < 0.75:
    start = rng.choice([0, 0, rng.uniform(100, 900)])
    sources = sim.Population(n_in, sim.SpikeSourcePoisson(rate=rate, start=start))
else:  # volleys
    beats, jitter = np.arange(10, 1000 * {seconds}, 1000 / rate), rng.uniform(0.5, 8)
    times = [np.sort(np.abs(beats + rng.normal(0, jitter, len(beats)))) + 1 for _ in range(n_in)]
    sources = sim.Population(n_in, sim.SpikeSourceArray(spike_times=times))
is_plastic, share = rng.random() < 0.25, rng.choice([0.05, 0.2, 1.0])
n = n // 6 + 1 if is_plastic else n
cells = sim.Population(n, sim.IF_curr_exp(tau_refrac=2.0))
if rng.random() < 0.6:
    cells.initialize(v=sim.RandomDistribution("uniform", (-65, -51), rng=draws))
weight = rng.uniform(0.6, 1.4) / (n_in * share * rate * 0.005)
synapse = sim.StaticSynapse(weight=weight)
if is_plastic:
    timing = sim.SpikePairRule(tau_plus=20, tau_minus=20, A_plus=0.005, A_minus=0.0055)
    bounds = sim.AdditiveWeightDependence(w_min=0, w_max=2 * weight)
    synapse = sim.STDPMechanism(timing, bounds, weight=weight)
sim.Projection(sources, cells, sim.FixedProbabilityConnector(share, rng=draws), synapse)
if rng.random() < 0.6:
    others = sim.Population(n // 4 + 1, sim.IF_curr_exp(tau_refrac=2.0))
    sparse = sim.FixedProbabilityConnector(0.1, rng=draws)
    for pre, post, total, receptor in (
        (cells, others, rng.uniform(4, 12), "excitatory"),
        (cells, cells, rng.uniform(0, 3), "excitatory"),
        (others, cells, rng.uniform(1, 6), "inhibitory"),
    ):
        size = total / (0.1 * pre.size)
        synapse = sim.StaticSynapse(weight=size, delay=float(rng.integers(1, 6)))
        sim.Projection(pre, post, sparse, synapse, receptor_type=receptor)
cells[:10].record("spikes")
sim.run(1000)
"""


def stimulus(rng, dimensions):
    size, period = rng.uniform(0.5, 1.5), rng.uniform(0.05, 0.7)
    if rng.random() < 0.4:
        signal = nengo.processes.WhiteSignal(10, 1 / period, size / 2 / dimensions**0.5, seed=1)
        return nengo.Node(signal, size_out=dimensions)
    steps = rng.normal(size=(100, dimensions))
    steps *= size / np.linalg.norm(steps, axis=1, keepdims=True)
    return nengo.Node(nengo.processes.PresentInput(steps, period))


def in_nengo(rng, seed):
    with nengo.Network(seed=seed) as net:
        kinds = nengo.LIF(), nengo.LIF(), nengo.AdaptiveLIF(), nengo.SpikingRectifiedLinear()
        net.config[nengo.Ensemble].neuron_type = kinds[rng.integers(4)]
        shape, d = rng.integers(5), int(rng.integers(4, 32))
        given, synapse = stimulus(rng, d), rng.choice([None, 0.005])
        if shape == 0:
            ganglia, thalamus = nengo.networks.BasalGanglia(d), nengo.networks.Thalamus(d)
            nengo.Connection(given, ganglia.input, transform=d**0.5 / 2, synapse=synapse)
            nengo.Connection(ganglia.output, thalamus.input)
            output = thalamus.output
        elif shape == 1:
            product = nengo.networks.CircularConvolution(int(rng.integers(30, 100)), d)
            nengo.Connection(given, product.input_a, synapse=synapse)
            nengo.Connection(stimulus(rng, d), product.input_b)
            output = product.output
        elif shape == 2:
            memory = nengo.networks.InputGatedMemory(int(rng.integers(50, 200)), d)
            nengo.Connection(given, memory.input, synapse=synapse)
            period = rng.uniform(0.1, 0.8)
            nengo.Connection(nengo.Node(lambda t: t // period % 2), memory.gate)
            output = memory.output
        else:
            output = given
            for _ in range(rng.integers(2, 5)):
                n = int(rng.integers(300, 1500) if shape == 3 else rng.integers(50, 250))
                ensemble = nengo.Ensemble(n, d, n_eval_points=1500)
                solver = nengo.solvers.LstsqL2(weights=bool(shape == 4 and output is not given))
                if output is given:
                    nengo.Connection(given, ensemble, synapse=synapse)
                else:
                    nengo.Connection(output, ensemble, solver=solver)
                output = ensemble
        nengo.Probe(output[0], synapse=0.01)
    return net


def in_nir(rng, ticks):
    sizes = rng.integers(30, 400, rng.integers(2, 5)).tolist()
    chance, nodes = rng.uniform(0.02, 0.2), []
    for before, after in pairwise(sizes):
        mean, ones = rng.uniform(0.03, 0.2) / (before * chance), np.ones(after)
        weights = rng.normal(mean, rng.uniform(1, 8) * mean, (after, before))
        nodes += [nir.Linear(weights), nir.IF(r=1000 * ones, v_threshold=ones)]
    swell = np.repeat(rng.uniform(0.3, 1.7, ticks // 100 + 1), 100)[:ticks, None]
    spikes = 1.0 * (rng.random((2, ticks, sizes[0])) < chance * swell)
    return nir.NIRGraph.from_list(*nodes), {"input": spikes[0][:1000]}, {"input": spikes[1]}


def trial(seed, seconds, folder):
    rng, language = np.random.default_rng(seed), ("Nengo", "PyNN", "NIR")[seed % 3]
    typical = inputs = None
    if language == "Nengo":
        model = in_nengo(rng, seed)
    elif language == "NIR":
        model, typical, inputs = in_nir(rng, round(1000 * seconds))
    else:
        model = Path(folder, f"network_{seed}.py")
        model.write_text(SCRIPT.format(seed=seed, seconds=seconds))

    def mapped(budget=None):
        target = load_target("spinnaker1")
        core = target.core.model_copy(update={"cpu_budget": budget or target.core.cpu_budget})
        target = target.model_copy(update={"core": core})
        return spikeloom.map(model, target=target, calibration=typical, progress_bar=False)

    def run(image):
        options = {"timing": "cycle", "keep_probes": False, "progress_bar": False}
        return image.run(seconds, inputs=inputs, **options).results

    image = mapped()
    plan, found = image.report.mapping, run(image)
    could = found.is_clean and found.timing_margin >= 0.1 and plan.time_scale == 1
    for budget in () if plan.real_time else (0.4, 0.5, 0.65):
        try:
            other = None if could else mapped(budget)
        except spikeloom.CapacityError:
            continue
        if other and other.report.cores <= 2 * plan.cores and other.report.mapping.time_scale == 1:
            again = run(other)
            could = again.is_clean and again.timing_margin >= 0.1
    return {
        "seed": seed,
        "language": language,
        "cores": plan.cores,
        "remedies": len(plan.remedies),
        "said": plan.real_time,
        "clean": found.is_clean,
        "margin": round(found.timing_margin, 3),
        "could": could,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--first", type=int, default=1000, help="seeds below 1000 shaped the plan")
    parser.add_argument("--count", type=int, default=210)
    parser.add_argument("--seconds", type=float, default=5.0)
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    given.results.touch()
    done = {row["seed"]: row for row in map(json.loads, given.results.read_text().splitlines())}
    seeds = range(given.first, given.first + given.count)
    with tempfile.TemporaryDirectory() as folder, given.results.open("a") as file:
        for seed in sorted(set(seeds) - done.keys()):
            done[seed] = trial(seed, given.seconds, folder)
            print(json.dumps(done[seed]), file=file, flush=True)
    for language in "Nengo", "PyNN", "NIR", "":
        rows = [done[seed] for seed in seeds if language in ("", done[seed]["language"])]
        yes, no = ([row for row in rows if row["said"] == said] for said in (True, False))
        lost, narrow = sum(not r["clean"] for r in yes), sum(r["margin"] < 0.1 for r in yes)
        print(
            f"{language or 'All':6} {len(yes)} said yes: {lost} lost it, {narrow} had under 10%. "
            f"{len(no)} said no: {sum(row['could'] for row in no)} could have kept it."
        )


if __name__ == "__main__":
    main()
