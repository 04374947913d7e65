"""Kinds of network that have broken other toolchains. Unless a test says, Nengo is right."""

import nengo
import numpy as np
import pytest

import spikeloom
from spikeloom import CapacityError
from spikeloom.mapper.layout import Netlist, place_and_route
from tests.networks import random_network, target_with
from tests.running import assert_identical, in_float, in_nengo, on_chip, rmse

SPLIT = target_with(core={"max_neurons": 30, "max_team": 1})
TEAMED = target_with(core={"max_neurons": 10})


def assert_like_nengo(net, probe, seconds, tolerance, **settings):
    """In float to rounding, and on the machine to an RMSE of `tolerance`."""
    wanted = in_nengo(net, seconds, dt=settings.get("dt", 0.001)).data[probe]
    np.testing.assert_allclose(in_float(net, seconds, **settings).data[probe], wanted, 1e-6, 1e-6)
    sim = on_chip(net, seconds, **settings)
    assert rmse(sim.data[probe], wanted) <= tolerance
    return sim


def assert_same_rates(net, probe, seconds, **settings):
    """Each neuron's rate, to 2% and two spikes."""
    wanted = in_nengo(net, seconds, dt=settings.get("dt", 0.001)).data[probe].mean(axis=0)
    np.testing.assert_allclose(in_float(net, seconds, **settings).data[probe].mean(axis=0), wanted)
    rates = on_chip(net, seconds, **settings).data[probe].mean(axis=0)
    np.testing.assert_allclose(rates, wanted, rtol=0.02, atol=2 / seconds)
    return wanted


@pytest.mark.parametrize("precision", ["fixed", "float"])
def test_idle_passthrough(precision):
    with nengo.Network(seed=0) as net:
        nengo.networks.EnsembleArray(10, 4)
        idle = nengo.Probe(nengo.Node(size_in=2))
    np.testing.assert_array_equal(
        on_chip(net, 0.01, precision=precision).data[idle], np.zeros((10, 2))
    )


def test_inhibition_through_a_passthrough():
    with nengo.Network(seed=0) as net:
        array = nengo.networks.EnsembleArray(40, 3)
        gate = nengo.Node(lambda t: t > 0.1)
        nengo.Connection(gate, array.add_neuron_input(), transform=np.full((120, 1), -2.5))
        spikes = nengo.Probe(array.add_neuron_output())
    for sim in in_float(net, 0.2), on_chip(net, 0.2), on_chip(net, 0.2, target=SPLIT):
        assert sim.data[spikes][:100].any() and not sim.data[spikes][120:].any()
    neurons_core = on_chip(net, 0.001).report.core_details[0]
    assert neurons_core.dtcm["input weights"] < 50  # one weight an ensemble, not one a neuron


@pytest.mark.parametrize("synapse", [None, 0.005])
@pytest.mark.parametrize("weight", [-3, -0.3, np.linspace(-1, 1, 50)])
def test_node_into_neurons(synapse, weight):
    with nengo.Network(seed=0) as net:
        ensemble = nengo.Ensemble(50, 1)
        column = np.full(50, weight)[:, None]
        nengo.Connection(nengo.Node(1), ensemble.neurons, transform=column, synapse=synapse)
        spikes = nengo.Probe(ensemble.neurons)
    assert_same_rates(net, spikes, 0.5)


@pytest.mark.parametrize("target", ["spinnaker1", SPLIT, TEAMED])
@pytest.mark.parametrize("chosen", [slice(0, 1), slice(25, 40), [3, 59, 31]])
def test_neuron_slices(chosen, target):
    with nengo.Network(seed=0) as net:
        a, b = nengo.Ensemble(100, 1), nengo.Ensemble(60, 1, intercepts=nengo.dists.Choice([0.2]))
        nengo.Connection(nengo.Node(0.8), a)
        driven = np.arange(60)[chosen]
        nengo.Connection(a, b.neurons[chosen], transform=np.ones((len(driven), 1)), synapse=0.02)
        spikes = nengo.Probe(b.neurons)
    assert set(np.flatnonzero(assert_same_rates(net, spikes, 0.5, target=target))) == set(driven)


@pytest.mark.parametrize("precision", ["fixed", "float"])
def test_whole_object_slice(precision):
    with nengo.Network(seed=0) as net:
        a, b, c = (
            nengo.Ensemble(50, 1),
            nengo.Ensemble(50, 1, seed=1),
            nengo.Ensemble(50, 1, seed=1),
        )
        nengo.Connection(nengo.Node(np.cos), a)
        nengo.Connection(a, b)
        nengo.Connection(a[0], c[0])
        whole, sliced = nengo.Probe(b), nengo.Probe(c[0])
    sim = on_chip(net, 0.1, precision=precision)
    assert sim.data[whole].any()
    np.testing.assert_array_equal(sim.data[whole], sim.data[sliced])


@pytest.mark.parametrize("gain", [1, 1e2, 1e5, 1e9, 1e15])
def test_overflow(gain):
    with nengo.Network(seed=0) as net:
        a, b = nengo.Ensemble(100, 1, label="A"), nengo.Ensemble(100, 1, label="B")
        nengo.Connection(nengo.Node(1), a)
        nengo.Connection(a, b, transform=gain)
        probe = nengo.Probe(b, synapse=0.02)
    sim = on_chip(net, 0.2)
    assert set(sim.report.saturations_by_label) == ({"B"} if gain > 65536 else set())
    assert sim.data[probe][-50:].min() > 0.8  # a wrapped sum would have turned negative


def test_underflow():
    with nengo.Network(seed=0) as net:
        steady = {"gain": np.ones(400), "bias": np.full(400, 3.0)}
        faint, strong = nengo.Ensemble(400, 1, **steady), nengo.Ensemble(400, 1, **steady)
        post = nengo.Ensemble(2, 1, gain=np.ones(2), bias=np.zeros(2))
        nengo.Connection(faint.neurons, post.neurons, transform=np.outer([2e-5, 0], np.ones(400)))
        nengo.Connection(strong.neurons, post.neurons, transform=np.full((2, 400), 0.075))
        currents = nengo.Probe(post.neurons, "input")
    sim = on_chip(net, 0.5)
    ours, wanted = (
        data[currents][100:].mean(axis=0) for data in (sim.data, in_nengo(net, 0.5).data)
    )
    assert not sim.report.zeroed_weights
    np.testing.assert_allclose(
        [ours[1], ours[0] - ours[1]], [wanted[1], wanted[0] - wanted[1]], 0.02
    )


@pytest.mark.parametrize("steepest", [0.999, 0.999999])
def test_outlying_gains(steepest):
    with nengo.Network(seed=0) as net:
        intercepts = np.append(np.linspace(-1, 0.9, 95), np.linspace(0.99, steepest, 5))
        ensemble = nengo.Ensemble(100, 1, intercepts=intercepts)
        nengo.Connection(nengo.Node(lambda t: np.sin(12 * t)), ensemble)
        probe = nengo.Probe(ensemble, synapse=0.02)
    assert not assert_like_nengo(net, probe, 0.6, 0.012).report.saturated_parameters


def test_learning_on_a_slice():
    with nengo.Network(seed=0) as net:
        pre, post = nengo.Ensemble(100, 1), nengo.Ensemble(50, 1)
        nengo.Connection(nengo.Node(0.2), pre)
        learnt = nengo.Connection(
            pre.neurons[:10],
            post.neurons,
            transform=np.zeros((50, 10)),
            learning_rule_type=nengo.PES(1e-5),
        )
        nengo.Connection(post, learnt.learning_rule)
        nengo.Connection(nengo.Node(-0.6), learnt.learning_rule)
        probe = nengo.Probe(post, synapse=0.03)
    sim = assert_like_nengo(net, probe, 1.0, 0.02, target=SPLIT)
    assert sim.data[probe][-100:].mean() == pytest.approx(0.6, abs=0.05)


@pytest.mark.parametrize("settings", [{"precision": "float"}, {}, {"timing": "cycle"}])
def test_split_run_and_reset(settings):
    net = random_network(5)
    with net:
        nengo.Connection(nengo.Node(nengo.processes.WhiteNoise()), net.ensembles[0][0])
    with spikeloom.Simulator(net, **settings) as sim:
        sim.run(0.1)
        whole = [sim.data[probe] for probe in net.probes]
        sim.reset()
        sim.run(0.05)
        sim.step()
        sim.run_steps(49)
    assert_identical([sim.data[probe] for probe in net.probes], whole)


@pytest.mark.parametrize(
    ("dt", "tau_ref"),
    [
        (2e-4, 0.002),
        (0.002, 0.002),
        (0.001, 0.0025),
        (0.001, 0.0013),
        (0.002, 0.003),
        (0.001, 0.0005),
    ],
)
def test_other_time_steps(dt, tau_ref):
    with nengo.Network(seed=0) as net:
        rates = nengo.dists.Uniform(100, 250)
        ensemble = nengo.Ensemble(200, 1, neuron_type=nengo.LIF(tau_ref=tau_ref), max_rates=rates)
        nengo.Connection(nengo.Node(lambda t: np.sin(2 * np.pi * t)), ensemble)
        spikes = nengo.Probe(ensemble.neurons)
    assert_same_rates(net, spikes, 1.0, dt=dt)
    np.testing.assert_array_equal(
        on_chip(net, 0.1, dt=dt).trange(), in_nengo(net, 0.1, dt=dt).trange()
    )


def test_delay_at_the_edge():
    heard = {None: [], 0: []}
    with nengo.Network(seed=0) as net:
        ensemble = nengo.Ensemble(50, 1)
        nengo.Connection(nengo.Node(0.5), ensemble, synapse=None)
        for synapse, values in heard.items():
            listener = nengo.Node(
                lambda t, x, values=values: values.append(x[0]), size_in=1, size_out=0
            )
            nengo.Connection(ensemble, listener, synapse=synapse)
        probe = nengo.Probe(ensemble)
    sim = on_chip(net, 0.02)
    assert not sim.report.added_delays and sim.data[probe].any()
    assert heard[None] == sim.data[probe][:, 0].tolist()
    assert heard[0] == [0, *heard[None][:-1]]


@pytest.mark.parametrize(("out", "back"), [(0.005, None), (None, 0.005), (0.005, 0.005)])
def test_a_closed_loop_through_the_host_keeps_nengos_timing_or_reports_its_delay(out, back):
    with nengo.Network(seed=0) as net:
        ensemble = nengo.Ensemble(50, 1, neuron_type=nengo.RectifiedLinear())
        plant = nengo.Node(lambda t, x: np.sin(100 * t) / 2 - x / 2, size_in=1)
        nengo.Connection(ensemble, plant, synapse=out)
        nengo.Connection(plant, ensemble, synapse=back, label="back")
        probe = nengo.Probe(ensemble)
    instant = target_with(host={"latency": 0})
    assert not assert_like_nengo(net, probe, 0.1, 1e-4, target=instant).report.added_delays
    if out and back:  # two synapses pay for a real host's two ticks
        assert not assert_like_nengo(net, probe, 0.1, 1e-4).report.added_delays
    else:
        assert on_chip(net, 0.01).report.added_delays == {"back": 1}


@pytest.mark.parametrize("sources", [40, 63, 64, 65, 100])
def test_packet_bursts(sources):
    """All fire in the first tick, at a core that can queue 64."""
    with nengo.Network(seed=0) as net:
        poised = nengo.LIF(initial_state={"voltage": nengo.dists.Choice([0.999])})
        steady = {"gain": np.full(sources, 1e-3), "bias": np.full(sources, 1.1)}
        burst = nengo.Ensemble(sources, 1, neuron_type=poised, **steady)
        total = nengo.Node(size_in=1)
        nengo.Connection(
            burst.neurons,
            total,
            transform=np.full((1, sources), 1e-3),
            synapse=None,
            label="volley",
        )
        probe = nengo.Probe(total, label="count")
    sim = on_chip(net, 0.005, timing="cycle", target=target_with(core={"receive_queue": 64}))
    lost = max(sources - 64, 0)
    assert sim.data[probe].sum() == pytest.approx(sources - lost, abs=0.01)
    assert sim.report.dropped_by_connection == ({"volley": lost} if lost else {})
    located = [
        (d.cause, d.packets, d.connections, "core" in d.where)
        for d in sim.report.cycle_timing.drops
    ]
    assert located == ([("queue full", lost, {"volley": lost}, True)] if lost else [])


def test_table_overflow():
    none = np.zeros(6, np.int64)
    nets = np.arange(5, dtype=np.int32)
    netlist = Netlist(
        tuple("abcdef"),
        none,
        none.astype(np.int32) - 1,
        0 * nets,
        np.arange(6),
        nets + 1,
        np.ones(5),
        np.ones(5, int),
    )
    with pytest.raises(CapacityError, match=r"chip \(0, 0\)") as refusal:
        place_and_route(netlist, target_with(mesh={"width": 1, "height": 1}, router={"entries": 4}))
    assert (refusal.value.need, refusal.value.limit) == (5, 4)


def test_a_large_ensemble_is_split():
    with nengo.Network(seed=0) as net:
        ensemble = nengo.Ensemble(3000, 4, n_eval_points=2000)
        nengo.Connection(nengo.Node([0.4, -0.4, 0.2, 0]), ensemble)
        probe = nengo.Probe(ensemble, synapse=0.02)
    sim = on_chip(net, 0.2)
    assert sum("ensemble 0" in core.holds for core in sim.report.core_details) == 2
    np.testing.assert_allclose(sim.data[probe][-1], [0.4, -0.4, 0.2, 0], atol=0.02)


def test_a_large_and_wide_ensemble_is_split():
    value = np.random.default_rng(0).normal(size=250) / 25
    with nengo.Network(seed=0) as net:
        ensemble = nengo.Ensemble(10_000, 250, n_eval_points=1000)
        nengo.Connection(nengo.Node(value), ensemble)
        back = nengo.Connection(ensemble, ensemble, transform=0.1)
        probe = nengo.Probe(back, "output", synapse=0.01)
    sim = on_chip(net, 0.06)
    assert sim.report.cores > 100 and all(limit.share <= 1 for limit in sim.report.limits[:-1])
    wanted = in_float(net, 0.06).data[probe]
    assert rmse(sim.data[probe], wanted) < 0.25 * rmse(wanted, 0)


def test_memory_report():
    with nengo.Network(seed=0) as net:
        ensemble = nengo.Ensemble(200, 200, n_eval_points=400)
        nengo.Connection(nengo.Node(np.zeros(200)), ensemble)
        nengo.Connection(
            ensemble.neurons, ensemble.neurons, transform=nengo.dists.Uniform(-1e-4, 1e-4)
        )
    report = on_chip(net, 0.001).report
    padded = 200 + len(report.core_details)  # each core's neurons are stored in pairs
    assert 200 * 200 * 2 <= report.dtcm_bytes["encoders"] <= padded * 200 * 2
    assert report.sdram_bytes["synaptic rows"] == 200 * 200 * 5
    assert sum(report.dtcm_bytes.values()) == sum(sum(c.dtcm.values()) for c in report.core_details)
