"""What simplifying, quantising and partitioning are meant to save, beyond being right."""

import nengo
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spikeloom.common import ragged
from spikeloom.emulator.engine import FixedEngine
from spikeloom.mapper.quantise.rounding import row_exponents
from spikeloom.mapper.split import split
from spikeloom.neurons.tuned.lif_rates import currents_to_rates
from spikeloom.results import report_mapping
from spikeloom.targets.schema import Costs
from tests.networks import target_with
from tests.running import graph_of, image_of, in_float, in_nengo, on_chip, rmse


def test_inhibition_becomes_one_input_and_constants_vanish():
    with nengo.Network(seed=0) as net:
        array = nengo.networks.EnsembleArray(30, 5)
        nengo.Connection(nengo.Node(np.sin), array.add_neuron_input(), transform=-np.ones((150, 1)))
        nengo.Connection(nengo.Node(np.ones(5)), array.input, synapse=None)
    graph = graph_of(net)
    assert len(graph.edges.pre) == 5 and len(graph.hosts) == 1
    assert graph.populations.dims.tolist() == [2] * 5 and (graph.populations.drive < 0).all()


@pytest.mark.parametrize(("dims", "stages"), [(16, 0), (128, 3)])
def test_only_large_dense_transforms_get_cores(dims, stages):
    with nengo.Network(seed=0) as net:
        bind = nengo.networks.CircularConvolution(2, dims)
        for port in bind.input_a, bind.input_b:
            nengo.Connection(nengo.Node(lambda t: np.zeros(dims)), port)
        nengo.Probe(bind.output, synapse=0.01)
    graph = graph_of(net)
    assert np.sum(~graph.is_neural) == stages
    # A Fourier matrix's repeated rows are kept once, and the synapses pay for the extra hops.
    assert np.all(graph.populations.n_encoders[~graph.is_neural] <= dims * (dims + 2))
    assert not split(graph).added_delays


def rate_array(dims):
    return nengo.networks.EnsembleArray(10, dims, neuron_type=nengo.RectifiedLinear())


@pytest.mark.parametrize("shape", ["bottleneck", "loop", "wide stage"])
def test_what_stays_between_ensembles_is_relayed_on_time(shape):
    rng, dims = np.random.default_rng(0), 800 if shape == "wide stage" else 100
    with nengo.Network(seed=0) as net:
        pre, post, middle = (
            rate_array(dims),
            rate_array(100),
            nengo.Node(size_in=1 if shape == "bottleneck" else 100),
        )
        nengo.Connection(nengo.Node(lambda t: np.sin(90 * t + np.arange(dims))), pre.input)
        nengo.Connection(
            pre.output, middle, transform=rng.normal(0, 0.3 / dims**0.5, (middle.size_in, dims))
        )
        nengo.Connection(
            middle, post.input, transform=np.ones((100, 1)) if shape == "bottleneck" else 1
        )
        if shape == "loop":
            nengo.Connection(middle, middle, transform=-0.5, synapse=0.01)
        probe = nengo.Probe(post.output)
    wanted, sim = in_float(net, 0.06).data[probe], on_chip(net, 0.06)
    if shape != "wide stage":
        np.testing.assert_allclose(wanted, in_nengo(net, 0.06).data[probe], atol=1e-9)
    if shape == "loop":  # the stage and the loop's relay cannot both be paid for
        assert len(sim.report.added_delays) == 1
    else:
        assert not sim.report.added_delays and rmse(sim.data[probe], wanted) < 1e-3 * rmse(
            wanted, 0
        )


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=20), st.integers(2, 32))
def test_exponents_are_safe_and_as_fine_as_can_be(row, bits):
    values, top = np.array(row), 2 ** (bits - 1) - 1
    exponent = row_exponents(values, np.array([len(row)]), bits, 2.0**40, 2.0**10)[0]
    rounded, doubled = np.rint(np.ldexp(values, exponent)), np.abs(np.ldexp(values, exponent + 1))
    assert np.abs(rounded).max() <= top and np.abs(rounded).sum() <= 2**30
    assert doubled.max() > top or 2 * doubled.sum() > 2**30 or exponent == 500


def test_transpose_blocks():
    blocks = [np.arange(h * w).reshape(h, w) for h, w in ((2, 3), (0, 4), (1, 5), (4, 4))]
    heights, widths = np.array([block.shape for block in blocks]).T
    result = ragged.transpose_blocks(ragged.join(blocks, np.int64), heights, widths)
    assert result.tolist() == [value for block in blocks for value in block.T.flat]


def test_small_ensembles_share_cores_up_to_the_budget():
    with nengo.Network(seed=0) as net:
        array = nengo.networks.EnsembleArray(50, 200)
        nengo.Connection(array.output, array.input)
    # An ensemble takes 50 * 90 + 324 = 4,824 cycles: 37 or 16 a core.
    costs = dict.fromkeys(Costs.model_fields, 0) | {"lif_neuron": 90, "population": 324}
    for budget, cores in (0.9, 6), (0.4, 13):
        target = target_with(core={"cpu_budget": budget}, costs=costs)
        report = report_mapping(image_of(net, target))
        assert report.cores == cores and 0.9 < report.limits[0].share <= 1


def test_a_cores_cycles_are_the_sum_of_its_costs():
    with nengo.Network(seed=0) as net:
        ensemble = nengo.Ensemble(100, 2)
        nengo.Connection(ensemble, ensemble)
        nengo.Probe(ensemble.neurons)
    engine = FixedEngine(image_of(net))
    engine.run(50)
    spikes = np.count_nonzero(engine.probes[0].data) / 50
    c = Costs()
    blocks = c.tick + c.population + c.neuron_block + c.encoded_block + c.step_block
    tap = c.tap + c.exponent + c.unpack_synapse  # a weight of 1 is stored in the narrowest word
    inputs = c.receive_packet + c.value_row + tap + c.channel + c.slot + c.filter
    a_dimension = inputs + c.encoder_input + c.decoded_row + c.send_packet
    a_neuron = c.encoded_neuron + 2 * c.multiply_add + c.lif_neuron
    a_spike = c.spike + c.spike_time + 2 * c.decode_spike
    recording = 2 * c.record_setup + c.record_word * 100 / 32
    wanted = blocks + 2 * a_dimension + 100 * a_neuron + spikes * a_spike + recording
    assert engine.counters().mean_cycles == pytest.approx([wanted], abs=1)


def test_spike_connections_split_under_the_fan_in_limit():
    with nengo.Network(seed=0) as net:
        pre, post = nengo.Ensemble(600, 1), nengo.Ensemble(20, 1)
        nengo.Connection(pre, post, solver=nengo.solvers.LstsqL2(weights=True))
    image = image_of(net, target_with(core={"max_fan_in": 100}))
    assert (
        image.loads.keys.max() <= 100
        and image.loads.keys.sum() == 600
        and image.program.sends.is_spike.all()
    )


def test_lif_rates_are_nengos_to_the_last_digits():
    currents = np.append(1 + np.geomspace(1e-14, 1e12, 5000), [1, 0, -1e9])
    rates = currents[None].copy()
    currents_to_rates(rates, np.zeros(len(currents)), 0.02, 0.0, 1.0)
    wanted = nengo.LIFRate(tau_ref=0).rates(currents, [1], [0])[:, 0]
    np.testing.assert_allclose(rates[0], wanted, rtol=1e-14)
