"""Instruction timing gives what tick timing does, and it is the cores' code that gives it."""

import copy
import json
from dataclasses import replace

import nengo
import numpy as np
import pytest
from typer.testing import CliRunner

import spikeloom
from spikeloom.cli import app
from spikeloom.common.errors import InputError
from spikeloom.emulator.arm import loading
from spikeloom.emulator.arm.processors import CoreError
from spikeloom.emulator.arm.selection import select_cores
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.mapper.backend.arm968.build import core_programs
from spikeloom.results import report_run
from tests.networks import random_network, target_with
from tests.running import assert_identical, image_of, on_chip, probe_data

pytest.importorskip("ziglang")
UNDEFINED, RETURN = 0xE7F000F0, 0xE12FFF1E


def two_channels():
    """Two ensembles that share nothing. That of more dimensions is the more work."""
    with nengo.Network(seed=0) as net:
        for label, dimensions in ("small", 1), ("large", 4):
            ensemble = nengo.Ensemble(100, dimensions, label=label)
            nengo.Connection(nengo.Node(lambda t: np.sin(20 * t)), ensemble[0])
            nengo.Probe(ensemble, synapse=0.01)
            nengo.Probe(ensemble.neurons, "voltage")
    return net


@pytest.fixture(scope="module")
def image():
    """With each ensemble on a core of its own."""
    return image_of(two_channels(), target_with(core={"max_neurons": 100, "max_team": 1}))


def engine_of(image, cores="all", time_scale=1.0):
    return FixedEngine(image, options=RunOptions("instruction", time_scale, cores=cores))


def break_function(monkeypatch, name, word):
    def broken(runtime):
        code = bytearray(runtime.code)
        if name in runtime.functions:
            start = runtime.functions[name][0]
            code[start : start + 4] = word.to_bytes(4, "little")
        return replace(runtime, code=bytes(code))

    monkeypatch.setattr(loading, "core_programs", lambda *own: map(broken, core_programs(*own)))


@pytest.mark.parametrize("seed", range(8))
def test_random_networks_give_the_same_data_as_under_tick_timing(seed):
    target = target_with(core={"max_neurons": 12}) if seed % 2 else "spinnaker1"
    image = image_of(random_network(seed), target, (16, 5, 32)[seed % 3])
    expected, engine = FixedEngine(image), engine_of(image, "random:3" if seed > 5 else "all", 2)
    assert_identical(probe_data(engine, 25), probe_data(expected, 25))
    found = engine.counters()
    assert found.saturations == expected.counters().saturations
    assert not (found.dropped_packets or found.late_packets or found.overrun_ticks.any())


@pytest.mark.parametrize("bits", [16, 8, 4, 2])
def test_inputs_of_any_size_are_encoded_alike_in_halves_and_whole(bits):
    """Halves serve up to 64 dimensions, until the inputs grow. Like signs give the largest sums."""
    with nengo.Network(seed=0) as net:
        for dims in 1, 3, 64, 65:
            signs = np.repeat([[1.0], [-1.0], [1.0]], dims, axis=1)
            ensemble = nengo.Ensemble(3, dims, encoders=signs, gain=[0.5] * 3, bias=[0] * 3)
            growing = nengo.Node(lambda t, n=dims: [(-1.7) ** round(t * 1000) / 997 / n] * n)
            nengo.Connection(growing, ensemble, synapse=None)
            nengo.Probe(ensemble.neurons, "input")
    image = image_of(net, "spinnaker1", bits)
    engine = engine_of(image)
    assert_identical(probe_data(engine, 32), probe_data(FixedEngine(image), 32))
    ran = {name for functions in engine.counters().profile.by_function for name in functions}
    assert {f"encode_halves_{bits}", f"encode_pairs_{bits}"} <= ran


def test_a_simulator_can_run_the_code():
    net = two_channels()
    found, wanted = on_chip(net, 0.03, timing="instruction"), on_chip(net, 0.03)
    assert_identical(*([sim.data[probe] for probe in net.probes] for sim in (found, wanted)))
    assert found.report.timing == "instruction" and found.report.worst_price_error > 0
    assert wanted.report.worst_price_error is None


@pytest.mark.parametrize(
    ("function", "cores", "changed"),
    [
        ("decode_spikes", "all", [True, False, True, False]),
        ("decode_spikes", "large", [False, False, True, False]),
        ("weigh_values", "small", [True, True, False, False]),
    ],
)
def test_a_fault_in_the_code_shows_in_just_the_chosen_cores(
    image, monkeypatch, function, cores, changed
):
    expected = probe_data(FixedEngine(image), 30)
    break_function(monkeypatch, function, RETURN)
    found = probe_data(engine_of(image, cores), 30)
    assert [not np.array_equal(a, b) for a, b in zip(found, expected, strict=True)] == changed


def every_monitor():
    with nengo.Network(seed=0) as net:
        signal = nengo.Node(lambda t: np.cos(20 * t))
        pre = nengo.Ensemble(21, 1, neuron_type=nengo.AdaptiveLIF())
        post = nengo.Ensemble(21, 1, neuron_type=nengo.RegularSpiking(nengo.Tanh()))
        nengo.Connection(signal, pre)
        learnt = nengo.Connection(pre, post, learning_rule_type=nengo.RLS())
        nengo.Connection(signal, learnt.learning_rule)
        for quantity in "output", "input", "voltage", "refractory_time", "adaptation":
            nengo.Probe(pre.neurons, quantity)
        nengo.Probe(post.neurons, "rate_out")
        nengo.Probe(post)
        nengo.Probe(learnt, "weights")
        for quantity in "delta", "inv_gamma":
            nengo.Probe(learnt.learning_rule, quantity)
    return net


def test_every_kind_of_probe_shows_what_the_code_recorded(monkeypatch):
    image = image_of(every_monitor())
    expected = probe_data(FixedEngine(image), 30)
    assert_identical(probe_data(engine_of(image), 30), expected)
    break_function(monkeypatch, "record_in", RETURN)
    assert not any(map(np.array_equal, probe_data(engine_of(image), 30), expected))


def test_a_copy_of_a_simulator_carries_on():
    net = two_channels()
    with spikeloom.Simulator(net, timing="instruction", progress_bar=False) as sim:
        sim.run_steps(10)
        twin = copy.copy(sim)
        for each in sim, twin:
            each.run_steps(10)
    assert_identical(*([each.data[probe] for probe in net.probes] for each in (sim, twin)))


@pytest.mark.parametrize(
    ("word", "message"),
    [
        (
            UNDEFINED,
            r"In send_rows, at 0x.*, core \d of chip \(0, 0\), with large met .*0xe7f000f0",
        ),
        (RETURN, r"core \d of chip \(0, 0\), with large sent the value .* 0 times"),
    ],
)
def test_an_error_names_the_core(image, monkeypatch, word, message):
    break_function(monkeypatch, "send_rows", word)
    with pytest.raises(CoreError, match=message):
        engine_of(image, "large").run(2)


def test_the_code_gets_only_what_the_network_brings(image):
    tables, expected = image.placement.tables, probe_data(FixedEngine(image), 20)
    route = tables.route.copy()
    route[0] = 0
    cut = replace(image, placement=replace(image.placement, tables=tables._replace(route=route)))
    engine = engine_of(cut)
    found = probe_data(engine, 20)
    assert_identical(found, probe_data(FixedEngine(cut, options=RunOptions("cycle")), 20))
    assert not all(map(np.array_equal, found, expected))
    assert engine.counters().dropped_packets


def test_counted_cycles_decide_whether_a_core_keeps_up(image):
    """With prices that are far too low, cycle timing sees nothing wrong."""
    cycles = {purpose: spent / 100 for purpose, spent in image.loads.cycles.items()}
    slow = image.target.core.model_copy(update={"clock": 4e6})  # 40 cycles a neuron
    target = image.target.model_copy(update={"core": slow})
    cheap, reports = replace(image, target=target, loads=replace(image.loads, cycles=cycles)), []
    for options in RunOptions("cycle"), RunOptions("instruction", cores="large"):
        engine = FixedEngine(cheap, options=options)
        engine.run(10)
        reports.append(report_run(cheap, engine.counters()))
    overran = [any("large" in name for name in r.overrun_ticks_by_core) for r in reports]
    assert overran == [False, True]
    assert reports[1].instruction_timing.cores[0].price_error < -0.5


def test_selections(image):
    def chosen(selection):
        return select_cores(image, selection).tolist()

    every, (small,), (large,) = list(range(image.program.n_cores)), chosen("small"), chosen("LARGE")
    assert chosen("all") == chosen("0,0") == chosen("random:99") == every
    assert chosen("busiest:1") == chosen(f"(0, 0, {image.placement.number[large]})") == [large]
    assert chosen("small + large") == chosen("busiest:2") == sorted([small, large])
    assert len(chosen("busiest:2,random:1")) == 3


@pytest.mark.parametrize(
    ("selection", "message"),
    [("lrage", "Did you mean 'large'"), ("9,9", "no core at 9,9"), ("busiest:0", "no core")],
)
def test_a_bad_selection_is_explained(image, selection, message):
    with pytest.raises(InputError, match=message):
        select_cores(image, selection)


def test_a_team_is_chosen_whole_and_works_as_one():
    with nengo.Network(seed=0) as net:
        ensemble = nengo.Ensemble(90, 16)
        nengo.Connection(nengo.Node(lambda t: np.sin(50 * t + np.arange(16)) / 3), ensemble)
        nengo.Connection(ensemble, ensemble, transform=0.5)
        nengo.Probe(ensemble)
    image = image_of(net, target_with(core={"max_neurons": 32, "max_fan_in": 24}))
    assert len(select_cores(image, "busiest:1")) == image.program.team_size.max() > 1
    found = probe_data(engine_of(image, "busiest:1"), 20)
    assert_identical(found, probe_data(FixedEngine(image), 20))
    assert found[0].any()


def test_the_reports_say_where_the_cycles_went(tmp_path):
    spikeloom.map(two_channels(), progress_bar=False).save(tmp_path)

    def command(*arguments):
        return CliRunner().invoke(app, [arguments[0], str(tmp_path), *arguments[1:]])

    run = "run", "--time", "0.01", "--cores", "busiest:1"
    assert "--cores needs --timing instruction" in command(*run).output
    data = json.loads(command(*run, "--timing", "instruction", "--json").stdout)
    (core,) = data["instruction_timing"]["cores"]
    assert sum(core["cycles_by_function"].values()) == pytest.approx(core["counted_cycles"])
    error = abs(core["priced_cycles"] / core["counted_cycles"] - 1)
    assert data["worst_price_error"] == pytest.approx(error)
    command("report", "--html", str(tmp_path / "page.html"))
    for text in command("report").output, (tmp_path / "page.html").read_text("utf-8"):
        assert "decode_spikes" in text and "idle_" not in text
