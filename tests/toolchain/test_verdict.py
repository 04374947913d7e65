"""No false pass and no false alarm: the verdict on sound runs, and on runs that are known wrong."""

import collections
import json
import re
from dataclasses import replace
from itertools import combinations

import nengo
import numpy as np
import pytest
from nengo import spa

import spikeloom
from spikeloom.common.progress import silent
from spikeloom.models import Model, Score
from spikeloom.verification.decisions import compare_decisions
from spikeloom.verification.measures import binned, noise_floor
from spikeloom.verification.reference import FloatRuns
from spikeloom.verification.runs import Protocol, run_on_chip
from spikeloom.verification.verdict import Criteria, judge
from tests.running import graph_of, image_of, rmse
from tests.targets.public_data import public_file


def verify(net, **options):
    return spikeloom.verify(net, **{"time": 0.5, "rank": 0, "progress_bar": False} | options)


def following(signal=lambda t: np.sin(9 * t), size=80, probe=None, **ensemble):
    with nengo.Network(seed=2) as net:
        net.a = nengo.Ensemble(size, 1, label="a", **ensemble)
        net.stim = nengo.Node(signal, label="stim")
        nengo.Connection(net.stim, net.a)
        probe(net.a) if probe else nengo.Probe(net.a, synapse=0.02, label="out")
    return net


def verdict_after(net, spoil):
    """The verdict on the machine's run with its one probe changed."""
    floats = FloatRuns(graph_of(net), Protocol(500, 0))
    chip = run_on_chip(image_of(net), floats.protocol)
    assert judge(floats, chip, Criteria(), silent).passed
    return judge(floats, replace(chip, data=[spoil(chip.data[0].copy())]), Criteria(), silent)


def thinned(share):
    return lambda spikes: spikes * (np.random.default_rng(0).random(spikes.shape) >= share)


def silenced(where):
    def spoil(samples):
        samples[where] = 0
        return samples

    return spoil


@pytest.mark.parametrize("rates", [(200, 400), (20, 40)])
@pytest.mark.parametrize(
    "spoil",
    [
        thinned(0.23),
        thinned(1),
        lambda x: x[:, ::-1],
        lambda x: x[::-1],
        lambda x: np.roll(x, 80, 0),
    ],
    ids=["a quarter lost", "all lost", "other neurons", "backwards", "late"],
)
def test_spikes_are_compared_by_what_they_mean(spoil, rates):
    net = following(probe=lambda a: nengo.Probe(a.neurons), max_rates=nengo.dists.Uniform(*rates))
    assert not verdict_after(net, spoil).passed


def test_one_silent_neuron_among_many_is_seen():
    net = following(size=400, probe=lambda a: nengo.Probe(a.neurons))
    assert not verdict_after(net, lambda x: silenced(np.s_[:, x.sum(axis=0).argmax()])(x)).passed


def test_spike_noise_does_not_hide_an_error_in_an_unfiltered_value():
    verdict = verdict_after(following(size=30, probe=nengo.Probe), lambda x: 0.8 * x)
    (probe,) = verdict.probes
    assert probe.rmse < probe.noise_floor and probe.ratio > 2 and probe.measure != "samples"


@pytest.mark.parametrize("size", [1e-5, 1, 1e3])
@pytest.mark.parametrize("neuron_type", [nengo.LIF(), nengo.LIFRate()])
def test_a_probe_is_judged_against_its_own_size(size, neuron_type):
    net = following(lambda t: size * np.sin(9 * t), radius=size, neuron_type=neuron_type)
    assert not verdict_after(net, lambda x: 0.85 * x).passed


def test_a_ripple_on_a_large_offset_counts():
    with nengo.Network(seed=0) as net:
        a = nengo.Ensemble(10, 1, radius=200)
        nengo.Connection(nengo.Node(lambda t: 100 + 0.1 * np.sin(30 * t)), a, synapse=None)
        nengo.Probe(a, "input")
    assert not verdict_after(net, lambda x: np.full_like(x, 100)).passed


@pytest.mark.parametrize("neuron_type", [nengo.LIFRate(), nengo.RectifiedLinear(), nengo.Tanh()])
def test_rate_neurons_pass_at_16_bits_and_fail_at_3(neuron_type):
    net = following(neuron_type=neuron_type)
    assert verify(net) and not verify(net, weight_bits=3)


@pytest.mark.parametrize("speed", [5, 11, 23])
def test_a_lone_neuron_with_a_fixed_start_passes(speed):
    def probes(a):
        return [
            nengo.Probe(a, synapse=0.01),
            *(nengo.Probe(a.neurons, x) for x in ("output", "voltage")),
        ]

    still = nengo.LIF(initial_state={"voltage": nengo.dists.Choice([0])})
    tuning = {"neuron_type": still, "intercepts": [0.2], "encoders": [[1]]}
    assert verify(following(lambda t: -np.sin(speed * t), 1, probes, **tuning), time=1.0)


def test_a_node_that_keeps_state_starts_afresh_in_each_run():
    history, seen = collections.deque([0.0] * 200, 200), []

    def delay_line(t, x):
        history.append(x[0])
        seen.append(t)
        return history[0]

    net = following()
    with net:
        line, b = nengo.Node(delay_line, size_in=1), nengo.Ensemble(80, 1)
        nengo.Connection(net.a, line)
        nengo.Connection(line, b)
        nengo.Probe(b, synapse=0.02)
    before = len(seen)  # Nengo calls a function once, to learn its size
    result = verify(Model(net, score=lambda times, data: Score("calls", len(seen) - before, True)))
    assert result and not result.report.caveats
    assert result.report.score.float_value == result.report.score.chip_value == 500
    assert not any(history)


def test_state_that_cannot_be_copied_is_named():
    net, counter = following(), (n for n in range(10**9))
    with net:
        node = nengo.Node(lambda t, x: 0 * next(counter), size_in=1, label="counting")
        nengo.Connection(net.a, node)
    assert "'counting' holds a generator" in verify(net).report.caveats[0]


@pytest.mark.parametrize(
    ("net", "caveat"),
    [
        (following(lambda t: float(t > 0.8)), "'out' would also pass with no input"),
        (following(lambda t: 0, intercepts=nengo.dists.Choice([0.5])), "'out' never moves"),
        (following(neuron_type=nengo.Direct()), "no probe depends on a neuron"),
        (following(0.3, 1, intercepts=[0], max_rates=[4], encoders=[[1]]), "if it were 25% off"),
    ],
)
def test_a_run_that_proves_nothing_says_so_beside_the_verdict(net, caveat):
    result = verify(net)
    *_, note, last = str(result).splitlines()
    assert result and caveat.lower() in note.lower() and last == "PASSED, with the notes above."


def test_an_ordinary_run_has_no_notes():
    assert str(verify(following(lambda t: float(t > 0.2)))).endswith("\nPASSED")


def test_a_classifier_is_compared_by_its_decisions():
    rng = np.random.default_rng(0)
    runs = [np.tile([1.0, 0.8, 0.1], (200, 1)) + 0.01 * rng.normal(size=(200, 3)) for _ in range(5)]
    assert compare_decisions(runs[1:], runs[0]) == (0, 0)
    assert compare_decisions(runs[1:], runs[0][:, [1, 0, 2]]) == (1, 10)
    assert compare_decisions(runs[1:], 0 * runs[0]).ratio == 10
    ties = [run - [0.2, 0, 0] for run in runs]
    differing, ratio = compare_decisions(ties[1:], ties[0])
    assert differing > 0 and ratio == 0


def test_the_published_convolutional_network_fails_at_2_bits():
    path = public_file("data/nir/02_cnn/cnn_sinabs.nir")
    options = {
        "dt": 1,
        "time": 100,
        "inputs": {"input": np.random.default_rng(0).random((100, 2312)) < 0.1},
    }
    assert verify(path, **options)
    coarse = verify(path, weight_bits=2, **options)
    (output,) = (probe for probe in coarse.probes if probe.label == "output")
    assert not coarse and output.differing_decisions > 0.2
    assert any("of its decisions differ" in failure for failure in coarse.failures)


def test_the_floor_is_the_rms_distance_between_pairs_and_bins_lose_no_sample():
    runs = np.random.default_rng(0).normal(size=(5, 101, 3))
    pairs = [rmse(*pair) ** 2 for pair in combinations(runs, 2)]
    assert noise_floor(list(runs)) == pytest.approx(np.sqrt(np.mean(pairs)))
    assert binned(np.eye(101)[100], 8)[-1] > 0 and binned(runs[0], 101).shape == (1, 3)


def test_a_verdict_is_plain_json_even_where_float_is_silent():
    net = following(lambda t: 0, intercepts=nengo.dists.Choice([0.5]))
    verdict = verdict_after(net, lambda x: x + 1e-9)
    assert not verdict.passed and json.dumps(verdict.model_dump(), allow_nan=False)


@pytest.mark.parametrize("seconds", [0.6, 5])
def test_an_oscillator_keeps_its_phase(seconds):
    with nengo.Network(seed=0) as net:
        a = nengo.Ensemble(200, 2)
        nengo.Connection(nengo.Node(lambda t: [t < 0.1, 0]), a)
        nengo.Connection(a, a, transform=[[1, 1], [-1, 1]], synapse=0.1)
        nengo.Probe(a, synapse=0.01)
    assert verify(net, time=seconds, tolerance=1.5)


def test_a_sequence_through_the_basal_ganglia_keeps_its_pace():
    rules = [f"dot(cortex, {a}) --> cortex = {b}" for a, b in zip("ABCDE", "BCDEA", strict=True)]
    with spa.SPA(seed=0) as net:
        net.cortex = spa.State(16)
        net.ganglia = spa.BasalGanglia(spa.Actions(*rules))
        net.thalamus = spa.Thalamus(net.ganglia)
        net.start = spa.Input(cortex=lambda t: "A" if t < 0.05 else "0")
        nengo.Probe(net.cortex.output, synapse=0.03)
    assert verify(net, tolerance=1.5)


@pytest.mark.parametrize("scale", [180, 1e5])
def test_a_large_column_does_not_hide_a_small_one(scale):
    with nengo.Network(seed=0) as net:
        spikeloom.add_params(net)
        wave, memory, both = nengo.Ensemble(100, 1), nengo.Ensemble(200, 1), nengo.Node(size_in=2)
        nengo.Connection(nengo.Node(lambda t: np.sin(9 * t)), wave)
        nengo.Connection(nengo.Node(lambda t: 4.0 * (t < 0.2)), memory, transform=0.1, synapse=0.1)
        feedback = nengo.Connection(memory, memory, transform=0.98, synapse=0.1)
        nengo.Connection(wave, both[0], transform=scale)
        nengo.Connection(memory, both[1])
        probe = nengo.Probe(both, synapse=0.02, label="both")
    assert verify(net)
    net.config[feedback].weight_bits = 2
    result = verify(net)
    assert result.failures == ["probe 'both' is too far from float in column 1"]
    row = result.probes[probe]
    assert row is result.probes["both"] and row.column == 1 and "of column 1" in str(result)
    assert row.error / row.yardstick_size == pytest.approx(row.ratio)
    assert result.chip_data[probe] is result.chip_data["both"] and probe in result.float_data


@pytest.mark.parametrize("small", [0, 1e-3], ids=["silent", "tiny"])
def test_a_column_that_is_silent_or_tiny_in_float_must_stay_so(small):
    def probe(a):
        both = nengo.Node(size_in=2)
        nengo.Connection(a, both, transform=[[500], [small]])
        nengo.Probe(both, synapse=0.02)

    assert not verdict_after(
        following(probe=probe), lambda x: x + np.array([0, small / 2 or 0.3])
    ).passed


@pytest.mark.parametrize(
    ("neuron_type", "rates"),
    [(nengo.LIF(), (4, 6)), (nengo.LIF(tau_rc=0.005), (10, 20)), (nengo.LIFRate(), (2, 4))],
)
def test_slow_neurons_have_a_floor_that_a_dead_run_fails(neuron_type, rates):
    tuning = {"neuron_type": neuron_type, "max_rates": nengo.dists.Uniform(*rates)}
    net = following(0.7, 200, lambda a: nengo.Probe(a, synapse=0.1), **tuning)
    floats = FloatRuns(graph_of(net), Protocol(2000, 0))
    chip = run_on_chip(image_of(net), floats.protocol)
    for share in 0, 0.7:
        data = [share * floats.reference(1).data[0]]
        assert judge(floats, replace(chip, data=data), Criteria(), silent).verdict == "FAILED"


def test_a_tolerance_that_a_dead_run_would_meet_is_inconclusive_and_names_a_better_one():
    result = verify(following(), tolerance=500)
    assert not result and str(result).splitlines()[-1].startswith("INCONCLUSIVE: probe 'out' would")
    better = re.search(r"--tolerance ([\d.]+)", result.report.advice[0])[1]
    assert verify(following(), tolerance=float(better))


def test_a_floor_as_wide_as_the_signal_passes_no_dead_run():
    early = nengo.LIF(initial_state={"voltage": nengo.dists.Choice([0.9])})
    net = following(0.3, 1, intercepts=[0], max_rates=[100], encoders=[[1]], neuron_type=early)
    floats = FloatRuns(graph_of(net), Protocol(15, 0))
    chip = run_on_chip(image_of(net), floats.protocol)
    assert floats.reference(1).data[0].any()
    verdict = judge(floats, replace(chip, data=[0 * chip.data[0]]), Criteria(), silent)
    assert verdict.verdict == "INCONCLUSIVE" and "more neurons" in verdict.advice[0]


def test_a_run_gives_samples_by_probe():
    net = following()
    run = spikeloom.map(net, progress_bar=False).run(0.01, progress_bar=False)
    assert run[net.probes[0]] is run["out"] and list(run) == ["out"]


def test_a_score_that_was_not_measured_says_so():
    text = str(verify("oscillator", time=0.05))
    assert "not measured" in text and "NOT MET" not in text
