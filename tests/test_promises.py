"""The five promises of docs/how-it-works.md."""

import os
import subprocess
import sys
from dataclasses import replace

import nengo
import numpy as np
import pytest

from benchmarks.pynn_networks import random_cells
from spikeloom import CapacityError
from spikeloom.common.compiler.kernels import Kernel
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.jobs.scripts import take_network
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.ir.storage import save_image
from spikeloom.mapper.pipeline import MapOptions
from spikeloom.models import BUILTIN
from spikeloom.results import report_mapping, report_run
from tests.networks import cramped_target, random_network, target_with
from tests.running import assert_identical, graph_of, image_of, on_chip, probe_data


@pytest.mark.parametrize("seed", range(100, 130))
def test_results_do_not_depend_on_the_mapping(seed):
    graph, bits = graph_of(random_network(seed, size=10)), (16, 5, 32)[seed % 3]
    roomy = map_graph(graph, target_with(), MapOptions(bits))
    expected = probe_data(FixedEngine(roomy, options=RunOptions(threads=1)), 50)
    for variant in range(2):
        image = map_graph(graph, cramped_target(2 * seed + variant), MapOptions(bits, seed=variant))
        assert image.program.n_cores > roomy.program.n_cores
        assert all(limit.share <= 1 for limit in report_mapping(image).limits)
        assert_identical(
            probe_data(FixedEngine(image, options=RunOptions(threads=2 + variant)), 50), expected
        )
    timed = FixedEngine(image, options=RunOptions(timing="cycle", time_scale=4))
    assert_identical(probe_data(timed, 50), expected)
    assert not timed.counters().dropped_packets and not timed.counters().late_packets


def test_results_do_not_depend_on_how_dense_stages_are_split():
    graph = graph_of(BUILTIN["convolution"](dimensions=96, neurons=10).network)
    cores = {}, {"cpu_budget": 0.2}, {"dtcm": 24_000, "max_team": 1}, {"max_fan_in": 64}
    images = [map_graph(graph, target_with(core=core)) for core in cores]
    assert len({image.program.n_cores for image in images}) == len(images)
    for image in images[1:]:
        assert_identical(probe_data(FixedEngine(image), 30), probe_data(FixedEngine(images[0]), 30))


@pytest.mark.parametrize("timing", ["tick", "cycle"])
def test_every_routing_entry_matters(timing):
    target = target_with(core={"max_neurons": 50, "max_team": 1}, chip={"cores": 3})
    image = image_of(BUILTIN["channel"]().network, target)
    tables, expected = (
        image.placement.tables,
        probe_data(FixedEngine(image, options=RunOptions(timing=timing)), 60)[0],
    )
    assert len(np.unique(image.placement.chip)) >= 3
    for entry in range(len(tables.key)):
        route = tables.route.copy()
        route[entry] = 0
        placement = replace(image.placement, tables=tables._replace(route=route))
        engine = FixedEngine(replace(image, placement=placement), options=RunOptions(timing=timing))
        assert not np.array_equal(probe_data(engine, 60)[0], expected)
        assert report_run(engine.image, engine.counters()).dropped_packets >= 60


def test_packets_that_go_to_the_wrong_core_are_counted():
    image = image_of(BUILTIN["channel"]().network)
    tables = image.placement.tables
    placement = replace(
        image.placement, tables=tables._replace(route=tables.route | np.uint64(1 << 23))
    )
    engine = FixedEngine(replace(image, placement=placement))
    engine.run(10)
    assert engine.counters().stray_packets == 10 * len(image.program.sends.key)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_one_seed_gives_one_image_in_any_process(tmp_path):
    command = [sys.executable, "-m", "spikeloom", "map", "convolution", "--set", "dimensions=80"]
    for run in "12":
        settings = {"PYTHONHASHSEED": run, "NUMBA_NUM_THREADS": run, "OPENBLAS_NUM_THREADS": run}
        arguments = [*command, "--seed", "7", "--record", "0.1", "-o", tmp_path / run]
        subprocess.run(arguments, env=os.environ | settings, check=True, capture_output=True)
    assert contents(tmp_path / "1") == contents(tmp_path / "2")


@pytest.mark.parametrize("seed", range(6))
def test_an_image_is_the_same_whether_its_kernels_are_compiled_or_not(seed, tmp_path, monkeypatch):
    network, target = random_network(seed, size=8), cramped_target(seed)
    for way, choose in {"python": lambda it, _: it.py_func, "compiled": lambda it, _: it}.items():
        monkeypatch.setattr(Kernel, "for_steps", choose)
        image = map_graph(graph_of(network), target if seed % 2 else target_with(), MapOptions())
        save_image(image, tmp_path / way)
    assert contents(tmp_path / "python") == contents(tmp_path / "compiled")


def test_another_seed_gives_another_image(tmp_path):
    for seed in 1, 2:
        save_image(image_of(BUILTIN["channel"](seed=seed).network), tmp_path / str(seed))
    assert contents(tmp_path / "1") != contents(tmp_path / "2")


def test_losses_are_named():
    with nengo.Network(seed=0) as net:
        a, b = nengo.Ensemble(50, 4, label="a"), nengo.Ensemble(50, 4, label="b")
        nengo.Connection(nengo.Node([0.5] * 4), a)
        nengo.Connection(a, b, synapse=None, transform=1e6, label="at once")
        nengo.Probe(b)
    report = on_chip(net, 0.05, weight_bits=3).report
    assert report.added_delays == {"at once": 1}
    assert set(report.saturations_by_label) == {"b"}
    assert set(report.zeroed_weights) == {"a", "b"}
    assert all(text in str(report) for text in ("at once", "Saturations", "rounded to zero"))


@pytest.mark.parametrize("timing", ["tick", "cycle"])
def test_overruns_are_named(timing):
    with nengo.Network(seed=0) as net:
        nengo.Probe(nengo.Ensemble(1000, 1, label="busy"))
    assert on_chip(net, 0.02, timing=timing).report.overrun_cores == 0
    report = on_chip(net, 0.02, timing=timing, time_scale=0.3).report
    assert [name.endswith("with busy") for name in report.overrun_ticks_by_core] == [True]


@pytest.mark.parametrize(
    ("sections", "obj", "resource", "limit"),
    [
        ({"core": {"dtcm": 4096 + 300}}, "wide", "bytes of DTCM", 4396),
        ({"core": {"clock": "1 MHz"}}, "wide", "cycles", 900),
        ({"core": {"max_fan_in": 2}}, "wide", "incoming keys", 2),
        ({"core": {"receive_queue": 2}}, "wide", "incoming packets", 2),
        ({"mesh": {"width": 1, "height": 1}, "core": {"max_neurons": 10}}, "network", "cores", 17),
    ],
)
def test_a_refusal_says_what_to_do(sections, obj, resource, limit):
    with nengo.Network(seed=0) as net:
        wide = nengo.Ensemble(200, 100, label="wide", n_eval_points=200)
        nengo.Connection(nengo.Node(lambda t: np.zeros(100)), wide)
    with pytest.raises(CapacityError) as refusal:
        image_of(net, target_with(**sections))
    error = refusal.value
    assert obj in error.obj and resource in error.resource
    assert error.need > error.limit == limit
    assert all(part in str(error) for part in (obj, f"{limit:,}", error.remedy)) and error.remedy


_TWO_SMALL_CORES = {
    "mesh": {"width": 1, "height": 1},
    "chip": {"cores": 3},
    "core": {"max_neurons": 2},
}


def cells_graph(script):
    return take_network("cells", script, 0).graph


def chain_of_cells(sim, weights=(4.0, 4.0), delay=2.0):
    """Each cell that fires sets off one of the next population, which lies on other cores."""
    sim.setup(1.0)
    last = sim.Population(8, sim.SpikeSourceArray(np.arange(1.0, 60, 9)), label="given")
    for label, weight in zip(("first", "second"), weights, strict=True):
        cells = sim.Population(8, sim.IF_curr_exp(tau_syn_E=8.0), label=label)
        synapse = sim.StaticSynapse(weight=weight, delay=delay)
        sim.Projection(last, cells, sim.OneToOneConnector(), synapse, label=f"to {label}")
        last = cells


@pytest.mark.parametrize("seed", range(5010, 5016))
def test_cells_do_not_depend_on_the_mapping(seed):
    graph, bits = cells_graph(lambda sim: random_cells(sim, seed)), (16, 5, 32)[seed % 3]
    roomy = map_graph(graph, target_with(), MapOptions(bits))
    first = FixedEngine(roomy, options=RunOptions(threads=1))
    expected = [*probe_data(first, 60), first.learnt_weights]
    cramped = target_with(core={"max_neurons": 7 + seed % 5}, chip={"cores": 6})
    image = map_graph(graph, cramped, MapOptions(bits, seed=1))
    assert image.program.n_cores > roomy.program.n_cores
    for options in RunOptions(threads=2), RunOptions(timing="cycle", time_scale=8):
        engine = FixedEngine(image, options=options)
        assert_identical([*probe_data(engine, 60), engine.learnt_weights], expected)
        assert not engine.counters().dropped_packets and not engine.counters().late_packets


@pytest.mark.parametrize("timing", ["tick", "cycle"])
def test_every_routing_entry_of_cells_matters(timing):
    target = target_with(core={"max_neurons": 4}, chip={"cores": 3})
    image, options = map_graph(cells_graph(chain_of_cells), target), RunOptions(timing=timing)
    expected = np.hstack(probe_data(FixedEngine(image, options=options), 60))
    tables = image.placement.tables
    assert len(np.unique(image.placement.chip)) >= 3 and len(tables.key) >= 4
    for entry in range(len(tables.key)):
        route = tables.route.copy()
        route[entry] = 0
        placement = replace(image.placement, tables=tables._replace(route=route))
        engine = FixedEngine(replace(image, placement=placement), options=options)
        assert not np.array_equal(np.hstack(probe_data(engine, 60)), expected)
        assert report_run(engine.image, engine.counters()).dropped_packets > 0


def test_one_seed_gives_one_image_of_cells_in_any_process(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import pyNN.spiNNaker as sim\n"
        "sim.setup(1.0)\n"
        "noise = sim.Population(30, sim.SpikeSourcePoisson(rate=50))\n"
        "cells = sim.Population(30, sim.IF_curr_exp())\n"
        "drawn = sim.StaticSynapse(weight=sim.RandomDistribution('uniform', (0, 1)))\n"
        "sim.Projection(noise, cells, sim.FixedProbabilityConnector(0.3), drawn)\n"
        "sim.run(50)\n"
    )
    for run in "12":
        settings = {"PYTHONHASHSEED": run, "NUMBA_NUM_THREADS": run}
        arguments = [sys.executable, "-m", "spikeloom", "map", script, "-o", tmp_path / run]
        subprocess.run(arguments, env=os.environ | settings, check=True, capture_output=True)
    assert contents(tmp_path / "1") == contents(tmp_path / "2")


def test_losses_of_cells_are_named():
    graph = cells_graph(lambda sim: chain_of_cells(sim, weights=(1e6, 1e-12)))
    engine = FixedEngine(map_graph(graph, target_with()), options=RunOptions(time_scale=0.001))
    engine.run(30)
    mapping, run = report_mapping(engine.image), report_run(engine.image, engine.counters())
    assert set(mapping.zeroed_weights) == {"to second"}
    assert set(mapping.saturated_parameters) == {"to first"}
    assert mapping.saturated_names == {"to first": ["weights"]}
    assert set(run.saturations_by_label) == {"first"}
    assert ["with given" in name for name in run.overrun_ticks_by_core] == [True]


@pytest.mark.parametrize(
    ("sections", "delay", "obj", "resource"),
    [
        ({}, 60_000.0, "first", "bytes of DTCM"),
        (_TWO_SMALL_CORES, 2.0, "network", "cores"),
    ],
)
def test_a_refusal_of_cells_says_what_to_do(sections, delay, obj, resource):
    graph = cells_graph(lambda sim: chain_of_cells(sim, delay=delay))
    with pytest.raises(CapacityError) as refusal:
        map_graph(graph, target_with(**sections))
    error = refusal.value
    assert obj in error.obj and resource in error.resource and error.need > error.limit
    assert all(part in str(error) for part in (obj, f"{error.limit:,}", error.remedy))
    assert error.remedy
