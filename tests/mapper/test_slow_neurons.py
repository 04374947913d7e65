"""Neurons whose currents lie within a few steps of their threshold, against Nengo."""

import nengo
import numpy as np
import pytest
from nengo.dists import Gaussian, Uniform

from tests.running import in_nengo, on_chip


def both(network, seconds):
    return in_nengo(network, seconds).data, on_chip(network, seconds).data


@pytest.mark.parametrize(
    ("neuron_type", "max_rates"),
    [
        (nengo.LIF(), (4, 6)),
        (nengo.LIF(tau_rc=0.005), (10, 20)),
        (nengo.LIF(), (2, 100)),
        (nengo.AdaptiveLIF(inc_n=1e-6), (4, 6)),
        (nengo.LIFRate(), (2, 4)),
        (nengo.RegularSpiking(nengo.LIFRate()), (3, 5)),
    ],
    ids=str,
)
def test_slow_neurons_fire_and_decode_as_in_nengo(neuron_type, max_rates):
    with nengo.Network(seed=1) as network:
        slow = nengo.Ensemble(200, 1, neuron_type=neuron_type, max_rates=Uniform(*max_rates))
        nengo.Connection(nengo.Node(0.7), slow)
        value, spikes = nengo.Probe(slow, synapse=0.1), nengo.Probe(slow.neurons)
    expected, found = both(network, 2)
    assert found[value][1000:].mean() == pytest.approx(expected[value][1000:].mean(), abs=0.02)
    # At most a spike apart, but for neurons that the input only just wakes.
    apart = np.abs(found[spikes].sum(axis=0) - expected[spikes].sum(axis=0)) / 1000
    assert np.mean(apart > 1.01) <= 0.02


def test_slow_neurons_take_inhibition_and_feed_others():
    with nengo.Network(seed=2) as network:
        slow = nengo.Ensemble(150, 2, max_rates=Uniform(5, 9), radius=3)
        after = nengo.Ensemble(50, 1)
        nengo.Connection(nengo.Node([1.5, -1]), slow, synapse=None)
        nengo.Connection(nengo.Node(lambda t: t > 1), slow.neurons[:100], transform=[[-3]] * 100)
        nengo.Connection(slow.neurons[::3], after, transform=np.full((1, 50), 0.002), synapse=0.1)
        nengo.Connection(slow[1], after, transform=0.3, synapse=0.1)
        value, spikes = nengo.Probe(after, synapse=0.1), nengo.Probe(slow.neurons)
        current = nengo.Probe(slow.neurons, "input")
    expected, found = both(network, 1.6)
    assert np.abs(found[value] - expected[value]).mean() < 0.02
    assert not found[spikes][1100:, :100].any()
    assert found[spikes].sum() == pytest.approx(expected[spikes].sum(), rel=0.03)
    np.testing.assert_allclose(found[current], expected[current], atol=1e-3)


@pytest.mark.parametrize("extra", ["faint noise", "strong noise", "full weights", "Voja"])
def test_slow_neurons_with_other_kinds_of_input(extra):
    spread = {"faint noise": 3e-6, "strong noise": 0.3}.get(extra)
    noise = spread and nengo.processes.WhiteNoise(Gaussian(0, spread), scale=False, seed=1)
    with nengo.Network(seed=3) as network:
        before = nengo.Ensemble(40, 1)
        slow = nengo.Ensemble(150, 1, max_rates=Uniform(4, 6), noise=noise)
        nengo.Connection(nengo.Node(0.7), before)
        nengo.Connection(
            before,
            slow,
            synapse=0.05,
            solver=nengo.solvers.LstsqL2(weights=extra == "full weights"),
            learning_rule_type=nengo.Voja(learning_rate=0.05) if extra == "Voja" else None,
        )
        value, spikes = nengo.Probe(slow, synapse=0.1), nengo.Probe(slow.neurons)
    expected, found = both(network, 1.5)
    assert found[value][700:].mean() == pytest.approx(expected[value][700:].mean(), abs=0.02)
    assert found[spikes].sum() == pytest.approx(expected[spikes].sum(), rel=0.03)
