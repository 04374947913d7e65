"""What a router does in one cycle. Only the cycles in which something can change are stepped.

In a cycle a router first tries to send the packet at the end of its pipeline, and then takes one
from its inputs, in turn. What it does reaches another router in the next cycle at the soonest, so
the order of routers within a cycle does not matter.
"""

import numpy as np

from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.cycle.fabric import NEVER, Event, Fabric, Settings
from spikeloom.emulator.cycle.queues import (
    head_of,
    next_booking,
    note,
    offer,
    pop,
    push,
    unbook,
    wake,
)
from spikeloom.emulator.kernels import inlined, kernel, widen
from spikeloom.mapper.journeys import LOCAL, N_LINKS

_KEPT_FLAGS = (1 << 32) - 1 | F.HAS_PAYLOAD


@kernel
def advance(f: Fabric, s: Settings, until: int) -> bool:
    """Step the cycles before `until`. Gives False if the log must be emptied first."""
    while True:
        now = next_booking(f, f.totals[F.NOW])
        if now >= until:
            f.totals[F.NOW] = until
            return True
        f.totals[F.NOW] = now
        while f.wheel[now & (F.WHEEL - 1)] >= 0:
            chip = f.wheel[now & (F.WHEEL - 1)]
            if f.totals[F.LOGGED] + f.totals[F.LOG_MARGIN] > len(f.log):
                return False
            unbook(f, chip)
            _step(f, s, chip, now)


@kernel
def submit(f: Fabric, cores: np.ndarray, items: np.ndarray) -> None:
    """Give each of `cores` the packet or pause in the same row of `items`, to do in turn."""
    for i in range(len(cores)):
        core, item = cores[i], items[i]
        queue = 8 * len(f.chip) + core
        push(f, queue, item[F.WORD] | F.FROM_CORE, item[F.TAG], item[F.READY], item[F.SENT])
        if f.queue[queue, F.COUNT] == 1:
            _prepare(f, core, queue)


@inlined
def _step(f: Fabric, s: Settings, chip: int, now: int) -> None:
    pipeline = N_LINKS * len(f.chip) + chip
    state, retry = f.chip[chip], NEVER
    state[F.IS_BLOCKED] = 0
    if f.queue[pipeline, F.COUNT] and f.packets[head_of(f, pipeline), F.READY] <= now:
        retry = _send(f, s, chip, f.packets[head_of(f, pipeline)], now)
        if retry == NEVER:
            pop(f, pipeline)
            state[F.LAST_DEPARTURE] = now
        else:
            state[F.IS_BLOCKED] = 1
    if f.queue[pipeline, F.COUNT] < s.pipeline and state[F.NEXT_INPUT] <= now:
        _take(f, s, chip, pipeline, now)

    if f.queue[pipeline, F.COUNT] and not state[F.IS_BLOCKED]:
        retry = f.packets[head_of(f, pipeline), F.READY]
    if f.queue[pipeline, F.COUNT] < s.pipeline:
        retry = min(retry, state[F.NEXT_INPUT])
    wake(f, chip, max(retry, now + 1))


@inlined
def _take(f: Fabric, s: Settings, chip: int, pipeline: int, now: int) -> None:
    """Move a packet into the pipeline, from the first ready input after the one served last."""
    first = f.input_start[chip]
    ready, port = f.input_ready[first : f.input_start[chip + 1]], f.chip[chip, F.TURN]
    while ready[port] > now:
        port = port + 1 if port + 1 < len(ready) else 0
    f.chip[chip, F.TURN] = port + 1 if port + 1 < len(ready) else 0
    queue = f.input_queue[first + port]
    packet = f.packets[head_of(f, queue)]
    word, sent = packet[F.WORD] & ((1 << F.ENTRY_SHIFT) - 1), packet[F.SENT]
    if not word & F.ONLY_DETOURING:
        word |= (_look_up(f, chip, word & 0xFFFFFFFF) + 1) << F.ENTRY_SHIFT
    push(f, pipeline, word, packet[F.TAG], now + s.pipeline, now if port > N_LINKS else sent)
    pop(f, queue)

    ready[port] = NEVER
    if port > N_LINKS:
        core = queue - 8 * len(f.chip)
        f.core[core, F.FREE_AT] = now
        f.totals[F.COPIES] += 1
        _prepare(f, core, queue)
    elif f.queue[queue, F.COUNT]:
        ready[port] = f.packets[head_of(f, queue), F.READY]
    if port < N_LINKS:
        upstream = queue // N_LINKS
        f.link[queue, F.TAKEN_AT] = f.chip[upstream, F.LINK_FREED] = now
        if f.chip[upstream, F.IS_BLOCKED]:
            wake(f, upstream, now + 1)
    earliest = NEVER
    for port in range(len(ready)):
        earliest = min(earliest, ready[port])
    f.chip[chip, F.NEXT_INPUT] = earliest


@inlined
def _prepare(f: Fabric, core: int, queue: int) -> None:
    """Let a core work through its pauses, up to its next packet."""
    state = f.core[core]
    while f.queue[queue, F.COUNT]:
        item = f.packets[head_of(f, queue)]
        done = max(state[F.FREE_AT] + item[F.SENT], item[F.READY])
        alive = done < state[F.CORE_FAILS]
        if not item[F.WORD] & F.PAUSE:
            if alive:
                offer(f, state[F.CHIP], queue, done)
                return
            note(f, Event.UNSENT.value, done, core, item[F.TAG], done)
        elif item[F.WORD] & F.REPORT and alive:
            note(f, Event.FINISHED.value, done, core, item[F.TAG], done)
        state[F.FREE_AT] = done
        pop(f, queue)


@inlined
def _look_up(f: Fabric, chip: int, key: int) -> int:
    """The first entry that matches, or -1."""
    first, last = f.table_start[chip], f.table_start[chip + 1]
    keys, masks, wanted = f.entry_key[first:last], f.entry_mask[first:last], np.uint32(key)
    found = none = np.int32(len(keys))
    for entry in range(len(keys)):  # with no early exit, this tests eight entries at a time
        found = min(
            found, np.int32(entry) if np.uint32(wanted & masks[entry]) == keys[entry] else none
        )
    return first + found if found < none else -1


@inlined
def _send(f: Fabric, s: Settings, chip: int, packet: np.ndarray, now: int) -> int:
    """Send a packet to all of its outputs or to none. Gives NEVER, or when to try again."""
    word = packet[F.WORD]
    entry, heading = (word >> F.ENTRY_SHIFT) - 1, word >> F.HEADING_SHIFT & 7
    links, cores = 0, f.entry_cores[:0]
    if entry >= 0:
        links = f.entry_links[entry]
        cores = f.entry_cores[f.entry_core_start[entry] : f.entry_core_start[entry + 1]]
    elif heading != LOCAL and not word & F.ONLY_DETOURING:
        links = 1 << ((heading + 5) % N_LINKS if word & F.REVERTING else heading)
    reverting = 1 << (heading + 2) % N_LINKS if word & F.DETOURING else 0

    cores_free = 0
    for core in cores:
        if core >= 0:
            room = f.core[core, F.READ_AT] - (s.receive_buffer - 1) * s.interrupt
            cores_free = max(cores_free, room if now < f.core[core, F.CORE_FAILS] else NEVER)
    busy, detours = _busy_links(f, s, chip, links | reverting, now), 0
    if busy or cores_free > now:
        since = max(packet[F.READY], f.chip[chip, F.LAST_DEPARTURE] + 1)
        emergency, give_up = since + s.wait1, since + s.wait1 + s.wait2
        detours = (busy >> 1 | busy << 5) & 63
        may_detour = emergency <= now < give_up and cores_free <= now and not busy & reverting
        if not may_detour or _busy_links(f, s, chip, detours, now):
            if now >= give_up:
                _drop(f, s, chip, packet, busy, now)
                return NEVER
            if f.chip[chip, F.LINK_FREED] == now:
                return now + 1
            retry = emergency if emergency > now else give_up
            return min(retry, cores_free) if cores_free > now else retry
        links &= ~busy

    copies = len(cores)
    for core in cores:
        time = now
        if core >= 0:
            time = f.core[core, F.READ_AT] = max(now, f.core[core, F.READ_AT]) + s.interrupt
        note(f, Event.DELIVERED.value, time, core, packet[F.TAG], packet[F.SENT])
    for link in range(N_LINKS):
        bit = 1 << link
        if (links | reverting | detours) & bit:
            flags = F.REVERTING if reverting & bit else 0
            if detours & bit:
                flags |= (
                    F.DETOURING if (links | reverting) & bit else F.DETOURING | F.ONLY_DETOURING
                )
            _transmit(f, chip, link, word & _KEPT_FLAGS | flags, packet, now)
            copies += 1
    if not copies:
        note(f, Event.UNROUTED.value, now, 7 * chip + LOCAL, packet[F.TAG], packet[F.SENT])
    f.totals[F.COPIES] += max(copies - 1, 0)
    return NEVER


@inlined
def _busy_links(f: Fabric, s: Settings, chip: int, wanted: int, now: int) -> int:
    """Those of the wanted links that are dead or full. Room made in this cycle counts next."""
    busy = 0
    for link in range(N_LINKS):
        if wanted >> link & 1:
            number = N_LINKS * chip + link
            held = f.queue[number, F.COUNT] + (f.link[number, F.TAKEN_AT] == now)
            busy |= widen(held >= s.link_buffer or now >= f.link[number, F.FAILS]) << link
    return busy


@inlined
def _transmit(f: Fabric, chip: int, link: int, word: int, packet: np.ndarray, now: int) -> None:
    number, is_long = N_LINKS * chip + link, word >> 32 & 1
    state = f.link[number]
    start = max(now, state[F.IDLE_AT])
    state[F.IDLE_AT] = start + state[F.SERIALISE + is_long]
    state[F.CARRIED + is_long] += 1
    arrival = state[F.IDLE_AT] + state[F.LATENCY]
    if f.totals[F.TRACING]:
        note(f, Event.CROSSED.value, state[F.IDLE_AT], 7 * chip + link, packet[F.TAG], start)
    if arrival >= state[F.FAILS]:
        note(f, Event.CUT_OFF.value, now, 7 * chip + link, packet[F.TAG], packet[F.SENT])
        return
    push(f, number, word | link << F.HEADING_SHIFT, packet[F.TAG], arrival, packet[F.SENT])
    if f.queue[number, F.COUNT] == 1:
        offer(f, state[F.NEIGHBOUR], number, arrival)


@inlined
def _drop(f: Fabric, s: Settings, chip: int, packet: np.ndarray, busy: int, now: int) -> None:
    """The latch holds one packet. A reinjector empties it, and offers it again on its timer."""
    link, queue, kind = 0, 7 * len(f.chip) + chip, Event.BLOCKED.value
    while link < N_LINKS and not busy >> link & 1:
        link += 1
    has_room = f.queue[queue, F.COUNT] < f.queue[queue, F.CAPACITY]
    if s.reinjects and now >= f.chip[chip, F.LATCH_FREE] and has_room:
        read = f.chip[chip, F.LATCH_FREE] = now + s.latch_time
        ready = (read // s.reinjection_period + 1) * s.reinjection_period
        push(f, queue, packet[F.WORD], packet[F.TAG], ready, packet[F.SENT])
        if f.queue[queue, F.COUNT] == 1:
            offer(f, chip, queue, ready)
        kind = Event.REINJECTED.value
    note(f, kind, now, 7 * chip + link, packet[F.TAG], packet[F.SENT])
