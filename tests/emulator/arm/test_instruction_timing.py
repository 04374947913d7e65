"""Whole images with the cores' code running, against tick timing and the prices."""

import nengo
import numpy as np
import pytest

from benchmarks.instruction_timing import Case, check
from benchmarks.price_networks import priced_case
from benchmarks.runtime_vs_published import PUBLISHED, most_share, share_of_published
from spikeloom.common.errors import InputError, SpikeloomError
from spikeloom.emulator.arm.selection import select_cores
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.mapper.backend.arm968.build import build_runtime, core_programs
from spikeloom.mapper.backend.arm968.programs import COMMON_BYTES, FEATURES, contents_by_core
from spikeloom.mapper.backend.memory import lay_out_cores
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.pipeline import MapOptions
from tests.emulator.arm.test_timing import RETURN, UNDEFINED, break_function
from tests.networks import FIRING_TYPES, NEURON_TYPES, cramped_target, random_network, target_with
from tests.running import assert_identical, image_of, probe_data

pytest.importorskip("ziglang")


@pytest.fixture(scope="module")
def chain():
    with nengo.Network(seed=0) as net:
        last = nengo.Node(lambda t: np.sin(40 * t + np.arange(3)) / 2)
        for label in "first", "second", "third":
            ensemble = nengo.Ensemble(100, 3, label=label)
            nengo.Connection(last, ensemble)
            last = ensemble
        nengo.Probe(last)
    return image_of(net, target_with(core={"max_neurons": 100}))


def data_of(image, timing="instruction", cores="all"):
    return probe_data(FixedEngine(image, options=RunOptions(timing, cores=cores)), 40)


def test_a_core_of_lif_ensembles_needs_little_code(chain):
    assert 0 < max(len(own.code) for own in core_programs(chain, range(3))) <= 20 * 1024


@pytest.mark.parametrize("seed", range(2000, 2006))
def test_the_partitioner_allows_for_all_of_a_cores_code(seed):
    image = image_of(random_network(seed), cramped_target(seed) if seed % 2 else "spinnaker1")
    for contents in set(contents_by_core(image)):
        planned = COMMON_BYTES + sum(step.n_bytes for step in contents.steps if step)
        planned += sum(FEATURES[name][0] for name in contents.features)
        assert 0.7 * planned < len(build_runtime(contents).code) <= planned


def test_models_whose_code_does_not_fit_together_get_cores_of_their_own():
    with nengo.Network(seed=0) as net:
        for neuron_type in (*NEURON_TYPES, *FIRING_TYPES):
            nengo.Probe(nengo.Ensemble(4, 1, neuron_type=neuron_type, n_eval_points=20))
    room = COMMON_BYTES + 4096
    roomy, tight = (image_of(net, target_with(core={"itcm": n})) for n in (2**16, room))
    assert tight.program.n_cores > roomy.program.n_cores
    programs = core_programs(tight, range(tight.program.n_cores))
    assert max(len(own.code) for own in programs) <= room - 256
    assert_identical(data_of(tight), data_of(roomy, "tick"))


@pytest.mark.parametrize("seed", range(2000, 2006))
def test_random_networks_give_the_data_of_tick_timing(seed):
    target = cramped_target(seed) if seed % 2 else "spinnaker1"
    image = image_of(random_network(seed), target, (16, 4, 2)[seed % 3])
    assert check(Case("", image, 20, time_scale=2))[0]


@pytest.mark.parametrize("seed", range(3001, 3007))
def test_cores_that_were_not_fitted_to_cost_about_their_prices(seed):
    graph, target, bits = priced_case(seed)
    image = map_graph(graph, target, MapOptions(bits))
    is_identical, errors = check(Case("", image, 20, time_scale=8))
    assert is_identical and np.abs(errors).max() <= 0.1


@pytest.mark.parametrize("size", [0.1, 1, 30, 1000])
def test_inputs_far_beyond_the_radius_are_charged_their_slow_currents(size):
    with nengo.Network(seed=0) as net:
        ensemble = nengo.Ensemble(200, 4, neuron_type=nengo.SpikingRectifiedLinear())
        nengo.Connection(nengo.Node(lambda t: [size] * 4), ensemble, synapse=None)
        nengo.Probe(ensemble)
    is_identical, errors = check(Case("", image_of(net), 20, time_scale=8))
    assert is_identical and errors.min() >= -0.1


@pytest.mark.parametrize("seed", range(4))
def test_the_partitioner_counts_the_bytes_of_the_layout(seed):
    image = image_of(random_network(seed), cramped_target(seed), (16, 4)[seed // 2])
    planned = sum(n for purpose, n in image.loads.dtcm.items() if purpose != "packet queue")
    for memory in lay_out_cores(image):
        used = sum(memory.dtcm_used.values()) - memory.dtcm_used["packet queue"]
        assert 0.95 * planned[memory.core] <= used <= planned[memory.core]
        assert len(memory.dtcm) == image.target.core.dtcm


@pytest.mark.parametrize("row", PUBLISHED)
def test_the_runtime_takes_fewer_cycles_than_the_published_kernel(row):
    assert 0.2 < share_of_published(*row, ticks=20) <= most_share(row[0])


@pytest.mark.parametrize("cores", ["second", "busiest:1+random:2", "0,0"])
def test_some_cores_may_run_code_among_priced_ones(chain, cores):
    assert_identical(data_of(chain, cores=cores), data_of(chain, "tick"))


def test_selections(chain):
    labelled = [select_cores(chain, label) for label in ("first", "second", "first+second")]
    assert [len(cores) for cores in labelled] == [1, 1, 2]
    assert len(select_cores(chain, "busiest:2+random:2")) == 4
    assert set(labelled[2]) < set(select_cores(chain, "busiest:3"))
    for selection, words in ("secnd", "second"), ("9,9", "no core at"), ("random:0", "no core"):
        with pytest.raises(InputError, match=words):
            select_cores(chain, selection)


@pytest.mark.parametrize("function", ["weigh_values", "fill_slots", "decode_spikes"])
def test_results_come_from_the_code(chain, monkeypatch, function):
    break_function(monkeypatch, function, RETURN)
    assert not np.array_equal(data_of(chain, cores="second"), data_of(chain, "tick"))


def test_an_unknown_instruction_names_the_core_and_the_function(chain, monkeypatch):
    break_function(monkeypatch, "decode_spikes", UNDEFINED)
    with pytest.raises(SpikeloomError) as error:
        data_of(chain, cores="second")
    assert "second" in str(error.value) and "decode_spikes" in str(error.value)
