"""What becomes of the packets that reach cores: they wait in a queue for the next tick."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, kernel, leading_zeros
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
    subscriptions: np.ndarray  # (subscriptions, 6), sorted by send and rank: see CORE to LATE
    subscription_rank: np.ndarray  # of its core; apart, so that searching it stays in the cache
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


CORE, ROW, CYCLES, BYTES, TAKEN, LATE = range(6)  # CYCLES is beyond those of any packet
STRAY, LONGEST, ALL_LATE, LATEST = range(4)  # LATEST: see `Traffic.latest`
ARRIVAL_ROW, ARRIVAL_SEND, ARRIVAL_AGE = range(3)  # its age is in ticks, and 0 unless it is late


def load_receivers(image: Image) -> Receivers:
    program, costs = image.program, image.target.costs
    send, core = program.subscription_sends(), program.rows.core[program.subscriptions.row]
    rank = np.argsort(np.lexsort((image.placement.number, image.placement.chip))).astype(np.int32)
    order = np.lexsort((rank[core], send))
    row, core = program.subscriptions.row[order], core[order]
    subscriptions = np.zeros((len(order), 6), np.int64)
    subscriptions[:, CORE], subscriptions[:, ROW] = core, row
    subscriptions[:, CYCLES] = spike_prices.row_cycles(image)[row]
    subscriptions[:, BYTES] = spike_prices.row_bytes(image)[row]
    queued, queue_peak, cycles, row_bytes = np.zeros((4, program.n_cores), np.int64)
    start = ragged.group_offsets(send, len(program.sends.key))
    latencies, totals = np.zeros(N_BINS, np.int64), np.zeros(4, np.int64)
    by_core = rank, queued, queue_peak, cycles, row_bytes
    limits = queue_sizes(image), costs.receive_packet, len(program.sends.key)
    return Receivers(start, subscriptions, rank[core], *by_core, latencies, totals, *limits)


def afresh(unused: Receivers) -> Receivers:
    """A copy to count in."""
    counted = "subscriptions", "queued", "queue_peak", "cycles", "row_bytes", "latencies", "totals"
    return unused._replace(**{name: getattr(unused, name).copy() for name in counted})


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
            r.subscriptions[subscription, TAKEN] += 1
            r.subscriptions[subscription, LATE] += age > 0
            r.totals[ALL_LATE] += age > 0
            r.cycles[core] += r.subscriptions[subscription, CYCLES]
            r.row_bytes[core] += r.subscriptions[subscription, BYTES]
            latency = event.time - event.since
            bounded = min(latency, 2**31)  # each bit of its square is half an octave
            r.latencies[63 - leading_zeros(bounded * bounded | 1)] += 1
            r.totals[LONGEST] = max(r.totals[LONGEST], latency)
            r.totals[LATEST] = max(r.totals[LATEST], time + 1)
            arrivals[count, ARRIVAL_ROW] = r.subscriptions[subscription, ROW]
            arrivals[count, ARRIVAL_SEND], arrivals[count, ARRIVAL_AGE] = send, age
            count, n_rest = count + 1, n_rest - 1
    return count, n_rest


@inlined
def _find_subscription(r: Receivers, send: int, core: int, guess: int) -> int:
    """Or -1. A router delivers to its cores in order, so the one after the last is a good guess."""
    first, last, rank = r.subscription_start[send], r.subscription_start[send + 1], r.rank[core]
    if first <= guess < last and r.subscription_rank[guess] == rank:
        return guess
    size = last - first
    while size > 1:
        half = size >> 1
        first += half * (r.subscription_rank[first + half] <= rank)
        size -= half
    return first if size and r.subscription_rank[first] == rank else -1
