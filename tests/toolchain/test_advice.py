"""Each kind of advice is followed to the letter, and must then give a pass."""

import re

import nengo
import nir
import numpy as np
import pytest

import spikeloom
from spikeloom.targets import load_target
from tests.networks import target_with

pytestmark = pytest.mark.filterwarnings("ignore:No --input")


def verify(model, **options):
    return spikeloom.verify(model, **{"time": 0.2, "rank": 4, "progress_bar": False} | options)


def advised(result, pattern):
    """The value in the first advice that matches."""
    found = (re.search(pattern, step) for step in result.report.advice)
    match = next(filter(None, found), None)
    assert match, result.report.advice
    return match[1]


def channel(synapse=0.005, speed=9, neurons=60, **connection):
    with nengo.Network(seed=0) as net:
        spikeloom.add_params(net)
        net.config[nengo.Ensemble].neuron_type = nengo.RectifiedLinear()
        a, b = nengo.Ensemble(neurons, 1), nengo.Ensemble(neurons, 1)
        nengo.Connection(nengo.Node(lambda t: np.sin(speed * t)), a, synapse=None)
        net.link = nengo.Connection(a, b, synapse=synapse, label="link", **connection)
        nengo.Probe(b, synapse=0.01)
    return net


def test_bits_for_one_connection_are_enough_where_the_next_length_up_is_not():
    net = channel(transform=0.7)
    net.config[net.link].weight_bits = 2
    bits = advised(
        verify(net, tolerance=0.3), r"'link' .* network.config\[it\].weight_bits = (\d+)"
    )
    net.config[net.link].weight_bits = int(bits)
    assert verify(net, tolerance=0.3)


def test_fitted_rounding():
    net = channel(transform=0.7)
    net.config[net.link].weight_bits = 4
    assert verify(net, rounding=advised(verify(net), r"--rounding (\w+): .*x\.$"))


def test_bits_for_weights_that_are_learnt():
    net = channel(speed=2, function=lambda x: 0, learning_rule_type=nengo.PES(1e-4))
    with net:
        nengo.Connection(nengo.Node(-0.5), net.link.learning_rule)
    bits = advised(verify(net, weight_bits=3), r"--weight-bits (\d+)")
    assert verify(net, weight_bits=int(bits))


def test_a_synapse_for_a_late_connection():
    synapse = advised(verify(channel(None, speed=60)), r"Give 'link' a synapse, even synapse=(\d)")
    assert verify(channel(float(synapse), speed=60))


def loop(speed):
    net = channel(speed=speed)
    with net:
        plant, after = nengo.Node(lambda t, x: x, size_in=1), nengo.Ensemble(60, 1)
        nengo.Connection(net.link.post, plant, synapse=None)
        nengo.Connection(plant, after, synapse=None, label="back")
        nengo.Probe(after, synapse=0.01)
    return net


def test_a_shorter_step_is_advised_only_where_it_helps():
    near, far = (load_target({"host": {"latency": seconds}}) for seconds in (1e-5, 4e-3))
    dt = advised(verify(loop(25), target=near), r"--dt ([\d.e-]+)")
    assert verify(loop(25), target=near, dt=float(dt))
    hopeless = verify(loop(25), target=far, time=0.1)
    assert advised(hopeless, r"delays 'back' by up to (\d+) ms") and "--dt" not in str(hopeless)


def test_a_nir_graph_is_told_of_nothing_that_only_nengo_has():
    weights, ones = np.random.default_rng(0).normal(0.1, 0.3, (8, 12)), np.ones(8)
    graph = nir.NIRGraph.from_list(nir.Linear(weights), nir.IF(300 * ones, ones))
    result = verify(graph, weight_bits=2)
    assert not re.search("config|radius|synapse|--dt", " ".join(result.report.advice))
    assert verify(graph, weight_bits=int(advised(result, r"--weight-bits (\d+)")))
    assert verify(graph, weight_bits=2, word_lengths=eval(advised(result, r"word_lengths=({.*})")))


BURST = """
import pyNN.spiNNaker as sim
sim.setup(1.0, time_scale_factor={scale})
sources = sim.Population(100, sim.SpikeSourceArray(spike_times=[5.0, 25.0]))
cells = sim.Population(200, sim.IF_curr_exp())
sim.Projection(sources, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.0625, delay=5))
sim.run(40)
"""


@pytest.mark.parametrize("timing", ["tick", "cycle"])
def test_overruns_get_a_note_and_a_cure(tmp_path, timing):
    def run(scale=1, **options):
        (tmp_path / "burst.py").write_text(BURST.format(scale=scale))
        options["target"] = target_with(mesh={"width": 1, "height": 1}, chip={"cores": 3})
        return verify(tmp_path / "burst.py", time=None, rank=None, timing=timing, **options)

    result = run()
    assert result.report.overrun_cores and "overran, in up to" in result.report.caveats[0]
    slowed = run(time_scale=float(advised(result, r"--time-scale ([\d.]+)")))
    for cured in slowed, run(advised(result, r"time_scale_factor=(\d+)")):
        assert cured and cured.report.run.is_clean and not cured.report.advice


THIRDS = """
import spikeloom.pynn as sim
sim.setup(1.0)
sources = sim.Population(3, sim.SpikeSourceArray(spike_times=[10.0, 30.0, 50.0, 70.0]))
thresholds = [{threshold}] + [0.5] * {others}
kind = sim.IF_curr_delta(v_rest=0, v_reset=0, tau_m=1, v_thresh=thresholds)
cells = sim.Population(len(thresholds), kind, initial_values=dict(v=0), label="cells")
sim.Projection(sources, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=1 / 3))
sim.run(100)
"""


@pytest.mark.parametrize("others", [0, 40])
def test_a_cell_that_only_float_fires_is_not_passed(tmp_path, others):
    def run(threshold):
        (tmp_path / "thirds.py").write_text(THIRDS.format(threshold=threshold, others=others))
        return verify(tmp_path / "thirds.py", time=None)

    result = run(1.0)
    if others:  # beside them it is plainly wrong, and the weights get the blame
        assert result.verdict == "FAILED" and "--rounding fitted" in result.report.advice[0]
        assert verify(tmp_path / "thirds.py", time=None, rounding="fitted")
        return
    assert result.verdict == "INCONCLUSIVE" and "4 spikes in float and 0" in result.failures[0]
    cured = run(1 - int(advised(result, r"threshold or its weights by (\d)%")) / 100)
    assert cured and all(sum(dict(probe.split).values()) == 0 for probe in cured.probes)
