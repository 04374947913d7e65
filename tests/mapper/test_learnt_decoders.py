"""Learnt decoders add no tick, wherever another delay can pay for it."""

import nengo
import numpy as np
import pytest

from spikeloom.emulator.floating import FloatEngine
from spikeloom.mapper.split import split, take_sides
from tests.running import graph_of, in_nengo, on_chip, probe_data, rmse


def learn(pre, post, target, rule=None, **keywords):
    """`post` learns to follow `target`."""
    learnt = nengo.Connection(
        pre, post, learning_rule_type=rule or nengo.PES(1e-3), label="learnt", **keywords
    )
    error = nengo.Ensemble(30, 1)
    nengo.Connection(post, error)
    nengo.Connection(target, error, transform=-1)
    nengo.Connection(error, learnt.learning_rule)
    return learnt


def network(kind):
    with nengo.Network(seed=4) as net:
        signal = nengo.Node(lambda t: np.sin(60 * t))
        first, pre = nengo.Ensemble(30, 1), nengo.Ensemble(140 if kind == "wide" else 30, 1)
        post = nengo.Node(size_in=1) if kind == "into a node" else nengo.Ensemble(30, 1)
        nengo.Connection(signal, first)
        nengo.Connection(first, pre)
        rule = nengo.RLS(1e-4) if kind == "RLS" else None
        solver = nengo.solvers.LstsqL2(weights=kind == "full weights")
        learnt = learn(pre, post, first, rule, solver=solver)
        nengo.Probe(post, synapse=0.005)
        nengo.Probe(learnt, "weights", synapse=0.005 if kind == "RLS" else None)
        if kind == "on to a function":
            nengo.Connection(post, listener := nengo.Node(lambda t, x: t * x, size_in=1))
            nengo.Probe(listener)
        if kind == "two in a row":
            learn(post, last := nengo.Ensemble(30, 1), signal)
            nengo.Connection(last, out := nengo.Node(size_in=1))
            net.probes.clear()
            nengo.Probe(out, synapse=0.005)
        if kind == "in a loop":
            nengo.Connection(post, pre, transform=0.1)
        if kind == "bare probe":
            nengo.Probe(post.neurons, label="spikes")
    return net


@pytest.mark.parametrize(
    "kind",
    ["plain", "wide", "RLS", "full weights", "into a node", "on to a function", "two in a row"],
)
def test_no_tick_is_added_and_the_results_are_nengos(kind):
    net = network(kind)
    graph, wanted = graph_of(net), in_nengo(net, 0.1).data
    assert split(graph).added_delays == {}
    found = probe_data(FloatEngine(take_sides(graph).graph), 100)
    # RLS's weights are there from the start, and so they fill their probe's filter a tick early.
    for probe, data in zip(net.probes, found, strict=True):
        start = 90 if (kind, probe.attr) == ("RLS", "weights") else 0
        np.testing.assert_allclose(data[start:], wanted[probe][start:], rtol=1e-6, atol=1e-9)


def test_the_machine_keeps_step_with_nengo():
    net = network("plain")
    wanted, found = (run(net, 0.2).data[net.probes[0]] for run in (in_nengo, on_chip))
    assert rmse(found, wanted) < 0.5 * rmse(found[1:], wanted[:-1])


def test_a_tick_that_nothing_pays_for_is_reported():
    assert split(graph_of(network("in a loop"))).added_delays == {"learnt": 1}


def test_for_a_probe_with_no_synapse_the_neurons_before_run_ahead():
    assert split(graph_of(network("bare probe"))).added_delays == {}
    with nengo.Network(seed=0) as net:
        net.config[nengo.Ensemble].neuron_type = nengo.RectifiedLinear()
        pre, post = nengo.Ensemble(30, 1), nengo.Ensemble(30, 1)
        nengo.Connection(step := nengo.Node(lambda t: t > 0.05), pre)
        learn(pre, post, step, nengo.PES(1e-4))
        probe = nengo.Probe(post)
    wanted, found = (run(net, 0.1).data[probe][40:] for run in (in_nengo, on_chip))
    assert np.diff(wanted, axis=0).max() > 0.05
    np.testing.assert_allclose(found, wanted, atol=0.002)
