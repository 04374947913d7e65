"""Small seeded models of all three front ends, on which `verdicts.py` measures the verdict."""

from collections.abc import Callable
from functools import partial
from typing import Any

import nengo
import nir
import numpy as np

from benchmarks.pynn_networks import plastic_pairs, random_cells, single_neurons, vogels_abbott
from spikeloom import add_params
from spikeloom.jobs.scripts import take_network
from spikeloom.mapper.ir.graph import Graph
from spikeloom.models import BUILTIN, Model


def _waves(seed: int, dimensions: int) -> nengo.Node:
    speed, phase = np.random.default_rng(seed).uniform((3, 0), (12, 6), (dimensions, 2)).T
    return nengo.Node(lambda t: np.sin(speed * t + phase) / np.sqrt(dimensions))


def chain(
    seed: int, neuron_type: Any = None, synapse: float | None = 0.02, spikes: bool = False
) -> nengo.Network:
    with nengo.Network(seed=seed) as net:
        net.config[nengo.Ensemble].neuron_type = neuron_type or nengo.LIF()
        a, b = nengo.Ensemble(150, 2), nengo.Ensemble(100, 2)
        nengo.Connection(_waves(seed, 2), a)
        nengo.Connection(a, b, function=lambda x: [x[0], 2 * x[0] * x[1]], synapse=0.02)
        nengo.Probe(b.neurons if spikes else b, synapse=synapse)
    return net


def loop(seed: int, turn: float = 0.0, neuron_type: Any = None) -> nengo.Network:
    """An integrator, or with a `turn` an oscillator."""
    with nengo.Network(seed=seed) as net:
        a = nengo.Ensemble(200, 2, neuron_type=neuron_type or nengo.LIF())
        nengo.Connection(nengo.Node(lambda t: [0.7 * (t < 0.1), 0]), a, synapse=0.1)
        nengo.Connection(a, a, transform=[[1, turn], [-turn, 1]], synapse=0.1)
        nengo.Probe(a, synapse=0.02)
    return net


def controller(seed: int) -> nengo.Network:
    with nengo.Network(seed=seed) as net:
        error, plant = nengo.Ensemble(100, 1), nengo.Node(lambda t, x: np.tanh(x), size_in=1)
        nengo.Connection(_waves(seed, 1), error, transform=0.7)
        nengo.Connection(error, plant, transform=4, synapse=0.1)
        nengo.Connection(plant, error, transform=-1)
        nengo.Probe(plant)
    return net


def selection(seed: int) -> nengo.Network:
    with nengo.Network(seed=seed) as net:
        ganglia, thalamus = nengo.networks.BasalGanglia(3, 40), nengo.networks.Thalamus(3, 30)
        utility = nengo.Node(lambda t: 0.3 + 0.5 * np.eye(3)[int(4 * t) % 3])
        nengo.Connection(utility, ganglia.input)
        nengo.Connection(ganglia.output, thalamus.input)
        nengo.Probe(thalamus.output, synapse=0.01)
    return net


def sparse_spikes(seed: int) -> nengo.Network:
    """Neuron to neuron, at low rates."""
    with nengo.Network(seed=seed) as net:
        net.config[nengo.Ensemble].max_rates = nengo.dists.Uniform(15, 40)
        a, b = nengo.Ensemble(80, 1), nengo.Ensemble(60, 1)
        nengo.Connection(_waves(seed, 1), a)
        nengo.Connection(a.neurons, b.neurons, transform=nengo.dists.Gaussian(0, 0.004))
        nengo.Probe(b.neurons)
    return net


def lone_neuron(seed: int) -> nengo.Network:
    with nengo.Network(seed=seed) as net:
        still = nengo.LIF(initial_state={"voltage": nengo.dists.Choice([0])})
        a = nengo.Ensemble(1, 1, neuron_type=still, intercepts=[0.3], encoders=[[1]])
        nengo.Connection(nengo.Node(lambda t: -np.sin((7 + seed % 5) * t)), a, synapse=0.01)
        nengo.Probe(a.neurons)
        nengo.Probe(a.neurons, "voltage")
        nengo.Probe(a, synapse=0.01)
    return net


def slow(seed: int, neuron_type: Any = None, rates: tuple[float, float] = (4, 8)) -> nengo.Network:
    with nengo.Network(seed=seed) as net:
        net.config[nengo.Ensemble].neuron_type = neuron_type or nengo.LIF()
        net.config[nengo.Ensemble].max_rates = nengo.dists.Uniform(*rates)
        a, b = nengo.Ensemble(250, 1), nengo.Ensemble(250, 1)
        nengo.Connection(nengo.Node(lambda t: 0.4 + 0.4 * np.sin((2 + seed % 3) * t)), a)
        nengo.Connection(a, b, transform=-1, synapse=0.1)
        nengo.Probe(b, synapse=0.1)
    return net


def mixed_scales(seed: int, columns: int = 3) -> nengo.Network:
    """One probe has columns from a thousandth to a thousand, each with its own way there."""
    scales = 10 ** np.random.default_rng(seed).uniform(-3, 3, columns)
    with nengo.Network(seed=seed) as net:
        waves, together = _waves(seed, columns), nengo.Node(size_in=columns)
        for column, scale in enumerate(scales):
            a = nengo.Ensemble(60, 1, radius=1 / np.sqrt(columns))
            nengo.Connection(waves[column], a)
            if column == 0:
                nengo.Connection(a, a, transform=0.3, synapse=0.1)
            nengo.Connection(a, together[column], transform=scale)
        nengo.Probe(together, synapse=0.02)
    return net


class Mass:
    """On a damped spring. Like a device, it cannot be copied."""

    def __init__(self) -> None:
        self.reset()

    def __reduce__(self) -> Any:
        raise TypeError("a device cannot be copied")

    def reset(self) -> None:
        self.state = np.zeros(2)  # in metres, and millimetres a second

    def push(self, t: float, force: np.ndarray) -> np.ndarray:
        place, speed = self.state
        self.state = self.state + np.array([speed / 1e6, 100 * force[0] - 30 * place - speed / 80])
        return self.state


def plant(seed: int, has_hook: bool = False, has_sensor: bool = False) -> Callable[[], Model]:
    """A function that builds it, which is called for each run unless there is a hook."""

    def build() -> Model:
        mass = Mass()
        with nengo.Network(seed=seed) as net:
            add_params(net)
            error, sensor = nengo.Ensemble(100, 1), nengo.Node(mass.push, size_in=1, size_out=2)
            nengo.Connection(_waves(seed, 1), error, transform=0.7)
            nengo.Connection(error, sensor, synapse=0.01)
            if has_sensor:
                sensor = nengo.Node(lambda t: mass.state)
                net.config[sensor].live = True
            nengo.Connection(sensor[0], error, transform=-0.7)
            nengo.Probe(sensor)
        return Model(net, reset=mass.reset if has_hook else None)

    return build


def pes(seed: int, neuron_type: Any = None) -> nengo.Network:
    with nengo.Network(seed=seed) as net:
        net.config[nengo.Ensemble].neuron_type = neuron_type or nengo.LIF()
        stimulus, (pre, post, error) = _waves(seed, 1), (nengo.Ensemble(60, 1) for _ in range(3))
        learnt = nengo.Connection(pre, post, function=lambda x: 0, learning_rule_type=nengo.PES())
        nengo.Connection(stimulus, pre)
        nengo.Connection(post, error)
        nengo.Connection(stimulus, error, transform=-1)
        nengo.Connection(error, learnt.learning_rule)
        nengo.Probe(post, synapse=0.02)
        nengo.Probe(learnt, "weights", sample_every=0.01)
    return net


def voja(seed: int) -> nengo.Network:
    with nengo.Network(seed=seed) as net:
        memory = nengo.Ensemble(100, 2, intercepts=nengo.dists.Uniform(0.3, 0.7))
        keys = nengo.Node(lambda t: np.array([[1, 0], [0, -1], [-0.6, 0.8]])[int(4 * t) % 3])
        nengo.Connection(keys, memory, learning_rule_type=nengo.Voja(5e-3))
        nengo.Probe(memory, synapse=0.02)
        nengo.Probe(memory, "scaled_encoders", sample_every=0.01)
    return net


def layers(seed: int, leaks: bool = True, recurrent: bool = False) -> nir.NIRGraph:
    """A classifier with two layers of spiking neurons."""
    rng = np.random.default_rng(seed)

    def layer(size: int) -> Any:
        ones = np.ones(size)
        if leaks:
            return nir.CubaLIF(0.004 * ones, 0.01 * ones, 10 * ones, 0 * ones, ones)
        return nir.IF(200 * ones, ones)

    nodes = {
        "input": nir.Input(np.array([20])),
        "first": nir.Linear(rng.normal(0.05, 0.3, (30, 20))),
        "hidden": layer(30),
        "second": nir.Linear(rng.normal(0.05, 0.3, (5, 30))),
        "classes": layer(5),
        "output": nir.Output(np.array([5])),
    }
    edges = list(zip(nodes, list(nodes)[1:], strict=False))
    if recurrent:
        nodes["back"] = nir.Linear(rng.normal(-0.01, 0.1, (30, 30)))
        edges += [("hidden", "back"), ("back", "hidden")]
    return nir.NIRGraph(nodes, edges)


def _script(build: Callable[..., Any], **options: Any) -> Callable[[int], Graph]:
    return lambda seed: take_network("", partial(build, seed=seed, **options), seed).graph


FAMILIES: dict[str, dict[str, Callable[[int], Any]]] = {
    "decoded": {
        "chain": chain,
        "unfiltered": partial(chain, synapse=None),
        "integrator": loop,
        "oscillator": partial(loop, turn=1.0),
        "closed loop": controller,
        "selection": selection,
        "lorenz": lambda seed: BUILTIN["lorenz"](seed, neurons=300).network,
    },
    "spiking": {
        "spikes": partial(chain, synapse=None, spikes=True),
        "adaptive": partial(chain, neuron_type=nengo.AdaptiveLIF(), synapse=None, spikes=True),
        "sparse": sparse_spikes,
        "lone neuron": lone_neuron,
    },
    "rate": {
        "LIF rates": partial(chain, neuron_type=nengo.LIFRate()),
        "sigmoids": partial(chain, neuron_type=nengo.Sigmoid(), synapse=None),
        "rate oscillator": partial(loop, turn=1.0, neuron_type=nengo.RectifiedLinear()),
    },
    "learning": {"PES": pes, "rate PES": partial(pes, neuron_type=nengo.LIFRate()), "Voja": voja},
    "slow": {
        "slow": slow,
        "quick membrane": partial(slow, neuron_type=nengo.LIF(tau_rc=0.005), rates=(10, 20)),
        "slow rates": partial(slow, neuron_type=nengo.LIFRate(), rates=(2, 4)),
    },
    "mixed scales": {"3 scales": mixed_scales, "8 scales": partial(mixed_scales, columns=8)},
    "plants": {
        "built afresh": plant,
        "reset, with a sensor": partial(plant, has_hook=True, has_sensor=True),
    },
    "PyNN": {
        "random cells": _script(random_cells),
        "CUBA": _script(vogels_abbott, name="CUBA", dt=1.0, size=500),
        "conductances": _script(single_neurons, name="IF_cond_exp", dt=1.0, duration=1000),
        "STDP": _script(plastic_pairs, dependence="Multiplicative", dt=1.0, duration=1000),
    },
    "NIR": {
        "CubaLIF": layers,
        "IF": partial(layers, leaks=False),
        "recurrent": partial(layers, recurrent=True),
    },
}
