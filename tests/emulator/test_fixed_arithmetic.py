"""The kernels against plain Python integers, bit for bit."""

import nengo
import nir
import numpy as np
import pytest

from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.runner import Runner
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.frontends.nir import from_nir
from spikeloom.mapper.pipeline import MapOptions
from spikeloom.mapper.quantise import quantise
from spikeloom.mapper.scale import scale
from spikeloom.mapper.simplify import simplify
from spikeloom.mapper.split import split
from tests.emulator.integer_reference import ReferenceMachine
from tests.networks import cramped_target, random_network, target_with
from tests.running import graph_of


def assert_matches_reference(graph, target, bits, amplitudes=(1.0,), ticks=40):
    parts = split(graph, target)
    _, machine = scale(parts.host, parts.machine, target)
    reference = ReferenceMachine(quantise(machine, target, bits), target.formats)
    image = map_graph(graph, target, MapOptions(bits))
    timing, one = FixedEngine(image).timing, 2**target.formats.fraction_bits
    runner = Runner([*timing.steps, *timing.cores.learning])
    rng, seen = np.random.default_rng(0), set()
    for tick in range(ticks):
        size = amplitudes[tick * len(amplitudes) // ticks] * one
        values = np.rint(rng.uniform(-size, size, len(image.boundary.to_machine))).astype(int)
        timing.cores.from_host[:] = values / one
        runner.run()
        recorded = (timing.cores.to_host * one).tolist()
        assert recorded == reference.step(values.tolist()), f"tick {tick}"
        seen.update(recorded)
    assert len(seen) > 1
    return timing.counters()


@pytest.mark.parametrize("seed", range(24))
def test_random_networks(seed):
    bits = (16, 16, 8, 3, 24, 32)[seed % 6]
    assert_matches_reference(graph_of(random_network(seed)), cramped_target(seed), bits)


@pytest.mark.parametrize("seed", range(24, 30))
def test_saturating_inputs(seed):
    graph = graph_of(random_network(seed, learning=False))
    counters = assert_matches_reference(graph, target_with(), (16, 32)[seed % 2], (1, 300, 1e5, 1))
    assert counters.saturations


@pytest.mark.parametrize("seed", range(30, 34))
def test_short_states(seed):
    target = target_with(formats={"state_bits": 16, "fraction_bits": 8})
    assert_matches_reference(graph_of(random_network(seed)), target, 8, (1, 20))


@pytest.mark.parametrize("dims", [1, 2, 17, 64])
def test_sums_that_do_and_do_not_fit_32_bits(dims):
    with nengo.Network(seed=dims) as net:
        steep = np.append(np.linspace(-0.9, 0.9, 35), [0.9999, 0.999999])
        for intercepts in steep[:35], steep:
            ensemble = nengo.Ensemble(len(intercepts), dims, intercepts=intercepts)
            nengo.Connection(nengo.Node(lambda t: np.zeros(dims)), ensemble, synapse=None)
            nengo.Probe(ensemble)
    assert_matches_reference(graph_of(net), target_with(), 16, (0.02, 0.2, 0.99, 1.99, 8), 60)


@pytest.mark.parametrize("reset", ["zero", "subtract"])
def test_stepped_neurons(reset):
    rng, ones = np.random.default_rng(0), np.ones(9)
    graph = nir.NIRGraph.from_list(
        nir.Affine(rng.normal(1, 3, (9, 4)), rng.normal(size=9)),
        nir.CubaLIF(
            0.003 * ones, rng.uniform(0.002, 0.01, 9), 2 * ones, 0.3 * ones, ones, 0.1 * ones
        ),
    )
    assert_matches_reference(simplify(from_nir(graph, 0.001, reset)), target_with(), 16, (3,))
