"""The state of all routers and links, in flat arrays. Times are cycles of the routers' clock."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from spikeloom.mapper import ragged
from spikeloom.mapper.durations import interrupt_time, link_times, router_cycles
from spikeloom.mapper.image import Placement
from spikeloom.mapper.journeys import LOCAL, N_LINKS
from spikeloom.mapper.tables import CORE_BIT
from spikeloom.targets import Target

NEVER = 2**62
WHEEL = 2**12  # cycles ahead for which routers can be booked to wake

# A packet is a row of four numbers. While it waits in its core, READY is the earliest that it may
# go, and SENT is the work that the core must do first.
WORD, TAG, READY, SENT = range(4)
# WORD holds the key, then these flags, the heading and the table entry that it matched, plus one.
HAS_PAYLOAD = 1 << 32
DETOURING = 1 << 33  # on the first leg of an emergency route
ONLY_DETOURING = 1 << 34  # and not also meant to take this link
REVERTING = 1 << 35  # on the second leg
PAUSE = 1 << 36  # no packet: only work, or a wait
REPORT = 1 << 37  # a pause whose end is logged
HEADING_SHIFT, ENTRY_SHIFT = 38, 41
FROM_CORE = LOCAL << HEADING_SHIFT

# An event is a row of five numbers.
KIND, TIME, PLACE, EVENT_TAG, SINCE = range(5)


class Event(IntEnum):
    """PLACE is a core, or 7 * chip + link, where link 6 is the chip's own cores."""

    DELIVERED = 0  # at a core; -1 for one that runs nothing
    FINISHED = 1  # a core reached a REPORT
    CROSSED = 2  # a link, from SINCE to TIME; logged only when tracing
    REINJECTED = 3
    BLOCKED = 4  # dropped after the waits
    CUT_OFF = 5  # on a link when that failed
    UNROUTED = 6
    UNSENT = 7  # its core had failed, or was too far behind
    OVERFLOWED = 8  # its core's queue was full
    EXPIRED = 9  # too late to be of use


class Settings(NamedTuple):
    pipeline: int
    wait1: int
    wait2: int
    link_buffer: int
    interrupt: int  # for a core to take one packet
    receive_buffer: int
    reinjects: int
    latch_time: int
    reinjection_period: int


class Fabric(NamedTuple):
    # Queues: each link's, then each router's pipeline, each reinjector's and each core's.
    packets: np.ndarray
    queue: np.ndarray  # (queues, 6): see START to PEAK
    # By chip:
    chip: np.ndarray  # (chips, 8): see DUE to LATCH_FREE
    input_start: np.ndarray
    table_start: np.ndarray
    # By input of a router: six links by heading, the reinjector, then its cores.
    input_queue: np.ndarray
    input_ready: np.ndarray
    # By link:
    link: np.ndarray  # (links, 10): see NEIGHBOUR to CARRIED
    # By core:
    core: np.ndarray  # (cores, 4): see CHIP to CORE_FAILS
    # By table entry:
    entry_key: np.ndarray
    entry_mask: np.ndarray
    entry_links: np.ndarray
    entry_core_start: np.ndarray
    entry_cores: np.ndarray
    # Chips that are due at the same time form a list, which starts in the wheel.
    wheel: np.ndarray
    wheel_bits: np.ndarray
    links_in_wheel: np.ndarray  # (chips, 2): the chip before and the chip after
    log: np.ndarray
    totals: np.ndarray  # see NOW to TRACING


START, CAPACITY, HEAD, COUNT, INPUT, PEAK = range(6)
DUE, NEXT_INPUT, TURN, LAST_DEPARTURE, IS_BLOCKED, LINK_FREED, LATCH_FREE = range(7)
NEIGHBOUR, FAILS, IDLE_AT, TAKEN_AT, LATENCY, SERIALISE = range(
    6
)  # then SERIALISE + 1 with payload
CARRIED = 7  # spikes, then values
CHIP, FREE_AT, READ_AT, CORE_FAILS = range(4)
NOW, LOGGED, COPIES, TRACING, LOG_MARGIN = range(5)


def settings_of(target: Target) -> Settings:
    router = target.router
    return Settings(
        pipeline=router.pipeline,
        wait1=router.wait1,
        wait2=router.wait2,
        link_buffer=target.link.buffer,
        interrupt=interrupt_time(target),
        receive_buffer=target.core.receive_buffer,
        reinjects=int(router.reinjection),
        latch_time=router.latch_time,
        reinjection_period=router.reinjection_period,
    )


def build_fabric(
    target: Target, placement: Placement, backlog: np.ndarray, log_size: int, origin: int = 0
) -> Fabric:
    """`backlog` is the room in each core for packets to send. Failures count from `origin`."""
    machine, tables, router = placement.machine, placement.tables, target.router
    n_chips, n_cores = machine.n_chips, len(placement.chip)
    neighbour = machine.neighbour.ravel()
    capacity = np.concatenate(
        [
            np.where(neighbour >= 0, target.link.buffer, 0),
            np.full(n_chips, router.pipeline),
            np.full(n_chips, router.reinjection_queue * router.reinjection),
            backlog,
        ]
    )
    input_start = ragged.offsets(N_LINKS + 1 + np.bincount(placement.chip, minlength=n_chips))
    by_place = np.lexsort((placement.number, placement.chip))
    core_input = np.empty(n_cores, np.int64)
    core_input[by_place] = np.arange(n_cores) + (N_LINKS + 1) * (placement.chip[by_place] + 1)
    link_input = np.where(
        neighbour >= 0, input_start[neighbour] + np.arange(len(neighbour)) % N_LINKS, -1
    )
    queue = np.zeros((len(capacity), 6), np.int64)
    queue[:, START], queue[:, CAPACITY] = ragged.offsets(capacity)[:-1], capacity
    queue[:, INPUT] = np.concatenate(
        [link_input, np.full(n_chips, -1), input_start[:-1] + N_LINKS, core_input]
    )
    input_queue = np.full(input_start[-1], -1, np.int64)
    feeds = np.flatnonzero(queue[:, INPUT] >= 0)
    input_queue[queue[feeds, INPUT]] = feeds

    chip = np.zeros((n_chips, 8), np.int64)
    chip[:, [DUE, NEXT_INPUT]], chip[:, [LAST_DEPARTURE, LINK_FREED]] = NEVER, -1
    link, core = _links(target, placement), np.zeros((n_cores, 4), np.int64)
    core[:, CHIP], core[:, CORE_FAILS] = placement.chip, NEVER
    for x, y, direction, seconds in target.faults.failing_links:
        for here in np.flatnonzero((machine.xy == (x, y)).all(axis=1)):
            there = machine.neighbour[here, direction]
            both = [N_LINKS * here + direction, N_LINKS * there + (direction + 3) % N_LINKS]
            for way in both[: 1 + (there >= 0)]:
                link[way, FAILS] = min(link[way, FAILS], origin + router_cycles(target, seconds))
    for x, y, number, seconds in target.faults.failing_cores:
        hit = (machine.xy[placement.chip] == (x, y)).all(axis=1) & (placement.number == number)
        core[hit, CORE_FAILS] = np.minimum(
            core[hit, CORE_FAILS], origin + router_cycles(target, seconds)
        )

    bits = np.unpackbits(tables.route.astype("<u8").view(np.uint8), axis=1, bitorder="little")
    entry, listener = np.nonzero(bits[:, CORE_BIT : CORE_BIT + machine.usable_cores.shape[1]])
    entry_chip = ragged.owners(np.diff(tables.start))
    margin = int(backlog.max(initial=0)) + machine.usable_cores.shape[1] + 4 * N_LINKS
    return Fabric(
        packets=np.zeros((capacity.sum(), 4), np.int64),
        queue=queue,
        chip=chip,
        input_start=input_start,
        table_start=tables.start,
        input_queue=input_queue,
        input_ready=np.full(input_start[-1], NEVER),
        link=link,
        core=core,
        entry_key=tables.key,
        entry_mask=tables.mask,
        entry_links=(tables.route[:, 0] & np.uint64(63)).astype(np.int64),
        entry_core_start=ragged.group_offsets(entry, len(tables.key)),
        entry_cores=placement.core_at()[entry_chip[entry], listener].astype(np.int64),
        wheel=np.full(WHEEL, -1, np.int64),
        wheel_bits=np.zeros(WHEEL // 64, np.uint64),
        links_in_wheel=np.full((n_chips, 2), -1, np.int64),
        log=np.zeros((log_size + int(backlog.sum()) + 2 * margin, 5), np.int64),
        totals=np.array([0, 0, 0, 0, margin], np.int64),
    )


def _links(target: Target, placement: Placement) -> np.ndarray:
    neighbour = placement.machine.neighbour.ravel()
    link = np.zeros((len(neighbour), 10), np.int64)
    link[:, NEIGHBOUR], link[:, TAKEN_AT] = neighbour, -1
    link[:, FAILS] = np.where(neighbour >= 0, NEVER, 0)
    link[:, LATENCY : SERIALISE + 2] = link_times(target, placement.machine)
    return link
