"""Izhikevich neurons, and those that turn rates into spikes, in both engines."""

import nengo
import numpy as np
import pytest
import scipy.stats

from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.emulator.starts import other_start
from spikeloom.mapper.driver import map_graph
from tests.emulator.test_fixed_arithmetic import assert_matches_reference
from tests.networks import FIRING_TYPES, target_with
from tests.running import assert_identical, graph_of, in_float, in_nengo, on_chip, probe_data, rmse

with pytest.warns(UserWarning, match="is a spiking neuron type"):
    TYPES = (*FIRING_TYPES, nengo.PoissonSpiking(nengo.LIF()))
every_type = pytest.mark.parametrize("neuron_type", TYPES, ids=repr)


def network(neuron_type, size=12):
    rng = np.random.RandomState(0)
    with nengo.Network(seed=1) as net:
        gain, bias = rng.uniform(4, 20, size), rng.uniform(-2, 10, size)
        first = nengo.Ensemble(
            size, 1, neuron_type=neuron_type, gain=gain, bias=bias, n_eval_points=30
        )
        second = nengo.Ensemble(size, 1)
        nengo.Connection(nengo.Node(lambda t: np.sin(20 * t)), first)
        nengo.Connection(first.neurons, second.neurons, transform=np.identity(size) / 500)
        nengo.Probe(first, synapse=0.01)
        nengo.Probe(second, synapse=0.01)
        for attribute in first.neurons.probeable:
            nengo.Probe(first.neurons, attribute)
    return net


@every_type
def test_float_gives_nengos_result(neuron_type):
    net = network(neuron_type)
    found, wanted = in_float(net, 0.1), in_nengo(net, 0.1)
    for probe in net.probes:
        np.testing.assert_allclose(
            found.data[probe], wanted.data[probe], atol=1e-6, err_msg=probe.attr
        )


@every_type
def test_the_kernels_match_the_reference_however_they_are_split(neuron_type):
    target = target_with(core={"max_neurons": 5})
    assert_matches_reference(graph_of(network(neuron_type)), target, 16, (1, 30))


@every_type
def test_the_machine_is_as_near_to_float_as_another_start_is(neuron_type):
    graph = graph_of(network(neuron_type, 40))
    wanted = probe_data(FloatEngine(graph), 600)
    other = probe_data(FloatEngine(other_start(graph, np.random.default_rng(0))), 600)
    found = probe_data(FixedEngine(map_graph(graph, target_with())), 600)
    assert rmse(found[0], wanted[0]) < 1.5 * rmse(other[0], wanted[0])
    for states, reference in zip(found[2:], wanted[2:], strict=True):
        assert np.abs(states).mean() == pytest.approx(np.abs(reference).mean(), rel=0.1)


def test_random_spikes_depend_on_neither_threads_nor_timing():
    graph = graph_of(network(nengo.PoissonSpiking(nengo.LIFRate())))
    whole = FixedEngine(map_graph(graph, target_with()))
    image = map_graph(graph, target_with(core={"max_neurons": 5}))
    split = FixedEngine(image, options=RunOptions(threads=3, timing="cycle"))
    assert_identical(probe_data(whole, 50), probe_data(split, 50))


@pytest.mark.parametrize("mean", [0.02, 0.7, 3.4])
@pytest.mark.parametrize("kind", [nengo.PoissonSpiking, nengo.StochasticSpiking])
def test_counts_are_independent_and_rightly_distributed(kind, mean):
    with nengo.Network(seed=0) as net:
        settings = {"gain": np.ones(200), "bias": np.full(200, 1000 * mean)}
        ensemble = nengo.Ensemble(200, 1, neuron_type=kind(nengo.RectifiedLinear()), **settings)
        probe = nengo.Probe(ensemble.neurons)
    counts = np.rint(on_chip(net, 0.5).data[probe] / 1000).astype(int)
    poisson = kind is nengo.PoissonSpiking
    law = scipy.stats.poisson(mean) if poisson else scipy.stats.bernoulli(mean % 1, int(mean))
    wanted = counts.size * law.pmf(range(30))
    assert (np.abs(np.bincount(counts.ravel(), minlength=30) - wanted) < 4 * wanted**0.5 + 2).all()
    for first, second in (counts[1:], counts[:-1]), (counts[:, 1:], counts[:, :-1]):
        assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 4 / counts.size**0.5


def test_a_users_class_with_a_built_in_name_takes_its_own_step():
    def step(self, dt, J, output, **state):
        output[...] = 7

    with nengo.Network() as net:
        own = type("LIFRate", (nengo.LIFRate,), {"step": step})()
        probe = nengo.Probe(nengo.Ensemble(3, 1, neuron_type=own).neurons)
    np.testing.assert_allclose(on_chip(net, 0.005).data[probe], 7)
