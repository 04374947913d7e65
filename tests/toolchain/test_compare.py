"""`spikeloom compare`, and the limit that it says is binding."""

import csv
import json
import shlex
from pathlib import Path

import nengo
import numpy as np
import pytest
from typer.testing import CliRunner

import spikeloom
from spikeloom.cli import app
from spikeloom.experiments.compare import running
from spikeloom.experiments.compare.variants import vary_targets
from spikeloom.io.trial_files import load_trial
from spikeloom.targets import load_target

SAMPLES = Path(__file__).parents[1] / "samples"
SMALL = "integrator --set neurons=400 --time 0.05"
SMALL_CHIPS = {"core.max_neurons": 100, "chip.cores": 2}
SHORT_OF = {
    "cycles": {"core.clock": "10 MHz"},
    "memory": {"core.dtcm": "10 KiB"},
    "keys": {"core.max_fan_in": 8},
    "packets": {"core.receive_queue": 8},
    "neurons": {"core.max_neurons": 100},
    "synapses": {"core.max_synapses": 8},
    "tables": SMALL_CHIPS | {"router.entries": 1},
    "links": SMALL_CHIPS | {"link.value_packet_rate": 2000},
    "host": {"host.rate_in": "20 kbit/s"},
}


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(line, status=0):
    result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout) if "--json" in line else result.stdout + result.stderr


def chain():
    """It has a closed loop through the host, and no probe."""
    with nengo.Network(seed=0) as net:
        plant = nengo.Node(lambda t, x: np.sin(t + x), size_in=4)
        stages = [nengo.Ensemble(100, 4) for _ in range(8)]
        for pre, post in zip([plant, *stages], [*stages, plant], strict=True):
            nengo.Connection(pre, post)
    return net


@pytest.mark.filterwarnings("ignore:The target")
@pytest.mark.parametrize("limit", SHORT_OF)
def test_a_target_that_is_short_of_one_thing_is_bound_by_it(limit):
    target = load_target(SHORT_OF[limit])
    (row,) = spikeloom.compare(chain(), target=target, time=0.01, progress_bar=False).rows
    assert row.binding_limit == limit and row.gain > 0.2 and row.error is None


def test_the_fullest_limit_is_not_named_if_easing_it_gains_nothing():
    with nengo.Network(seed=0) as net:
        nengo.Probe(nengo.Ensemble(100, 1))
    target = load_target(SHORT_OF["neurons"])
    limits = spikeloom.map(net, target=target, progress_bar=False).report.limits
    assert max(limits, key=lambda limit: limit.share).resource == "neurons on a core"
    (row,) = spikeloom.compare(net, target=target, time=0.01, progress_bar=False).rows
    assert row.binding_limit == "cycles" and row.gains[0].measure == "shortest tick"


def test_rows_agree_with_verify_and_the_gain_with_a_larger_machine():
    line = f"compare {SMALL} --vary core.max_neurons=50,200 --workers 1 -o out --json"
    few, many = command(line)["rows"]
    assert (few["binding_limit"], few["gains"][0]["factor"]) == ("neurons", 4)
    assert few["gain"] == pytest.approx(1 - many["cores"] / few["cores"])

    Path("few.toml").write_text("core.max_neurons = 50")
    verified = command(f"verify {SMALL} --target few.toml -o few --json")
    (saved,) = command("compare few --json")["rows"]
    for row in few, saved:
        assert (row["cores"], row["chips"]) == (verified["cores"], verified["chips"])
        assert row["shortest_tick"] == verified["planned_shortest_tick"]
        assert row["energy"] == pytest.approx(verified["power"]["chips"])
        assert row["error"] == pytest.approx(max(probe["ratio"] for probe in verified["probes"]))
        assert row["binding_limit"] == "neurons"
    assert len(command("compare few out --json")["rows"]) == 3
    assert "as they are" in command("compare few out --target spinn5", 2)


def test_it_resumes_and_writes_a_table_and_a_page(monkeypatch):
    Path("tiny.toml").write_text('name = "=<b>tiny"\ncore.dtcm = 4200')
    line = f"compare {SMALL} --target spinnaker2 --target tiny.toml --workers 1 -o out"
    real = running.run_machine_trial

    def interrupted(task, progress):
        if "tiny" in task.target.name:
            raise KeyboardInterrupt
        return real(task, progress)

    with monkeypatch.context() as patch:
        patch.setattr(running, "run_machine_trial", interrupted)
        assert "unfinished" in command(line, 130)
    found = command(f"{line} --json")
    fitting, refused = found["rows"]
    assert found["trials_run"] == 1 and "py-spinnaker2" in fitting["notes"][0]
    assert not refused["fits"] and "bytes of DTCM" in refused["reason"]
    assert refused["binding_limit"] == "memory" and refused["cores"] is None

    first, second = csv.DictReader(Path("out/compare.csv").read_text().splitlines())
    assert float(first["energy"]) == fitting["energy"] and second["name"] == "'=<b>tiny"
    page = Path("out/compare.html").read_text()
    assert "&lt;b&gt;tiny" in page and "<b>" not in page and "figure-trade-off" in page
    assert "fits no target" in command(f"compare {SMALL} --target tiny.toml -o out", 3)


def test_a_stored_trial_opens():
    row = load_trial(SAMPLES / "compare-trial-1.json", running.MachineTrial).row
    assert (row.target, row.binding_limit) == ("spinnaker2", "cycles")


def test_every_combination_is_made():
    vary = ["Core.DTCM = 32KiB, 64 KiB", "router.entries=1,023;2,047"]
    made = vary_targets([load_target("spinn5")], vary)
    sizes = [(target.core.dtcm // 1024, target.router.entries) for target in made]
    assert sizes == [(32, 1023), (32, 2047), (64, 1023), (64, 2047)]
    assert made[0].name == "spinn5 core.dtcm=32KiB router.entries=1,023"


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("core.dtmc=1,2", "Did you mean 'core.dtcm'"),
        ("core.dtcm", "a figure and values"),
        ("name=a,b", "a figure and values"),
        ("core.dtcm=32KiB,lots", "core.dtcm"),
        ("core.max_neurons=1,024", "thousands"),
        ("core.dtcm=8KiB --vary core.dtcm=16KiB", "twice"),
    ],
)
def test_a_bad_list_is_refused_before_any_work(vary, message):
    assert message in command(f"compare integrator --vary {vary}", 2)
    assert not list(Path().iterdir())
