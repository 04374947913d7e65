"""The split of the error, the ranking and the advice."""

import re

import nengo
import numpy as np
import pytest

import spikeloom
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.jobs.mapping import on_other_network
from spikeloom.targets import load_target
from spikeloom.verification import VerifyOptions, verdict, verify
from spikeloom.verification.advice import for_rounding
from spikeloom.verification.runs import Protocol
from spikeloom.verification.steps import Steps
from spikeloom.verification.study import unless_cancelled
from spikeloom.verification.verdict import Criteria
from tests.networks import target_with
from tests.running import graph_of, image_of, probe_data, rmse

TICKS = 250


def study(net, bits=None, tolerance=2.0, suspects=None):
    options, protocol = VerifyOptions(Criteria(tolerance), suspects), Protocol(TICKS, 0)
    return verify(graph_of(net), image_of(net, weight_bits=bits), protocol, options).report


def chains():
    """Four chains of four connections, each with a probe at its end."""
    with nengo.Network(seed=0) as net:
        spikeloom.add_params(net)
        net.links = {}
        stimulus = nengo.Node(lambda t: 0.8 * np.sin(12 * t))
        for chain in "abcd":
            pre = stimulus
            for step in range(4):
                post, name = nengo.Ensemble(100, 1, n_eval_points=200), f"{chain}{step}"
                net.links[name] = nengo.Connection(
                    pre, post, transform=0.95 - 0.25 * (step % 2), label=name
                )
                pre = post
            nengo.Probe(pre, synapse=0.02, label=chain)
    return net


@pytest.mark.parametrize("name", ["a0", "b1", "c2", "d3"])
def test_the_connection_with_three_bits_is_ranked_first(name):
    net = chains()
    net.config[net.links[name]].weight_bits = 3
    ranking = study(net, suspects=40).ranking
    first, second = ranking[:2]
    assert set(net.links) < {damage.label for damage in ranking}
    assert (first.label, first.cause, first.probe) == (name, "rounding", name[0])
    assert first.ratio > 2 * second.ratio


def test_a_failure_is_ranked_unasked_and_the_advice_mends_it():
    net, name = chains(), "d3"
    net.config[net.links[name]].weight_bits = 3
    report = study(net)
    first = report.ranking[0]
    assert not report.passed and report.advice[1:] == [first.advice] and first.advice in str(report)
    assert report.advice[0].startswith("Use --rounding fitted")
    assert first.ratio == pytest.approx(report.probes[3].split.quantisation, rel=0.1)

    net.config[net.links[name]].weight_bits = int(re.search(r"(\d+)-bit", first.advice)[1])
    mended = study(net)
    assert mended.passed and not mended.ranking


def test_a_large_model_fails_only_against_the_full_floor(monkeypatch):
    with nengo.Network(seed=0) as net:
        a = nengo.Ensemble(100, 1)
        nengo.Connection(nengo.Node(lambda t: 1), a, transform=0.7)
        nengo.Probe(a, synapse=0.03)
    small = study(net, 3, suspects=0)
    monkeypatch.setattr(verdict, "_WORK_FOR_RUNS", 1)
    passing, failing = study(net), study(net, 3, suspects=0)
    assert (passing.passed, passing.float_runs) == (True, 2)
    assert (failing.passed, failing.float_runs, failing.probes) == (False, 8, small.probes)


def test_damage_is_measured_and_not_read_from_the_word_length():
    with nengo.Network(seed=0) as net:
        spikeloom.add_params(net)
        a, b = nengo.Ensemble(100, 1), nengo.Ensemble(200, 1)
        nengo.Connection(nengo.Node(lambda t: 0.8), a)
        faint = nengo.Connection(a, b, transform=0.001, label="faint")
        strong = nengo.Connection(nengo.Node(lambda t: 1), b, transform=0.72, label="strong")
        nengo.Probe(b, synapse=0.03)
    net.config[faint].weight_bits, net.config[strong].weight_bits = 2, 4
    assert study(net).ranking[0].label == "strong"

    # With one run to spend, on the coarsest, it still finds that the others do the harm.
    short = study(net, suspects=1)
    assert [damage.label for damage in short.ranking] == ["faint"]
    assert "not named here" in short.advice[1]
    assert not study(net, suspects=0).ranking


def test_an_added_delay_is_told_from_quantisation():
    def network(synapse):
        with nengo.Network(seed=0) as net:
            a, b = nengo.Ensemble(300, 1), nengo.Ensemble(300, 1)
            nengo.Connection(nengo.Node(lambda t: np.sin(30 * t)), a, synapse=None)
            nengo.Connection(a, b, synapse=synapse, label="hop")
            nengo.Probe(b, synapse=0.01)
        return net

    report = study(network(None))
    split, first = report.probes[0].split, report.ranking[0]
    assert split.delays > 2 > split.quantisation and split.packets == 0
    assert (first.label, first.cause, first.ratio) == ("hop", "delay", pytest.approx(split.delays))
    assert "Give 'hop' a synapse" in first.advice
    mended = study(network(0.002))
    assert mended.passed and mended.probes[0].split.delays == 0


def test_late_packets_are_told_from_quantisation_and_the_time_scale_mends_them():
    with nengo.Network(seed=0) as net:
        a, b = (nengo.Ensemble(200, 8, n_eval_points=400) for _ in range(2))
        nengo.Connection(nengo.Node(lambda t: np.full(8, 0.3)), a)
        nengo.Connection(a, b)
        nengo.Probe(b, synapse=0.02)
    small = {"chip": {"cores": 2}}
    slow = load_target(small | {"link": {"value_packet_rate": 4e3}})
    graph, image = graph_of(net), on_other_network(image_of(net, small), slow)
    report = verify(
        graph, image, Protocol(100, 0), VerifyOptions(suspects=1, run=RunOptions(timing="cycle"))
    ).report
    split = report.probes[0].split
    assert split.packets > 2 > split.quantisation and report.ranking[0].cause == "packets"
    scale = float(re.search(r"--time-scale ([\d.]+)", report.advice[0])[1])
    assert verify(
        graph,
        image,
        Protocol(100, 0),
        VerifyOptions(run=RunOptions(timing="cycle", time_scale=scale)),
    ).report.passed


def test_saturation_is_named_when_no_weight_is_at_fault():
    with nengo.Network(seed=0) as net:
        a = nengo.Ensemble(50, 1, neuron_type=nengo.RectifiedLinear(), label="overdriven")
        nengo.Connection(nengo.Node(lambda t: 5e5, label="source"), a)
        nengo.Probe(a, synapse=0.02)
    report = study(net)
    assert not report.passed and any("were clipped" in step for step in report.advice)


def test_float_with_every_flaw_is_the_machine():
    """With rate neurons nothing is chaotic, so the two must agree closely."""
    rng = np.random.RandomState(0)
    with nengo.Network(seed=0) as net:
        net.config[nengo.Ensemble].neuron_type = nengo.RectifiedLinear()
        a, b = nengo.Ensemble(60, 3), nengo.Ensemble(40, 3)
        nengo.Connection(nengo.Node(lambda t: np.sin([20 * t, 31 * t, 9 * t])), a, transform=0.55)
        nengo.Connection(a, b, transform=rng.randn(3, 3) / 2, synapse=None)
        nengo.Connection(a.neurons, b.neurons, transform=rng.randn(40, 60) * 1e-4)
        nengo.Probe(b)
    graph, image = graph_of(net), image_of(net, weight_bits=4)
    everything = np.ones(len(graph.labels), bool)
    how = image.target, image.neurons.weight_bits, "nearest"
    flawed = Steps(Steps(graph, *how).rounded(everything), *how).delayed(everything)
    (exact,), (imitated,) = (probe_data(FloatEngine(g), 100) for g in (graph, flawed))
    (chip,) = probe_data(FixedEngine(image), 100)
    assert rmse(imitated, chip) < 1e-4 and rmse(exact, chip) > 1e-2


@pytest.mark.parametrize(
    ("bits", "narrowest", "is_free"), [(4, 2, False), (4, 8, True), (6, 2, True), (8, 2, False)]
)
def test_longer_weights_are_called_free_only_if_they_take_the_same_room(bits, narrowest, is_free):
    target = target_with(formats={"narrowest_weight": narrowest})
    assert (
        "no more memory" in for_rounding("a", bits, 8 if bits < 8 else 16, target, "nir")
    ) == is_free


def test_spikes_that_are_the_same_as_in_float_cost_nothing():
    with nengo.Network(seed=1) as net:
        nengo.Probe(nengo.Ensemble(30, 1, neuron_type=nengo.Izhikevich()).neurons)
    (probe,) = spikeloom.verify(net, time=0.1, progress_bar=False).report.probes
    assert probe.rmse == 0 and not any(dict(probe.split).values())

    astray = probe.split.model_copy(update={"delays": 42.7, "quantisation": 38.5})
    assert unless_cancelled(astray, probe, 2) is None
    assert unless_cancelled(astray, probe.model_copy(update={"ratio": 5}), 2) == astray
