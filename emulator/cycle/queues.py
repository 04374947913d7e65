"""Queues of packets, the log, and the wheel that says which router has something to do next."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from spikeloom.emulator.cycle.fabric import (
    CAPACITY,
    COUNT,
    DUE,
    EVENT_TAG,
    HEAD,
    INPUT,
    KIND,
    LOGGED,
    NEVER,
    NEXT_INPUT,
    NOW,
    PEAK,
    PLACE,
    READY,
    SENT,
    SINCE,
    START,
    TAG,
    TIME,
    WHEEL,
    WORD,
    Fabric,
)
from spikeloom.emulator.kernels import inlined, widen

_BEFORE, _AFTER = 0, 1


@inlined
def head_of(f: Fabric, queue: int) -> int:
    return f.queue[queue, START] + f.queue[queue, HEAD]


@inlined
def push(f: Fabric, queue: int, word: int, tag: int, ready: int, sent: int) -> None:
    count, capacity = f.queue[queue, COUNT], f.queue[queue, CAPACITY]
    place = f.queue[queue, HEAD] + count
    packet = f.packets[f.queue[queue, START] + (place if place < capacity else place - capacity)]
    packet[WORD], packet[TAG], packet[READY], packet[SENT] = word, tag, ready, sent
    f.queue[queue, COUNT] = count + 1
    f.queue[queue, PEAK] = max(f.queue[queue, PEAK], count + 1)


@inlined
def pop(f: Fabric, queue: int) -> None:
    head = f.queue[queue, HEAD] + 1
    f.queue[queue, HEAD] = head if head < f.queue[queue, CAPACITY] else 0
    f.queue[queue, COUNT] -= 1


@inlined
def offer(f: Fabric, chip: int, queue: int, ready: int) -> None:
    """Tell a router when the packet that is now first in one of its inputs will be there."""
    f.input_ready[f.queue[queue, INPUT]] = ready
    if ready < f.chip[chip, NEXT_INPUT]:
        f.chip[chip, NEXT_INPUT] = ready
        wake(f, chip, ready)


@inlined
def note(f: Fabric, kind: int, time: int, place: int, tag: int, since: int) -> None:
    event = f.log[f.totals[LOGGED]]
    event[KIND], event[TIME], event[PLACE] = kind, time, place
    event[EVENT_TAG], event[SINCE] = tag, since
    f.totals[LOGGED] += 1


@inlined
def wake(f: Fabric, chip: int, time: int) -> None:
    """Have a router step no later than `time`. A step with nothing to do is harmless."""
    if time < NEVER:
        time = min(time, f.totals[NOW] + WHEEL - 1)
    if time < f.chip[chip, DUE]:
        if f.chip[chip, DUE] < NEVER:
            unbook(f, chip)
        slot = time & (WHEEL - 1)
        first = f.wheel[slot]
        f.links_in_wheel[chip, _BEFORE], f.links_in_wheel[chip, _AFTER] = -1, first
        if first >= 0:
            f.links_in_wheel[first, _BEFORE] = chip
        f.wheel[slot], f.chip[chip, DUE] = chip, time
        f.wheel_bits[slot >> 6] |= np.uint64(1) << np.uint64(slot & 63)


@inlined
def unbook(f: Fabric, chip: int) -> None:
    slot = f.chip[chip, DUE] & (WHEEL - 1)
    before, after = f.links_in_wheel[chip, _BEFORE], f.links_in_wheel[chip, _AFTER]
    if after >= 0:
        f.links_in_wheel[after, _BEFORE] = before
    if before >= 0:
        f.links_in_wheel[before, _AFTER] = after
    else:
        f.wheel[slot] = after
        if after < 0:
            f.wheel_bits[slot >> 6] &= ~(np.uint64(1) << np.uint64(slot & 63))
    f.chip[chip, DUE] = NEVER


@inlined
def next_booking(f: Fabric, now: int) -> int:
    """The first time from `now` at which a router is due."""
    time = now
    while time < now + WHEEL:
        bits = f.wheel_bits[(time & (WHEEL - 1)) >> 6] >> np.uint64(time & 63)
        if bits:
            return time + widen(trailing_zeros(bits))
        time = (time | 63) + 1
    return NEVER
