"""A plan that says real time must keep it: networks whose bursts once broke their plans."""

import json
import os
from pathlib import Path

import nengo
import nengo.utils.ensemble
import numpy as np
import pytest
import scipy.stats
from typer.testing import CliRunner

import spikeloom
import spikeloom.pynn as sim
from spikeloom.cli import app
from spikeloom.mapper.backend.activity import Spread, planned_for
from spikeloom.models import Model
from tests.networks import random_network
from tests.running import graph_of, image_of


def assert_keeps_time(report):
    assert report.mapping.real_time and report.run.timing == "cycle"
    assert report.run.is_clean and report.run.timing_margin >= 0.1


def basal_ganglia(n, utilities=None):
    with nengo.Network(seed=0) as net:
        ganglia = nengo.networks.BasalGanglia(n)
        given = nengo.Node(utilities or np.linspace(0, 1, n), label="utilities")
        nengo.Connection(given, ganglia.input)
        nengo.Probe(ganglia.output, synapse=0.01)
    return net


def cells_report(n_sources, rate, n_cells, weight, plastic, seconds, **options):
    sim.setup(timestep=1.0, timing="cycle", progress_bar=False, **options)
    sources = sim.Population(n_sources, sim.SpikeSourcePoisson(rate=rate), label="sources")
    cells = sim.Population(n_cells, sim.IF_curr_exp(), label="cells")
    synapse = sim.StaticSynapse(weight=weight)
    if plastic:
        timing = sim.SpikePairRule(tau_plus=20, tau_minus=20, A_plus=0.001, A_minus=0.001)
        bounds = sim.AdditiveWeightDependence(w_min=0, w_max=2 * weight)
        synapse = sim.STDPMechanism(timing, bounds, weight=weight)
    sim.Projection(sources, cells, sim.AllToAllConnector(), synapse)
    sim.run(1000 * seconds)
    report = sim.report()
    sim.end()
    return report


@pytest.mark.parametrize("n", [12, 16, 24, 40])
def test_basal_ganglia(n):
    with spikeloom.Simulator(basal_ganglia(n), timing="cycle", progress_bar=False) as simulator:
        simulator.run(0.3)
        assert_keeps_time(simulator.report)
        assert "rehearsal" in simulator.report.planned_activity
        assert "missed real time" in simulator.report.remedies[0]
        assert not simulator.report.above_planned_rate


@pytest.mark.parametrize(
    "network",
    [(100, 30, 1000, 0.06, False, 5), (300, 15, 60, 0.05, True, 2), (20, 15, 200, 0.4, True, 2)],
    ids=["all to all", "many plastic inputs", "few plastic inputs"],
)
def test_poisson_input(network):
    assert_keeps_time(cells_report(*network))


def test_a_simulator_rehearses_without_calling_a_node(monkeypatch):
    def utilities(t):
        os.environ["CALLED"] = "yes"  # which no copy of the node can keep to itself
        return np.linspace(0, 1, 12)

    monkeypatch.setenv("CALLED", "")
    net = basal_ganglia(12, utilities)
    monkeypatch.setenv("CALLED", "")
    with spikeloom.Simulator(net, timing="cycle", progress_bar=False) as simulator:
        assert "made-up input" in simulator.report.planned_activity
        assert not os.environ["CALLED"]
        simulator.run(0.1)
        assert_keeps_time(simulator.report)


def kick(t):
    return 30.0 * (0.07 < t < 0.075)


def kicked():
    """Only a kick after its standard run makes one of its two ensembles fire all at once."""
    with nengo.Network(seed=0) as net:
        tuning = {"encoders": np.ones((1500, 1)), "n_eval_points": 100}
        tuning["max_rates"] = nengo.dists.Uniform(50, 100)
        for label in "calm", "kicked":
            ensemble = nengo.Ensemble(1500, 1, label=label, **tuning)
            nengo.Probe(ensemble, synapse=0.01)
        nengo.Connection(nengo.Node(kick, size_out=1, label="kick"), ensemble, synapse=None)
    return Model(net, duration=0.05)


def test_a_run_beyond_the_plan_says_where_and_can_be_planned_for(tmp_path):
    first = spikeloom.map(kicked(), progress_bar=False)
    run = first.run(0.1, timing="cycle", progress_bar=False)
    assert first.report.real_time and not run.results.is_clean
    assert list(run.results.above_planned_rate) == ["kicked"] and "--activity DIR" in str(
        run.report
    )

    again = spikeloom.map(kicked(), activity=run, output=tmp_path, progress_bar=False)
    assert_keeps_time(again.run(0.1, timing="cycle", progress_bar=False).report)
    stored = spikeloom.load(tmp_path).report
    assert stored.planned_activity == "the activity of an earlier run of 0.1 s"
    cores = {part.label: part.cores for part in stored.subnetworks}
    assert cores["kicked"] > cores["calm"] and stored.remedies == again.report.remedies

    with pytest.raises(spikeloom.InputError, match="holds none"):
        spikeloom.map(kicked(), activity=tmp_path)
    with pytest.raises(spikeloom.InputError, match="another model"):
        spikeloom.map("channel", activity=run)


def test_calibration_input_is_rehearsed():
    typical = {"kick": np.repeat([[0.0], [30.0]], 40, axis=0)}
    mapped = spikeloom.map(kicked(), calibration=typical, progress_bar=False)
    assert mapped.report.planned_activity.endswith("0.08 s on the calibration input")
    assert_keeps_time(mapped.run(0.1, timing="cycle", progress_bar=False).report)


def test_from_the_command_line(tmp_path, monkeypatch):
    def command(line):
        return json.loads(CliRunner().invoke(app, [*line.split(), "--json"]).stdout)

    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(f"from {__name__} import kicked\nmodel = kicked()\n")
    command("map model.py -o out")
    assert command("run out --time 0.1")["overrun_cores"]
    assert "earlier run" in command("map model.py -o out --activity out")["planned_activity"]
    assert command("run out --time 0.1 --timing cycle")["timing_margin"] >= 0.1


@pytest.mark.parametrize("mean", [0.05, 3, 200])
def test_a_hard_tick_is_as_rare_as_is_said(mean):
    hard = Spread(*np.array([mean, mean, mean, np.inf])).hard()
    assert scipy.stats.poisson.sf(hard, mean) < 1e-5 < scipy.stats.poisson.sf(0.6 * hard - 1, mean)


@pytest.mark.parametrize("dimensions", [1, 3, 16])
def test_an_ensemble_is_planned_for_the_most_that_nengo_fires_in_its_range(dimensions):
    with nengo.Network(seed=dimensions) as net:
        ensemble = nengo.Ensemble(200, dimensions, radius=3, label="e")
        nengo.Probe(ensemble)
    with nengo.Simulator(net, progress_bar=False) as built:
        points = nengo.dists.UniformHypersphere(True).sample(
            500, dimensions, np.random.RandomState(0)
        )
        most = nengo.utils.ensemble.tuning_curves(ensemble, built, 3 * points)[1].mean(axis=1).max()
    assert graph_of(net).planned_rates["e"] == pytest.approx(most, rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_pricing_an_image_again_agrees_with_the_partitioner(seed):
    image = image_of(random_network(seed, size=12))
    rates = image.neurons.populations.peak_rate
    back = planned_for(planned_for(image, 2 * rates + 1), rates)
    for purpose, cycles in image.loads.planned_cycles.items():
        np.testing.assert_allclose(back.loads.planned_cycles[purpose], cycles, atol=1e-6)
