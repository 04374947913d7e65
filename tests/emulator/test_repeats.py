"""A tick that is repeated must come out as if it had been stepped, in every counter."""

from collections import Counter
from dataclasses import fields, is_dataclass, replace
from functools import partial

import nengo
import numpy as np
import pytest

from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.cycle.repeats import Repeats
from spikeloom.emulator.cycle.traffic import Traffic, Wiring
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.jobs.mapping import map_in_real_time
from spikeloom.mapper.backend.ethernet import HostPaths
from spikeloom.mapper.backend.host_plan import plan_host
from spikeloom.mapper.backend.workloads import planned_work
from tests.networks import target_with
from tests.running import assert_identical, graph_of, probe_data

MACHINE = {"chip": {"cores": 4}, "core": {"max_neurons": 40}, "mesh": {"width": 4, "height": 4}}
TICK = 2000  # cycles of the routers, in the random test


@pytest.fixture(scope="module")
def image():
    """A ring of ensembles on several chips, one of which sends a spike now and then."""
    with nengo.Network(seed=0) as net:
        ring = [nengo.Ensemble(40, 4, n_eval_points=200) for _ in range(8)]
        for number, ensemble in enumerate(ring):
            nengo.Connection(ensemble, ring[number - 1], transform=0.5)
            nengo.Connection(ensemble, ring[number - 3], transform=0.5)
        nengo.Connection(nengo.Node(lambda t: np.sin(30 * t + np.arange(4))), ring[0])
        rare = nengo.Ensemble(1, 1, max_rates=[90], intercepts=[-0.9])
        nengo.Connection(rare.neurons, ring[5].neurons, transform=np.full((40, 1), 1e-3))
        nengo.Probe(ring[4], synapse=0.01)
    return map_in_real_time(graph_of(net), target_with(**MACHINE))


@pytest.fixture
def outcomes(monkeypatch):
    """Counts the ticks that were repeated, under True, and those that were turned down."""
    outcomes, usual = Counter(), Repeats.repeat

    def repeat(*arguments):
        arrivals = usual(*arguments)
        outcomes[arrivals is not None] += 1
        return arrivals

    monkeypatch.setattr(Repeats, "repeat", repeat)
    return outcomes


def plain(value):
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, tuple):
        return [plain(part) for part in value]
    return None if isinstance(value, HostPaths) else value


def test_a_run_is_the_same_as_one_that_steps_every_tick(image, outcomes):
    repeating = FixedEngine(image, options=RunOptions("cycle"))
    stepping = FixedEngine(image, options=RunOptions("cycle", traced=range(10**6)))
    for ticks in 50, 150:
        assert_identical(probe_data(repeating, ticks), probe_data(stepping, ticks))
        wanted = replace(stepping.counters(), options=RunOptions("cycle"))
        np.testing.assert_equal(plain(repeating.counters()), plain(wanted))
    assert outcomes[True] > 150 and outcomes[False] > 10


def state_of(traffic):
    traffic = traffic.drained()
    network = traffic.network
    return {
        "totals": (traffic.totals(), traffic.latest, traffic.reinjected, dict(traffic.losses)),
        "cores": (traffic.total_cycles, traffic.peak_cycles, traffic.overruns, traffic.sent),
        "receivers": tuple(traffic.receivers),
        "network": (network.link_packets, network.link_peaks, network.copies, network.turns),
    }


def random_target(rng):
    failing = [[0, 0, int(rng.integers(1, 4)), float(rng.uniform(10, 200)) * TICK / 1e8]]
    sections = {
        "core": {"receive_buffer": int(rng.integers(1, 4))},
        "link": {"buffer": int(rng.integers(1, 4)), "value_packet_rate": rng.uniform(3e6, 2e7)},
        "router": {"clock": "100 MHz", "pipeline": int(rng.choice([1, 3]))},
        "faults": {str(rng.choice(["failing_links", "failing_cores"])): failing},
    }
    return target_with(**MACHINE | sections)


def crowded(work, gap, plan, room):
    """All cores offer a packet every few cycles, so that they meet and hold each other up."""
    cores, items = plan.cores, plan.items
    place = np.arange(len(cores)) - np.searchsorted(cores, cores)
    items[:, F.READY] = (items[:, F.TAG] >> 32) * TICK + gap * place
    items[:, F.SENT] = work[cores, place % work.shape[1]]
    return plan


def test_random_changes_of_work_and_traffic_are_never_missed(image, outcomes):
    work, is_value = planned_work(image), ~image.program.sends.is_spike
    paths = HostPaths(image.target, image.placement.machine)
    used = np.isin(np.arange(len(paths.is_remote)), image.placement.chip)
    most = np.tile(3.0 * (used & paths.is_remote), (2, 1))
    wiring = Wiring(image, plan_host(image), paths, most)
    for seed in range(30):
        rng = np.random.default_rng(seed)
        target, gap = random_target(rng), rng.integers(2, 60)
        repeating, stepping = (
            Traffic(wiring, target, TICK),
            Traffic(wiring, target, TICK, range(99)),
        )
        usual = rng.integers(3, size=(image.program.n_cores, 12))
        for tick in range(60):
            counts, host, cycles = is_value.astype(np.int64), most * (seed % 2), usual.copy()
            match rng.integers(20):
                case 0:  # as many packets, but not the same
                    counts[rng.choice(np.flatnonzero(counts), 2, replace=False)] = 2, 0
                case 1:
                    host = np.floor(most * rng.random(most.shape))
                case 2:  # up to more than a tick behind
                    cycles.flat[rng.integers(cycles.size)] = rng.integers(3 * TICK)
                case _:
                    cycles.flat[rng.integers(cycles.size)] = rng.integers(gap)
            amend = partial(crowded, cycles, gap)
            arrivals = [t.tick(counts, work, host, amend=amend) for t in (repeating, stepping)]
            assert sorted(arrivals[0].tolist()) == sorted(arrivals[1].tolist()), (seed, tick)
            assert np.array_equal(repeating.work(0)[:2], stepping.work(0)[:2])
        np.testing.assert_equal(state_of(repeating), state_of(stepping))
    assert outcomes[True] > 300 and outcomes[False] > 300, outcomes
