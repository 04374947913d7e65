"""Give each packet a time to be sent, so that none has to queue for a link or a core.

One blocked output stalls a whole router, so two routers that each fill the link to the other lock
up until both drop packets. It takes only a burst to do that, however low the mean load. Values are
sent every tick, though, so their ways can be booked in advance like a timetable.

The timetable is made for a slow machine. On any faster one each packet is ready in time and waits
for its turn, so the traffic is the same.
"""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import allocating, for_steps
from spikeloom.mapper.backend.host_plan import plan_host
from spikeloom.mapper.backend.workloads import (
    REAL_TIME_MARGIN,
    SPIKE_CAUTION,
    Workloads,
    planned_work,
    slowed,
)
from spikeloom.mapper.ir import durations
from spikeloom.mapper.ir.image import FRACTION, Image
from spikeloom.mapper.ir.multicast import N_LINKS, MulticastTrees, follow_keys

PACED_MARGIN = REAL_TIME_MARGIN + 0.02
"""A little more than is promised, since a core also loses time whenever its router is busy."""
_LATEST_END = 0.97  # of a tick; a longer timetable is squeezed, and fits a longer tick


class _Sends(NamedTuple):
    start: np.ndarray  # by core, into the next two
    order: np.ndarray
    work: np.ndarray  # router cycles since the core's send before
    share: np.ndarray  # by send: how much of a slot it books
    is_short: np.ndarray
    earliest: np.ndarray  # router cycles: when the host's answer is there


class _Mesh(NamedTuple):
    chip: np.ndarray  # by core
    neighbour: np.ndarray  # this and the next: by link
    link_times: np.ndarray
    pipeline: int  # this and the next: router cycles
    interrupt: int


def pace(image: Image) -> Image:
    """Times are kept as shares of the tick, so slowing the machine down thins the traffic out."""
    program, placement = image.program, image.placement
    sends = program.sends
    if len(sends.key) == 0:
        return image
    target, packets = slowed(image.target, PACED_MARGIN), image.planned_packets()
    # A core that waits for spikes which do not come must still have time for its own.
    work_of_tick = planned_work(image, _LATEST_END * target.core.clock * image.host.tick)
    workload = Workloads(replace(image, target=target)).of_tick(work_of_tick)
    earliest = plan_host(image).answers.earliest(len(packets), image.host.dt) * target.router.clock
    # What has to wait for the host goes last, so that it holds up nothing else.
    sends = sends._replace(after=np.where(earliest > 0, FRACTION, sends.after).astype(np.uint32))
    order = np.lexsort((sends.after, sends.core))
    core, start = sends.core[order], ragged.group_offsets(sends.core, program.n_cores)
    computed = workload.receiving[core] + workload.computing[core] * sends.after[order] / FRACTION
    work = np.diff(computed, prepend=0)
    firsts = start[np.unique(core)]
    work[firsts] = computed[firsts]
    work += target.costs.send_packet * packets[order]

    work = work * target.router.clock / target.core.clock
    share = np.where(sends.is_spike, np.minimum(SPIKE_CAUTION * packets, 1), 1.0)
    link_times = durations.link_times(target, placement.machine)
    delays = link_times, target.router.pipeline, durations.interrupt_time(target)
    mesh = _Mesh(placement.chip, placement.machine.neighbour.ravel(), *delays)
    queued = _Sends(start, order, work, share, image.short_sends(), earliest)
    trees = follow_keys(image)
    steps = 30 * (len(order) + len(trees.links) + len(trees.cores)) + len(link_times)
    times, end = for_steps(_book, steps)(queued, trees, mesh)
    rest = workload.computing[sends.core] * (1 - sends.after / FRACTION)  # after each send
    end = max(end, np.max(times + rest * target.router.clock / target.core.clock))
    length = max(end / _LATEST_END, image.host.tick * target.router.clock)
    paced = sends._replace(release=np.ceil(times / length * FRACTION).astype(np.uint32))
    return replace(image, program=replace(program, sends=paced))


@allocating
def _book(sends: _Sends, trees: MulticastTrees, mesh: _Mesh) -> tuple[np.ndarray, float]:
    """Each send's time, and when the last arrives, in router cycles. The first ready goes first.

    The time of each link and each core is cut into slots that hold one packet.
    """
    send_start, order, work, share, is_short, earliest = sends
    link_start, links, core_start, cores = trees
    chip, neighbour, link_times, pipeline, interrupt = mesh
    n_resources = len(neighbour) + len(chip)
    booked = {-1: 0.0}
    times, end = np.zeros(len(order)), 0.0
    reaches = np.zeros(len(neighbour) // N_LINKS)  # after sending, by chip
    resource, offset = np.zeros(n_resources, np.int64), np.zeros(n_resources)
    slot_length = np.ones(n_resources)
    for link in range(len(neighbour)):
        slot_length[link] = link_times[link, 2]
    for core in range(len(chip)):
        slot_length[len(neighbour) + core] = interrupt
    ready = [(0.0, 0, 0)][:0]
    for core in range(len(chip)):
        if send_start[core] < send_start[core + 1]:
            heapq.heappush(ready, (work[send_start[core]], core, send_start[core]))
    while ready:
        time, core, place = heapq.heappop(ready)
        send, needs = order[place], 0
        time, reaches[chip[core]] = max(time, earliest[send]), 0
        for link in links[link_start[send] : link_start[send + 1]]:
            resource[needs], offset[needs] = link, reaches[link // N_LINKS] + pipeline
            crossing = link_times[link, 0] + link_times[link, 1 if is_short[send] else 2]
            reaches[neighbour[link]] = offset[needs] + crossing
            needs += 1
        for sink in cores[core_start[send] : core_start[send + 1]]:
            resource[needs], offset[needs] = len(neighbour) + sink, reaches[chip[sink]] + pipeline
            needs += 1

        need = free = 0
        while free < needs:  # go round until all are free at one time
            length = slot_length[resource[need]]
            slot = int((time + offset[need]) / length)
            if booked.get(slot * n_resources + resource[need], 0.0) + share[send] > 1.000001:
                time, free = (slot + 1) * length - offset[need] + 0.001, 0
            else:
                need, free = (need + 1) % needs, free + 1
        for need in range(needs):
            length = slot_length[resource[need]]
            key = int((time + offset[need]) / length) * n_resources + resource[need]
            booked[key] = booked.get(key, 0.0) + share[send]
            end = max(end, time + offset[need] + length)
        times[send] = time
        if place + 1 < send_start[core + 1]:
            heapq.heappush(ready, (time + work[place + 1], core, place + 1))
    return times, end
