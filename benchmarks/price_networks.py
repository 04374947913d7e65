"""Seeded networks that between them run every loop of the runtime, for measure_prices.py."""

from itertools import pairwise

import nengo
import nir
import numpy as np

from benchmarks.pynn_networks import random_cells
from spikeloom.jobs.inputs import random_spikes
from spikeloom.jobs.ports import playing
from spikeloom.jobs.scripts import take_network
from spikeloom.mapper.frontends.nir import from_nir
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.simplify import simplify
from spikeloom.targets import Target
from tests.networks import (
    FIRING_TYPES,
    NEURON_TYPES,
    SYNAPSES,
    cramped_target,
    random_network,
    target_with,
)
from tests.running import graph_of

_BITS = 16, 16, 16, 16, 32, 8, 4, 2
_TYPES = (nengo.LIF(),) * 4 + NEURON_TYPES + FIRING_TYPES


def priced_case(seed: int) -> tuple[Graph, Target, int]:
    """A graph, a target and the weight bits."""
    rng = np.random.default_rng(seed)
    bits, kind = int(rng.choice(_BITS)), seed % 8
    if kind == 0:
        return graph_of(random_network(seed)), cramped_target(seed), bits
    graph = _layers(rng) if kind == 1 else graph_of((_learning if kind < 4 else _ensembles)(rng))
    formats = {"state_bits": 28} if rng.random() < 0.1 else {}
    core = {"max_neurons": _between(rng, 60, 3000), "max_team": int(rng.choice([1, 4, 16]))}
    if seed % 16 == 1:  # teams that share out many spikes, and so pass many partial sums
        core |= {"max_fan_in": _between(rng, 12, 40), "max_team": 16}
    return graph, target_with(core=core, formats=formats), bits


def cell_case(seed: int) -> tuple[Graph, Target, int]:
    """The same, of PyNN's cells."""
    graph = take_network("cells", lambda sim: random_cells(sim, seed), seed)[0]
    return graph, target_with(), _BITS[seed % len(_BITS)]


def _between(rng: np.random.Generator, least: int, most: int) -> int:
    return round(least * (most / least) ** rng.random())


def _pick(rng: np.random.Generator, options: tuple) -> object:
    return options[rng.integers(len(options))]


def _signal(rng: np.random.Generator, dims: int) -> nengo.Node:
    phases = rng.uniform(0, 7, dims)
    return nengo.Node(lambda t: np.sin(60 * t + phases) / np.sqrt(dims))


def _ensembles(rng: np.random.Generator) -> nengo.Network:
    """A chain, with some spikes sent, some neurons inhibited and some state recorded."""
    with nengo.Network(seed=int(rng.integers(2**30))) as net:
        dims = _between(rng, 1, 90)
        last, longer = _signal(rng, dims), nengo.LinearFilter([1], np.poly([-300.0] * 4) / 300**4)
        for _ in range(3):
            size, kind = _between(rng, 20, 500), _pick(rng, _TYPES)
            ensemble = nengo.Ensemble(size, dims, neuron_type=kind, n_eval_points=200)
            nengo.Connection(last, ensemble, synapse=_pick(rng, (0.005, longer, *SYNAPSES)))
            if rng.random() < 0.15:
                ensemble.gain, ensemble.bias = (
                    np.full(size, 5.0),
                    rng.uniform(-3e4, 1e4, size).clip(None, 2),
                )
            if rng.random() < 0.3:
                spiking, other = ensemble.neurons[:40], nengo.Ensemble(_between(rng, 5, 200), 1)
                weights = rng.normal(0, 1e-4, (other.n_neurons, spiking.size_out))
                nengo.Connection(spiking, other.neurons, transform=weights)
                nengo.Probe(other)
            if rng.random() < 0.1:  # a dense transform, which gets cores of its own
                wide, mixed = _between(rng, 30, 200), nengo.Node(size_in=_between(rng, 30, 200))
                matrix = rng.normal(0, 0.1, (mixed.size_in, wide))
                spread = nengo.networks.EnsembleArray(2, wide, n_eval_points=20)
                nengo.Connection(_signal(rng, wide), spread.input)
                nengo.Connection(spread.output, mixed, transform=matrix)
                nengo.Connection(mixed, nengo.Ensemble(10, mixed.size_in, n_eval_points=20))
            if rng.random() < 0.2:
                nengo.Connection(last[0], ensemble.neurons, transform=-np.ones((size, 1)))
            if rng.random() < 0.3:
                nengo.Probe(ensemble.neurons, _pick(rng, ("output", "input", *kind.probeable)))
            last = ensemble
        nengo.Probe(last, synapse=_pick(rng, (None, 0.01)))
    return net


def _learning(rng: np.random.Generator) -> nengo.Network:
    rules = nengo.PES(), nengo.BCM(1e-9), nengo.Oja(1e-7), nengo.Voja(1e-3), nengo.RLS()
    rule, dims = _pick(rng, (rules[0], *rules)), _between(rng, 1, 8)
    with nengo.Network(seed=int(rng.integers(2**30))) as net:
        most = 300 if rule is rules[0] else 70
        signal = _signal(rng, dims)
        pre, post = (nengo.Ensemble(_between(rng, 8, most), dims) for _ in range(2))
        nengo.Connection(signal, pre)
        solver = nengo.solvers.LstsqL2(weights=rule.modifies == "weights")
        learnt = nengo.Connection(pre, post, solver=solver, learning_rule_type=rule)
        if learnt.learning_rule.size_in:
            nengo.Connection(
                signal[: learnt.learning_rule.size_in], learnt.learning_rule, transform=0.3
            )
        if rng.random() < 0.3:
            nengo.Probe(learnt.learning_rule, "delta")
            nengo.Probe(learnt, "weights")
        nengo.Probe(post)
    return net


def _layers(rng: np.random.Generator) -> Graph:
    """Two layers of NIR's neurons."""
    sizes, nodes = [_between(rng, 8, 100) for _ in range(3)], []
    for before, size in pairwise(sizes):
        ones = np.ones(size)
        nodes.append(nir.Linear(rng.normal(0.3, 1, (size, before)) * 20 / before))
        nodes.append(nir.LIF(tau=0.005 * ones, r=ones, v_leak=0 * ones, v_threshold=ones))
    graph = simplify(from_nir(nir.NIRGraph.from_list(*nodes), 0.001))
    return playing(graph, random_spikes(graph, 100, 0))
