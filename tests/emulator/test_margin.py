"""A margin that is reported must hold, in whole runs on machines that differ from their prices."""

import json
import shlex
from dataclasses import replace

import nengo
import numpy as np
import pytest
from typer.testing import CliRunner

from spikeloom.cli import app
from spikeloom.emulator.cycle.dry_run import DryRuns
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.jobs.mapping import map_in_real_time
from spikeloom.results import report_mapping, report_run
from tests.networks import random_network, target_with
from tests.running import graph_of, image_of, on_chip

TIGHT = {
    "core": {"max_neurons": 15, "clock": "40 MHz"},
    "link": {"value_packet_rate": 5e5},
    "chip": {"cores": 4},
}


def run(image, ticks, timing="cycle"):
    engine = FixedEngine(image, options=RunOptions(timing))
    engine.run(ticks)
    return engine.counters()


def is_clean(image, ticks):
    counters = run(image, ticks)
    return not (counters.dropped_packets or counters.late_packets or counters.overrun_ticks.any())


def at_speed(image, cores, links=1.0):
    target = image.target
    rates = {name: links * rate for name, rate in target.link if name.endswith("packet_rate")}
    sections = {
        "core": target.core.model_copy(update={"clock": cores * target.core.clock}),
        "link": target.link.model_copy(update=rates),
    }
    return replace(image, target=target.model_copy(update=sections))


def mispriced(image, margin, seed):
    """Each core's steady work is off by its own amount."""
    speed = 1 + np.random.default_rng(seed).uniform(-margin, margin, image.program.n_cores)
    cycles = {purpose: spent / speed for purpose, spent in image.loads.cycles.items()}
    return replace(at_speed(image, 1, 1 - margin), loads=replace(image.loads, cycles=cycles))


def assert_holds(image, margin, ticks):
    assert is_clean(image, ticks)
    assert is_clean(at_speed(image, 1 - margin, 1 - margin), ticks)
    assert is_clean(at_speed(image, 1 + margin, 1 - margin), ticks)
    assert is_clean(mispriced(image, margin, 0), ticks)


@pytest.mark.parametrize("seed", range(200, 208))
def test_margins_hold_on_random_networks(seed):
    graph, target = graph_of(random_network(seed, size=10)), target_with(**TIGHT)
    image = map_in_real_time(graph, target)
    plan = report_mapping(image)
    margins = [report_run(image, run(image, 60, t)).timing_margin for t in ("tick", "cycle")]
    assert plan.real_time and min(plan.timing_margin, *margins) >= 0.1
    for margin in {0.1, plan.timing_margin, *margins} - {0}:
        assert_holds(image, margin, 60)


def full_cores():
    with nengo.Network(seed=0) as net:
        kind = nengo.LIFRate()  # its work is the same in every tick
        ensembles = [nengo.Ensemble(500, 4, neuron_type=kind, n_eval_points=600) for _ in range(6)]
        for before, after in zip(ensembles, ensembles[1:] + ensembles[:1], strict=True):
            nengo.Connection(before, after)
    return net


def test_a_mapping_that_only_just_makes_it_is_not_real_time():
    busiest = report_mapping(image_of(full_cores())).limits[0].used
    target = target_with(core={"clock": busiest / 0.95e-3, "cpu_budget": 1})
    hasty = image_of(full_cores(), target)
    report = report_mapping(hasty)
    assert is_clean(hasty, 10) and not is_clean(at_speed(hasty, 0.9), 10)
    assert not report.real_time and 0 <= report.timing_margin < 0.1
    assert report.planned_shortest_tick > 0.001

    patient = map_in_real_time(graph_of(full_cores()), target)
    margin = report_mapping(patient).timing_margin
    assert margin >= 0.1
    assert_holds(patient, margin, 10)
    assert not is_clean(at_speed(patient, 1 - margin - 0.04), 10)


@pytest.mark.parametrize("timing", ["tick", "cycle"])
def test_one_hard_tick_sets_the_margin_of_a_run(timing):
    with nengo.Network(seed=0) as net:
        neurons = nengo.Ensemble(100, 1, gain=[1] * 100, bias=[0] * 100).neurons
        kick = nengo.Node(lambda t: 100 * (round(t * 1000) == 30))
        nengo.Connection(kick, neurons, transform=np.ones((100, 1)), synapse=None)
        nengo.Connection(neurons, nengo.Ensemble(45, 1).neurons, transform=np.full((45, 100), 1e-6))
    settings = {"timing": timing, "target": target_with(core={"clock": "55 MHz"})}
    quiet, kicked = (on_chip(net, seconds, **settings).report.run for seconds in (0.02, 0.04))
    assert quiet.timing_margin == 0.5
    assert kicked.is_clean and 0 < kicked.timing_margin <= 1 - kicked.busiest_core.share < 0.2
    assert max(fill for *_, fill in kicked.core_queue_fill) >= 100 / 1024


def test_a_report_repeats_no_dry_run(monkeypatch):
    image, rehearsed = map_in_real_time(graph_of(full_cores()), target_with()), []
    rehearse = DryRuns._rehearse
    monkeypatch.setattr(
        DryRuns, "_rehearse", lambda *given: rehearsed.append(given[1:]) or rehearse(*given)
    )
    report = report_mapping(image)
    assert report == report_mapping(replace(image, recordings=()))
    assert len(rehearsed) == len(set(rehearsed)) and (0.1, 0.001) not in rehearsed
    assert report_mapping(at_speed(image, 0.5)).timing_margin < report.timing_margin


def test_from_the_command_line(tmp_path, monkeypatch):
    def spikeloom(line):
        result = CliRunner().invoke(app, [*shlex.split(line), "--json"], catch_exceptions=False)
        return json.loads(result.stdout)

    monkeypatch.chdir(tmp_path)
    margin = spikeloom("map convolution --set dimensions=32 --set neurons=60 -o out")[
        "timing_margin"
    ]
    (tmp_path / "edge.toml").write_text(f"core.clock = {200e6 * (1 - margin)}")
    (tmp_path / "slow.toml").write_text('core.clock = "50 MHz"')
    line = "run out --time 0.01 --timing cycle"
    edge, slow = (spikeloom(f"{line} --target {name}.toml") for name in ("edge", "slow"))
    assert margin >= 0.1 and edge["overrun_cores"] == edge["late_packets"] == 0
    assert slow["overrun_cores"] and slow["timing_margin"] < 0

    scale = slow["cycle_timing"]["shortest_clean_tick"] / 0.001
    cured = spikeloom(f"{line} --target slow.toml --time-scale {scale} --trace t.json")
    assert cured["overrun_cores"] == 0 and cured["timing_margin"] >= 0.1
    events = json.loads((tmp_path / "t.json").read_text())["traceEvents"]
    ends = [event["ts"] + event["dur"] for event in events if event["ph"] == "X"]
    assert 3000 * scale < max(ends) < 4000 * scale  # microseconds: ticks 1 to 3
