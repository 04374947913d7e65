"""What a script gets that imports sPyNNaker."""

import sys
from importlib import import_module

import numpy as np
import pytest
from matplotlib.figure import Figure

from spikeloom import InputError
from spikeloom.jobs.scripts import take_network
from spikeloom.jobs.spinnaker_imports import as_spinnaker
from spikeloom.pynn import spinnaker as sim
from spikeloom.pynn.spinnaker import tables
from spikeloom.pynn.spinnaker.plotting import SpynnakerPanel
from tests.toolchain.pynn.test_cells import both_engines


def trains(cells):
    return [t.magnitude.tolist() for t in cells.get_data("spikes").segments[-1].spiketrains]


def voltages(cells):
    return cells.get_data("v").segments[-1].filter(name="v")[0].magnitude


@pytest.fixture
def driven():
    """Three cells that are not the network's first."""
    sim.setup(1.0, precision="float")
    sim.Population(2, sim.IF_curr_exp())
    cells = sim.Population(3, sim.IF_curr_exp(i_offset=[0, 1, 2]), label="cells")
    cells.record("all")
    return cells


def test_the_step_is_a_tenth_of_a_millisecond_unless_it_is_auto():
    for given, step in ((), 0.1), (("auto",), 1.0):
        sim.setup(*given)
        assert sim.get_time_step() == sim.get_min_delay() == step


@both_engines
def test_a_gate_answers_after_just_its_delay(precision):
    sim.setup(1.0, precision=precision)
    source = sim.Population(1, sim.SpikeSourceArray([0, 1, 8]))
    # The mean current over the step, 0.2 nA, meets 2 MΩ. By the step's end it has died away.
    fast = sim.IF_curr_exp(cm=0.1, tau_m=0.2, tau_syn_E=0.2, tau_refrac=0, v_thresh=-64.7)
    gates = sim.Population(3, fast)
    for pre, post, delay in (source, gates[0], 1), (gates[0], gates[1], 1), (gates[1], gates[2], 3):
        sim.Projection(pre, post, sim.OneToOneConnector(), sim.StaticSynapse(weight=1, delay=delay))
    (source + gates).record("spikes")
    sim.run(13)
    assert trains(source) + trains(gates) == [[0, 1, 8], [1, 2, 9], [2, 3, 10], [5, 6]]


@both_engines
def test_a_delta_weight_is_a_charge(precision):
    sim.setup(1.0, precision=precision)
    source = sim.Population(1, sim.SpikeSourceArray([0]))
    cell = sim.Population(1, sim.IF_curr_delta(cm=0.25, tau_m=10))
    sim.Projection(source, cell, sim.OneToOneConnector(), sim.StaticSynapse(weight=2))
    cell.record("v")
    sim.run(3)
    leak = 1 - np.floor(2**15 * np.exp(-3276 / 2**15)) / 2**15  # 1 - exp(-0.1), on a core
    assert voltages(cell)[:, 0] + 65 == pytest.approx([0, 0, 2 * 40 * leak], abs=1e-4)


def test_data_has_a_sample_for_each_step_and_goes_by_index(driven):
    sim.run(30)
    assert driven.get_spike_counts() == {0: 0, 1: 1, 2: 2}
    assert driven.get("tau_m").tolist() == [20] * 3 and driven[1].tau_m == 20
    block = driven.get_data()
    for name in "spikes", "v":
        assert np.array_equal(tables.convert_data(block, name), driven.spinnaker_get_data(name))
    assert tables.count_spikes(block) == 3 and tables.convert_gsyn(block, block).shape == (90, 4)
    matrix = driven.spinnaker_get_data("v", as_matrix=True, view_indexes=[1, 2])
    assert matrix.shape == (30, 2) and np.array_equal(matrix, voltages(driven[range(1, 3)]))
    driven.get_data(clear=True)
    sim.run(10)
    assert driven[2].spinnaker_get_data("v")[:, 1].tolist() == list(range(30, 40))


def test_set_state_lasts_only_until_a_reset(driven):
    sim.run(1)
    driven[0].set_state(v=-80)
    sim.run(2)
    assert voltages(driven)[2, 0] == pytest.approx(-65 - 15 * np.exp(-1 / 20))
    sim.reset()
    sim.run(1)
    assert voltages(driven)[0, 0] == -65


def test_weights_have_no_sign_and_strays_are_left_out(driven):
    synapse = sim.StaticSynapse(weight=-0.5, delay=2)
    with pytest.warns(UserWarning) as warned:
        link = sim.Projection(driven, driven, sim.FromListConnector([(2, 0), (3, 0)]), synapse)
    assert "leaves out 1" in str(warned[0].message) and "they excite" in str(warned[1].message)
    assert (link.receptor_type, synapse.weight, synapse.delay) == ("excitatory", -0.5, 2)
    assert link.get(["weight"], "list", with_address=False) == [0.5]
    assert link.get(["source", "delay"], "list", with_address=False) == [(2, 2)]


@pytest.mark.parametrize(("module", "unit"), [("pyNN.spiNNaker", 1), ("spynnaker8", 4)])
def test_additive_learning_is_that_of_the_version_imported(module, unit):
    with as_spinnaker():
        own = import_module(module)
    own.setup(1.0, precision="float")
    source = own.Population(1, own.SpikeSourceArray([40]))
    cell = own.Population(1, own.IF_curr_exp(i_offset=1.0))  # which fires at 27 ms
    rule = own.STDPMechanism(
        own.SpikePairRule(A_minus=0.1), own.AdditiveWeightDependence(w_max=4), weight=1, delay=1
    )
    link = own.Projection(source, cell, own.OneToOneConnector(), rule)
    own.run(45)
    assert link.get("weight", "array").item() == pytest.approx(1 - unit * 0.1 * np.exp(-12 / 20))


def test_large_changes_that_spynnaker8_would_bound_otherwise_are_warned_of(driven):
    large, bounds = sim.SpikePairRule(A_minus=2), sim.OF_SPYNNAKER8["AdditiveWeightDependence"]()
    sim.Projection(driven, driven, sim.OneToOneConnector(), sim.STDPMechanism(large, bounds))
    with pytest.warns(UserWarning, match="up to 2 times w_max"):
        sim.run(1)


def test_spynnakers_helpers_are_imported_and_the_rest_is_refused_by_name():
    with as_spinnaker():
        from spynnaker.pyNN.extra_algorithms.splitter_components import SplitterPoissonDelegate
        from spynnaker.pyNN.utilities import neo_convertor
        from spynnaker8 import spynnaker_plotting

        with pytest.raises(ImportError, match=r"not support 'spynnaker8\.external_devices'"):
            import spynnaker8.external_devices  # noqa: F401
        with pytest.raises(InputError, match=r"not support 'spynnaker\.pyNN\.models'"):
            import_module("spynnaker.pyNN.models.neuron")
    assert neo_convertor.convert_spikes is tables.convert_spikes
    assert spynnaker_plotting.SpynnakerPanel is SpynnakerPanel
    assert not [name for name in sys.modules if name.startswith("spynnaker")]
    sim.setup(1.0)
    sim.set_number_of_neurons_per_core(sim.SpikeSourcePoisson, 5 / 2)
    hints = {"splitter": SplitterPoissonDelegate()}
    sim.Population(6, sim.SpikeSourcePoisson(), additional_parameters=hints).record("spikes")
    assert sim.report().cores == 3


def test_a_panel_draws_spikes_and_signals(driven):
    sim.run(30)
    block, (raster, colours) = driven.get_data(), Figure().subplots(2)
    SpynnakerPanel(block.segments[0].spiketrains, markersize=2).plot(raster)
    SpynnakerPanel(block, name="v").plot(colours)
    assert raster.lines[0].get_ydata().tolist() == [1, 2, 2]
    assert np.array_equal(colours.collections[0].get_array(), voltages(driven).T)


def test_a_cell_remembers_only_its_last_15_spikes():
    sim.setup(1.0)
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=[10, 1300]))
    cell = sim.Population(1, sim.IF_curr_exp(i_offset=1.0))
    rule = sim.SpikePairRule(20, 20, 0.1, 0.01), sim.AdditiveWeightDependence(0, 0.5)
    stdp = sim.Projection(
        source, cell, sim.OneToOneConnector(), sim.STDPMechanism(*rule, weight=0.25)
    )
    sim.run(1310)
    assert stdp.get("weight", "list")[0][2] < 0.25


def test_clearing_one_variable_keeps_the_others():
    sim.setup(1.0)
    cells = sim.Population(1, sim.IF_curr_exp(i_offset=1.0))
    cells.record(["spikes", "v", "gsyn_exc"])
    sim.run(50)
    cells.get_data("v", clear=True)
    sim.run(20)
    segment = cells.get_data().segments[0]
    spans = {x.name: (float(x.t_start), len(x)) for x in segment.analogsignals}
    assert spans == {"v": (50, 20), "gsyn_exc": (0, 70)} and trains(cells) == [[27, 56]]


def test_each_synapse_may_be_given_a_weight_and_each_use_of_a_distribution_draws_afresh():
    sim.setup(1.0)
    drawn = sim.RandomDistribution("uniform", (0, 1), rng=sim.NumpyRNG(1))
    cells, others = (sim.Population(3, sim.IF_curr_exp(i_offset=drawn)) for _ in range(2))
    assert not set(cells.get("i_offset")) & set(others.get("i_offset"))

    def weights(connector, weight):
        made = sim.Projection(cells, others, connector, sim.StaticSynapse(weight))
        return made.get("weight", "list", with_address=False)

    assert weights(sim.OneToOneConnector(), [0.1, 0.2, 0.3]) == [0.1, 0.2, 0.3]
    kinds = sim.OneToOneConnector, sim.AllToAllConnector
    assert len({w for kind in kinds * 2 for w in weights(kind(), drawn)}) == 24
    with pytest.raises(InputError, match="has 9 synapses, but 2 weights"):
        weights(sim.AllToAllConnector(), [1, 2])


def test_spike_times_may_be_in_single_precision():
    sim.setup(0.1)
    source = sim.Population(1, sim.SpikeSourceArray(np.array([0.7, 5.3], np.float32)))
    source.record("spikes")
    sim.run(10)
    assert trains(source) == [[0.7, 5.3]]


def test_the_machine_reinjects_unless_its_target_says_not():
    sim.setup(1.0, target="spinn3")
    assert (sim.get_machine().n_chips, sim.get_machine().total_available_user_cores) == (4, 64)
    sim.setup(1.0, target={"extends": "spinn3", "router": {"reinjection": False}})
    assert sim.get_machine().total_available_user_cores == 68


@pytest.mark.parametrize(
    ("code", "named"),
    [
        ("sim.StructuralMechanismStatic", "'StructuralMechanismStatic'"),
        ("sim.external_devices.SpikeInjector", "'external_devices.SpikeInjector'"),
        ("sim.extra_models.WeightChanger", "'extra_models.WeightChanger'"),
        ("from spynnaker.pyNN.extra_models import IFTruncDelta", "IFTruncDelta"),
        ("from pacman.model.graphs import AbstractVertex", "'pacman'"),
    ],
)
def test_a_refusal_names_what_is_missing_and_the_virtual_board(code, named):
    with pytest.raises(InputError, match=f"{named}.*`spikeloom board`"):
        take_network("script", lambda _: exec(f"import pyNN.spiNNaker as sim\n{code}"), 0)
