"""Word lengths by projection, fitted rounding and `tune`, for PyNN."""

import json
from dataclasses import replace

import numpy as np
import pytest

import spikeloom
import spikeloom.pynn as sim
from benchmarks.pynn_networks import SINGLE_NEURONS, plastic_pairs
from spikeloom.jobs.calibration import calibrated
from spikeloom.mapper.backend.spike_prices import row_widths
from spikeloom.mapper.frontends.pynn.simulator import state
from spikeloom.mapper.frontends.pynn.translation import from_pynn
from spikeloom.mapper.ir.graph import Samples
from spikeloom.mapper.quantise import fit_projections, left_unfitted
from spikeloom.mapper.quantise.rounding import to_significant_bits

SCRIPT = """
import pyNN.spiNNaker as sim
sim.setup(timestep=1.0)
cells = sim.Population(40, sim.IF_curr_exp(tau_refrac=2), label="cells")
noise = sim.Population(40, sim.SpikeSourcePoisson(rate=800), label="noise")
crowd = sim.Population(100, sim.SpikeSourcePoisson(rate=40), label="crowd")
sim.Projection(noise, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.17), label="lone")
many = sim.Projection(
    crowd, cells, sim.FixedProbabilityConnector(0.6), sim.StaticSynapse(weight=0.03), label="many"
)
cells.inject(sim.DCSource(amplitude=0.13))
{}
sim.run(400)
"""


def script(folder, more=""):
    (path := folder / "network.py").write_text(SCRIPT.format(more))
    return str(path)


def pair(weights=(0.11, 0.11), name="IF_curr_exp", **setup):
    """Four cells, of which two have a projection of their own from a single spike."""
    sim.setup(1.0, progress_bar=False, **setup)
    cells = sim.Population(4, getattr(sim, name)(**SINGLE_NEURONS[name][0]))
    cells.record("v")
    spike = sim.Population(1, sim.SpikeSourceArray(spike_times=[2]))
    return cells, [
        sim.Projection(
            spike, cells[i : i + 1], sim.AllToAllConnector(), sim.StaticSynapse(weight=w), label=n
        )
        for i, (n, w) in enumerate(zip(("first", "second"), weights, strict=True))
    ]


def voltages(cells):
    sim.run(12)
    return cells.get_data().segments[-1].analogsignals[0].magnitude


def test_a_projection_has_the_word_length_that_it_is_given(tmp_path):
    expected = voltages(pair((0.125, 0.11))[0])
    cells, (first, _) = pair()
    first.annotate(weight_bits=2)
    assert np.array_equal(voltages(cells), expected)
    content = {"format": "spikeloom-word-lengths", "version": 1, "word_lengths": {"first": 2}}
    (tmp_path / "bits.json").write_text(json.dumps(content))
    for given in {"first": 2}, tmp_path / "bits.json":
        cells, (first, _) = pair(word_lengths=given)
        first.annotate(weight_bits=8)  # which they outrank
        assert np.array_equal(voltages(cells), expected)
        first.set(weight=0.11)
        sim.run(1)
        sim.reset()
        assert np.array_equal(voltages(cells), expected)


def test_wrong_word_lengths_are_refused():
    _, (first, _) = pair(word_lengths={"frist": 2})
    with pytest.raises(spikeloom.InputError, match="from 2 to 32, not 1"):
        first.annotate(weight_bits=1)
    with pytest.raises(spikeloom.InputError, match=r"'frist'.*first"):
        sim.run(1)
    _, learning = plastic_pairs(sim, "Additive", 1.0, 10, progress_bar=False)
    assert list(left_unfitted(from_pynn().graph).values()) == ["its weights are learnt"]
    learning.annotate(weight_bits=4)
    with pytest.raises(spikeloom.InputError, match="learns"):
        sim.run(1)


@pytest.mark.parametrize("name", SINGLE_NEURONS)
def test_a_lone_weight_is_made_exact_and_stays_so(name):
    weights = [0.37 * SINGLE_NEURONS[name][1]] * 2
    exact = voltages(pair(weights, name, precision="float")[0])
    nearest = voltages(pair(weights, name, weight_bits=2)[0])
    cells, _ = pair(weights, name, weight_bits=2, rounding="fitted")
    fitted = voltages(cells)
    assert np.abs(fitted - exact).max() < 0.02 * np.abs(nearest - exact).max()
    sim.reset()
    assert np.array_equal(voltages(cells), fitted)


@pytest.mark.parametrize("seed", range(3))
def test_fitted_synapses_keep_each_cells_mean_input(seed):
    rng, bits = np.random.default_rng(seed), 2 + seed
    sim.setup(1.0)
    sources = sim.Population(300, sim.SpikeSourcePoisson())
    exact, rates = rng.uniform(0.9, 1.1, (300, 20)) * 0.011, rng.exponential(0.02, 300)
    synapse = sim.StaticSynapse(weight=exact)
    sim.Projection(sources, sim.Population(20, sim.IF_curr_exp()), sim.AllToAllConnector(), synapse)
    graph = from_pynn().graph
    graph = replace(
        graph, calibration=Samples(graph.populations.neuron_outputs()[:300], rates[None])
    )
    fitted = fit_projections(graph, graph.bits_by_label(bits)).projections[0].weight
    assert np.array_equal(fitted, to_significant_bits(fitted, np.array(bits)))
    errors, step = fitted.reshape(20, 300).T - exact, 2.0 ** (-6 - (bits - 1))
    assert np.abs(errors).max() < step
    for activity in rates / rates.mean(), np.ones(300):  # chance alone would give 5 steps or more
        assert np.abs(activity @ errors).max() < 1.5 * step


def test_calibration_hears_other_spikes_than_the_run():
    sim.setup(1.0, precision="float", progress_bar=False)
    noise = sim.Population(20, sim.SpikeSourcePoisson(rate=np.linspace(50, 500, 20)))
    listed = sim.Population(20, sim.SpikeSourceArray([np.arange(1.0, n) for n in range(2, 22)]))
    cell = sim.Population(1, sim.IF_curr_exp())
    for sources in noise, listed:
        sources.record("spikes")
        sim.Projection(sources, cell, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.01))
    heard = np.rint(10 * calibrated(from_pynn().graph, 0).calibration.values.sum(axis=0))
    sim.run(1000)
    run = np.array([n for cells in (noise, listed) for n in cells.get_spike_counts().values()])
    assert np.mean(heard == run) < 0.25
    assert np.corrcoef(heard[:20], run[:20])[0, 1] > 0.9
    assert sorted(heard[20:]) == sorted(run[20:])


def test_fitted_rounding_is_advised_and_passes(tmp_path):
    options = {"weight_bits": 2, "progress_bar": False}
    nearest = spikeloom.verify(script(tmp_path), **options)
    assert not nearest.passed and "--rounding fitted" in str(nearest)
    assert spikeloom.verify(script(tmp_path), rounding="fitted", **options).passed


def test_tune_finds_word_lengths_that_verify_takes(tmp_path):
    model = script(tmp_path)
    found = spikeloom.tune(model, seeds=2, output=tmp_path / "out", progress_bar=False)
    assert found.passed and found.memory < found.memory_at_8_bits
    assert spikeloom.verify(model, word_lengths=tmp_path / "out", progress_bar=False).passed


def test_each_projections_rows_have_their_own_width():
    def run(timing, *lengths):
        sim.setup(1.0, timing=timing, progress_bar=False)
        cells, rng = sim.Population(8, sim.IF_curr_exp()), np.random.default_rng(0)
        cells.record("v")
        for bits in lengths:
            noise = sim.Population(4, sim.SpikeSourcePoisson(rate=300))
            synapse = sim.StaticSynapse(weight=rng.uniform(0.01, 0.1, (4, 8)))
            sim.Projection(noise, cells, sim.AllToAllConnector(), synapse).annotate(
                weight_bits=bits
            )
        return voltages(cells), state.runner._image

    tick, image = run("tick", 2, 8, 16)
    assert image.loads.sdram["synaptic rows"].sum() == 32 * (3.25 + 4 + 5)
    assert (
        np.bincount(row_widths(image)[image.program.rows.is_spike])[[2, 8, 16]].tolist() == [4] * 3
    )
    pytest.importorskip("ziglang")
    assert np.array_equal(run("instruction", 2, 8, 16)[0], tick)
