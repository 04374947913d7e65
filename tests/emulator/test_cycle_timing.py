"""Whole images under cycle timing."""

import gc
import json
import sys
import tracemalloc
from collections import defaultdict
from dataclasses import replace

import nengo
import numpy as np
import pytest

from spikeloom import InputError
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.io.trace_files import save_trace
from spikeloom.jobs.mapping import map_in_real_time, on_other_network
from spikeloom.mapper.backend.workloads import share_memory
from spikeloom.models import BUILTIN
from spikeloom.results import report_mapping, report_run
from spikeloom.results.schema.machine import MappingReport, RunReport, TimingReport
from spikeloom.verification import VerifyOptions, verify
from spikeloom.verification.runs import Protocol
from tests.networks import target_with
from tests.running import assert_identical, graph_of, image_of, on_chip, probe_data, rmse

SMALL_CHIPS = {"chip": {"cores": 4}}
SLOW = {"link": {"value_packet_rate": 3e4}}


@pytest.fixture(scope="module")
def graph():
    return graph_of(BUILTIN["convolution"](dimensions=64, neurons=60).network)


@pytest.fixture(scope="module")
def image(graph):
    return map_in_real_time(graph, target_with(**SMALL_CHIPS))


def timed(image, ticks, time_scale=1, timing="cycle", **sections):
    other = on_other_network(image, target_with(**SMALL_CHIPS, **sections)) if sections else image
    engine = FixedEngine(other, options=RunOptions(timing=timing, time_scale=time_scale))
    return probe_data(engine, ticks), report_run(other, engine.counters())


def test_a_real_time_mapping_is_clean_and_counts_as_tick_timing_does(image):
    data, report = timed(image, 100)
    untimed = FixedEngine(image)
    assert report_mapping(image).real_time and report.is_clean
    assert_identical(data, probe_data(untimed, 100))
    wanted = report_run(image, untimed.counters())
    assert report.packet_hops_per_tick == pytest.approx(wanted.packet_hops_per_tick, rel=0.01)
    assert report.mean_power == pytest.approx(wanted.mean_power, rel=0.001)
    assert report.core_queue_fill == wanted.core_queue_fill
    received = sum(part.packets for part in report.cycle_timing.latency_histogram)
    assert received == pytest.approx(100 * len(image.program.subscriptions.key), rel=0.01)


@pytest.mark.parametrize("timing", ["tick", "cycle"])
@pytest.mark.parametrize(("value", "named"), [(1, {}), (4, {"eager": 400})])
def test_neurons_that_fire_faster_than_planned_are_named(value, named, timing):
    with nengo.Network(seed=0) as net:
        tuning = {"max_rates": [100] * 5, "intercepts": [0] * 5, "encoders": [[1]] * 5}
        kind = nengo.SpikingRectifiedLinear()
        eager = nengo.Ensemble(5, 1, neuron_type=kind, label="eager", **tuning)
        nengo.Connection(nengo.Node(value), eager, synapse=None)
        nengo.Connection(eager.neurons, nengo.Ensemble(5, 1).neurons)
    image = image_of(net)  # with no rehearsal, which would foresee it
    engine = FixedEngine(image, options=RunOptions(timing))
    engine.run(100)
    assert report_run(image, engine.counters()).above_planned_rate == named


def test_the_shortest_clean_tick_has_the_margin_and_little_more(image):
    scale = timed(image, 50)[1].cycle_timing.shortest_clean_tick / 0.001
    slow = {"core": {"clock": "180 MHz"}}
    assert scale < 1 and timed(image, 50, scale, **slow)[1].is_clean
    assert not timed(image, 50, 0.95 * scale, **slow)[1].is_clean


@pytest.mark.parametrize("timing", ["tick", "cycle"])
@pytest.mark.parametrize("time_scale", [0.3, 0.6, 0.75, 0.8, 1])
def test_a_report_does_not_contradict_its_run(image, time_scale, timing):
    report = timed(image, 20, time_scale, timing)[1]
    assert sum(slack < 0 for *_, slack in report.core_slack) == report.overrun_cores
    assert (report.busiest_core.share > 1) == (report.overrun_cores > 0)
    assert report.is_clean == (time_scale == 1) or 0.6 < time_scale < 1
    assert report.is_clean or report.timing_margin <= 0
    if timing == "cycle":
        is_enough = report.cycle_timing.shortest_clean_tick <= 0.001 * time_scale
        assert is_enough == (report.timing_margin >= 0.1)


def test_a_core_that_overruns_by_waiting_has_negative_slack(image):
    report = timed(image, 20, router={"wait1": 10**6}, **SLOW)[1]
    assert timed(image, 20, timing="tick")[1].busiest_core.share < 0.9
    assert sum(slack < 0 for *_, slack in report.core_slack) == report.overrun_cores > 0


@pytest.mark.parametrize(("timing", "sections"), [("cycle", SLOW), ("tick", {})])
def test_the_timeline_adds_up(image, timing, sections):
    report = timed(image, 300, 0.5, timing, **sections)[1]
    bins = report.timeline
    assert [part.start for part in bins[1:]] == [part.end for part in bins[:-1]]
    assert (len(bins), bins[0].start, bins[-1].end) == (75, 0, 0.3)
    assert sum(part.dropped for part in bins) == report.dropped_packets
    assert sum(part.late for part in bins) == report.late_packets
    assert sum(part.overruns for part in bins) == sum(report.overrun_ticks_by_core.values()) > 0


@pytest.mark.parametrize("ticks", [10, 300])
def test_the_timeline_has_each_overrun_in_the_tick_that_was_overrun(image, ticks):
    tick, cycle = (timed(image, ticks, 0.2, timing)[1].timeline for timing in ("tick", "cycle"))
    assert [part.overruns for part in cycle] == [part.overruns for part in tick]
    assert tick[0].overruns == tick[-1].overruns > 0


def test_slow_links_drop_packets_until_the_machine_is_slowed_too(graph, image):
    good, (bad, report) = timed(image, 100)[0], timed(image, 100, **SLOW)
    assert report.dropped_packets and rmse(bad[0], good[0]) > 0.2 * rmse(good[0], 0)
    worst = report.cycle_timing.drops[0]
    assert worst.where.startswith("link ") and set(worst.connections) & set(
        report.dropped_by_connection
    )
    slowed, report = timed(
        image, 100, 1.1 * report.cycle_timing.shortest_clean_tick / 0.001, **SLOW
    )
    assert report.is_clean
    assert_identical(slowed, good)

    slow_image = on_other_network(image, target_with(**SMALL_CHIPS, **SLOW))
    assert not report_mapping(slow_image).real_time
    assert verify(graph, slow_image, Protocol(100, 0)).report.passed
    assert (
        not verify(
            graph, slow_image, Protocol(100, 0), VerifyOptions(run=RunOptions(timing="cycle"))
        )
        .report.probes[0]
        .passed
    )


def test_the_mapper_lightens_cores_until_their_packets_are_in_time():
    with nengo.Network(seed=0) as net:
        nengo.Probe(nengo.Ensemble(260, 16, n_eval_points=500))
    target = target_with(
        chip={"cores": 2}, core={"clock": "60 MHz"}, link={"value_packet_rate": 4e4}
    )
    hasty, patient = image_of(net, target), map_in_real_time(graph_of(net), target)
    assert not report_mapping(hasty).real_time and not timed(hasty, 20)[1].is_clean
    assert report_mapping(patient).real_time and timed(patient, 20)[1].is_clean


def counting_network():
    """A value that counts the ticks, from one chip to another."""
    with nengo.Network() as net:
        relay = nengo.Ensemble(
            1, 1, neuron_type=nengo.RectifiedLinear(), gain=[1], bias=[0], encoders=[[1]]
        )
        nengo.Connection(nengo.Node(lambda t: round(t * 1000)), relay, synapse=None, label="in")
        return net, nengo.Probe(relay.neurons, "input")


def test_a_late_packet_lands_in_a_later_tick():
    net, probe = counting_network()
    sim = on_chip(
        net, 0.01, timing="cycle", target=target_with(chip={"cores": 2}, link={"latency": 140_000})
    )
    assert sim.data[probe][:, 0].tolist() == [0, *range(1, 10)]
    assert set(sim.report.late_by_connection) == {"in"} and not sim.report.dropped_packets
    # Each is counted in the tick that sent it. The first bin also has the one sent before the run.
    assert [(part.late, part.dropped) for part in sim.report.timeline] == [(2, 0)] + [(1, 0)] * 9


@pytest.mark.parametrize("kind", ["failing_links", "failing_cores"])
def test_failures_take_effect_at_their_time(kind):
    net, probe = counting_network()
    parts = range(6) if kind == "failing_links" else [1]
    faults = {kind: [[x, 0, part, "4.5 ms"] for x in range(2) for part in parts]}
    target = target_with(chip={"cores": 2}, mesh={"width": 2, "height": 1}, faults=faults)
    sim = on_chip(net, 0.01, timing="cycle", target=target)
    assert sim.data[probe][:, 0].tolist() == [1, 2, 3, 4, 5, 6, 0, 0, 0, 0]  # sent a tick ahead
    located = sum(drop.packets for drop in sim.report.cycle_timing.drops)
    assert sim.report.dropped_packets == located > 0
    assert [part.dropped > 0 for part in sim.report.timeline] == [False] * 5 + [True] * 5
    assert sim.report.cycle_timing.shortest_clean_tick is None
    assert sim.report.run.timing_margin <= 0


def test_cores_share_a_chips_memory_evenly():
    moved = share_memory(np.array([0, 1, 0, 0]), np.array([10.0, 7, 1, 4]))
    assert moved.tolist() == [15, 7, 3, 9]


def test_slow_sdram_makes_cores_overrun():
    with nengo.Network(seed=0) as net:
        neurons = nengo.Ensemble(100, 1).neurons
        nengo.Connection(neurons, neurons, transform=nengo.dists.Uniform(0, 1e-6))
    slow = target_with(chip={"sdram_rate": "1 MB/s"})
    assert on_chip(net, 0.02, timing="cycle").report.run.is_clean
    assert on_chip(net, 0.02, timing="cycle", target=slow).report.overrun_cores


def test_energy_is_the_targets_model(image):
    energy = {"idle_chip": 0, "idle_board": 0, "active_core": 0, "routed_bit": "1 nJ"}
    report = timed(image, 10, energy=energy)[1]
    assert report.energy == pytest.approx(
        72e-9 * 10 * (report.packets_per_tick + report.packet_hops_per_tick)
    )
    idle = timed(image, 10, 2, energy=energy | {"idle_chip": 1, "routed_bit": 0})[1]
    assert idle.energy == pytest.approx(48 * 0.02)


def test_an_idle_board_draws_the_same_however_its_target_is_written():
    meshes = [{"width": side, "height": side} for side in (8, 12)]
    for target in "spinn5", "spinnaker1", "spinnaker1:12x12", *({"mesh": m} for m in meshes):
        sim = on_chip(counting_network()[0], 0.005, target=target)
        plan, run = sim.report.mapping, sim.report.run
        for parts, total in (
            (plan.power_by_part, plan.planned_power),
            (run.power_by_part, run.mean_power),
        ):
            assert parts["chips"] + parts["board"] == pytest.approx(26.84)
            assert sum(parts.values()) == pytest.approx(total) == pytest.approx(26.84, abs=0.01)


def test_figures_that_rest_on_estimates_are_named(image):
    estimates = report_mapping(image).estimates
    assert "link.latency" in estimates["timing_margin"]
    assert "costs.receive_packet" not in estimates["timing_margin"]
    assert "host_limit_bits_per_second" not in estimates
    parts = MappingReport, RunReport, TimingReport
    assert set(estimates) <= {name for part in parts for name in part.model_fields}


def test_an_image_keeps_its_own_figures_where_the_defaults_have_moved(image):
    costs = image.target.costs.model_copy(update={"lif_neuron": 50})
    old = replace(image, target=image.target.model_copy(update={"costs": costs}))
    other = on_other_network(old, target_with(**SMALL_CHIPS, **SLOW)).target
    assert (other.costs.lif_neuron, other.link.value_packet_rate) == (50, 3e4)
    with pytest.raises(InputError, match=r"costs\.lif_neuron"):
        on_other_network(old, target_with(**SMALL_CHIPS, costs={"lif_neuron": 61}))


def test_another_target_may_not_change_what_was_mapped_for(image):
    with pytest.raises(InputError, match=r"formats\.fraction_bits"):
        on_other_network(image, target_with(formats={"fraction_bits": 12}, **SMALL_CHIPS))


@pytest.mark.parametrize("time_scale", [1, 0.3])
def test_memory_does_not_grow_with_the_run(image, time_scale):
    engine = FixedEngine(
        on_other_network(image, target_with(**SMALL_CHIPS, **SLOW)),
        options=RunOptions(timing="cycle", time_scale=time_scale),
    )
    engine.probes.clear()
    tracemalloc.start()
    sizes = []
    for ticks in 800, 500:  # by the first reading, the table of losses has all its rows
        engine.run(ticks)
        # Each call of a kernel makes new strings for its named tuples' fields, and Python's cache
        # of attributes keeps up to 4,096 of those, as their addresses happen to fall.
        sys._clear_type_cache()
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] < sizes[0] + 20_000


def test_a_trace_has_every_hop_and_no_overlaps(image, tmp_path):
    engine = FixedEngine(image, options=RunOptions(timing="cycle", traced=range(2, 4)))
    engine.run(5)
    save_trace(tmp_path / "trace.json", image, engine.traced_ticks)
    events, tracks = (
        json.loads((tmp_path / "trace.json").read_text())["traceEvents"],
        defaultdict(list),
    )
    names = {(e["pid"], e["tid"]): e["args"]["name"] for e in events if e["name"] == "thread_name"}
    for event in (event for event in events if event["ph"] == "X"):
        tracks[event["pid"], event["tid"]].append((event["ts"], event["ts"] + event["dur"]))
    hops = sum(len(spans) for track, spans in tracks.items() if names[track].startswith("link"))
    assert hops == 2 * report_mapping(image).planned_hops_per_tick
    for spans in tracks.values():
        times = np.ravel(sorted(spans))
        assert times[0] > 1999.9 and times[-1] < 4000 and np.diff(times).min() > -1e-6
