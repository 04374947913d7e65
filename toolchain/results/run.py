"""Did it keep real time, and was anything lost?"""

from functools import partial

import numpy as np

from spikeloom.emulator.counters import Counters
from spikeloom.emulator.cycle.dry_run import DryRuns
from spikeloom.emulator.firing_rates import beyond_plan, measured_rates
from spikeloom.emulator.naming import core_name
from spikeloom.mapper.backend.host_plan import plan_host
from spikeloom.mapper.backend.memory.sizes import queue_sizes
from spikeloom.mapper.backend.workloads import REAL_TIME_MARGIN
from spikeloom.mapper.ir.image import Image
from spikeloom.results import host as host_figures
from spikeloom.results.code import report_code
from spikeloom.results.energy import run_power, three_figures
from spikeloom.results.schema.machine import BoardReport, RunReport, TimelineBin
from spikeloom.results.timing import report_timing
from spikeloom.results.usage import QUEUED, WORST_TICK, Usage, link_usage


def report_run(image: Image, counters: Counters) -> RunReport:
    ticks, name = max(counters.ticks, 1), partial(core_name, image)
    scale = counters.options.time_scale
    overrunning = np.flatnonzero(counters.overrun_ticks).tolist()
    tick_cycles = image.target.core.clock * image.host.dt * scale
    placement, seconds = image.placement, ticks * image.host.dt * scale
    parts = run_power(image, counters)
    where = np.column_stack([placement.machine.xy[placement.chip], placement.number]).tolist()
    xy: list[tuple[int, int]] = [(x, y) for x, y in placement.machine.xy.tolist()]
    slack = (1 - counters.peak_cycles / tick_cycles).tolist()
    links = link_usage(image, counters.link_packets / ticks, image.host.dt * scale)
    busy = links.shares.reshape(len(xy), -1)
    queues = Usage(QUEUED, "core", counters.queue_peaks, queue_sizes(image).clip(1))
    fill = queues.shares.tolist()
    host, watts, dt = counters.host, sum(parts.values()), image.host.dt
    host_seconds = host.paths.seconds(host.bits) / ticks
    keeps_up = not host.ticks_behind and host_seconds <= dt * scale
    went_wrong = bool(counters.dropped_packets or counters.late_packets or overrunning)
    board = BoardReport(**vars(counters.board)) if counters.board else None
    went_wrong |= bool(board and board.first_difference)
    dry_runs = DryRuns(image, counters.hardest, plan_host(image), host.paths)
    margin = dry_runs.margin(dt * scale) if keeps_up and not went_wrong else 0.0
    cycle_timing = None
    if counters.timings:
        least = host_seconds if keeps_up else max(host_seconds, dt * scale)
        shortest = _shortest_tick(dry_runs, dt * scale, went_wrong, least)
        cycle_timing = report_timing(image, counters.timings, counters.queue_peaks, shortest)
    code = report_code(image, counters.profile) if counters.profile else None
    activity, bursts = _activity(image, counters)
    return RunReport(
        timing_margin=min([margin, *slack]),
        **host_figures.traffic(image, host.paths, host.bits / seconds),
        host_keeps_up=keeps_up,
        sdram_seconds=host_figures.sdram_seconds(host.room, host.stored / (ticks * dt)),
        power_by_part=parts,
        power=three_figures(image, parts),
        synaptic_events=round(counters.synaptic_events),
        board=board,
        timing="board"
        if board
        else "instruction"
        if code
        else "cycle"
        if counters.timings
        else "tick",
        run_target=image.target.name,
        ticks=counters.ticks,
        seconds=counters.ticks * image.host.dt,
        time_scale=scale,
        dropped_packets=sum(counters.dropped_packets.values()),
        late_packets=sum(counters.late_packets.values()),
        stray_packets=counters.stray_packets,
        overrun_cores=len(overrunning),
        saturations=sum(counters.saturations.values()),
        packets_per_tick=counters.packets_sent.sum() / ticks,
        packet_hops_per_tick=counters.link_packets.sum() / ticks,
        busiest_core=Usage(WORST_TICK, "core", counters.peak_cycles, tick_cycles).fullest(image),
        busiest_link=links.fullest(image),
        fullest_queue=queues.fullest(image),
        dropped_by_connection=counters.dropped_packets,
        late_by_connection=counters.late_packets,
        saturations_by_label=counters.saturations,
        rounded_inputs=counters.rounded_inputs,
        overrun_ticks_by_core={name(core): counters.overrun_ticks[core] for core in overrunning},
        above_planned_rate=bursts | counters.above_planned_rate,
        activity=activity,
        energy=watts * seconds,
        mean_power=watts,
        core_slack=[(x, y, core, free) for (x, y, core), free in zip(where, slack, strict=True)],
        link_loads=[(*xy[chip], link, busy[chip, link]) for chip, link in np.argwhere(busy)],
        cycle_timing=cycle_timing,
        instruction_timing=code,
        worst_price_error=max(abs(core.price_error) for core in code.cores) if code else None,
        timeline=_timeline(counters.timeline, dt),
        core_queue_fill=[(x, y, core, f) for (x, y, core), f in zip(where, fill, strict=True)],
    )


def _activity(image: Image, counters: Counters) -> tuple[dict[str, float], dict[str, int]]:
    """Hz by label: of all that spike, and of those with a tick harder than the plan's hard one."""
    rates = measured_rates(image, counters.peaks, counters.ticks)
    is_beyond = beyond_plan(image, counters.peaks)
    activity: dict[str, float] = {}
    bursts = {}
    for p in np.flatnonzero(image.neurons.sends_spikes).tolist():
        name = image.host.labels[image.neurons.populations.label[p]]
        activity[name] = max(activity.get(name, 0), round(rates[p], 2))
        if is_beyond[p]:
            bursts[name] = round(rates[p])
    return activity, bursts


def _shortest_tick(dry_runs: DryRuns, tick: float, went_wrong: bool, least: float) -> float | None:
    """The run had ticks of `tick` seconds."""
    if not went_wrong:
        return dry_runs.shortest_tick(least)
    if dry_runs.holds(REAL_TIME_MARGIN, tick):
        return None  # they miss what went wrong, so they cannot say what would cure it
    return dry_runs.shortest_tick(max(least, tick / (1 - REAL_TIME_MARGIN)))


def _timeline(bins: np.ndarray, dt: float) -> list[TimelineBin]:
    starts = np.append(0, bins[:, 0]).tolist()
    return [
        TimelineBin(start=start * dt, end=end * dt, dropped=dropped, late=late, overruns=overruns)
        for start, (end, dropped, late, overruns) in zip(starts, bins.tolist(), strict=False)
    ]
