"""Cells and synapses, against NEST, their differential equations, and the cores' own code."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from scipy.integrate import solve_ivp

import spikeloom.pynn as sim
from benchmarks.instruction_timing import Case, check
from benchmarks.price_networks import cell_case
from benchmarks.pynn_networks import SINGLE_NEURONS, plastic_pairs, single_neurons
from spikeloom.mapper.backend.memory import lay_out_cores
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.pipeline import MapOptions

NEST = json.loads((Path(__file__).parents[2] / "samples" / "nest.json").read_text())
both_engines = pytest.mark.parametrize("precision", ["float", "fixed"])


def spike_times(population):
    return [train.magnitude for train in population.get_data().segments[-1].spiketrains]


@both_engines
@pytest.mark.parametrize("dt", [1.0, 0.1])
@pytest.mark.parametrize("name", SINGLE_NEURONS)
def test_single_neurons_fire_when_nests_do(name, dt, precision):
    (neurons,) = single_neurons(sim, name, dt, NEST["duration"], precision=precision)
    sim.run(NEST["duration"])
    for found, wanted in zip(spike_times(neurons), NEST[f"{name} {dt}"], strict=True):
        assert len(found) == len(wanted) > 0
        assert precision == "fixed" or np.abs(found - wanted).max() < 1.01 * dt


@both_engines
@pytest.mark.parametrize("dependence", ["Additive", "Multiplicative"])
def test_stdp_learns_nests_weights(dependence, precision):
    _, projection = plastic_pairs(sim, dependence, 1.0, NEST["duration"], precision=precision)
    sim.run(NEST["duration"] + 20)
    weights, tolerance = projection.get("weight", format="array"), {"float": 1e-12, "fixed": 1e-4}
    assert np.ptp(weights) > 0.005
    np.testing.assert_allclose(weights, NEST[dependence], atol=tolerance[precision])


@pytest.mark.parametrize(("precision", "tolerance"), [("float", 1e-5), ("fixed", 0.05)])
@pytest.mark.parametrize("tau", [2.0, 20.0])  # the latter is the membrane's too
@pytest.mark.parametrize("name", ["IF_curr_exp", "IF_curr_alpha", "IF_cond_exp"])
def test_a_voltage_follows_its_equation(name, tau, precision, tolerance):
    weight = 0.05 if "cond" in name else 1.0
    sim.setup(1.0, precision=precision)
    cell = sim.Population(1, getattr(sim, name)(tau_syn_E=tau, i_offset=0.2, v_thresh=0))
    source = sim.Population(1, sim.SpikeSourceArray([2.0]))
    sim.Projection(source, cell, sim.OneToOneConnector(), sim.StaticSynapse(weight=weight, delay=3))
    cell.record("v")
    sim.run(45)
    found = cell.get_data().segments[0].analogsignals[0].magnitude[5:, 0]

    def slope(t, v):
        shape = np.e * t / tau if "alpha" in name else -v if "cond" in name else 1
        return (-65 - v) / 20 + 0.2 + weight * shape * np.exp(-t / tau)

    start = [-65 + 4 * (1 - np.exp(-5 / 20))]
    wanted = solve_ivp(slope, (0, 40), start, t_eval=range(41), rtol=1e-11, atol=1e-11).y[0]
    np.testing.assert_allclose(found, wanted, atol=tolerance)


@pytest.mark.parametrize("rate", [40, 3000, 30_000])
def test_a_poisson_source_has_poissons_counts_in_both_engines(rate):
    found = []
    for precision in "float", "fixed":
        sim.setup(1.0, precision=precision)
        source = sim.Population(50, sim.SpikeSourcePoisson(rate=rate, start=10, duration=200))
        source.record("spikes")
        sim.run(220)
        found.append([np.bincount(t.astype(int), minlength=221) for t in spike_times(source)])
    assert np.array_equal(*found)
    counts = np.array(found[0])
    assert not counts[:, :11].any() and not counts[:, 211:].any()
    values = np.arange(100)
    seen = np.mean(counts[:, 11:211].ravel() <= values[:, None], axis=1)
    assert np.abs(seen - scipy.stats.poisson.cdf(values, rate / 1000)).max() < 0.02


@pytest.mark.parametrize("seed", range(5000, 5008))
def test_the_cores_code_gives_the_same_data_at_about_its_price(seed):
    pytest.importorskip("ziglang")
    graph, target, bits = cell_case(seed)
    image = map_graph(graph, target, MapOptions(bits))
    is_identical, errors = check(Case("", image, 40, time_scale=8))
    assert is_identical and np.abs(errors).max() <= 0.1
    planned = sum(n for purpose, n in image.loads.dtcm.items() if purpose != "packet queue")
    for memory in lay_out_cores(image):
        used = sum(memory.dtcm_used.values()) - memory.dtcm_used["packet queue"]
        assert 0.9 * planned[memory.core] <= used <= planned[memory.core]
