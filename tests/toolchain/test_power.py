"""Power against the published measurements, and against arithmetic."""

import nengo
import pytest

import spikeloom
from benchmarks.power import LOADS, all_to_all, board_watts
from spikeloom.reports.summary import summarise
from spikeloom.targets import load_target
from tests.running import assert_identical, on_chip


def spiking_pair():
    """20 neurons fire at 100 Hz into 30 that are silent."""
    with nengo.Network(seed=0) as net:
        kind = nengo.SpikingRectifiedLinear()
        pre = nengo.Ensemble(20, 1, neuron_type=kind, gain=[1] * 20, bias=[100] * 20)
        post = nengo.Ensemble(30, 1, neuron_type=kind, gain=[1] * 30, bias=[-100] * 30)
        nengo.Connection(pre.neurons, post.neurons, transform=nengo.dists.Uniform(1e-4, 2e-4))
        nengo.Probe(post.neurons)
    return net


@pytest.mark.parametrize(("machine", "cores", "fires", "measured"), LOADS)
def test_a_board_draws_what_was_measured(machine, cores, fires, measured):
    report = all_to_all(machine, min(cores, 3), fires)
    assert report.cores == min(cores, 3)
    assert board_watts(report, cores / report.cores) == pytest.approx(measured, rel=0.1)
    if machine == "spinnaker2" and fires:
        assert report.synaptic_events == report.cores * report.ticks * 10_000
        assert 778e-3 < report.busiest_core.share < 857e-3


@pytest.mark.parametrize("timing", ["tick", "cycle"])
def test_events_and_updates_cost_what_the_target_says(timing):
    def run(**energy):
        return on_chip(spiking_pair(), 0.1, target={"energy": energy}, timing=timing).report.run

    by_event, by_cycle = run(synaptic_event="1 nJ", neuron_update="2 nJ"), run()
    assert by_event.synaptic_events == 20 * 10 * 30
    assert by_event.power_by_part["synapses"] == pytest.approx(20 * 100 * 30 * 1e-9)
    assert by_event.power_by_part["neurons"] == pytest.approx(50 * 1000 * 2e-9)
    assert 0 < by_event.power_by_part["cores"] < by_cycle.power_by_part["cores"]


@pytest.mark.parametrize(
    ("target", "chip", "machine"),
    [
        ("spinn3", 0.35, 3.56),
        ("spinn5", 0.35, 31.88),
        ("spinnaker1:12x12", 0.35, 3 * 26.84 + 154.2),
        ("spinnaker2", 0.544, 57),
        ("spinnaker2-150mhz", 0.215, 57 - 48 * (0.544 - 0.215)),
        ({"extends": "spinnaker2", "core": {"clock": "150 MHz"}}, 0.215, 41.2),
        ("spinnaker2-chip", 0.544, 57 / 48),
    ],
    ids=str,
)
def test_power_has_three_figures(target, chip, machine):
    report = on_chip(spiking_pair(), 0.01, target=target).report
    for power in report.mapping.power, report.run.power:
        assert 0 < power.work < 0.01
        assert power.chips - power.work == pytest.approx(chip)
        assert power.machine - power.work == pytest.approx(machine, abs=0.02)
    assert str(report).count("Estimated power") == 2


def test_a_users_energy_outlasts_a_change_of_clock():
    settings = {"extends": "spinnaker2", "core.clock": "150 MHz", "energy.idle_chip": 1}
    energy = load_target(settings).energy
    assert energy.idle_chip == 1 and 152 * energy.active_core == pytest.approx(0.189, rel=1e-4)


def test_version_201_is_the_board_of_one_chip(tmp_path):
    (tmp_path / "spynnaker.cfg").write_text("[Machine]\nversion = 201\n")
    assert load_target(tmp_path / "spynnaker.cfg").max_cores == 148


def test_what_py_spinnaker2_could_not_hold_has_a_note():
    def mapped(target):
        return spikeloom.map("integrator", target=target, progress_bar=False).report

    report = mapped("spinnaker2")
    (note,) = report.fit_notes
    assert "could not hold" in note and "16 bits in a weight" in note and "carry values" in note
    assert note in str(report) and summarise(report)[0].answer == "Yes, but"
    assert not mapped("spinnaker1").fit_notes


def dense_pair():
    with nengo.Network(seed=0) as net:
        pre, post = nengo.Ensemble(200, 16), nengo.Ensemble(200, 16)
        nengo.Connection(nengo.Node(lambda t: [0.2] * 16), pre)
        nengo.Connection(pre, post, solver=nengo.solvers.LstsqL2(weights=True))
        nengo.Connection(pre.neurons, post.neurons, transform=nengo.dists.Uniform(-1e-5, 1e-5))
        nengo.Probe(post, synapse=0.01)
    return net


def test_other_kinds_of_core_change_the_plan_and_no_result():
    net, slow = dense_pair(), {"sdram_rate": "1 MB/s"}
    targets = {
        "usual": {},
        "slow memory": {"chip": slow},
        "local": {"core": {"local_synapses": True}, "chip": slow},
        "no SDRAM": {"chip": {"sdram": 0}},
        "few synapses": {"core": {"max_synapses": 3000}},
        "array": {"core": {"array_size": 64}},
    }
    runs = {name: on_chip(net, 0.05, target=target) for name, target in targets.items()}
    assert_identical(*([sim.data[net.probes[0]] for sim in runs.values()][i:][:5] for i in (0, 1)))
    usual, slowed, local, bare, few, array = (sim.report.mapping for sim in runs.values())
    assert local.real_time and bare.real_time and not slowed.real_time
    assert local.dtcm_bytes["synaptic rows"] == usual.sdram_bytes["synaptic rows"]
    assert "synaptic rows" not in local.sdram_bytes and bare.sdram_bytes == {}
    (synapses,) = (limit for limit in few.limits if limit.resource == "synapses on a core")
    assert 2000 < synapses.used <= 3000 and few.cores > 200 * 200 / 3000
    assert array.planned_cycles["encoding"] < 0.7 * usual.planned_cycles["encoding"]
