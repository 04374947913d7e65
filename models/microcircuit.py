"""Potjans and Diesmann's model of a square millimetre of cortex, as a PyNN network.

The figures are from tables 4 and 5 of "The cell-type specific cortical microcircuit", Cerebral
Cortex 24:785 (2014).
"""

import math
from typing import Any, NamedTuple

import numpy as np


class Group(NamedTuple):
    size: int
    background: int  # synapses on each neuron from outside
    rate: float  # Hz at full size, as NEST's example of the model gives it


GROUPS = {
    "L2-3 E": Group(20683, 1600, 0.903),
    "L2-3 I": Group(5834, 1500, 2.965),
    "L4 E": Group(21915, 2100, 4.414),
    "L4 I": Group(5479, 1900, 5.876),
    "L5 E": Group(4850, 2000, 7.569),
    "L5 I": Group(1065, 1900, 8.633),
    "L6 E": Group(14395, 2900, 1.105),
    "L6 I": Group(2948, 2100, 7.829),
}
CHANCES = np.array(  # that two neurons have at least one synapse; a row for each target
    [
        [0.101, 0.169, 0.044, 0.082, 0.032, 0, 0.008, 0],
        [0.135, 0.137, 0.032, 0.052, 0.075, 0, 0.004, 0],
        [0.008, 0.006, 0.050, 0.135, 0.007, 0.0003, 0.045, 0],
        [0.069, 0.003, 0.079, 0.160, 0.003, 0, 0.106, 0],
        [0.100, 0.062, 0.051, 0.006, 0.083, 0.373, 0.020, 0],
        [0.055, 0.027, 0.026, 0.002, 0.060, 0.316, 0.009, 0],
        [0.016, 0.007, 0.021, 0.017, 0.057, 0.020, 0.040, 0.225],
        [0.036, 0.001, 0.003, 0.001, 0.028, 0.008, 0.066, 0.144],
    ]
)
NEURON = {"cm": 0.25, "tau_m": 10.0, "tau_refrac": 2.0, "v_rest": -65.0, "v_reset": -65.0}
NEURON |= {"v_thresh": -50.0, "tau_syn_E": 0.5, "tau_syn_I": 0.5}
_WEIGHT, _BACKGROUND_RATE, _STEP = 0.0878, 8.0, 0.1  # nA, Hz and ms
_PLANNED = 2.0  # times its usual rate, for which each group's cores are planned


def build(sim: Any, /, seed: int = 0, size: float = 0.1, **setup: Any) -> list[Any]:
    """The cortical microcircuit of Potjans and Diesmann, in PyNN; 77,169 neurons at size 1.

    `sim` is a PyNN back end, and `setup` is passed on to it. Gives the eight populations, with
    their spikes recorded. In a smaller network each neuron has fewer synapses too. Stronger ones
    keep the variance of its input, and a steady current keeps the mean, as van Albada, Helias and
    Diesmann propose in PLoS Computational Biology 11:e1004490 (2015).
    """
    if not 0.01 <= size <= 1:
        raise ValueError(f"size must be from 0.01 to 1, not {size:g}")
    sim.setup(_STEP, min_delay=_STEP, **setup)
    rng, root, populations = sim.NumpyRNG(seed), math.sqrt(size), []
    for (name, group), current in zip(GROUPS.items(), _mean_currents(), strict=True):
        count, cell = round(group.size * size), NEURON | {"i_offset": (1 - root) * current}
        start = {"v": sim.RandomDistribution("normal", mu=-58.0, sigma=10.0, rng=rng)}
        neurons = sim.Population(count, sim.IF_curr_exp(**cell), initial_values=start, label=name)
        neurons.annotate(spikes_per_second=_PLANNED * group.rate)
        neurons.record("spikes")
        outside = sim.SpikeSourcePoisson(rate=size * group.background * _BACKGROUND_RATE)
        background = sim.Population(count, outside, label=f"{name}/background")
        synapse = sim.StaticSynapse(weight=_WEIGHT / root, delay=1.5)
        sim.Projection(background, neurons, sim.OneToOneConnector(), synapse)
        populations.append(neurons)

    counts, weights = np.rint(size**2 * synapse_counts()).astype(int), _weights() / root
    for post, pre in np.argwhere(counts):
        sim.Projection(
            populations[pre],
            populations[post],
            sim.FixedTotalNumberConnector(int(counts[post, pre]), rng=rng),
            _synapse(sim, weights[post, pre], rng),
            receptor_type="excitatory" if weights[post, pre] > 0 else "inhibitory",
        )
    return populations


def synapse_counts() -> np.ndarray:
    """At full size, (targets, sources). This is the paper's equation 1."""
    sizes = [group.size for group in GROUPS.values()]
    return np.log1p(-CHANCES) / np.log1p(-1 / np.outer(sizes, sizes))


def _weights() -> np.ndarray:
    """At full size in nA, (targets, sources)."""
    weights = _WEIGHT * np.tile([1.0, -4.0], (len(GROUPS), len(GROUPS) // 2))
    weights[0, 2] *= 2
    return weights


def _mean_currents() -> np.ndarray:
    """At full size in nA, into one neuron of each group."""
    sizes, background, rates = np.transpose(list(GROUPS.values()))
    per_second = (synapse_counts() * _weights()) @ rates / sizes
    return (per_second + background * _BACKGROUND_RATE * _WEIGHT) * NEURON["tau_syn_E"] / 1000


def _synapse(sim: Any, weight: float, rng: Any) -> Any:
    def around(mean: float, share: float, bound: float) -> Any:
        low, high = (bound, math.inf) if mean > 0 else (-math.inf, bound)
        return sim.RandomDistribution(
            "normal_clipped", mu=mean, sigma=share * abs(mean), low=low, high=high, rng=rng
        )

    delay = around(1.5 if weight > 0 else 0.8, 0.5, _STEP)
    return sim.StaticSynapse(weight=around(weight, 0.1, 0), delay=delay)
