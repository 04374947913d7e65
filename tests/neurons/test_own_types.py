"""A user's own neuron type runs on the machine unchanged, or is refused by line."""

from operator import itemgetter

import nengo
import numpy as np
import pytest

import spikeloom
from benchmarks.instruction_timing import Case, check
from spikeloom.emulator.floating import FloatEngine
from spikeloom.jobs import counting
from spikeloom.jobs.mapping import map_in_real_time
from tests.emulator.test_fixed_arithmetic import assert_matches_reference
from tests.networks import target_with
from tests.own_neuron_types import OWN_TYPES, Noisy, Rectified, Root
from tests.running import graph_of, in_float, in_nengo, on_chip, probe_data

every_type = pytest.mark.parametrize("neuron_type", OWN_TYPES)


def channel(neuron_type, size=60):
    with nengo.Network(seed=0) as net:
        ensemble = nengo.Ensemble(size, 1, neuron_type=neuron_type, n_eval_points=100, label="own")
        nengo.Connection(nengo.Node(lambda t: np.sin(20 * t)), ensemble)
        nengo.Probe(ensemble, synapse=0.01)
        for state in ensemble.neurons.probeable:
            nengo.Probe(ensemble.neurons, state, label=state)
    return net


@every_type
def test_it_verifies(neuron_type):
    assert spikeloom.verify(channel(neuron_type()), time=0.3).passed


@every_type
def test_float_gives_nengos_result(neuron_type):
    net = channel(neuron_type())
    wanted, runs = in_nengo(net, 0.1), [itemgetter(*net.probes)(in_float(net, 0.1).data)]
    if neuron_type is not Noisy:  # whose trace starts a stream of random numbers of its own
        runs.append(probe_data(FloatEngine(graph_of(net)), 100))
    for run in runs:
        for probe, data in zip(net.probes, run, strict=True):
            np.testing.assert_allclose(data, wanted.data[probe], 1e-6, 1e-6, err_msg=probe.attr)


@every_type
def test_the_kernel_matches_the_reference(neuron_type):
    graph = graph_of(channel(neuron_type(), 12))
    assert_matches_reference(graph, target_with(core={"max_neurons": 5}), 16, (1, 30))


@every_type
def test_the_cores_code_gives_the_same_bits_in_about_the_counted_cycles(neuron_type):
    pytest.importorskip("ziglang")
    image = map_in_real_time(graph_of(channel(neuron_type(), 200)), target_with())
    is_identical, errors = check(Case("", image, 60, time_scale=4))
    assert is_identical and np.abs(errors).max() <= 0.1


def test_without_the_compiler_its_cycles_are_an_estimate_and_marked(monkeypatch):
    pytest.importorskip("ziglang")
    counted = spikeloom.map(channel(Root()))
    monkeypatch.setattr(counting, "has_compiler", lambda: False)
    estimated = spikeloom.map(channel(Root()))
    assert "Root" in str(estimated.report) and "Root" not in str(counted.report)
    cycles = [own.report.mapping.planned_cycles["neurons"] for own in (counted, estimated)]
    assert cycles[0] <= cycles[1] < 2 * cycles[0]


def test_a_stored_image_runs_without_the_class(tmp_path):
    mapped = spikeloom.map(channel(Noisy()))
    mapped.save(tmp_path)
    assert "own_neuron_types" not in (tmp_path / "manifest.json").read_text()
    found, wanted = spikeloom.load(tmp_path).run(0.1), mapped.run(0.1)
    assert wanted["output"].any()
    np.testing.assert_array_equal(found["output"], wanted["output"])


class Competing(Rectified):
    def step(self, dt, J, output):
        output[...] = np.maximum(J - 0.1 * J.mean(), 0)


class Branching(Rectified):
    def step(self, dt, J, output):
        for i, current in enumerate(J):
            output[i] = max(current, 0)


class Forgetful(Rectified):
    """Its step keeps something that is not in its `state`."""

    calls = 0

    def step(self, dt, J, output):
        self.__dict__["calls"] = self.calls + 1
        output[...] = np.maximum(J, 0) * (1 + 1e-3 * self.calls)


@pytest.mark.parametrize(
    ("neuron_type", "words"),
    [
        (
            Competing,
            r"line \d+ of test_own_types.py \(`output.*J.mean.*`\), the machine has no `mean",
        ),
        (Branching, r"enumerate\(J\):`\), it loops over the neurons"),
        (Forgetful, "Keep all that changes in its `state`"),
    ],
)
def test_what_cannot_be_traced_is_refused_and_still_runs_in_float(neuron_type, words):
    class Steady(neuron_type):
        def rates(self, x, gain, bias):
            return np.maximum(self.current(x, gain, bias), 0)

    with pytest.raises(nengo.exceptions.BuildError, match=words):
        on_chip(channel(Steady()), 0.001)
    net, same = channel(Steady()), channel(Steady())
    wanted = in_nengo(same, 0.05).data[same.probes[0]]
    np.testing.assert_allclose(in_float(net, 0.05).data[net.probes[0]], wanted, atol=1e-9)
