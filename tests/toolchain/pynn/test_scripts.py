"""`map` and `verify` of whole PyNN scripts."""

import random
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import spikeloom
from benchmarks.pynn_networks import vogels_abbott
from spikeloom import pynn, verification
from spikeloom.common.progress import silent
from spikeloom.jobs.loading import ModelChoice, load_job
from spikeloom.jobs.scripts import take_network
from spikeloom.mapper.driver import map_graph
from spikeloom.models import microcircuit
from spikeloom.targets import load_target
from spikeloom.verification.firing import firing_of
from spikeloom.verification.reference import FloatRuns
from spikeloom.verification.runs import Protocol, run_in_float, run_on_chip
from spikeloom.verification.verdict import Criteria, judge

SCRIPT = """
{}
def main():
    sim.setup(timestep=0.5)
    noise = sim.Population(30, sim.SpikeSourcePoisson(rate=80), label="noise")
    cells = sim.Population(30, sim.IF_curr_exp(), label="cells")
    sim.Projection(noise, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.11))
    cells[:2].record("v")
    sim.run(150)
    sim.run(50)
    {}
    cells.get_data()
    raise RuntimeError("never reached")
if __name__ == "__main__":
    main()
"""


@pytest.fixture
def script(tmp_path):
    def write(imports="import pyNN.spiNNaker as sim", ending="cells.get_data()"):
        (tmp_path / "net.py").write_text(SCRIPT.format(imports, ending))
        return tmp_path / "net.py"

    return write


@pytest.mark.parametrize(
    "imports",
    [
        "import pyNN.spiNNaker as sim",
        "import spynnaker8 as sim",
        "from spikeloom import pynn as sim",
    ],
)
def test_a_script_is_verified_unchanged(imports, script, tmp_path):
    found = spikeloom.verify(script(imports), output=tmp_path / "out")
    assert found.passed and list(found.chip_data) == ["cells.spikes", "cells.v"]
    assert found.times[-1] == pytest.approx(0.2) and found.probes[0].firing["chip"].rate > 10
    assert "pyNN.spiNNaker" not in sys.modules
    again = spikeloom.load(tmp_path / "out").run(0.2, timing="cycle")
    assert np.array_equal(again["cells.spikes"], found.chip_data["cells.spikes"])
    assert "cells.spikes" in spikeloom.load(tmp_path / "out").report._repr_html_()


def test_weights_that_are_too_short_fail_and_are_named(script):
    found = spikeloom.verify(script(), weight_bits=2)
    assert not found.passed and found.report.ranking[0].label == "noise -> cells"


@pytest.mark.parametrize("n_spikes", [1, 5])
def test_one_wrong_neuron_is_not_lost_among_many(n_spikes, tmp_path):
    (tmp_path / "net.py").write_text(f"""import spikeloom.pynn as sim
sim.setup(1.0)
source = sim.Population(1, sim.SpikeSourceArray(range(10, 100 * {n_spikes}, 100)))
cells = sim.Population(1000, sim.IF_curr_delta())
rows = [(0, i, 32, 1) for i in range(1000)]
rows[0] = 0, 0, 14.5, 1  # which two bits round up, to above the threshold
sim.Projection(source, cells, sim.FromListConnector(rows))
sim.run(100 * {n_spikes})""")
    assert not spikeloom.verify(tmp_path / "net.py").report.caveats
    found = spikeloom.verify(tmp_path / "net.py", weight_bits=2)
    assert not found.passed and found.probes[0].ratios["spike times"] > 2
    assert (found.probes[0].ratios["worst neuron"] > 2) == (n_spikes > 1)


@pytest.mark.parametrize(
    ("ending", "duration", "rest"),
    [
        ("cells.get_data()", 0.2, ""),
        ("sim.end()", 0.2, ""),
        ("noise.set(rate=1)", 0.2, ""),
        ("class Own:\n        def read(): cells.get_data()\n    Own.read()", 0.2, ""),
        ("try: cells.get_data()\n    except: pass", 0.2, ""),
        ("cells.get_data()\n    sim.run(5)", 0.205, ""),
        ("sim.run(5, callbacks=[lambda t: cells.get_data() and t + 1])", 0.205, ""),
        ("for _ in range(3):\n        sim.reset()\n        sim.run(100)", 0.5, ""),
        ("sim.end()\n    main()", 0.2, "up to another setup()"),
        ("while sim.run(0):\n        pass", 0.2, "its run() number 10,001"),
        (
            "sim.reset()\n    sim.Population(1, sim.IF_curr_exp())\n    sim.run(5)",
            0.2,
            "another network",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:net.py is followed")
def test_a_script_is_followed_to_its_last_run_or_has_a_note(ending, duration, rest, script):
    job = load_job(ModelChoice(script(ending=ending)), load_target("spinnaker1"), silent)
    assert job.duration == duration
    assert [rest in caveat for caveat in job.caveats] == [True] * bool(rest)


def eventful(sim, **options):
    """It is silent at first, and then uses every kind of change."""
    sim.setup(1.0, **options)
    noise = sim.Population(40, sim.SpikeSourcePoisson(rate=0), label="noise")
    listed = sim.Population(2, sim.SpikeSourceArray(spike_times=[5]), label="listed")
    cells = sim.Population(20, sim.IF_curr_exp(), label="cells")
    rule = sim.SpikePairRule(A_plus=0.05, A_minus=0.04), sim.AdditiveWeightDependence(0, 1)
    stdp = sim.STDPMechanism(*rule, weight=0.3)
    learnt = sim.Projection(noise, cells, sim.FixedProbabilityConnector(0.5), stdp)
    fixed = sim.Projection(listed, cells, sim.AllToAllConnector(), sim.StaticSynapse(0.125))
    cells.inject(current := sim.DCSource(amplitude=0.125))
    cells.record("spikes")
    sim.run(50)
    noise.set(rate=40)
    sim.run(100)
    listed.set(spike_times=[160, 170])
    fixed.set(weight=cells.mean_spike_count() / 4)
    current.amplitude = 0.25
    cells.initialize(v=-55)
    sim.run(50)
    learnt.set(weight=0.5)
    sim.run(50)
    sim.reset()
    cells.set(i_offset=0.25)
    sim.run(50)
    return cells, learnt


def test_each_run_of_a_verdict_does_just_what_the_script_does():
    cells, learnt = eventful(pynn, precision="float", progress_bar=False)
    counts = [sum(map(len, segment.spiketrains)) for segment in cells.get_data().segments]
    last = np.sort(learnt.get("weight", "list", with_address=False))

    graph, seed, duration, caveats = take_network("eventful", eventful, None)
    assert (duration, caveats) == (0.3, ())
    protocol, image = Protocol(300, seed), map_graph(graph, load_target("spinnaker1"))
    spikes, weights = run_in_float(graph, protocol, silent, "")[0]
    assert [spikes[:250].sum(), spikes[250:].sum()] == counts and min(counts) > 0
    assert np.allclose(np.sort(weights[1]), last) and not np.allclose(*weights)
    assert verification.verify(graph, image, protocol).report.verification.passed

    # The same fault in every run, which the first is too quiet to show.
    wrong = [replace(p, weight=p.weight * (1.25 if p.rule else 1)) for p in graph.projections]
    faulty = map_graph(replace(graph, projections=tuple(wrong)), image.target)
    assert not verification.verify(graph, faulty, protocol).report.verification.passed


def test_instruction_timing_says_how_much_of_a_script_it_followed(script):
    found = spikeloom.verify(
        script(ending="noise.set(rate=1)\n    sim.run(5)"), timing="instruction"
    )
    assert "only the first 200 ms were compared" in found.report.caveats[0]


def test_what_a_script_draws_without_a_seed_follows_that_of_the_command():
    def draws(sim):
        sim.setup(1.0)
        start = sim.RandomDistribution("uniform", (-65, -55))
        cell = sim.IF_curr_exp(i_offset=np.random.rand(2), v=start, cm=1 + random.random())
        sim.Population(2, cell)

    graphs = [take_network("", draws, seed).graph for seed in (1, 1, 2)]
    one, same, other = (graph.parameters.columns for graph in graphs)
    assert np.array_equal(one, same)
    assert (one != other)[
        [graphs[0].places(0, name) for name in ("voltage", "offset", "excitation_gain")],
    ].all()


@pytest.mark.parametrize(
    ("options", "words"),
    [({"dt": 0.002}, "own time step"), ({"set": {"a": 1}}, "--set"), ({"dynamics": True}, "PyNN")],
)
def test_options_that_do_not_apply_are_refused(options, words, script):
    with pytest.raises(spikeloom.InputError, match=words):
        spikeloom.verify(script(), **options)


def test_what_is_unsupported_is_refused_with_its_line(script):
    with pytest.raises(spikeloom.InputError, match=r"net.py, line 11: .*'HH_cond_exp'"):
        spikeloom.map(script(ending="sim.HH_cond_exp()"))


def test_a_script_that_wants_arguments_is_told_how_to_get_them(script):
    with pytest.raises(spikeloom.InputError, match=r"sys.exit\(2\).*python -m spikeloom.pynn"):
        spikeloom.map(script(ending="raise SystemExit(2)"))


def test_the_statistics_of_spikes_are_the_usual_ones():
    rng = np.random.default_rng(0)
    spikes = rng.poisson(0.03 * (1 + np.sin(np.arange(5000) / 40))[:, None], (5000, 20))
    firing, pairs = firing_of(spikes, 0.001), np.corrcoef(spikes.reshape(-1, 10, 20).sum(1).T)
    assert firing["correlation"] == pytest.approx(pairs[np.triu_indices(20, 1)].mean())
    assert firing["rate"] == pytest.approx(30, rel=0.05) and 1 < firing["irregularity"] < 1.6
    assert firing["rate over time"].sum() / 64 == pytest.approx(firing["rate"], rel=0.01)


@pytest.fixture(scope="module")
def chaotic():
    graph = take_network("CUBA", partial(vogels_abbott, name="CUBA", dt=1.0, size=1000), 0)[0]
    floats = FloatRuns(graph, Protocol(1000, 0))
    return floats, run_on_chip(map_graph(graph, load_target("spinnaker1")), floats.protocol)


@pytest.mark.parametrize(
    ("fault", "measure"),
    [
        (lambda spikes: spikes, None),
        (lambda spikes: spikes * (np.arange(len(spikes)) % 4 > 0)[:, None], "rate"),
        (lambda spikes: spikes[:, ::-1], "rates by neuron"),
        (
            lambda spikes: spikes[np.argsort(np.arange(len(spikes)) % 2, kind="stable")],
            "irregularity",
        ),
        (lambda spikes: spikes[:, np.arange(spikes.shape[1]) // 40], "correlation"),
    ],
)
def test_a_chaotic_network_passes_unless_its_statistics_change(fault, measure, chaotic):
    floats, chip = chaotic
    assert not np.array_equal(chip.data[0], floats.reference(8).data[0])
    verdict = judge(floats, replace(chip, data=list(map(fault, chip.data))), Criteria(), silent)
    assert verdict.passed == (measure is None)
    assert measure is None or verdict.probes[0].ratios[measure] > verdict.tolerance


def test_the_microcircuit_has_the_papers_size_and_says_why_it_is_slow():
    assert sum(group.size for group in microcircuit.GROUPS.values()) == 77_169
    assert microcircuit.synapse_counts().sum() == pytest.approx(0.3e9, rel=0.01)
    report = spikeloom.map("microcircuit", set={"size": 0.02}).report
    assert report.neurons == 1544 and not report.real_time
    assert "times slower. Real time leaves a core" in str(report)
