"""Repeated trials on both engines, and `verify --dynamics`."""

import json
from dataclasses import replace
from functools import partial

import nengo
import numpy as np
import pytest
from typer.testing import CliRunner

from spikeloom.cli import app
from spikeloom.dynamics import analyse, binned_rates, summarise
from spikeloom.emulator.options import RunOptions
from spikeloom.mapper.driver import map_graph
from spikeloom.models import BUILTIN, Delay
from spikeloom.reports.figures.dynamics import PICTURE
from spikeloom.reports.figures.side_by_side import MODEL_FIGURE
from spikeloom.targets import load_target
from spikeloom.verification import dynamics as comparison
from spikeloom.verification.dynamics import trials
from tests.running import graph_of

LATCH = r"""
import nengo
from spikeloom.models import Delay, Model

def build(area: str = "$\\held$", port: str = "cue", end: float = 0.9, broken: bool = False):
    with nengo.Network(seed=1) as network:
        cue = nengo.Node(lambda t: 0.0, label="cue")
        held = nengo.Ensemble(60, 1, radius=1.5, label="$\\held$")
        nengo.Connection(cue, held, synapse=0.02)
        nengo.Connection(held, held, function=lambda x: 2.0 * (x > 0) - 1, synapse=0.02)
        noise = nengo.processes.WhiteNoise(nengo.dists.Gaussian(0, 0.002))
        nengo.Connection(nengo.Node(noise), held)
        probe = nengo.Probe(held, synapse=0.02)

    def figure(canvas, times, data):
        canvas.subplots().set_title(1 / 0 if broken else held.label)

    conditions = [{port: lambda t: t < 0.1}, {port: lambda t: -1.0 * (t < 0.1)}]
    return Model(network, 0.2, figure=figure, delay=Delay(0.4, end, area, conditions))
"""


def verify(*words):
    return CliRunner().invoke(app, ["verify", *map(str, words)])


@pytest.fixture
def latch(tmp_path):
    (tmp_path / "latch.py").write_text(LATCH)
    return f"{tmp_path / 'latch.py'}:build"


def test_both_engines_record_the_neurons_asked_for():
    """Each neuron has a rate of its own, and the big ensemble is split between cores."""
    rates = {"small": np.linspace(20, 60, 30), "big": np.linspace(80, 200, 5000)}
    with nengo.Network(seed=0) as network:
        cue = nengo.Node(lambda t: -1.0, label="cue")
        nengo.Connection(cue, nengo.Ensemble(10, 1, neuron_type=nengo.LIFRate()))
        for label, own in rates.items():
            tuning = {"encoders": np.ones((len(own), 1)), "neuron_type": nengo.LIF(amplitude=0.1)}
            ensemble = nengo.Ensemble(len(own), 1, max_rates=own, label=label, **tuning)
            nengo.Connection(cue, ensemble, synapse=None)
    graph = graph_of(network)
    image = map_graph(graph, load_target("spinnaker1"))
    for area, own in rates.items():
        trial = comparison.plan(graph, Delay(0, 0.5, area, [{"cue": 1.0}]), 1, 4, 0).trials[0][0]
        for run in partial(trials.in_float, graph), partial(trials.on_chip, image, RunOptions()):
            counts = run(trial)
            # One spike for where in its cycle a neuron starts, and 1% for the machine's LIF.
            np.testing.assert_allclose(counts.sum(axis=0), own[trial.neurons] / 2, 0.01, 1)
            assert not np.array_equal(counts, run(replace(trial, seed=trial.seed + 1)))


def test_the_three_memories_are_told_apart():
    found = {}
    for name in "attractor", "ramp", "reservoir":
        model = BUILTIN[f"delay-{name}"]()
        graph = graph_of(model.network)
        conditions = [
            [binned_rates(trials.in_float(graph, trial)[800:], 0.001) for trial in repeats]
            for repeats in comparison.plan(graph, model.delay, model.duration, 4, 0).trials
        ]
        found[name] = summarise(analyse(np.array(conditions)))
    attractor, ramp, reservoir = found.values()
    assert [x.kind for x in found.values()] == ["fixed point", "ramp", "high-dimensional path"]
    assert ramp.timing_uncertainty < 0.3 and ramp.timing_without_ramp > 0.7
    assert reservoir.timing_without_ramp < 0.1
    assert attractor.dimensionality < 1 <= ramp.dimensionality < 4 < reservoir.dimensionality
    assert min(attractor.generalisation, ramp.generalisation) > 0.9 > 0.6 > reservoir.generalisation


def test_a_kept_memory_passes_and_is_drawn(latch, tmp_path):
    folder = tmp_path / "out"
    result = verify(latch, "--dynamics", "--trials", 6, "-o", folder)
    assert result.exit_code == 0, result.output
    assert all(words in result.stdout for words in ("is kept.", "\nPASSED", "fixed point"))
    assert all((folder / name).read_bytes()[1:4] == b"PNG" for name in (PICTURE, MODEL_FIGURE))
    assert verify("channel", "--time", 0.05, "-o", folder).exit_code == 0
    assert not list(folder.glob("*.png"))


def test_a_lost_memory_fails_whatever_the_tolerance():
    words = "--weight-bits", 2, "--tolerance", 1e9, "--rank", 0, "--time", 0.1, "--json"
    result = verify("delay-ramp", "--dynamics", "--trials", 4, *words)
    report = json.loads(result.stdout)
    assert result.exit_code == 1 and report["dynamics"]["changed"]
    assert report["failures"][-1].startswith("the kind of dynamics changed from ramp")
    assert not report["inconclusive"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--trials 5", "--trials is for --dynamics"),
        ("--dynamics --trials 3", "from 4 to 100"),
        ("--dynamics --set area=held", "no spiking neurons"),
        ("--dynamics --set port=cu", "not an input port"),
        ("--dynamics --set end=0.6", "a delay of 0.5 to 6 s"),
        ("--dynamics --set end=0.1", "start < end"),
        ("--set broken=true", "the model's figure raised ZeroDivisionError"),
    ],
)
def test_bad_input(latch, tmp_path, words, message):
    result = verify(latch, *words.split(), "-o", tmp_path / "out")
    assert result.exit_code == 2 and message in result.output
