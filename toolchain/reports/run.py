"""Did it keep real time, and was anything lost?"""

from functools import partial

import numpy as np

from spikeloom.emulator.counters import Counters
from spikeloom.mapper.durations import link_times
from spikeloom.mapper.image import Image
from spikeloom.mapper.journeys import N_LINKS
from spikeloom.reports.places import core_name, fullest, fullest_link
from spikeloom.reports.schema import RunReport
from spikeloom.reports.timing import report_timing

PACKET_BITS = (72, 40)  # a value and a spike


def report_run(image: Image, counters: Counters) -> RunReport:
    ticks, name = max(counters.ticks, 1), partial(core_name, image)
    overrunning = np.flatnonzero(counters.overrun_ticks).tolist()
    tick_cycles = image.target.core.clock * image.host.dt * counters.time_scale
    placement, seconds = image.placement, ticks * image.host.dt * counters.time_scale
    energy = _energy(image, counters, seconds)
    where = np.column_stack([placement.machine.xy[placement.chip], placement.number]).tolist()
    xy: list[tuple[int, int]] = [(x, y) for x, y in placement.machine.xy.tolist()]
    slack = (1 - counters.peak_cycles / tick_cycles).tolist()
    busy = _busy_cycles(image, counters.link_packets) / (seconds * image.target.router.clock)
    return RunReport(
        timing="cycle" if counters.timings else "tick",
        ticks=counters.ticks,
        seconds=counters.ticks * image.host.dt,
        time_scale=counters.time_scale,
        dropped_packets=sum(counters.dropped_packets.values()),
        late_packets=sum(counters.late_packets.values()),
        stray_packets=counters.stray_packets,
        overrun_cores=len(overrunning),
        saturations=sum(counters.saturations.values()),
        packets_per_tick=counters.packets_sent.sum() / ticks,
        packet_hops_per_tick=counters.link_packets.sum() / ticks,
        busiest_core=fullest(
            "cycles in a core's worst tick", counters.peak_cycles, tick_cycles, name
        ),
        busiest_link=fullest_link(image, counters.link_packets / ticks, counters.time_scale),
        dropped_by_connection=counters.dropped_packets,
        late_by_connection=counters.late_packets,
        saturations_by_label=counters.saturations,
        overrun_ticks_by_core={name(core): counters.overrun_ticks[core] for core in overrunning},
        energy=energy,
        mean_power=energy / seconds,
        core_slack=[(x, y, core, free) for (x, y, core), free in zip(where, slack, strict=True)],
        link_loads=[(*xy[chip], link, busy[chip, link]) for chip, link in np.argwhere(busy)],
        cycle_timing=report_timing(image, counters.timings) if counters.timings else None,
    )


def _busy_cycles(image: Image, link_packets: np.ndarray) -> np.ndarray:
    times = link_times(image.target, image.placement.machine).reshape(-1, N_LINKS, 3)
    return link_packets[..., 0] * times[..., 2] + link_packets[..., 1] * times[..., 1]


def _energy(image: Image, counters: Counters, seconds: float) -> float:
    """All chips of the boards in use idle; cores add their work, and routers their bits."""
    model, machine = image.target.energy, image.placement.machine
    chips = np.isin(machine.board, machine.board[image.placement.chip]).sum()
    if image.target.mesh.shape == "grid":  # it has no boards, so only the chips in use count
        chips = len(np.unique(image.placement.chip))
    working = counters.mean_cycles.sum() * counters.ticks / image.target.core.clock
    passes = counters.link_packets.sum(axis=(0, 1)) + counters.packets_sent
    bits = passes @ PACKET_BITS
    return float(
        model.idle_chip * chips * seconds + model.active_core * working + model.routed_bit * bits
    )
