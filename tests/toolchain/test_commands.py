"""The command line, as a user meets it."""

import csv
import json
import re
import shlex
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import nir
import numpy as np
import pytest
from typer.testing import CliRunner

from spikeloom.cli import app

MODEL = """
import nengo, numpy as np
print("hello from the model")
model = nengo.Network(seed=1)
with model:
    stim = nengo.Node(lambda t: [np.sin(9 * t), 0.25], label="stim")
    a = nengo.Ensemble(100, 2, label="a")
    nengo.Connection(stim, a)
    nengo.Probe(a, synapse=0.02, label="out")
"""


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)


def spikeloom(line, status=0):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if "--json" in line else result.stdout + result.stderr


def with_lines(*lines):
    Path("model.py").write_text(MODEL + "".join(f"    {line}\n" for line in lines))


def test_map_run_and_report():
    mapped = spikeloom("map model.py -o image --json")
    assert [mapped[key] for key in ("neurons", "cores", "chips")] == [100, 3, 1]
    assert mapped["largest_table"] > 0
    ran = spikeloom("run image --time 2 -o out.npz --json")
    faults = "dropped_packets", "late_packets", "overrun_cores", "saturations"
    assert [ran[key] for key in faults] == [0] * 4
    with np.load("out.npz") as saved:
        assert saved["out"].shape == (2000, 2) and saved["t"][-1] == 2
        assert saved["out"][200:, 1].mean() == pytest.approx(0.25, abs=0.03)
    whole = spikeloom("report image --json")
    assert whole["ticks"] == 2000 and len(whole["core_details"]) == 3
    assert all(
        text in spikeloom("report image --cores") for text in ("stim", "encoders", "Ran 2 s")
    )
    spikeloom("map model.py -o image --seed 2")
    assert (
        "ticks" not in spikeloom("report image --json")
        and len(list(Path("image").glob("*.npz"))) == 1
    )


def test_a_saved_image_runs_as_it_was_verified():
    with_lines(
        "nengo.Connection(nengo.Node(nengo.processes.WhiteNoise()), a[0], transform=0.01)",
        "nengo.Connection(stim[0], a[1], function=np.square)",
    )
    assert spikeloom("verify model.py --time 0.3 -o image --json")["passed"]
    spikeloom("run image --time 0.3 -o out.npz")
    np.testing.assert_array_equal(
        np.load("out.npz")["out"], np.load("image/spikeloom-chip.npz")["out"]
    )
    assert "PASSED" in spikeloom("report image")
    assert "--record" in spikeloom("run image --time 1", 2)


@pytest.mark.parametrize("rates", [100, 200])
@pytest.mark.parametrize("name", ["channel", "integrator"])
def test_built_ins_pass_at_16_bits_and_fail_at_3(name, rates):
    line = f"verify {name} --set min_rate={rates} --set max_rate={2 * rates} --json"
    assert spikeloom(line)["probes"][0]["ratio"] <= 2
    assert spikeloom(line + " --weight-bits 3", 1)["passed"] is False
    lax = spikeloom(line + " --weight-bits 3 --tolerance 1e6 --time 0.1", 1)
    assert lax["verdict"] == "INCONCLUSIVE"  # nothing is too far, but nor would a dead run be


def test_question_answering_keeps_time_and_answers():
    result = spikeloom("verify question-answering --timing cycle --json")
    assert result["score"]["float_value"] == result["score"]["chip_value"] == "square, circle"
    assert result["real_time"] and result["overrun_cores"] == 0 and result["chips"] > 1


def test_convolution_passes():
    assert spikeloom("verify convolution --set dimensions=32 --json")["score"]["chip_met"]


def test_a_probe_fed_by_no_neurons_is_held_to_the_resolution():
    with_lines("nengo.Probe(stim, synapse=0.01)", "nengo.Probe(a, 'input')")
    results = spikeloom("verify model.py --time 0.2 --json")["probes"]
    assert [(p["yardstick"], p["rmse"] < 2**-15) for p in results[1:]] == [("resolution", True)] * 2


def test_inputs_replace_recordings():
    spikeloom("map model.py -o image")
    rows = np.tile([-0.5, 0.125], (200, 1))
    np.save("a.npy", rows)
    Path("b.CSV").write_bytes(("x;y\r\n" + "-0,5;0,125\r\n" * 200).encode("utf-16"))
    Path("c.csv").write_text("-0.5, 0.125")
    for name in "a.npy", "b.CSV", "c.csv":
        spikeloom(f"run image --time 0.2 --input STIM={name} -o {name}.npz")
        np.testing.assert_array_equal(np.load(f"{name}.npz")["out"], np.load("a.npy.npz")["out"])
    np.testing.assert_allclose(np.load("a.npy.npz")["out"][-50:].mean(axis=0), rows[0], atol=0.05)
    assert "200 rows" in spikeloom("run image --time 1 --input stim=a.npy", 2)
    assert "Did you mean 'stim'" in spikeloom("run image --time 1 --input stin=a.npy", 2)


def test_closed_loops_need_their_code():
    with_lines(
        "plant = nengo.Node(lambda t, x: -x, size_in=2, label='plant')",
        "nengo.Connection(a, plant); nengo.Connection(plant, a)",
    )
    assert spikeloom("verify model.py --time 0.2 -o image --json")["passed"]
    assert "'plant' is Python code" in spikeloom("run image --time 0.1", 2)


def test_a_node_that_ends_with_its_run_is_recorded_that_far():
    with_lines("nengo.Connection(nengo.Node(lambda t: np.zeros(1500)[round(t * 1000)]), a[0])")
    ports = spikeloom("map model.py -o image --json")["ports"]
    assert ports[-1]["recorded_seconds"] == pytest.approx(1.499)


def test_nir_files():
    layer = nir.LIF(np.full(3, 0.005), np.ones(3), np.zeros(3), np.ones(3))
    nir.write(
        "net.nir", nir.NIRGraph.from_list(nir.Linear(np.array([[20.0, 1], [3, 9], [7, 7]])), layer)
    )
    assert spikeloom("map net.nir --dt 0.0005 --reset subtract -o image --json")["neurons"] == 3
    np.save("spikes.npy", np.ones((20, 2)))
    spikeloom("run image --time 0.01 --input input=spikes.npy -o out.npz")
    assert np.load("out.npz")["output"][:, 0].all()
    assert "random spikes" in spikeloom("verify net.nir --time 0.2")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["1 / 0"], "line 10"),
        (["nengo.Connection(a, a, transform=np.nan, label='bad')"], "NaN.*bad"),
        (["nengo.Connection(a, a, function=lambda x: x * np.nan, label='bad')"], "NaN.*bad"),
        (["nengo.Probe(nengo.Node(np.inf))"], "line 10.*finite"),
        (
            ["nengo.Probe(nengo.Node(lambda t: np.nan if t > 0.1 else 0, label='bad'))"],
            "bad returned.*NaN",
        ),
        (
            ["nengo.Probe(nengo.Node(lambda t: [0][t > 0.1], label='bad'))"],
            "bad raised IndexError.*line 10",
        ),
        (
            [
                "class Own(nengo.LIF): step = lambda self, dt, J, *state, **more: np.sort(J)",
                "nengo.Ensemble(5, 1, neuron_type=Own(), label='bad')",
            ],
            "bad: .*Own",
        ),
        (["nengo.Ensemble(5, 1, max_rates=[900] * 5, label='bad')"], "bad.*Max rates"),
    ],
)
@pytest.mark.parametrize("command", ["map", "verify"])
def test_a_bad_model_leaves_earlier_output_alone(command, lines, message):
    spikeloom("map model.py -o image --record 0.01")
    before = {path: path.read_bytes() for path in Path("image").iterdir()}
    with_lines(*lines)
    error = spikeloom(f"{command} model.py -o image --json", 2)["error"]
    assert re.search(message, error)
    assert {path: path.read_bytes() for path in Path("image").iterdir()} == before


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("map chanel -o image", 2, "channel"),
        ("map channel -o image --target typo.toml", 2, "core.dtcm"),
        ("map channel -o image --target spinnaker1:100000x100000", 2, "256"),
        ("map channel -o image --weight-bits 33", 2, "2 to 32"),
        ("map channel -o image --reset zero", 2, "NIR"),
        ("map channel -o model.py", 2, "is a file"),
        ("map channel -o foreign", 2, "not Spikeloom's"),
        ("map channel --set neurons=500000 --target spinn3 -o image", 3, "cores"),
        ("verify channel --time 0", 2, "at least one step"),
        ("verify channel --time nan", 2, "at least one step"),
        ("verify channel --time 1e30", 2, "limit"),
        ("verify channel --tolerance -1", 2, "positive"),
        ("verify channel --timing soon", 2, "tick or cycle"),
        ("run nowhere --time 1", 2, "no image"),
        ("report foreign", 2, "not the manifest"),
    ],
)
def test_bad_commands(line, status, message):
    Path("typo.toml").write_text('extends = "spinn5"\n[core]\ndtmc = "32 KiB"')
    Path("foreign").mkdir()
    Path("foreign/manifest.json").write_text('{"mine": 1}')
    assert message in spikeloom(line, status)
    assert not Path("image").exists()


def test_labels_stay_text():
    with_lines(r"nengo.Probe(a, label='[red]\x1b[2J\n../../x')")
    text = spikeloom("verify model.py --time 0.05 -o image")
    assert r"[red]\x1b[2J\n../../x" in text and "\x1b" not in text
    assert not any(".." in name for name in np.load("image/spikeloom-chip.npz"))


def test_listings():
    assert {"channel", "question-answering"} <= {
        m["name"] for m in spikeloom("models --json")["models"]
    }
    assert "spinn5" in spikeloom("targets") and "published" in spikeloom("targets spinn5")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_run():
    with_lines(
        "def note(t, x): t > 0.5 and open('started', 'w').close()",
        "nengo.Connection(a, nengo.Node(note, size_in=2, size_out=0))",
    )
    steady = Path("model.py").read_text().replace("lambda t: [np.sin(9 * t)", "[0")
    Path("model.py").write_text(steady)
    command = [sys.executable, *shlex.split("-m spikeloom verify model.py --time 3000 -o image")]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        while not Path("started").exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == 130 and "Traceback" not in errors and not Path("image").exists()


def test_a_verdict_does_not_outlive_its_run():
    Path("faulty.toml").write_text("[faults]\nfailing_cores = [[0, 0, 1, 0.05], [0, 0, 2, 0.05]]")
    verified = spikeloom("verify model.py --time 0.2 --seed 5 -o image --json")
    run = {"target": "spinnaker1", "timing": "tick", "seconds": 0.2, "model": "model.py", "seed": 5}
    assert run.items() <= verified["verified_run"].items()
    spikeloom("run image --time 0.2 --timing cycle --target faulty.toml")
    whole, text = spikeloom("report image --json"), spikeloom("report image")
    assert whole["dropped_packets"] > 0 and not whole["passed"] and not whole["real_time"]
    assert whole["verified_run"] == verified["verified_run"] and whole["run_target"] == "faulty"
    assert "PASSED" not in text and "NOT VERIFIED" in text and "does NOT keep real time" in text
    spikeloom("run image --time 0.1")
    whole = spikeloom("report image --json")
    assert whole["passed"] and whole["real_time"] and "a later one" in whole["caveats"][-1]


def test_verify_can_record_for_longer_than_it_runs():
    spikeloom("verify model.py --time 0.1 --record 0.3 -o image")
    assert spikeloom("run image --time 0.3 --json")["ticks"] == 300


@pytest.mark.parametrize(("name", "separator"), [("out.csv", ","), ("out.TSV", "\t")])
def test_probes_are_saved_as_a_table_when_the_name_asks(name, separator):
    with_lines("nengo.Probe(a[0], synapse=0.01, sample_every=0.002, label='=slow, one')")
    spikeloom("map model.py -o image --record 0.01")
    for output in name, "out.npz":
        spikeloom(f"run image --time 0.01 -o {output}")
    with open(name, newline="") as file:
        header, *rows = csv.reader(file, delimiter=separator)
    assert header == ["t", "out[0]", "out[1]", "'=slow, one"]
    stored, table = np.load("out.npz"), np.array([row[:3] for row in rows], float)
    np.testing.assert_allclose(table[:, 0], stored["t"])
    np.testing.assert_array_equal(table[:, 1:], stored["out"])
    assert [float(row[3]) for row in rows if row[3]] == stored["=slow, one"].ravel().tolist()


@pytest.mark.parametrize(
    "line",
    [
        "run image --time 0.01 --input stim=in.csv -o in.csv",
        "run image --time 0.01 --input stim=in.csv -o ./image/../in.csv",
        "run image --time 0.01 --input stim=in.csv --timing cycle --trace in.csv",
        "run image --time 0.01 --target own.toml -o own.toml",
        "run image --time 0.01 -o image/spikeloom-chip.npz",
        "sweep model.py --input stim=sweep.csv -o .",
    ],
)
def test_no_input_is_written_over(line):
    spikeloom("map model.py -o image --record 0.01")
    files = {"in.csv": "0.5,0.25", "sweep.csv": "0.5,0.25", "own.toml": 'name = "own"'}
    for name, text in files.items():
        Path(name).write_text(text)
    assert "Choose another name" in spikeloom(line, 2)
    assert {name: Path(name).read_text() for name in files} == files
