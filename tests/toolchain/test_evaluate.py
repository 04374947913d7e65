"""`spikeloom evaluate`, against the networks' own equations worked out here in NumPy."""

import copy
import json
import pickle
import tracemalloc
from pathlib import Path

import nengo
import nir
import numpy as np
import pytest
from typer.testing import CliRunner

import spikeloom
from spikeloom import InputError
from spikeloom.cli import app
from spikeloom.experiments.evaluation import running
from spikeloom.experiments.intervals import paired_interval
from tests.mapper.test_from_nir import chain

RNG = np.random.default_rng(0)
FIRST, SECOND = RNG.normal(0, 0.5, (20, 12)), RNG.normal(0, 0.3, (3, 20))
SECOND += 0.08 - SECOND.mean(axis=1, keepdims=True)  # so that each class can win
FIRST += 0.08 - FIRST.mean(axis=1, keepdims=True)
FIRST[RNG.random(FIRST.shape) < 0.2] = 0
BIAS = RNG.normal(0, 0.1, 20)
STEPS = {"dt": 1, "tick": 0.001}


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def network():
    """Its voltages keep 0.75 of themselves in each step."""
    first, second = (nir.LIF(*np.outer([4, 4, 0, 1], np.ones(n))) for n in (20, 3))
    graph = chain(nir.Affine(FIRST, BIAS), first, nir.Linear(SECOND), second, shape=[12])
    graph.nodes["output"] = nir.Output(np.array([3]))
    return graph


def spikes_of(inputs):
    layers = [inputs]
    for weights, bias in (FIRST, BIAS), (SECOND, 0):
        voltage, fired = 0, []
        for current in layers[-1] @ weights.T + bias:
            voltage = 0.75 * voltage + current
            fired.append(voltage > 1)
            voltage = voltage * ~fired[-1]
        layers.append(np.array(fired))
    return layers


def samples(count, lengths=(9,), seed=1):
    """Labelled as the equations decide."""
    rng = np.random.default_rng(seed)
    for i in range(count):
        inputs = rng.random((lengths[i % len(lengths)], 12)) < rng.random(12) ** 2
        yield inputs, spikes_of(inputs)[-1].sum(axis=0).argmax()


def save(name="data.npz", count=40, seed=1):
    inputs, labels = zip(*samples(count, seed=seed), strict=True)
    np.savez(name, inputs=inputs, labels=labels)
    nir.write("net.nir", network())


def command(line, status=0):
    result = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return json.loads(result.stdout)


def test_each_sample_starts_afresh_and_runs_to_its_last_spike():
    data, outputs = list(samples(60, (2, 7, 15))), []

    def classify(output):
        outputs.append(output.copy())
        return output.sum(axis=0).argmax()

    result = spikeloom.evaluate(network(), iter(data), classify=classify, weight_bits=24, **STEPS)
    expected = [spikes_of(inputs)[-1] for inputs, _ in data]
    assert sum(own[-1].any() for own in expected) > 10
    assert all(np.array_equal(a, b) for a, b in zip(outputs, 2 * expected, strict=True))
    assert (result.samples, result.float_accuracy, result.chip_accuracy) == (60, 1, 1)
    assert result.first_parting_layer is None
    assert result.latency == pytest.approx((8 + 1) * 0.001)


def test_operations_are_counted_as_neurobench_defines_them():
    data = list(samples(20))
    layers = [np.concatenate(own) for own in zip(*(spikes_of(x) for x, _ in data), strict=True)]
    first, second = (
        (x @ (w != 0).sum(0)).sum() / 20 for x, w in zip(layers, (FIRST, SECOND), strict=False)
    )
    result = spikeloom.evaluate(network(), data, **STEPS)
    assert (result.effective_acs, result.effective_macs) == (pytest.approx(first + second), 0)
    assert result.dense_operations == 9 * (FIRST.size + SECOND.size)
    assert result.activation_sparsity == pytest.approx(1 - np.hstack(layers[1:]).mean())
    halved = spikeloom.evaluate(network(), [(x / 2, label) for x, label in data], **STEPS)
    assert halved.effective_macs == pytest.approx(first)


def test_the_machine_does_for_each_sample_what_a_run_of_its_own_does():
    data = list(samples(30))
    result = spikeloom.evaluate(network(), data, weight_bits=2, **STEPS)
    sim, changed, joules = spikeloom.Simulator(network(), weight_bits=2, **STEPS), [], []
    for number, (inputs, label) in enumerate(data):
        sim.reset(inputs={"input": inputs})
        sim.run(10)
        changed += [number] * int(sim.data["output"][1:].sum(axis=0).argmax() != label)
        joules += [sim.report.energy] if number < 3 else []
    assert [change.sample for change in result.changed] == changed != []
    assert result.loss == pytest.approx(1 - result.chip_accuracy) == len(changed) / 30
    few = spikeloom.evaluate(network(), data[:3], weight_bits=2, **STEPS)
    assert few.energy == pytest.approx(np.mean(joules), rel=1e-9)


def test_one_busy_sample_is_enough_to_miss_real_time():
    wide = nir.Linear(np.full((200, 200), 0.001))
    graph = chain(nir.IF(*np.ones((2, 200))), wide, nir.IF(*np.ones((2, 200))), shape=[200])
    quiet, busy = [(np.zeros((5, 200)), 0)] * 12, [(np.full((5, 200), 2), 0)]
    options = {"dt": 1, "tick": 0.0005}
    assert spikeloom.evaluate(graph, quiet, **options).real_time
    assert not spikeloom.evaluate(graph, quiet + busy + quiet, **options).real_time


def test_the_paired_interval_covers_the_true_loss():
    draws = np.random.default_rng(0).multinomial(300, [0.03, 0.01, 0.96], 2000)
    low, high = np.array([paired_interval(lost, gained, 300) for lost, gained, _ in draws]).T
    assert 0.94 < np.mean((low <= 0.02) & (high >= 0.02)) < 0.99


def test_the_command_draws_a_curve_and_resumes(monkeypatch):
    monkeypatch.setattr(running, "BATCH", 10)
    save()
    line = "evaluate net.nir --data data.npz --dt 1 --tick 0.001 --workers 1 -o e"
    line += " --weight-bits 2,12"
    first = command(line)
    short, long = first["curve"]
    assert short["chip_accuracy"] < long["chip_accuracy"] == first["chip_accuracy"]
    assert short["first_parting_layer"] == "1"
    assert short["loss_interval"][0] < short["loss"] < short["loss_interval"][1]
    assert Path("e/evaluation.html").read_text().count("<img") == 2
    next(Path("e/trials").iterdir()).unlink()
    again = command(line)
    assert (first.pop("batches_run"), again.pop("batches_run")) == (4, 1)
    assert json.loads(json.dumps(again), parse_float=np.float32) == json.loads(
        json.dumps(first), parse_float=np.float32
    )
    save(seed=2)
    assert command(line)["batches_run"] == 4


def test_other_processes_and_a_cluster_give_the_same(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(running, "BATCH", 10)
    save()

    def changed(**where):
        return spikeloom.evaluate("net.nir", "data.npz", weight_bits=2, **STEPS, **where).changed

    own = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **own) as it:
        assert changed(scheduler=it.scheduler_address) == changed(workers=2) == changed() != []


def test_memory_does_not_grow_with_the_samples(monkeypatch):
    monkeypatch.setattr(running, "BATCH", 20)
    held = []

    def pairs():
        for i in range(200):
            if i in (40, 180):
                held.append(tracemalloc.get_traced_memory()[0])
            if i == 20:
                tracemalloc.start()
            yield np.zeros((30, 12)), 0

    try:
        spikeloom.evaluate(network(), pairs(), **STEPS)
    finally:
        tracemalloc.stop()
    assert held[1] - held[0] < 140 * 30 * 12 * 8 / 2


def test_fitted_rounding_calibrates_on_other_samples():
    save(count=200), save("train.npz", 300, seed=5)
    options = {"weight_bits": 3, "rounding": "fitted", **STEPS}
    fitted = spikeloom.evaluate("net.nir", "data.npz", calibration="train.npz", **options)
    nearest = spikeloom.evaluate("net.nir", "data.npz", weight_bits=3, **STEPS)
    assert fitted.layers[0].difference < nearest.layers[0].difference
    with pytest.raises(InputError, match="Calibrate on training samples"):
        spikeloom.evaluate("net.nir", "data.npz", calibration="./data.npz", **options)


def test_map_gets_the_same_fitted_weights_from_the_saved_calibration():
    save(), save("train.npz", seed=5)
    options = {"weight_bits": 2, "rounding": "fitted", **STEPS}
    result = spikeloom.evaluate(
        "net.nir", "data.npz", calibration="train.npz", output="e", **options
    )
    mapped = spikeloom.map("net.nir", calibration=["input=e/calibration.npy"], **options)
    changed = []
    for number, (inputs, label) in enumerate(samples(12)):
        output = mapped.run(0.01, inputs={"input": np.pad(inputs, ((0, 1), (0, 0)))})["output"]
        changed += [number] * int(output[1:].sum(axis=0).argmax() != label)
    assert [change.sample for change in result.changed if change.sample < 12] == changed != []


def test_tune_aims_at_a_loss_that_holds_on_other_samples():
    save(count=400), save("unseen.npz", 400, seed=9)
    line = "tune net.nir --data data.npz --dt 1 --tick 0.001 --rounding nearest -o t --loss"
    strict, lax = command(f"{line} 5"), command(f"{line} 40")
    assert lax["memory"] < strict["memory"] and strict["loss_interval"][1] <= 0.05
    unseen = spikeloom.evaluate("net.nir", "unseen.npz", word_lengths="t", **STEPS)
    assert 0 < unseen.loss <= 0.4
    assert command(f"{line} 40")["trials_run"] == 0
    assert "Give more samples" in command(f"{line} 0.1", 2)["error"]


@pytest.mark.parametrize("has_code", [False, True])
def test_a_nengo_model_decides_still_pictures_as_nengo_does(has_code):
    def build(picture):
        with nengo.Network(seed=0) as model:
            ensemble = nengo.Ensemble(60, 3)
            nengo.Connection(nengo.Node(picture), ensemble)
            if has_code:
                nengo.Connection(nengo.Node(lambda t: [10 * t, 0, 0]), ensemble)
            return model, nengo.Probe(ensemble, synapse=0.01)

    pictures, labels = np.random.default_rng(0).uniform(0, 0.2, (8, 3)), []
    for picture in pictures:
        model, probe = build(picture)
        with nengo.Simulator(model, progress_bar=False, optimize=False) as sim:
            sim.run(0.03)
        labels.append(sim.data[probe].sum(axis=0).argmax())
    model = build(np.zeros(3))[0]
    model.nodes[0].label = "picture"
    result = spikeloom.evaluate(model, (pictures, labels), time=0.03, port="picture")
    assert result.float_accuracy == 1 and len(set(labels)) > 1 and result.agreement > 0.8


GOOD = np.zeros((4, 12)), 0


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        ((np.zeros((4, 11)), 0), r"the shape \(4, 11\)"),
        ((np.zeros(12), 0), "a still picture"),
        ((np.zeros((0, 12)), 0), "no steps"),
        ((GOOD[0], 3), "the label 3, and the classes are 0 to 2"),
        ((GOOD[0], -1), "the label -1"),
        ((GOOD[0], 0.5), "not a whole number"),
        ((GOOD[0], [0, 1, 0]), "one-hot"),
        ((GOOD[0] + np.nan, 0), r"NaN or infinity at \(0, 0\)"),
        ((np.zeros(3, "i4,i4"), 0), "holds events"),
        (7, "not a pair"),
    ],
)
def test_a_bad_sample_is_named(pair, cause):
    with pytest.raises(InputError, match=f"Sample 2 of the data .*{cause}"):
        spikeloom.evaluate(network(), [GOOD, GOOD, pair], **STEPS)


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"inputs": np.array([{}, {}]), "labels": [0, 0]}, "pickled array"),
        ({"inputs": np.zeros((3, 4, 12)), "labels": [0, 0]}, "sample 2 lacks"),
        ({"x": [0], "labels": [0]}, "no array 'inputs'"),
        ({"inputs": np.zeros((0, 4, 12)), "labels": []}, "no samples"),
    ],
)
def test_a_bad_file_is_refused(arrays, cause):
    save()
    np.savez("data.npz", **arrays)
    assert cause in command("evaluate net.nir --data data.npz --dt 1 --tick 0.001", 2)["error"]


def test_the_tick_is_the_machines_and_the_input_sets_the_length():
    save()
    np.save("input.npy", next(samples(1, (30,)))[0])
    line = "verify net.nir --dt 1 --input input=input.npy"
    short, long = (command(f"{line} --tick {tick}") for tick in (0.001, 0.01))
    assert (short["ticks"], short["dt"], short["seconds"]) == (30, 0.001, 0.03)
    assert 5 < long["energy"] / short["energy"] < 10
    assert command(f"{line} --tick 0.001 --time 20")["ticks"] == 20
    with pytest.warns(UserWarning, match="tick is 1 s.*--tick"):
        spikeloom.map(network(), dt=1)


def test_a_nengo_model_can_only_be_given_a_longer_tick():
    assert spikeloom.map("channel", tick=0.004).report.time_scale == 4
    with pytest.raises(InputError, match="counts time in seconds"):
        spikeloom.map("channel", tick=0.0001)


@pytest.mark.parametrize("precision", ["float", "fixed"])
def test_a_simulator_runs_a_nir_graph(precision):
    inputs = next(samples(1, (20,)))[0]
    sim = spikeloom.Simulator(network(), precision=precision, inputs={"input": inputs}, **STEPS)
    sim.run(5)
    for own in copy.deepcopy(sim), pickle.loads(pickle.dumps(sim)), sim:
        own.run(20)
        _, hidden, output = spikes_of(np.pad(inputs, ((0, 5), (0, 0))))
        assert np.array_equal(own.data["1"], hidden)
        assert np.array_equal(own.data["output"][1:], output[:-1])


@pytest.mark.parametrize("timing", ["tick", "cycle", "instruction"])
def test_input_travels_as_spikes_that_keep_their_sizes(timing):
    if timing == "instruction":
        pytest.importorskip("ziglang")
    graph = chain(nir.Linear(FIRST), nir.IF(np.ones(20), np.full(20, 0.3)), shape=[12])
    mapped, inputs = spikeloom.map(graph, weight_bits=24, **STEPS), np.zeros((30, 12))
    assert mapped.run(0.03, inputs={"input": inputs}, timing=timing).results.packets_per_tick == 0
    inputs[[0, 4, 4, 20], [3, 0, 11, 5]] = 1, -0.25, 3, 1
    run = mapped.run(0.03, inputs={"input": inputs}, timing=timing)
    voltage, spikes = 0, []
    for current in inputs @ FIRST.T:
        spikes.append((voltage := voltage + current) > 0.3)
        voltage = voltage * ~spikes[-1]
    assert np.array_equal(run["output"], spikes) and np.sum(spikes) > 10 and run.results.is_clean
    assert 30 * run.results.packets_per_tick == pytest.approx(4 + np.sum(spikes))
