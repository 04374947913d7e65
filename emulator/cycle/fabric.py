"""The state of all routers and links, in flat arrays. Times are cycles of the routers' clock."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import MATCH_LANES
from spikeloom.mapper.ir.durations import interrupt_time, link_buffers, link_times, router_cycles
from spikeloom.mapper.ir.image import Placement
from spikeloom.mapper.ir.multicast import LOCAL, N_LINKS
from spikeloom.mapper.ir.routing_tables import CORE_BIT
from spikeloom.targets import Target
from spikeloom.targets.schema.base import MAX_CORES_PER_CHIP

NEVER = 2**62
WHEEL = 2**16  # cycles ahead for which a queue can be booked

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
FIXED_ROUTE = REPORT  # a packet that takes its router's `fixed_entry`, whatever its key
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
    # Only if `is_watched`. PLACE is a chip, SINCE the packet's word, and TIME a mask of links.
    ROUTED = 10  # those that it left by
    DUMPED = 11  # those that were busy


class Settings(NamedTuple):
    pipeline: int
    link_buffer: int  # of the two chips; between boards, the FPGAs hold more
    interrupt: int  # for a core to take one packet
    receive_buffer: int
    reinjects: int
    latch_time: int
    reinjection_period: int


def _record(**fields: object) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


_INDEX, _TIME, _NUMBER = np.int32, np.int64, np.int64
_PACKET = _record(word=_NUMBER, tag=_NUMBER, ready=_TIME, sent=_TIME)
EVENT = _record(kind=_NUMBER, time=_TIME, place=_NUMBER, tag=_NUMBER, since=_TIME)
_QUEUE = _record(
    start=_INDEX,
    capacity=_INDEX,
    head=_INDEX,
    count=_INDEX,
    peak=_INDEX,
    chip=_INDEX,  # whose router reads it
    port=np.int32,  # of that router: six links by heading, the reinjector, its cores; or -1
    before=np.int32,  # this and the next: its neighbours in the wheel's list
    after=np.int32,
    booked=_TIME,
    due=_TIME,  # later than `booked` if the wheel does not reach that far
)
_ROUTER = _record(
    n_ready=_INDEX,
    turn=_INDEX,
    first_port=_INDEX,
    first_entry=_INDEX,
    last_entry=_INDEX,
    fixed_entry=_INDEX,
    is_blocked=np.bool_,
    wait1=_TIME,
    wait2=_TIME,
    stepped=_TIME,
    last_departure=_TIME,
    link_freed=_TIME,
    latch_free=_TIME,
    ready=(np.int64, (N_LINKS + 1 + MAX_CORES_PER_CHIP) // 64 + 1),  # a bit for each port
)
_LINK = _record(
    fails=_TIME,
    idle_at=_TIME,
    taken_at=_TIME,
    landed_at=_TIME,  # the last packet to enter the far chip
    latency=_TIME,
    serialise=(_TIME, 2),  # this and the next: spikes, then values
    carried=(_NUMBER, 2),
)
_CORE = _record(free_at=_TIME, read_at=_TIME, fails=_TIME)
_ENTRY = _record(links=_INDEX, first_core=_INDEX, last_core=_INDEX)
_TOTALS = _record(
    now=_TIME,
    logged=_INDEX,
    log_margin=_NUMBER,
    copies=_NUMBER,
    tracing=np.bool_,
    is_watched=np.bool_,
)


class Fabric(NamedTuple):
    packets: np.ndarray
    queues: np.ndarray  # each link's, then each router's pipeline, reinjector, and each core's
    routers: np.ndarray
    port_queue: np.ndarray
    links: np.ndarray
    cores: np.ndarray
    entry_key: np.ndarray
    entry_mask: np.ndarray
    entries: np.ndarray
    entry_cores: np.ndarray
    wheel: np.ndarray  # the first of the list of queues that are booked for each time
    wheel_bits: np.ndarray
    due_chips: np.ndarray
    log: np.ndarray
    totals: np.ndarray  # one record


def settings_of(target: Target) -> Settings:
    router = target.router
    return Settings(
        pipeline=router.pipeline,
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
    machine, tables = placement.machine, placement.tables
    port_start = ragged.offsets(
        N_LINKS + 1 + np.bincount(placement.chip, minlength=machine.n_chips)
    )
    queues = _queues(target, placement, backlog)
    inputs = np.flatnonzero(queues["port"] >= 0)
    port_queue = np.zeros(port_start[-1], _INDEX)
    port_queue[port_start[queues["chip"][inputs]] + queues["port"][inputs]] = inputs

    routers = np.zeros(machine.n_chips, _ROUTER)
    routers["first_port"] = port_start[:-1]
    routers["first_entry"], routers["last_entry"] = tables.start[:-1], tables.start[1:]
    routers["stepped"] = routers["last_departure"] = routers["link_freed"] = -1
    routers["wait1"], routers["wait2"] = target.router.wait1, target.router.wait2

    bits = np.unpackbits(tables.route.astype("<u8").view(np.uint8), axis=1, bitorder="little")
    entry, listener = np.nonzero(bits[:, CORE_BIT : CORE_BIT + machine.usable_cores.shape[1]])
    entry_chip = ragged.owners(np.diff(tables.start))
    entries, bounds = (
        np.zeros(len(tables.key), _ENTRY),
        ragged.group_offsets(entry, len(tables.key)),
    )
    entries["links"] = tables.route[:, 0] & np.uint64(63)
    entries["first_core"], entries["last_core"] = bounds[:-1], bounds[1:]

    # In one cycle each router may send two packets, and each core give up all of its own.
    totals, copies = np.zeros(1, _TOTALS), machine.usable_cores.shape[1] + 2 * N_LINKS
    totals["log_margin"] = margin = int(backlog.sum()) + 2 * copies * machine.n_chips
    return Fabric(
        packets=np.zeros(queues["capacity"].sum(), _PACKET),
        queues=queues,
        routers=routers,
        port_queue=port_queue,
        links=_links(target, placement, origin),
        cores=_cores(target, placement, origin),
        entry_key=np.pad(tables.key, (0, MATCH_LANES)),
        entry_mask=np.pad(tables.mask, (0, MATCH_LANES)),
        entries=entries,
        entry_cores=placement.core_at()[entry_chip[entry], listener],
        wheel=np.full(WHEEL, -1, np.int32),
        wheel_bits=np.zeros(WHEEL // 64, np.int64),
        due_chips=np.zeros(machine.n_chips, _INDEX),
        log=np.zeros(log_size + margin, EVENT),
        totals=totals,
    )


def _queues(target: Target, placement: Placement, backlog: np.ndarray) -> np.ndarray:
    router, chips = target.router, np.arange(placement.machine.n_chips)
    neighbour = placement.machine.neighbour.ravel()
    exists, heading = neighbour >= 0, np.arange(len(neighbour)) % N_LINKS
    by_place = np.lexsort((placement.number, placement.chip))
    on_a_chip = np.bincount(placement.chip)
    core_port = np.empty(len(by_place), np.int64)
    core_port[by_place] = ragged.ranges(np.full_like(on_a_chip, N_LINKS + 1), on_a_chip)
    buffers = link_buffers(target, placement.machine)
    kinds: list[tuple] = [  # each with its chips, their ports and its capacity
        (neighbour.clip(0), np.where(exists, heading, -1), buffers * exists),
        (chips, -1, router.pipeline),
        (chips, N_LINKS, router.reinjection_queue * router.reinjection),
        (placement.chip, core_port, backlog),
    ]
    columns = np.hstack([np.broadcast_arrays(*kind) for kind in kinds])
    queues = np.zeros(columns.shape[1], _QUEUE)
    queues["chip"], queues["port"], queues["capacity"] = columns
    queues["start"], queues["booked"] = ragged.offsets(columns[2])[:-1], NEVER
    return queues


def _links(target: Target, placement: Placement, origin: int) -> np.ndarray:
    machine = placement.machine
    times = link_times(target, machine)
    links = np.zeros(len(times), _LINK)
    links["latency"], links["serialise"], links["taken_at"] = times[:, 0], times[:, 1:], -1
    fails = np.where(machine.neighbour >= 0, NEVER, 0)
    for x, y, direction, seconds in target.faults.failing_links:
        for here in np.flatnonzero((machine.xy == (x, y)).all(axis=1)):
            there = machine.neighbour[here, direction]
            for way in [(here, direction), (there, (direction + 3) % N_LINKS)][: 1 + (there >= 0)]:
                fails[way] = min(fails[way], origin + router_cycles(target, seconds))
    links["fails"] = fails.ravel()
    return links


def _cores(target: Target, placement: Placement, origin: int) -> np.ndarray:
    cores, xy = np.zeros(len(placement.chip), _CORE), placement.machine.xy[placement.chip]
    cores["fails"] = NEVER
    for x, y, number, seconds in target.faults.failing_cores:
        hit = (xy == (x, y)).all(axis=1) & (placement.number == number)
        cores["fails"][hit] = cores["fails"][hit].clip(max=origin + router_cycles(target, seconds))
    return cores
