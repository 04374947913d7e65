"""Plants that cannot be copied, and loops that close through an object that two nodes share."""

import json
import os
import warnings
from textwrap import dedent

import nengo
import numpy as np
import pytest
from typer.testing import CliRunner

import spikeloom
from spikeloom.cli import app
from spikeloom.common.errors import InputError
from spikeloom.jobs.plants import hidden_loops
from spikeloom.models import Model, Score
from tests.running import in_float, in_nengo
from tests.toolchain.test_verdict import verify


class Plant:
    def __init__(self, limit=np.inf):
        self.x, self.limit = 0.0, limit

    def __reduce__(self):
        raise TypeError("it is a device")

    def step(self, t, u):
        self.x = min(self.x + 0.001 * u[0], self.limit)
        return self.x

    def reset(self):
        self.x = 0.0


def driving(step):
    with nengo.Network(seed=0) as net:
        a, plant = nengo.Ensemble(50, 1), nengo.Node(step, size_in=1, size_out=1, label="plant")
        nengo.Connection(nengo.Node(0.5), a)
        nengo.Connection(a, plant)
        net.probe = nengo.Probe(plant, label="x")
    return net


@pytest.mark.parametrize("limit", [np.inf, 0.1])
def test_runs_that_start_differently_give_no_verdict_and_no_advice_on_bits(limit):
    result = verify(driving(Plant(limit).step))
    assert (result.verdict, result.passed) == ("INCONCLUSIVE", False)
    assert "'plant' holds an object of type Plant" in result.failures[0]
    (advice,) = result.report.advice
    assert "verify(build)" in advice and "reset=" in advice and "bits" not in str(result.failures)


def test_state_in_a_library_is_found_by_repeating_a_run(monkeypatch):
    monkeypatch.setattr(os, "position", [0.0], raising=False)
    result = verify(driving(lambda t, u: os.position.append(u[0]) or len(os.position)))
    assert result.verdict == "INCONCLUSIVE" and "done twice" in result.failures[0]


def built():
    plant = Plant()
    return Model(driving(plant.step), score=lambda times, data: Score("x", plant.x, True))


def with_a_hook():
    plant = Plant()
    return Model(driving(plant.step), reset=plant.reset)


@pytest.mark.parametrize("model", [lambda: built, with_a_hook], ids=["function", "hook"])
def test_either_advice_gives_a_true_verdict(model):
    result = verify(model())
    assert result and not result.report.caveats
    assert result.chip_data["x"][-1] == pytest.approx(0.245, abs=0.02)
    assert not result.report.score or result.report.score.chip_value == result.chip_data["x"][-1]
    assert verify(model(), weight_bits=2).verdict == "FAILED"


def test_the_command_says_inconclusive_and_takes_a_function(tmp_path):
    path = tmp_path / "plant.py"
    path.write_text(
        "from tests.toolchain.test_plants import Plant, driving\n"
        "def build(): return driving(Plant().step)\nmodel = build()"
    )
    for name, status, verdict in ("", 1, "INCONCLUSIVE"), (":build", 0, "PASSED"):
        words = ["verify", f"{path}{name}", "--time", "0.2", "--json", "-o", str(tmp_path / "out")]
        result = CliRunner().invoke(app, words)
        assert (result.exit_code, json.loads(result.stdout)["verdict"]) == (status, verdict)
        assert f"\n{verdict}" in str(spikeloom.load(tmp_path / "out").report)


def regulator(live):
    state = [0.0]
    with nengo.Network(seed=0) as net:
        spikeloom.add_params(net)
        motor = nengo.Node(lambda t, u: state.append(state[-1] + 0.02 * u[0]), 1, 0, "motor")
        sensor, error = nengo.Node(lambda t: state[-1], label="sensor"), nengo.Ensemble(60, 1)
        nengo.Connection(nengo.Node(0.6), error)
        nengo.Connection(sensor, error, transform=-1)
        nengo.Connection(error, motor)
        net.probe = nengo.Probe(sensor)
    net.config[sensor].live = live
    return net


def test_a_marked_sensor_closes_the_loop_and_an_unmarked_one_gets_a_note(tmp_path):
    with pytest.warns(UserWarning, match="'sensor' shares an object with 'motor'"):
        unmarked = verify(regulator(False), time=0.3)
    assert unmarked.report.host_latency == 0 and "live = True" in unmarked.report.caveats[0]

    with warnings.catch_warnings(action="error"):
        marked = verify(regulator(True), time=0.3, output=tmp_path)
    assert marked and not marked.report.caveats
    for report in marked.report.mapping, spikeloom.load(tmp_path).report.mapping:
        assert report.host_latency > 0 and report.host_bits_per_second["in"] > 0
    with pytest.raises(InputError, match="depends on the machine's output"):
        spikeloom.load(tmp_path).run(0.1)


def test_the_mark_changes_nothing_in_float():
    runs = [(run, regulator(True)) for run in (in_float, in_nengo)]
    np.testing.assert_allclose(*(run(net, 0.1).data[net.probe] for run, net in runs), atol=1e-9)


def test_a_mark_that_closes_no_loop_is_refused():
    with nengo.Network() as net:
        spikeloom.add_params(net)
        net.config[nengo.Node].live = True
        nengo.Probe(nengo.Node(np.sin, label="sensor"))
    with pytest.raises(InputError, match="sensor is marked as live, but no node's code takes"):
        verify(net)


SHARING = {
    "x = 0\ndef drive(t, u):\n global x\n x = u\ndef read(t): return x": True,
    "x = np.zeros(2)\ny = x[:1]\ndef drive(t, u): x[0] = u[0]\ndef read(t): return y": True,
    "class P:\n def drive(s, t, u): s.x = u\n def read(s, t): return 0\n"
    "p = P()\ndrive, read = p.drive, p.read": True,
    "def make():\n x = 0\n def drive(t, u):\n  nonlocal x\n  x = u\n return drive, lambda t: x\n"
    "drive, read = make()": True,
    "k = 2\ndef drive(t, u): return k * np.sin(u)\ndef read(t): return k * np.sin(t)": False,
    "a, b = [], []\ndef drive(t, u): a.append(u)\ndef read(t): return len(b)": False,
}


@pytest.mark.parametrize(("source", "shares"), SHARING.items())
def test_shared_state_is_found_wherever_it_is_kept(source, shares):
    names = {"np": np, "__name__": "model"}
    exec(dedent(source), names)
    with nengo.Network() as net:
        pair = nengo.Node(names["read"], size_out=1), nengo.Node(names["drive"], 1, 0)
    assert hidden_loops(net, set()) == [pair] * shares
