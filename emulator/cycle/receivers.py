"""What becomes of the packets that reach cores: they wait in a queue for the next tick."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.cycle.fabric import Event
from spikeloom.emulator.cycle.senders import TICK_SHIFT
from spikeloom.emulator.kernels import inlined, kernel
from spikeloom.mapper import ragged
from spikeloom.mapper.image import Image

OLDEST = 14
"""A packet that is more ticks late than this is discarded."""
BINS_AN_OCTAVE, N_BINS = 2, 64


class Receivers(NamedTuple):
    receipt_start: np.ndarray  # by send
    receipts: np.ndarray  # (receipts, 6), sorted by send and rank: see CORE to LATE
    receipt_rank: np.ndarray  # of its core; apart, so that searching it stays in the cache
    rank: np.ndarray  # by core: its place in the order in which routers deliver
    queued: np.ndarray  # this and the next three: by core
    queue_peak: np.ndarray
    cycles: np.ndarray  # to deal with the queue
    row_bytes: np.ndarray
    latencies: np.ndarray  # a histogram: bin b starts at 2 ** (b / BINS_AN_OCTAVE) cycles
    totals: np.ndarray  # see below


CORE, ROW, CYCLES, BYTES, TAKEN, LATE = range(6)  # CYCLES is beyond those of any packet
STRAY, LONGEST = range(2)


def load_receivers(image: Image) -> Receivers:
    program, costs = image.program, image.target.costs
    send, core = program.receipt_sends(), program.rows.core[program.receipts.row]
    rank = np.argsort(np.lexsort((image.placement.number, image.placement.chip))).astype(np.int32)
    order = np.lexsort((rank[core], send))
    rows = ragged.take(program.rows, program.receipts.row[order])
    receipts, n_taps = np.zeros((len(order), 6), np.int64), rows.n_taps.astype(np.int64)
    receipts[:, CORE], receipts[:, ROW] = rows.core, program.receipts.row[order]
    receipts[:, CYCLES] = (costs.row_fetch + costs.synapse * n_taps) * rows.is_spike
    receipts[:, BYTES] = image.neurons.row_bytes(n_taps) * rows.is_spike
    queued, queue_peak, cycles, row_bytes = np.zeros((4, program.n_cores), np.int64)
    start = ragged.group_offsets(send, len(program.sends.key))
    latencies, totals = np.zeros(N_BINS, np.int64), np.zeros(2, np.int64)
    by_core = rank, queued, queue_peak, cycles, row_bytes
    return Receivers(start, receipts, rank[rows.core], *by_core, latencies, totals)


@kernel
def receive(
    r: Receivers,
    events: np.ndarray,
    tick: int,
    end: int,
    queue_size: int,
    packet_cycles: int,
    arrivals: np.ndarray,
    rest: np.ndarray,
) -> tuple[int, int]:
    """Queue the deliveries that came before `end`, and turn those that are lost into such events.

    Each row of `arrivals` gets a receiving row and a tag, and `rest` the indices of all the other
    events. Gives the numbers of these.
    """
    count = n_rest = receipt = 0
    for index in range(len(events)):
        rest[n_rest] = index
        n_rest += 1
        core, tag = events[index, F.PLACE], events[index, F.EVENT_TAG]
        if events[index, F.KIND] != Event.DELIVERED.value or events[index, F.TIME] >= end:
            continue
        if core >= 0:
            if r.queued[core] >= queue_size:
                events[index, F.KIND] = Event.OVERFLOWED.value
                continue
            r.queued[core] += 1
            r.queue_peak[core] = max(r.queue_peak[core], r.queued[core])
            r.cycles[core] += packet_cycles
            receipt = _find_receipt(r, tag & ((1 << TICK_SHIFT) - 1), core, receipt + 1)
        age = tick - (tag >> TICK_SHIFT)
        if core < 0 or receipt < 0:
            r.totals[STRAY] += 1
        elif age > OLDEST:
            events[index, F.KIND] = Event.EXPIRED.value
        else:
            r.receipts[receipt, TAKEN] += 1
            r.receipts[receipt, LATE] += age > 0
            r.cycles[core] += r.receipts[receipt, CYCLES]
            r.row_bytes[core] += r.receipts[receipt, BYTES]
            latency = events[index, F.TIME] - events[index, F.SINCE]
            bounded = min(latency, 2**31)  # each bit of its square is half an octave
            r.latencies[63 - leading_zeros(bounded * bounded | 1)] += 1
            r.totals[LONGEST] = max(r.totals[LONGEST], latency)
            arrivals[count, 0], arrivals[count, 1] = r.receipts[receipt, ROW], tag
            count, n_rest = count + 1, n_rest - 1
    return count, n_rest


@inlined
def _find_receipt(r: Receivers, send: int, core: int, guess: int) -> int:
    """Or -1. A router delivers to its cores in order, so the one after the last is a good guess."""
    first, last, rank = r.receipt_start[send], r.receipt_start[send + 1], r.rank[core]
    if first <= guess < last and r.receipt_rank[guess] == rank:
        return guess
    size = last - first
    while size > 1:
        half = size >> 1
        first += half * (r.receipt_rank[np.uint64(first + half)] <= rank)
        size -= half
    return first if size and r.receipt_rank[first] == rank else -1
