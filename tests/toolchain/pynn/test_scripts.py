"""`map` and `verify` of whole PyNN scripts."""

import random
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import spikeloom
from benchmarks.pynn_networks import vogels_abbott
from spikeloom.common.progress import silent
from spikeloom.jobs.loading import ModelChoice, load_job
from spikeloom.jobs.scripts import take_network
from spikeloom.mapper.driver import map_graph
from spikeloom.models import microcircuit
from spikeloom.targets import load_target
from spikeloom.verification.firing import firing_of
from spikeloom.verification.reference import FloatRuns
from spikeloom.verification.runs import Protocol, run_on_chip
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
    if n_spikes == 1:
        assert "another on the machine in 1 of its neurons" in found.report.caveats[0]
    else:
        assert not found.passed and found.probes[0].measure == "worst neuron"


def test_a_change_in_the_middle_ends_the_script_with_a_warning(script):
    with pytest.warns(UserWarning, match=r"only for its first 200 ms, up to set\(\) of 'noise'"):
        spikeloom.map(script(ending="noise.set(rate=1)"))


@pytest.mark.parametrize(
    ("ending", "rest"),
    [
        ("cells.get_data()", ""),
        ("sim.end()", ""),
        ("class Own:\n        def read(): cells.get_data()\n    Own.read()", ""),
        ("cells.get_data()\n    sim.run(5)", "may run again"),
        ("sim.end()\n    main()", "may run again"),
        ("while sim.run(0):\n        cells.get_data()", "may run again"),
        ("sim.run(5, callbacks=[lambda t: cells.get_data()])", "may run again"),
        ("try: noise.set(rate=1)\n    except: sim.run(5)", "up to set()"),
        ("try: cells.get_data()\n    except: pass", ""),
    ],
)
@pytest.mark.filterwarnings("ignore:net.py is followed")
def test_what_is_left_out_of_a_script_is_noted(ending, rest, script):
    job = load_job(ModelChoice(script(ending=ending)), load_target("spinnaker1"), silent)
    assert job.duration == 0.2 and [rest in caveat for caveat in job.caveats] == [True] * bool(rest)


def test_a_verdict_on_part_of_a_script_says_so(script):
    with pytest.warns(UserWarning, match="followed only"):
        found = spikeloom.verify(script(ending="sim.reset()"))
    assert "first 200 ms, up to reset()" in found.report.caveats[0]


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
