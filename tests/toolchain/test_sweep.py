"""`spikeloom sweep`, in this process, on local ones and on a Dask cluster."""

import csv
import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from spikeloom.cli import app
from spikeloom.experiments.spaun.battery import Record
from spikeloom.experiments.sweep import running
from spikeloom.experiments.sweep.summary import Point, fewest_bits, summarise
from spikeloom.experiments.sweep.trial import Trial
from spikeloom.io.trial_files import load_trial

SAMPLES = Path(__file__).parents[1] / "samples"
# It draws from the global generator, as it builds and as it runs, and must still be repeatable.
MODEL = """
import glob, os, signal, time
import nengo, numpy as np

def stimulus(t):
    if t > 0.05 and "DIE_ONCE_THERE_IS" in os.environ:
        while not glob.glob(os.environ["DIE_ONCE_THERE_IS"]):
            time.sleep(0.05)
        os.kill(os.getpid(), signal.SIGKILL)
    return 1 + 0.01 * np.random.randn()

print("hello from the model")
with nengo.Network() as model:
    a = nengo.Ensemble(100, 1)
    nengo.Connection(nengo.Node(stimulus), a, transform=0.7 + 0.001 * np.random.rand())
    nengo.Probe(a, synapse=0.02, label="=1+1")
"""
SWEEP = "sweep model.py --time 0.15 --seeds 3 --weight-bits 3,8,16 --json"


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)


def spikeloom(line, status=0):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if "--json" in line else result.stdout + result.stderr


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_a_sweep_resumes_and_finds_the_fewest_bits(monkeypatch):
    line, real, calls = f"{SWEEP} --workers 1 -o out", running.run_trial, []

    def interrupted(task, progress):
        calls.append(task)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return real(task, progress)

    monkeypatch.setattr(running, "run_trial", interrupted)
    stopped = spikeloom(line, 130)
    assert (stopped["trials"], stopped["finished"]) == (4, False)
    assert stopped["fewest_bits"] == {"spinnaker1": None}
    whole = spikeloom(line)
    assert (whole["trials"], whole["trials_run"]) == (9, 5)
    three, eight, sixteen = whole["points"]
    assert three["error"]["low"] > sixteen["error"]["high"]
    assert three["memory"] < eight["memory"] < sixteen["memory"]

    found = spikeloom(f"{line} --fewest-bits")
    fewest = found["fewest_bits"]["spinnaker1"]
    passed = {point["bits"]: point["passed"] for point in found["points"]}
    assert passed[fewest] == 3 > passed[fewest - 1] and found["trials_run"] <= 9
    with open("out/sweep.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == found["trials"] and rows[0]["probe"] == "'=1+1"

    before = contents("out")
    assert "its tolerance" in spikeloom(f"{line} --tolerance 3", 2)["error"]
    Path("model.py").write_text(MODEL + "\n")
    assert "its model file" in spikeloom(line, 2)["error"]
    assert contents("out") == before


def test_a_trial_is_what_verify_finds():
    model = "channel --time 0.1 --weight-bits 5 --json"
    spikeloom(f"sweep {model} --seeds 2 --workers 1")
    (path,) = Path("sweep-channel/trials").glob("*-5-1.json")
    verified = spikeloom(f"verify {model} --seed 1 --tolerance 20")
    measures = load_trial(path, Trial).measures
    assert measures.verification.probes[0].ratio == verified["probes"][0]["ratio"]
    assert measures.cores == verified["cores"]


def test_a_target_that_is_too_small_is_a_result_and_its_name_stays_text():
    Path("_$x^$.toml").write_text("[core]\nmax_neurons = 50\n")
    Path("tiny.toml").write_text('extends = "spinn3"\n[core]\nmax_neurons = 1\n')
    line = "sweep model.py --time 0.05 --seeds 1 --weight-bits 16 --workers 1 --target tiny.toml"
    assert "16 bits do not fit" in spikeloom(line, 3)
    assert "On _$x^$" in spikeloom(f"{line} --target _$x^$.toml")
    assert ">_$x^$<" in Path("sweep-model-py/sweep.svg").read_text()


def test_processes_and_a_cluster_that_loses_a_worker_give_the_same_files():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=0, processes=False, **loopback) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--nthreads", "1"]
        doom = {"DIE_ONCE_THERE_IS": str(Path("cluster/trials/*.json").absolute())}
        Path("elsewhere").mkdir()
        workers = [
            subprocess.Popen(command, env=os.environ | more, cwd="elsewhere") for more in ({}, doom)
        ]
        try:
            spikeloom(f"{SWEEP} --workers 1 -o here")
            cluster.wait_for_workers(2, timeout=120)
            assert spikeloom(f"{SWEEP} --scheduler {address} -o cluster")["trials_run"] == 9
            assert [worker.poll() for worker in workers] == [None, -signal.SIGKILL]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    spikeloom(f"{SWEEP} --workers 2 -o local")
    assert contents("cluster") == contents("local") == contents("here")


def test_a_local_process_that_dies_is_one_message(monkeypatch):
    monkeypatch.setenv("DIE_ONCE_THERE_IS", "model.py")
    assert "worker process died" in spikeloom(f"{SWEEP} --workers 2", 2)["error"]


def test_a_scheduler_that_is_not_there_is_one_message():
    dask = pytest.importorskip("dask")
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        ours.bind(("127.0.0.1", 0))
        line = f"{SWEEP} --scheduler tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "Cannot reach a Dask scheduler" in spikeloom(line, 2)["error"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--weight-bits 4-x", "such as 3-6,8,16"),
        ("--weight-bits 4-40", "from 2 to 32"),
        ("--seeds 0", "--seeds"),
        ("--workers 0", "--workers"),
        ("--scheduler ''", "needs an address"),
        ("--time 0", "at least one step"),
        ("--set size=3", "cannot take the setting"),
        ("--reset zero", "for NIR files"),
        ("--input nowhere=x.csv", "no input port"),
        ("-o model.py", "is a file"),
    ],
)
def test_bad_input_is_refused_before_any_trial(options, message):
    assert message in spikeloom(f"sweep model.py {options}", 2)
    assert os.listdir() == ["model.py"]


def test_a_lucky_pass_below_a_failure_is_not_the_fewest_bits():
    def curve(*passed):
        return [Point(target="", bits=2 + i, seeds=10, passed=n) for i, n in enumerate(passed)]

    assert fewest_bits(curve(10, 8, 9, 10)) == 4
    assert fewest_bits(curve(10, 10, 8)) is None


def test_the_interval_is_students_on_the_logarithms():
    trials = [load_trial(SAMPLES / "sweep-trial-1.json", Trial) for _ in range(3)]
    for trial, ratio in zip(trials, (1, 2, 4), strict=True):
        probes = trial.measures.verification.probes
        probes[0] = probes[0].model_copy(update={"ratio": ratio})
    error, half = summarise(trials)[0].error, 4.303 / np.sqrt(3)  # t for 2 degrees of freedom
    expected = 2 ** (1 - half), 2, 2 ** (1 + half)
    assert (error.low, error.value, error.high) == pytest.approx(expected, rel=1e-3)


def test_trials_of_format_1_still_open_and_others_are_refused():
    assert load_trial(SAMPLES / "battery-trial-1.json", Record).task == "A0"
    Path("out/trials").mkdir(parents=True)
    path = Path(shutil.copy(SAMPLES / "sweep-trial-1.json", "out/trials"))
    path.write_text(path.read_text().replace('"version":1', '"version":2'))
    assert "newer format" in spikeloom(f"{SWEEP} -o out", 2)["error"]
    path.write_text("[")
    assert "damaged" in spikeloom(f"{SWEEP} -o out", 2)["error"]


def test_a_folder_of_an_earlier_release_is_kept_and_run_again():
    old = Path("out/trials/sweep-0123456789abcdef-8-0.json")
    old.parent.mkdir(parents=True)
    shutil.copy(SAMPLES / "sweep-trial-1.json", old)
    text = spikeloom("sweep integrator --target spinnaker2 --weight-bits 8 --seeds 1 -o out")
    assert "trials by spikeloom 0.1.0" in text and len(list(old.parent.iterdir())) == 2
    assert old.read_bytes() == (SAMPLES / "sweep-trial-1.json").read_bytes()
