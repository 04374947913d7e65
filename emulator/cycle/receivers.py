"""What becomes of the packets that reach cores: they wait in a queue for the next tick."""

from typing import Any, NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, kernel, leading_zeros, prefetch
from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.cycle.fabric import Event
from spikeloom.emulator.cycle.senders import SEND_MASK, TICK_SHIFT
from spikeloom.mapper.backend import spike_prices
from spikeloom.mapper.backend.memory.sizes import queue_sizes
from spikeloom.mapper.ir.image import Image

OLDEST = 14
"""A packet that is more ticks late than this is discarded."""
BINS_AN_OCTAVE, N_BINS = 2, 64


class Receivers(NamedTuple):
    subscription_start: np.ndarray  # by send
    subscriptions: np.ndarray  # records, sorted by send and rank
    taken: np.ndarray  # this and the next: packets, by subscription
    late: np.ndarray
    rank: np.ndarray  # by core: its place in the order in which routers deliver
    queued: np.ndarray  # this and the next three: by core
    queue_peak: np.ndarray
    cycles: np.ndarray  # to deal with the queue
    row_bytes: np.ndarray
    latencies: np.ndarray  # a histogram: bin b starts at 2 ** (b / BINS_AN_OCTAVE) cycles
    totals: np.ndarray  # see below
    queue_size: np.ndarray  # by core
    packet_cycles: int
    host_send: int  # the host's own packets only take up the network


# The rank is its core's, and the cycles are beyond those of any packet.
_SUBSCRIPTION = np.dtype([(name, np.uint32) for name in ("rank", "row", "cycles", "bytes")])
_AHEAD = 24  # events, by which memory is asked for early
STRAY, LONGEST, ALL_LATE, LATEST = range(4)  # LATEST: see `Traffic.latest`
ARRIVAL_ROW, ARRIVAL_SEND, ARRIVAL_AGE = range(3)  # its age is in ticks, and 0 unless it is late


def load_receivers(image: Image) -> Receivers:
    program, costs = image.program, image.target.costs
    rank = np.argsort(np.lexsort((image.placement.number, image.placement.chip))).astype(np.int32)
    start, row = _rows_by_send(image, rank)
    subscriptions = np.zeros(len(row), _SUBSCRIPTION)
    subscriptions["rank"], subscriptions["row"] = rank[program.rows.core[row]], row
    subscriptions["cycles"] = spike_prices.row_cycles(image).clip(max=2**32 - 1)[row]
    subscriptions["bytes"] = spike_prices.row_bytes(image)[row]
    taken, late = np.zeros((2, len(row)), np.int64)
    queued, queue_peak, cycles, row_bytes = np.zeros((4, program.n_cores), np.int64)
    by_core = rank, queued, queue_peak, cycles, row_bytes
    latencies, totals = np.zeros(N_BINS, np.int64), np.zeros(4, np.int64)
    limits = queue_sizes(image), costs.receive_packet, len(program.sends.key)
    return Receivers(start, subscriptions, taken, late, *by_core, latencies, totals, *limits)


def _rows_by_send(image: Image, rank: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    program = image.program
    send, row = program.subscription_sends(), program.subscriptions.row
    order = np.lexsort((rank[program.rows.core[row]], send))
    return ragged.group_offsets(send, len(program.sends.key)), row[order]


def afresh(unused: Receivers) -> Receivers:
    """With tallies of its own, which take no memory until they are counted in."""
    own = "taken", "late", "queued", "queue_peak", "cycles", "row_bytes", "latencies", "totals"
    zeros: dict[str, Any] = {name: np.zeros(len(getattr(unused, name)), np.int64) for name in own}
    return unused._replace(**zeros)


def call(receivers: Receivers) -> tuple:
    """For `prepare_calls`."""
    events, arrivals = np.zeros(0, F.EVENT), np.zeros((0, 3), np.uint32)
    return receive, receivers, events, 0, 0, arrivals, np.zeros(0, np.int64)


@kernel
def receive(
    r: Receivers, events: np.ndarray, tick: int, length: int, arrivals: np.ndarray, rest: np.ndarray
) -> tuple[int, int]:
    """Queue the deliveries that came within a tick, and turn those that are lost into such events.

    `events` are records. Each queued packet gets a row of `arrivals`. `rest` gets the indices of
    all other events, but for cores that finished in time. Gives the numbers of these.
    """
    count = n_rest = subscription = 0
    for core in range(len(r.queued)):
        r.queued[core] = r.cycles[core] = r.row_bytes[core] = 0
    for index in range(len(events)):
        event = events[index]
        if index + _AHEAD < len(events):
            soon = r.subscription_start[events[index + _AHEAD].tag & SEND_MASK]
            prefetch(r.subscriptions, soon, 1)
            prefetch(r.taken, soon, 1)
        kind, time, core, tag = event.kind, event.time - tick * length, event.place, event.tag
        send, age = tag & SEND_MASK, tick - (tag >> TICK_SHIFT)
        if kind == Event.FINISHED.value:
            r.totals[LATEST] = max(r.totals[LATEST], time + age * length)
            if time + age * length <= length:
                continue
        if kind == Event.DELIVERED.value and send == r.host_send:
            continue
        rest[n_rest] = index
        n_rest += 1
        if kind != Event.DELIVERED.value or time >= length:
            continue
        if core >= 0:
            if r.queued[core] >= r.queue_size[core]:
                event.kind = Event.OVERFLOWED.value
                continue
            r.queued[core] += 1
            r.queue_peak[core] = max(r.queue_peak[core], r.queued[core])
            r.cycles[core] += r.packet_cycles
            subscription = _find_subscription(r, send, core, subscription + 1)
        if core < 0 or subscription < 0:
            r.totals[STRAY] += 1
            n_rest -= 1
        elif age > OLDEST:
            event.kind = Event.EXPIRED.value
        else:
            own = r.subscriptions[subscription]
            r.taken[subscription] += 1
            if age > 0:
                r.late[subscription] += 1
                r.totals[ALL_LATE] += 1
            r.cycles[core] += own.cycles
            r.row_bytes[core] += own.bytes
            latency = event.time - event.since
            bounded = min(latency, 2**31)  # each bit of its square is half an octave
            r.latencies[63 - leading_zeros(bounded * bounded | 1)] += 1
            r.totals[LONGEST] = max(r.totals[LONGEST], latency)
            r.totals[LATEST] = max(r.totals[LATEST], time + 1)
            arrivals[count, ARRIVAL_ROW] = own.row
            arrivals[count, ARRIVAL_SEND], arrivals[count, ARRIVAL_AGE] = send, age
            count, n_rest = count + 1, n_rest - 1
    return count, n_rest


@inlined
def _find_subscription(r: Receivers, send: int, core: int, guess: int) -> int:
    """Or -1. A router delivers to its cores in order, so the one after the last is a good guess."""
    first, last, rank = r.subscription_start[send], r.subscription_start[send + 1], r.rank[core]
    if first <= guess < last and r.subscriptions[guess].rank == rank:
        return guess
    size = last - first
    while size > 1:
        half = size >> 1
        first += half * (r.subscriptions[first + half].rank <= rank)
        size -= half
    return first if size and r.subscriptions[first].rank == rank else -1
