"""Fitted rounding: its kernels against plain references, and whole graphs against float."""

import itertools
from dataclasses import replace

import nengo
import numpy as np
import pytest

from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.jobs.calibration import calibrated
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.pipeline import MapOptions
from spikeloom.mapper.quantise import fit_weights, fitted, round_weights
from spikeloom.mapper.quantise.fitted import least_squares
from spikeloom.mapper.quantise.fitted.encoders import round_encoders
from spikeloom.mapper.quantise.fitted.least_squares import Activities, Grid, fit_rows
from spikeloom.mapper.quantise.rounding import to_significant_bits
from spikeloom.neurons.tuned.lif_rates import single_currents_to_rates
from spikeloom.targets import load_target
from tests.networks import random_network
from tests.running import assert_identical, graph_of, probe_data, rmse

TARGET = load_target("spinnaker1")


def problem(seed, inputs=30):
    """Activities that are much alike, as tuning curves are, and three rows of weights."""
    rng = np.random.default_rng(seed)
    rates = np.maximum(rng.normal(size=(inputs, 2)) @ rng.normal(size=(2, 200)) + 0.5, 0)
    return rng.normal(size=(3, inputs)), Activities(rates, rates, 0.001)


def error_of(found, weights, activities):
    return np.square((found - weights) @ activities.actual).mean(axis=1)


def rounded_in_turn(weights, activities, step, largest):
    """Round the most active weight that is left, and solve again for all the others."""
    rates, found = activities.actual, weights.copy()
    gram = rates @ rates.T + rates.shape[1] * activities.damping * np.eye(len(rates))
    order = np.argsort(np.square(rates).sum(axis=1), kind="stable")
    for count in reversed(range(len(order))):
        free, done = order[:count], order[count:]
        found[done[0]] = step * np.clip(np.rint(found[done[0]] / step), -largest, largest)
        push = gram[np.ix_(free, done)] @ (found - weights)[done]
        found[free] = weights[free] - np.linalg.solve(gram[np.ix_(free, free)], push)
    return found


@pytest.mark.parametrize("seed", range(3))
def test_errors_are_passed_on_as_by_solving_again_after_each_weight(seed, monkeypatch):
    weights, activities = problem(seed)
    grid = Grid(np.full(3, 0.5), np.full(3, 4))
    polished, cost = fit_rows(weights, activities, grid)
    monkeypatch.setattr(least_squares, "_polish", lambda *arguments: None)
    found, first_cost = fit_rows(weights, activities, grid)
    wanted = [rounded_in_turn(row, activities, 0.5, 7) for row in weights]
    np.testing.assert_allclose(found, wanted, atol=1e-12)
    change = activities.damping * np.square(polished - weights).sum(axis=1)
    np.testing.assert_allclose(cost, error_of(polished, weights, activities) + change)
    assert (cost <= first_cost + 1e-12).all()


@pytest.mark.parametrize("inputs", [60, 900])
def test_weights_with_exponents_of_their_own_fit_their_words_and_beat_nearest(inputs):
    weights, activities = problem(1, inputs)
    found, _ = fit_rows(weights, activities, Grid(np.zeros(3), np.full(3, 3)))
    np.testing.assert_array_equal(to_significant_bits(found, np.array(3)), found)
    nearest = to_significant_bits(weights, np.array(3))
    assert (
        error_of(found, weights, activities).sum()
        < error_of(nearest, weights, activities).sum() / 10
    )


@pytest.mark.parametrize("stiffness", [1, 0.1])
def test_encoders_change_the_currents_as_little_as_the_best_of_all_words(stiffness):
    rng = np.random.default_rng(0)
    encoders, inputs = rng.normal(size=(50, 3)), rng.normal(size=(9, 3)) * [1, 3, 0.5]
    words = np.array(list(itertools.product(range(-3, 4), repeat=3)))
    rounded, gains = round_encoders(encoders, inputs.T @ inputs, 3, stiffness)
    for row, found, gain in zip(encoders, rounded, gains, strict=True):
        step = 2 ** np.ceil(np.log2(np.abs(row).max() / 3))
        held, current = np.vstack([words * step, words * step / 2]), inputs @ row
        errors = (held - row) @ inputs.T
        along = errors @ current / (current @ current)
        costs = np.square(errors).sum(axis=1) - (1 - stiffness) * along**2 * (current @ current)
        np.testing.assert_array_equal(found, held[costs.argmin()])
        assert gain == pytest.approx(1 + along[costs.argmin()])


def test_wide_encoders_hide_their_errors_where_the_inputs_do_not_go():
    rng = np.random.default_rng(0)
    encoders, inputs = rng.normal(size=(50, 24)), rng.normal(size=(6, 24))
    encoders[0] = 0
    plain, suited = (
        round_encoders(encoders, share * inputs.T @ inputs + np.eye(24), 4, 1)[0]
        for share in (0, 10)
    )
    assert not suited[0].any()
    assert rmse(inputs @ suited.T, inputs @ encoders.T) < (
        rmse(inputs @ plain.T, inputs @ encoders.T) / 4
    )


def test_rates_in_single_precision_are_nengos():
    currents = np.concatenate([[-5, 0, 1], 1 + np.geomspace(1e-6, 1e5, 300)]).astype(np.float32)
    wanted = nengo.LIFRate().rates(currents.astype(float), np.ones(1), np.zeros(1)).ravel()
    single_currents_to_rates(currents, *np.float32([0.02, 0.002, 1]))
    np.testing.assert_allclose(currents, wanted, rtol=1e-5)


def chain(neuron_type):
    with nengo.Network(seed=3) as net:
        net.config[nengo.Ensemble].neuron_type = neuron_type
        first, second = nengo.Ensemble(120, 2), nengo.Ensemble(80, 1, radius=0.3)
        nengo.Connection(nengo.Node(lambda t: [np.sin(20 * t), 0.5]), first)
        nengo.Connection(first, second, function=np.prod, transform=0.37)
        nengo.Probe(second, synapse=0.02)
    return graph_of(net)


def on_machine(graph, bits, rounding, ticks=200):
    graph = calibrated(graph, 0) if rounding == "fitted" else graph
    image = map_graph(graph, TARGET, MapOptions(bits, rounding=rounding))
    return probe_data(FixedEngine(image), ticks)


@pytest.mark.parametrize("bits", [2, 4, 9])
def test_fitted_encoders_and_decoders_need_no_more_rounding(bits):
    graph = chain(nengo.LIF())
    before = graph.parameters.decoders.copy()
    fit = fit_weights(graph, TARGET, bits)
    again = round_weights(fit, TARGET, bits).parameters
    np.testing.assert_array_equal(again.encoders, fit.parameters.encoders)
    np.testing.assert_allclose(again.decoders, fit.parameters.decoders, rtol=1e-9)
    np.testing.assert_array_equal(graph.parameters.decoders, before)


@pytest.mark.parametrize(
    "neuron_type",
    [nengo.LIF(), nengo.LIFRate(), nengo.RectifiedLinear(), nengo.Sigmoid(), nengo.Tanh()],
    ids=str,
)
def test_fitted_is_much_nearer_float_than_nearest(neuron_type):
    graph = chain(neuron_type)
    (wanted,) = probe_data(FloatEngine(graph), 200)
    nearest, fit = (rmse(on_machine(graph, 3, how)[0], wanted) for how in ("nearest", "fitted"))
    assert fit < nearest / 3


@pytest.mark.parametrize("seed", range(4))
def test_with_long_words_fitting_changes_nothing_in_any_network(seed):
    """Signals are scaled, and biases move, so each probe must still be in the user's units."""
    graph = graph_of(random_network(seed))
    for nearest, fit in zip(
        *(on_machine(graph, 20, how, 8) for how in ("nearest", "fitted")), strict=True
    ):
        assert rmse(fit, nearest) <= 0.01 * rmse(nearest, 0) + 1e-4


def test_the_number_of_threads_does_not_matter(monkeypatch):
    graph, found = calibrated(graph_of(random_network(5)), 0), []
    for threads in 1, 4:
        monkeypatch.setattr(fitted, "usable_cpus", lambda threads=threads: threads)
        fit = fit_weights(graph, TARGET, 4)
        found.append([*fit.parameters, fit.edges.weight])
    assert_identical(*found)


def test_what_cannot_be_fitted_is_named():
    with nengo.Network(seed=0) as net:
        first = nengo.Ensemble(20, 1, label="first")
        second = nengo.Ensemble(20, 1, neuron_type=nengo.Izhikevich(), label="second")
        nengo.Connection(nengo.Node(np.sin), first)
        learnt = nengo.Connection(first, second, learning_rule_type=nengo.PES(), label="learnt")
        nengo.Connection(second, learnt.learning_rule)
        nengo.Probe(second)
    graph, options = graph_of(net), MapOptions(4, rounding="fitted")
    assert map_graph(calibrated(graph, 0), TARGET, options).losses.unfitted == {
        "second": "its neurons have no tuning curves",
        "learnt": "its weights are learnt",
    }
    assert not map_graph(graph, TARGET, replace(options, rounding="nearest")).losses.unfitted
