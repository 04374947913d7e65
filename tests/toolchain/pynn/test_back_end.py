"""`spikeloom.pynn` as a script uses it."""

import numpy as np
import pytest

import spikeloom.pynn as sim
from benchmarks.pynn_networks import plastic_pairs, vogels_abbott
from spikeloom import InputError
from spikeloom.pynn import spinnaker
from tests.running import assert_identical
from tests.toolchain.pynn.test_cells import both_engines, spike_times


def pair(sim=sim, **setup):
    sim.setup(1.0, **setup)
    return [sim.Population(3, sim.IF_curr_exp(), label=label) for label in "ab"]


@both_engines
def test_a_run_in_parts_and_a_run_after_reset_are_the_same_run(precision):
    neurons, projection = plastic_pairs(sim, "Additive", 1.0, 200, precision=precision)
    found = []
    for parts in [200], [70, 0, 130]:
        for part in parts:
            sim.run(part)
            neurons.set(tau_m=20.0)
        found.append([*spike_times(neurons), projection.get("weight", format="array")])
        sim.reset()
    assert_identical(*found)
    assert np.ptp(found[0][-1]) > 0 == np.ptp(projection.get("weight", format="array"))


@both_engines
def test_changes_between_runs_reach_only_their_cells(precision):
    a, b = pair(precision=precision)
    link = sim.Projection(a, b, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.0))
    (a + b).record("spikes")
    sim.run(50)
    a[1:].set(i_offset=1.0)
    sim.run(50)
    link.set(weight=9.0)
    sim.run(50)
    # From rest, 20 mV of drive reaches 15 mV after 20 ln 4 = 27.7 ms.
    assert [times[:1].tolist() for times in spike_times(a)] == [[], [78], [78]]
    assert [len(times) and times[0] > 100 for times in spike_times(b)] == [0, True, True]
    with pytest.raises(InputError, match="too late for a new population"):
        sim.Population(1, sim.IF_curr_exp())


def test_what_follows_a_clear_keeps_its_times_and_outlasts_a_reset():
    a, _ = pair(precision="float")
    a.set(i_offset=0.5)
    a.record("v", sampling_interval=3)
    sim.run(10)
    a.get_data(clear=True)
    sim.run(10)
    sim.reset()
    v = a.get_data().segments[0].analogsignals[0]
    assert v.times.magnitude.tolist() == [12, 15, 18]
    np.testing.assert_allclose(v.magnitude[:, 0], -55 - 10 * np.exp(-v.times.magnitude / 20))


def test_a_view_has_only_its_own_cells_in_earlier_segments():
    _, b = pair(precision="float")
    b.set(i_offset=[0, 1, 2])
    b.record(["spikes", "v"])
    sim.run(30)
    sim.reset()
    sim.run(30)
    first, second = b[1:].get_data().segments
    assert [len(train) for train in first.spiketrains] == [1, 2]
    assert np.array_equal(first.analogsignals[0], second.analogsignals[0])
    assert len(b.get_data().segments[0].spiketrains) == 3


def test_cells_of_an_earlier_network_are_not_taken_for_those_of_this_one():
    old, _ = pair(precision="float")
    old.record("spikes")
    sim.run(5)
    pair(precision="float")
    sim.run(9)
    for use in old.get_data, old.mean_spike_count, lambda: old[:1].initialize(v=0):
        with pytest.raises(InputError, match="'a' was made before the latest setup"):
            use()


def test_a_current_keeps_its_size_after_a_new_capacitance_and_a_reset():
    a, _ = pair()
    sim.DCSource(amplitude=0.1).inject_into(a)
    a.record("v")
    sim.run(1)
    a.set(cm=0.25)
    sim.run(1)
    sim.reset()
    sim.run(20)
    v = a.get_data().segments[1].analogsignals[0].magnitude
    assert v[20, 0] + 65 == pytest.approx(0.1 * 80 * (1 - np.exp(-1)), abs=1e-3)


def test_each_synapse_has_its_own_delay():
    sim.setup(1.0)
    source = sim.Population(1, sim.SpikeSourceArray([5.0]))
    target = sim.Population(3, sim.IF_curr_delta())
    rows = [(0, 0, 20, 1), (0, 1, 20, 17), (0, 2, 20, 400)]
    sim.Projection(source, target, sim.FromListConnector(rows))
    target.record("spikes")
    sim.run(410)
    assert np.hstack(spike_times(target)).tolist() == [6, 22, 405]


@both_engines
def test_a_current_flows_from_its_start_to_its_stop(precision):
    a, _ = pair(precision=precision)
    sim.DCSource(amplitude=0.5, start=10, stop=30).inject_into([a[1]])
    a.record("v")
    sim.run(50)
    v = a.get_data().segments[0].analogsignals[0].magnitude + 65
    peak = 10 * (1 - np.exp(-1))
    np.testing.assert_allclose(v[[10, 30, 50], 1], [0, peak, peak / np.e], atol=1e-3)
    assert not v[:, [0, 2]].any()


def test_cuba_fires_as_in_nest_on_no_more_cores_than_spynnaker_takes():
    groups = vogels_abbott(sim, "CUBA", 1.0)
    sim.run(1000)
    report = sim.report()
    assert (sim.Assembly(*groups)).mean_spike_count() == pytest.approx(5.4, rel=0.1)
    assert report.neurons == 4000 and report.cores <= 17


def test_spynnakers_words_are_understood():
    pair(spinnaker, time_scale_factor=5)
    spinnaker.set_number_of_neurons_per_core(spinnaker.IF_curr_exp, 2)
    report = spinnaker.report()
    assert (report.cores, report.time_scale) == (3, 5)
    assert "mapped to run 5 times slower" in str(report)


@pytest.mark.parametrize(
    ("times", "wanted"),
    [
        (range(1, 3), [[1, 2], [1, 2]]),
        (np.array([[3, 1], [2, 4]]), [[1, 3], [2, 4]]),
        ([(0.5,), []], [[1], []]),
    ],
)
def test_spike_times_may_be_in_any_container(times, wanted):
    spinnaker.setup(1.0)
    sources = [spinnaker.Population(2, spinnaker.SpikeSourceArray(x)) for x in (times, None)]
    sources[1].set(spike_times=times)
    for source in sources:
        source.record("spikes")
    spinnaker.run(5)
    assert [[list(train) for train in spike_times(x)] for x in sources] == [wanted] * 2


def test_inhibitory_weights_may_have_either_sign():
    a, b = pair()
    a.set(i_offset=2.0)
    rows = [[(0, 0, -1.5, 1)], [(0, 1, 1.5, 1)]]
    for row in rows:
        sim.Projection(a, b, sim.FromListConnector(row), receptor_type="inhibitory")
    b.record("v")
    sim.run(30)
    v = b.get_data().segments[0].analogsignals[0].magnitude
    assert np.array_equal(v[:, 0], v[:, 1]) and v.min() < -67


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda a, b: sim.TsodyksMarkramSynapse(), "does not support 'TsodyksMarkramSynapse'"),
        (
            lambda a, b: spinnaker.external_devices.SpikeInjector,
            "does not support 'external_devices",
        ),
        (lambda a, b: a.set(tau_m=0), "tau_m of 'a'"),
        (lambda a, b: a.initialize(v=np.nan), "v of 'a'"),
        (lambda a, b: a.get_data(), "no data yet"),
        (lambda a, b: sim.Population(10**9, sim.IF_curr_exp()), "at most 10,000,000"),
        (lambda a, b: sim.Projection(a, b, sim.FromListConnector([(0, 3)])), "the target 3"),
        (lambda a, b: sim.Projection(a, b, sim.FromListConnector([(0, 0, -1, 1)])), "negative"),
        (lambda a, b: sim.Projection(a, b, sim.FromListConnector([(0, 0, 1, 1e5)])), "65,535"),
        (lambda a, b: sim.OneToOneConnector(weights=1), "'weights' is from PyNN 0.7"),
        (lambda a, b: sim.setup(precision="double"), "precision"),
    ],
)
def test_a_mistake_is_named(mistake, words):
    with pytest.raises(InputError, match=words):
        mistake(*pair())


def test_a_total_number_of_synapses_is_drawn_evenly_and_without_self_connections():
    a, _ = pair()
    link = sim.Projection(
        a, a, sim.FixedTotalNumberConnector(6000, False), sim.StaticSynapse(weight=1.0)
    )
    counts = link.get("weight", format="array")
    assert np.isnan(counts.diagonal()).all() and np.nansum(counts) == 6000
    assert np.nanmax(np.abs(counts - 1000)) < 120


ROWS = [(0, 1, 0.5, 2), (2, 0, 1.25, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "0 1 0.5 2\n2 0 1.25 1",
        "\ufeffi,j,Weight,Delay\r\n0, 1, 0.5, 2\r\n\r\n2,0,1.25,1,\r\n",
        "# pre post delay weight\n0 1 2 0.5\n2 0 1 1.25",
        "sep=,\nTarget,Source,Weight,Delay\n1,0,0.5,2\n0,2,1.25,1",
        "# columns = ['j', 'i', 'delay', 'weight']\n1;0;2;0,5 # a note\n0;2;1;1,25\n",
    ],
)
def test_a_file_of_synapses_may_be_saved_in_many_ways(text, tmp_path):
    (tmp_path / "typed").write_text(text, "utf-8", newline="")
    a, b = pair()
    sim.Projection(a, b, sim.FromFileConnector(tmp_path / "typed")).save(
        "all", str(tmp_path / "saved")
    )
    link = sim.Projection(a, b, sim.FromFileConnector(str(tmp_path / "saved")))
    assert link.get(["weight", "delay"], format="list") == ROWS


def test_an_empty_file_of_synapses_is_warned_of(tmp_path):
    (tmp_path / "empty").touch()
    with pytest.warns(UserWarning, match="empty has no synapses"):
        assert not len(sim.Projection(*pair(), sim.FromFileConnector(tmp_path / "empty")))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("# columns = open('made', 'w')\n0 1 0.5 2", "columns"),
        ("0 1 0.5 2\n2 0 1", "line 2: it has 3 columns"),
        ("0;1;1,250;2", "line 1"),
    ],
)
def test_a_bad_file_of_synapses_is_refused_and_not_run(text, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "typed").write_text(text)
    with pytest.raises(InputError, match=words):
        sim.Projection(*pair(), sim.FromFileConnector("typed"))
    assert not (tmp_path / "made").exists()
