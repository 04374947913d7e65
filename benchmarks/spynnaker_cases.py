"""Seeded random scripts, for sPyNNaker's own environment and for ours. See versus_spynnaker.py.

usage: python spynnaker_cases.py cells|rules|connectors FIRST_SEED COUNT TIME_STEP [NAME...]
"""

import json
import sys
from functools import partial

import numpy as np

CELLS_A_CASE, SOURCES_A_CASE = 4, 12
MEMBRANE = {"tau_m": (10, 30), "cm": (0.5, 1.5), "v_reset": (-72, -62), "v_thresh": (-55, -50)}
LEAKY = MEMBRANE | {"tau_refrac": (1.05, 3.95), "i_offset": (0.2, 0.9)}
SYNAPSES = {"tau_syn_E": (2, 8), "tau_syn_I": (2, 8)}
DUAL, CALCIUM = {"tau_syn_E2": (2, 15)}, {"tau_ca2": (20, 80), "i_alpha": (0.05, 0.3)}
RECOVERING = {"a": (0.02, 0.1), "b": (0.2, 0.25), "c": (-65, -55), "d": (2, 8), "i_offset": (2, 8)}
CELLS = {  # the ranges of their parameters, and the largest weight
    "IF_curr_exp": (LEAKY | SYNAPSES, 2),
    "IF_curr_delta": (LEAKY, 8),
    "IF_curr_alpha": (LEAKY | SYNAPSES, 8),
    "IF_cond_exp": (LEAKY | SYNAPSES, 0.04),
    "Izhikevich": (RECOVERING | SYNAPSES, 8),
    "Izhikevich_cond": (RECOVERING | SYNAPSES, 0.1),
    "Izhikevich_cond_dual": (RECOVERING | SYNAPSES | DUAL, 0.1),
    "IF_curr_dual_exp": (LEAKY | SYNAPSES | DUAL, 2),
    "IF_curr_exp_sEMD": (LEAKY | SYNAPSES | {"tau_syn_E2": (1, 2), "tau_syn_E": (10, 20)}, 4),
    "IFCurrExpCa2Adaptive": (LEAKY | SYNAPSES | CALCIUM, 2),
    "IFCurrDeltaCa2Adaptive": (LEAKY | CALCIUM, 8),
    "IFCondExpStoc": (LEAKY | SYNAPSES | {"du_th": (0.3, 1), "tau_th": (1, 20)}, 0.04),
}
BY_CHANCE = {
    "IFCurrDeltaFixedProb": ({"p_thresh": (0.2, 0.9), "i_offset": (0.5, 1.5)}, 2),
    "StocExp": ({"tau": (2.05, 9.95), "bias": (-3, 0)}, 2),
    "StocExpStable": ({"tau": (0.01, 0.2), "bias": (0, 0.1), "v_reset": (-3, 0)}, 1),
    "StocSigma": ({"alpha": (0.5, 2), "bias": (-2, 0), "tau_refrac": (1.05, 2.95)}, 2),
    "SpikeSourcePoissonVariable": ({}, 0),
}
RULES = "pair", "multiplicative", "nearest", "triplet", "vogels", "recurrent", "dopamine"


def part(sim, name):
    return getattr(sim.extra_models if name in sim.extra_models.__all__ else sim, name)


def trains(rng, count, rate, length):
    """At whole milliseconds."""
    return [
        (1 + np.flatnonzero(rng.random(length - 2) < rate / 1000)).tolist() for _ in range(count)
    ]


def spikes_of(cells):
    return [train.magnitude.tolist() for train in cells.get_data("spikes").segments[0].spiketrains]


def one_cell_type(sim, name, seeds, length):
    """Each seed has some cells of one population, and sources of its own."""
    (ranges, most), size = (CELLS | BY_CHANCE)[name], CELLS_A_CASE * len(seeds)
    rngs = [np.random.default_rng(seed) for seed in seeds]
    given = {
        key: np.concatenate([rng.uniform(*bounds, CELLS_A_CASE) for rng in rngs]).round(3).tolist()
        for key, bounds in ranges.items()
    }
    if not most:
        rates = [rng.uniform(20, 400, 3).tolist() for rng in rngs for _ in range(CELLS_A_CASE)]
        given = {
            "rates": rates,
            "starts": [[0, 100, 300]] * size,
            "durations": [[100, 50, 150]] * size,
        }
    cells = sim.Population(size, part(sim, name)(**given), label=name)
    cells.record("spikes")
    times = [train for rng in rngs for train in trains(rng, SOURCES_A_CASE, 20, length)]
    receptors = [
        "excitatory",
        "inhibitory",
        "excitatory2" if "tau_syn_E2" in ranges else "excitatory",
    ]
    sources = sim.Population(len(times), sim.SpikeSourceArray(times)) if most else None
    for number, receptor in enumerate(receptors if most else ()):
        rows = [
            (
                case * SOURCES_A_CASE + pre,
                case * CELLS_A_CASE + post,
                most * rng.integers(1, 65) / 64,
                rng.integers(1, 5),
            )
            for case, rng in enumerate(rngs)
            for pre in range(number, SOURCES_A_CASE, 3)
            for post in range(CELLS_A_CASE)
        ]
        sim.Projection(sources, cells, sim.FromListConnector(rows), receptor_type=receptor)
    return partial(spikes_of, cells)


def rule_of(sim, name, rng):
    extra, taus, amounts = (
        sim.extra_models,
        rng.uniform(10, 30, 2).round(),
        rng.uniform(0.01, 0.04, 2),
    )
    additive, multiplicative = (
        sim.AdditiveWeightDependence(0, 1),
        sim.MultiplicativeWeightDependence(0, 1),
    )
    if name == "triplet":
        timing = extra.PfisterSpikeTriplet(*taus, *rng.uniform(40, 120, 2).round(), *amounts / 2)
        return timing, extra.WeightDependenceAdditiveTriplet(0, 1, *rng.uniform(0, 0.005, 2))
    if name == "vogels":
        return extra.Vogels2011Rule(rng.uniform(0.3, 1), taus[0], *amounts / 3), additive
    if name == "recurrent":
        return extra.RecurrentRule(-2, 3, *taus, True, *amounts * 2), multiplicative
    timing = (extra.SpikeNearestPairRule if name == "nearest" else sim.SpikePairRule)(
        *taus, *amounts
    )
    return timing, multiplicative if name == "multiplicative" else additive


def one_rule(sim, name, seeds, length):
    """A teacher makes each cell fire at set times, and its threshold is far above the rest of its
    input. So a small difference in a weight stays small. The slowest inputs outlast its memory.

    The teacher has a receptor to itself, since sPyNNaker's weights are coarse beside a large one.
    """
    rngs, found = [np.random.default_rng(seed) for seed in seeds], []
    rates = [(CELLS_A_CASE, 40), (SOURCES_A_CASE - 2, 20), (2, 2), (1, 4), (1, 2)]
    times = [train for rng in rngs for own in rates for train in trains(rng, *own, length)]
    listed = sim.SpikeSourceArray([own or [length] for own in times])
    sources = sim.Population(len(times), listed)
    dopamine = sim.Population(len(times), listed) if name == "dopamine" else None
    kind = sim.IF_curr_exp(tau_m=1, tau_syn_E=0.1, tau_syn_I=0.1, v_thresh=-64.2, tau_refrac=2)
    for case, rng in enumerate(rngs):
        cells, first = sim.Population(CELLS_A_CASE, kind), case * len(times) // len(seeds)
        teachers = [(first + i, i, 32, 1) for i in range(CELLS_A_CASE)]
        sim.Projection(sources, cells, sim.FromListConnector(teachers))
        first += CELLS_A_CASE
        rows = [
            (first + i, j, 0.5, rng.integers(1, 5))
            for i in range(SOURCES_A_CASE)
            for j in range(CELLS_A_CASE)
        ]
        stdp = sim.STDPMechanism(*rule_of(sim, name, rng))
        found.append(
            sim.Projection(sources, cells, sim.FromListConnector(rows), stdp, None, "inhibitory")
        )
        for i, receptor in enumerate(("reward", "punishment") if dopamine else ()):
            source = sim.PopulationView(dopamine, [first + SOURCES_A_CASE + i])
            gate = sim.extra_models.Neuromodulation(weight=1 / 32, tau_c=200, tau_d=50, w_max=1)
            sim.Projection(source, cells, sim.AllToAllConnector(), gate, receptor_type=receptor)
    return lambda: [
        [row[2] for row in sorted(map(tuple, own.get("weight", "list")))] for own in found
    ]


def one_connector(sim, name, seeds, length):
    """Sources fire one by one. Gives what each then adds to each target, less what it takes."""
    kernel = (np.arange(1, 10).reshape(3, 3) * [1, -1, 1] / 8).tolist()
    wide = (np.arange(1, 16).reshape(5, 3) / 8).tolist()
    extra, pre, post, synapse = sim.extra_models, (6, 4), (6, 4), sim.StaticSynapse(1, 1)
    connector = {
        "all but me": lambda: extra.AllButMeConnector(3, np.arange(1, 7) / 8),
        "offset": lambda: extra.OneToOneOffsetConnector(2, False, 6),
        "wrapped offset": lambda: extra.OneToOneOffsetConnector(-1, True),
        "kernel": lambda: sim.KernelConnector(pre, post, (3, 3), kernel),
        "strided kernel": lambda: sim.KernelConnector(
            pre, (3, 2), (3, 3), kernel, None, None, None, None, (2, 2), (1, 0)
        ),
        "convolution": lambda: sim.ConvolutionConnector(kernel),
        "padded convolution": lambda: sim.ConvolutionConnector(wide, padding=(2, 1)),
        "strided convolution": lambda: sim.ConvolutionConnector(kernel, strides=2, padding=1),
        "pooled convolution": lambda: sim.ConvolutionConnector(kernel, padding=1, pool_shape=2),
    }[name]()
    if "convolution" in name:
        post, synapse = connector.get_post_shape(pre), sim.Convolution()
    post = (3, 2) if name == "strided kernel" else post

    def population(shape, kind):
        grid = sim.Grid2D(shape[0] / shape[1]) if "convolution" in name else None
        made = sim.Population(shape[0] * shape[1], kind, structure=grid)
        made.set_max_atoms_per_core(shape if grid else made.size)
        return made

    count = pre[0] * pre[1]
    sources = population(pre, sim.SpikeSourceArray([[2 * i] for i in range(count)]))
    cells = population(post, sim.IF_curr_exp(tau_syn_E=0.05, tau_syn_I=0.05, v_thresh=0))
    cells.record(["gsyn_exc", "gsyn_inh"])
    sim.Projection(sources, cells, connector, synapse)

    def read():
        up, down = (
            cells.get_data(x).segments[0].analogsignals[0].magnitude
            for x in ("gsyn_exc", "gsyn_inh")
        )
        return (20 * (up - down)[1 : 2 * count : 2]).round(3).tolist()

    return read


CONNECTORS = "all but me", "offset", "wrapped offset", "kernel", "strided kernel", "convolution"
CONNECTORS += "padded convolution", "strided convolution", "pooled convolution"
GROUPS = {  # how each is built, its names, and its length in ms
    "cells": (one_cell_type, [*CELLS, *BY_CHANCE], 500),
    "rules": (one_rule, RULES, 1000),
    "connectors": (one_connector, CONNECTORS, 50),
}


def run(sim, group, seeds, dt, names=(), **options):
    build, known, length = GROUPS[group]
    sim.setup(dt, time_scale_factor=round(1 / dt), **options)
    readers = {name: build(sim, name, seeds, length) for name in names or known}
    sim.run(length)
    found = {name: read() for name, read in readers.items()}
    sim.end()
    return found


if __name__ == "__main__":
    import pyNN.spiNNaker

    group, first, count, step, *chosen = sys.argv[1:]
    own = range(int(first), int(first) + int(count))
    print("\n" + json.dumps(run(pyNN.spiNNaker, group, own, float(step), chosen)))
