"""What becomes of the packets that reach cores: they wait in a queue for the next tick."""

from typing import NamedTuple

import numpy as np

from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.cycle.fabric import Event
from spikeloom.emulator.cycle.senders import TICK_SHIFT
from spikeloom.emulator.kernels import kernel
from spikeloom.mapper import ragged
from spikeloom.mapper.image import Image

OLDEST = 14
"""A packet that is more ticks late than this is discarded."""
BINS_AN_OCTAVE, N_BINS = 2, 64


class Receivers(NamedTuple):
    receipt_start: np.ndarray  # by send
    receipts: np.ndarray  # (receipts, 6), sorted by send and core: see CORE to LATE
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
    order = np.lexsort((core, send))
    rows = ragged.take(program.rows, program.receipts.row[order])
    receipts, n_taps = np.zeros((len(order), 6), np.int64), rows.n_taps.astype(np.int64)
    receipts[:, CORE], receipts[:, ROW] = rows.core, program.receipts.row[order]
    receipts[:, CYCLES] = (costs.row_fetch + costs.synapse * n_taps) * rows.is_spike
    receipts[:, BYTES] = image.neurons.row_bytes(n_taps) * rows.is_spike
    queued, queue_peak, cycles, row_bytes = np.zeros((4, program.n_cores), np.int64)
    start = ragged.group_offsets(send, len(program.sends.key))
    latencies, totals = np.zeros(N_BINS, np.int64), np.zeros(2, np.int64)
    return Receivers(start, receipts, queued, queue_peak, cycles, row_bytes, latencies, totals)


@kernel
def receive(
    r: Receivers,
    events: np.ndarray,
    tick: int,
    end: int,
    queue_size: int,
    packet_cycles: int,
    arrivals: np.ndarray,
) -> int:
    """Queue the deliveries that came before `end`, and turn those that are lost into such events.

    Each row of `arrivals` gets a receiving row and a tag. Gives the number of those.
    """
    count = 0
    for event in events:
        if event[F.KIND] != Event.DELIVERED.value or event[F.TIME] >= end:
            continue
        core, tag = event[F.PLACE], event[F.EVENT_TAG]
        if core >= 0 and r.queued[core] >= queue_size:
            event[F.KIND] = Event.OVERFLOWED.value
            continue
        if core >= 0:
            r.queued[core] += 1
            r.queue_peak[core] = max(r.queue_peak[core], r.queued[core])
            r.cycles[core] += packet_cycles
        send, age = tag & ((1 << TICK_SHIFT) - 1), tick - (tag >> TICK_SHIFT)
        receipt, last = r.receipt_start[send], r.receipt_start[send + 1]
        high = last
        while receipt < high:
            middle = (receipt + high) >> 1
            receipt, high = (
                (middle + 1, high) if r.receipts[middle, CORE] < core else (receipt, middle)
            )
        if receipt == last or r.receipts[receipt, CORE] != core:
            r.totals[STRAY] += 1
        elif age > OLDEST:
            event[F.KIND] = Event.EXPIRED.value
        else:
            r.receipts[receipt, TAKEN] += 1
            r.receipts[receipt, LATE] += age > 0
            r.cycles[core] += r.receipts[receipt, CYCLES]
            r.row_bytes[core] += r.receipts[receipt, BYTES]
            latency = event[F.TIME] - event[F.SINCE]
            r.latencies[min(int(BINS_AN_OCTAVE * np.log2(latency)), N_BINS - 1)] += 1
            r.totals[LONGEST] = max(r.totals[LONGEST], latency)
            arrivals[count, 0], arrivals[count, 1] = r.receipts[receipt, ROW], tag
            count += 1
    return count
