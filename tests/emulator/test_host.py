"""The host's links, its latency, and what SDRAM holds for it."""

from itertools import pairwise

import nengo
import numpy as np
import pytest

import spikeloom
from spikeloom.mapper.backend.ethernet import ethernet_chips
from spikeloom.mapper.backend.host_plan import plan_host
from spikeloom.targets import load_target
from tests.networks import target_with
from tests.running import assert_identical, image_of, in_float, on_chip

RELAY = {"neuron_type": nengo.RectifiedLinear(), "n_eval_points": 100}
FAR = {"mesh": {"width": 6, "height": 1, "wrap": False, "ethernet_chips": [[5, 0]]}}


def relay(size):
    return nengo.Ensemble(size, 1, gain=[1] * size, bias=[0] * size, **RELAY).neurons


def loop(size, function=lambda t, x: x + 1, synapses=(0, 0)):
    """By default, each value counts the times that it has been round."""
    with nengo.Network(seed=0) as net:
        neurons, node = relay(size), nengo.Node(function, size_in=size, size_out=size)
        nengo.Connection(neurons, node, synapse=synapses[0], label="out")
        nengo.Connection(node, neurons, synapse=synapses[1], label="back")
        return net, nengo.Probe(neurons)


@pytest.mark.parametrize(
    ("synapses", "latency", "ticks", "added"),
    [
        ((0, 0), 0.5e-3, 2, {}),
        ((0, None), 0.5e-3, 2, {"back": 1}),
        ((None, 0), 0.5e-3, 2, {"back": 1}),
        ((0, None), 0, 1, {}),
        ((0, 0), 3e-3, 5, {"back": 3}),
    ],
)
def test_a_closed_loop_waits_for_the_host(synapses, latency, ticks, added):
    net, probe = loop(1, synapses=synapses)
    target = target_with(host={"latency": latency})
    untimed, timed = (on_chip(net, 0.02, target=target, timing=t) for t in ("tick", "cycle"))
    counts = timed.data[probe][:, 0]
    assert (counts[10:] - counts[10 - ticks : -ticks]).tolist() == [1] * 10
    assert_identical([untimed.data[probe]], [timed.data[probe]])
    assert timed.report.added_delays == added
    assert timed.report.real_time and timed.report.run.is_clean
    assert timed.report.host_latency == pytest.approx(latency, abs=1e-5)
    if not added:
        assert_identical([in_float(net, 0.02).data[probe]], [timed.data[probe]])


def test_any_delay_in_the_loop_pays_for_the_latency():
    with nengo.Network(seed=0) as net:
        chain = [relay(1), *(nengo.Node(size_in=1) for _ in range(2))]
        chain += [nengo.Node(lambda t, x: x + 1, size_in=1), nengo.Node(size_in=1), chain[0]]
        for before, after in pairwise(chain):
            nengo.Connection(before, after, synapse=0)
        probe = nengo.Probe(chain[0])
    sim = on_chip(net, 0.02, target=target_with(host={"latency": "3 ms"}), timing="cycle")
    assert not sim.report.added_delays and sim.report.run.is_clean
    assert_identical([in_float(net, 0.02).data[probe]], [sim.data[probe]])


def test_an_answer_is_not_sent_on_before_it_has_come():
    report = on_chip(loop(1)[0], 0.01, timing="cycle").report
    assert 0.5e-3 < report.cycle_timing.shortest_clean_tick < 0.55e-3
    assert on_chip(loop(1)[0], 0.01, timing="cycle", time_scale=0.45).report.late_packets


@pytest.mark.parametrize("timing", ["tick", "cycle"])
def test_only_values_that_change_are_sent(timing):
    net, _ = loop(20, lambda t, x: [round(t * 1000)] + [0] * 19)
    report = on_chip(net, 0.1, timing=timing).report
    assert report.mapping.host_bits_per_second == {"in": 20 * 32e3, "out": 20 * 32e3}
    assert report.run.host_bits_per_second == pytest.approx({"in": 48e3, "out": 48e3}, rel=0.03)
    assert report.run.host_limit_bits_per_second == {"in": 32.1e6, "out": 29.8e6}


def test_a_value_with_several_synapses_crosses_once():
    with nengo.Network(seed=0) as net:
        node = nengo.Node(np.sin)
        for synapse in None, 0.005, 0.1:
            nengo.Connection(node, relay(1), synapse=synapse)
    assert len(image_of(net).boundary.to_machine) == 1


@pytest.mark.parametrize("timing", ["tick", "cycle"])
@pytest.mark.parametrize(("size", "keeps_up"), [(500, True), (1100, False)])
def test_over_the_limit_is_not_real_time(size, keeps_up, timing):
    """Only an Ethernet chip can take either."""
    report = on_chip(loop(size, lambda t, x: x * 0 + t)[0], 0.03, timing=timing).report
    assert report.real_time == keeps_up
    assert (report.planned_shortest_tick <= 0.001) == keeps_up
    for part in report.mapping, report.run:
        assert part.host_keeps_up == keeps_up == (part.timing_margin >= 0.1)
        assert part.host_paths[0].where == "the Ethernet link of chip (0, 0)"
        assert part.host_paths[0].share == pytest.approx(size * 32e3 / 32.1e6, rel=0.2)


def test_the_hosts_packets_load_the_links_on_their_way():
    net, target = loop(30, lambda t, x: x * 0 + t)[0], target_with(**FAR)
    hops = 5 - np.unique(image_of(net, target).placement.chip).item()
    assert hops > 0
    for timing in "tick", "cycle":
        report = on_chip(net, 0.1, target=target, timing=timing).report
        assert report.planned_hops_per_tick == 2 * hops * 30 * 32 / 24
        assert report.packet_hops_per_tick == pytest.approx(report.planned_hops_per_tick, rel=0.03)
        assert report.run.is_clean and not report.stray_packets

    slow = target_with(link={"value_packet_rate": 2e4}, **FAR)
    report = on_chip(net, 0.02, target=slow, timing="cycle").report
    assert not report.real_time and report.dropped_by_connection["the host's link"]
    assert any("the host's link" in drop.connections for drop in report.cycle_timing.drops)


def player(size, **probing):
    with nengo.Network(seed=0) as net:
        neurons = relay(size)
        nengo.Connection(nengo.Node(lambda t: [t, 1] * (size // 2)), neurons, synapse=None)
        nengo.Probe(neurons, **probing)
    return net


def test_known_inputs_and_recordings_are_stored():
    mapped = spikeloom.map(player(10, sample_every=0.01), record=0.5, progress_bar=False)
    plan, run = mapped.report.mapping, mapped.run(0.1, progress_bar=False).results
    assert plan.host_bits_per_second == run.host_bits_per_second == {"in": 0, "out": 0}
    assert plan.sdram_bytes["stored inputs"] == pytest.approx(5 * 4 * 500, rel=0.02)
    assert plan.sdram_seconds == pytest.approx(123_469_792 / (5 * 4000 + 10 * 400), rel=0.01)
    loaded = sum(plan.sdram_bytes.values()) - plan.sdram_bytes["recording"]
    assert 8 * loaded / 32.1e6 <= plan.load_seconds <= 1.01 * 8 * loaded / 9e6


@pytest.mark.parametrize(("rate", "keeps_up"), [(9e6, True), (1e4, False)])
def test_what_sdram_cannot_hold_is_streamed(rate, keeps_up):
    chip, core = {"sdram": 170_000}, {"max_team": 1}
    target = target_with(chip=chip, core=core, host={"chip_rate": rate}, **FAR)
    short, longer = (on_chip(player(12), seconds, target=target).report.run for seconds in (1, 3))
    assert short.host_bits_per_second["out"] == 0 and short.host_keeps_up
    a_second = 6 * 6000 + 12 * 4000  # bytes, of the inputs that change and of the recording
    assert longer.sdram_seconds == pytest.approx(170_000 / a_second, rel=0.02)
    streamed = 12 * 32e3 * (1 - longer.sdram_seconds / 3)
    assert longer.host_bits_per_second["out"] == pytest.approx(streamed, rel=0.01)
    assert longer.host_keeps_up == keeps_up == (longer.timing_margin > 0)


def test_a_spike_is_recorded_in_one_bit():
    with nengo.Network(seed=0) as net:
        nengo.Probe(nengo.Ensemble(64, 1).neurons)
    assert plan_host(image_of(net)).recorded_bits.sum() == 64


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [
        ({}, {(0, 0), (4, 8), (8, 4)}),
        ({"faults": {"dead_chips": [[4, 8], [5, 8]]}}, {(0, 0), (4, 9), (8, 4)}),
        ({"mesh": {"ethernet_chips": [[2, 3]]}}, {(2, 3)}),
    ],
)
def test_each_board_has_an_ethernet_chip(settings, wanted):
    target = load_target({"extends": "spinnaker1:12x12", **settings})
    machine = next(target.machines())
    assert set(map(tuple, machine.xy[ethernet_chips(target, machine)].tolist())) == wanted
