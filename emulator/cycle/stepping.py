"""What a router does in one cycle. Only the cycles in which something can change are stepped.

In a cycle a router first tries to send the packet at the end of its pipeline, and then takes one
from its inputs, in turn. What it does reaches another router in the next cycle at the soonest, so
the order of routers within a cycle does not matter.
"""

import numpy as np

from spikeloom.common.compiler import inlined, kernel, trailing_zeros
from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.cycle.fabric import NEVER, Event, Fabric, Settings
from spikeloom.emulator.cycle.look_up import look_up
from spikeloom.emulator.cycle.queues import (
    Record,
    behind_head,
    book,
    collect,
    head_of,
    next_booking,
    note,
    pop,
    push,
    serve,
    wake,
)
from spikeloom.mapper.ir.multicast import LOCAL, N_LINKS

_KEPT_FLAGS = (1 << 32) - 1 | F.HAS_PAYLOAD | F.FIXED_ROUTE


@kernel
def advance(f: Fabric, s: Settings, until: int) -> bool:
    """Step the cycles before `until`. Gives False if the log must be emptied first."""
    totals = f.totals[0]
    while totals.logged + totals.log_margin <= len(f.log):
        now = next_booking(f, totals.now, until)
        if now == until:
            totals.now = until
            return True
        for i in range(collect(f, now)):
            _step(f, s, f.due_chips[i], now, until)
    return False


@kernel
def submit(f: Fabric, cores: np.ndarray, items: np.ndarray) -> None:
    """Give each of `cores` the packet or pause in the same row of `items`, to do in turn."""
    for i in range(len(cores)):
        item = items[i]
        enqueue(f, cores[i], item[F.WORD], item[F.TAG], item[F.READY], item[F.SENT])


@inlined
def enqueue(f: Fabric, core: int, word: int, tag: int, earliest: int, work: int) -> None:
    queue = f.queues[8 * len(f.routers) + core]
    push(f, queue, word | F.FROM_CORE, tag, earliest, work)
    if queue.count == 1:
        _prepare(f, core)


@inlined
def _step(f: Fabric, s: Settings, chip: int, now: int, until: int) -> None:
    router, pipeline, retry = f.routers[chip], f.queues[N_LINKS * len(f.routers) + chip], NEVER
    if pipeline.count and head_of(f, pipeline).ready <= now:
        retry = _send(f, s, chip, head_of(f, pipeline), now, True)
        if retry == NEVER:
            pop(pipeline)
    router.is_blocked = retry < NEVER
    if pipeline.count < s.pipeline and router.n_ready:
        _take(f, s, chip, pipeline, now, until)

    if pipeline.count and not router.is_blocked:
        retry = head_of(f, pipeline).ready
    if pipeline.count < s.pipeline and router.n_ready:
        retry = now
    if retry < NEVER:
        wake(f, chip, max(retry, now + 1))


@inlined
def _take(f: Fabric, s: Settings, chip: int, pipeline: Record, now: int, until: int) -> None:
    """Move a packet from an input into the pipeline."""
    router = f.routers[chip]
    port = serve(router)
    number = f.port_queue[router.first_port + port]
    queue = f.queues[number]
    packet = head_of(f, queue)
    word = packet.word & ((1 << F.ENTRY_SHIFT) - 1)
    if word & (F.FIXED_ROUTE | F.ONLY_DETOURING) == F.FIXED_ROUTE:
        word |= (router.fixed_entry + 1) << F.ENTRY_SHIFT
    elif not word & F.ONLY_DETOURING:
        first, last = router.first_entry, router.last_entry
        word |= (look_up(f.entry_key, f.entry_mask, first, last, word) + 1) << F.ENTRY_SHIFT
    packet.word, packet.ready = word, now + s.pipeline
    packet.sent = now if port > N_LINKS else packet.sent
    # Only this router fills its outputs. So if nothing is ahead of a packet and they are free now,
    # they will be when it leaves, and sending it in advance saves a step.
    is_first = pipeline.count == 0 and packet.ready < until
    if not is_first or _send(f, s, chip, packet, packet.ready, False) < NEVER:
        push(f, pipeline, word, packet.tag, packet.ready, packet.sent)
    pop(queue)

    if port < N_LINKS and queue.count >= s.link_buffer:
        _land(f.links[number], behind_head(f, queue, s.link_buffer - 1), now)
    if port > N_LINKS:
        core = number - 8 * len(f.routers)
        f.cores[core].free_at = now
        f.totals[0].copies += 1
        _prepare(f, core)
    elif queue.count:
        book(f, number, head_of(f, queue).ready)
    if port < N_LINKS:
        upstream = f.routers[number // N_LINKS]
        f.links[number].taken_at = upstream.link_freed = now
        if upstream.is_blocked:
            wake(f, number // N_LINKS, now + 1)


@inlined
def _prepare(f: Fabric, core: int) -> None:
    """Let a core work through its pauses, up to its next packet."""
    number = 8 * len(f.routers) + core
    state, queue = f.cores[core], f.queues[number]
    while queue.count:
        item = head_of(f, queue)
        done = max(state.free_at + item.sent, item.ready)
        alive = done < state.fails
        if not item.word & F.PAUSE:
            if alive:
                book(f, number, done)
                return
            note(f, Event.UNSENT.value, done, core, item.tag, done)
        elif item.word & F.REPORT and alive:
            note(f, Event.FINISHED.value, done, core, item.tag, done)
        state.free_at = done
        pop(queue)


@inlined
def _send(f: Fabric, s: Settings, chip: int, packet: Record, now: int, is_due: bool) -> int:
    """Send a packet to all of its outputs or to none. Gives NEVER, or when to try again.

    A packet that is not yet due goes only if nothing is in its way.
    """
    router = f.routers[chip]
    word, links, first_core, last_core = packet.word, 0, 0, 0
    number, heading = (word >> F.ENTRY_SHIFT) - 1, word >> F.HEADING_SHIFT & 7
    if number >= 0:
        entry = f.entries[number]
        links = entry.links
        first_core, last_core = entry.first_core, entry.last_core
    elif heading != LOCAL and not word & F.ONLY_DETOURING:
        links = 1 << ((heading + 5) % N_LINKS if word & F.REVERTING else heading)
    reverting = 1 << (heading + 2) % N_LINKS if word & F.DETOURING else 0

    cores_free = 0
    for i in range(first_core, last_core):
        if f.entry_cores[i] >= 0:
            core = f.cores[f.entry_cores[i]]
            room = core.read_at - (s.receive_buffer - 1) * s.interrupt
            cores_free = max(cores_free, room if now < core.fails else NEVER)
    busy, detours = _busy_links(f, chip, links | reverting, now), 0
    if busy or cores_free > now:
        if not is_due:
            return now
        since = max(packet.ready, router.last_departure + 1)
        emergency, give_up = since + router.wait1, since + router.wait1 + router.wait2
        detours = (busy >> 1 | busy << 5) & 63
        may_detour = emergency <= now < give_up and cores_free <= now and not busy & reverting
        if not may_detour or _busy_links(f, chip, detours, now):
            if now >= give_up:
                _drop(f, s, chip, packet, busy, now)
                router.last_departure = now
                return NEVER
            if router.link_freed == now:
                return now + 1
            retry = emergency if emergency > now else give_up
            return min(retry, cores_free) if cores_free > now else retry
        links &= ~busy

    copies, left = last_core - first_core, links | reverting | detours
    if f.totals[0].is_watched:
        note(f, Event.ROUTED.value, left, chip, packet.tag, word)
    for i in range(first_core, last_core):
        time, listener = now, f.entry_cores[i]
        if listener >= 0:
            core = f.cores[listener]
            time = core.read_at = max(now, core.read_at) + s.interrupt
        note(f, Event.DELIVERED.value, time, listener, packet.tag, packet.sent)
    while left:
        link, bit = trailing_zeros(left), left & -left
        flags = F.REVERTING if reverting & bit else 0
        if detours & bit:
            flags |= F.DETOURING if (links | reverting) & bit else F.DETOURING | F.ONLY_DETOURING
        _transmit(f, s, chip, link, word & _KEPT_FLAGS | flags, packet, now)
        copies, left = copies + 1, left ^ bit
    if not copies:
        note(f, Event.UNROUTED.value, now, 7 * chip + LOCAL, packet.tag, packet.sent)
    f.totals[0].copies += max(copies - 1, 0)
    router.last_departure = now
    return NEVER


@inlined
def _busy_links(f: Fabric, chip: int, wanted: int, now: int) -> int:
    """Those of the wanted links that are dead or full. Room made in this cycle counts next."""
    busy = 0
    while wanted:
        number, bit = N_LINKS * chip + trailing_zeros(wanted), wanted & -wanted
        held = f.queues[number].count + (f.links[number].taken_at == now)
        busy |= bit if held >= f.queues[number].capacity or now >= f.links[number].fails else 0
        wanted ^= bit
    return busy


@inlined
def _transmit(
    f: Fabric, s: Settings, chip: int, heading: int, word: int, packet: Record, now: int
) -> None:
    number, is_long = N_LINKS * chip + heading, word >> 32 & 1
    link, queue = f.links[number], f.queues[number]
    start = max(now, link.idle_at)
    link.idle_at = start + link.serialise[is_long]
    link.carried[is_long] += 1
    arrival = link.idle_at + link.latency
    if f.totals[0].tracing:
        note(f, Event.CROSSED.value, link.idle_at, 7 * chip + heading, packet.tag, start)
    if arrival >= link.fails:
        note(f, Event.CUT_OFF.value, now, 7 * chip + heading, packet.tag, packet.sent)
        return
    push(f, queue, word | heading << F.HEADING_SHIFT, packet.tag, arrival, packet.sent)
    if queue.count <= s.link_buffer:
        _land(link, behind_head(f, queue, queue.count - 1), now)
    if queue.count == 1:
        book(f, number, head_of(f, queue).ready)


@inlined
def _land(link: Record, packet: Record, now: int) -> None:
    """The far chip has room for this packet. What the FPGAs held up still enters it one by one."""
    entered = max(now, link.landed_at) + link.serialise[packet.word >> 32 & 1]
    packet.ready = link.landed_at = max(packet.ready, entered)


@inlined
def _drop(f: Fabric, s: Settings, chip: int, packet: Record, busy: int, now: int) -> None:
    """The latch holds one packet. A reinjector empties it, and offers it again on its timer."""
    number, kind = 7 * len(f.routers) + chip, Event.BLOCKED.value
    router, queue = f.routers[chip], f.queues[number]
    if s.reinjects and now >= router.latch_free and queue.count < queue.capacity:
        router.latch_free = now + s.latch_time
        ready = (router.latch_free // s.reinjection_period + 1) * s.reinjection_period
        push(f, queue, packet.word, packet.tag, ready, packet.sent)
        if queue.count == 1:
            book(f, number, ready)
        kind = Event.REINJECTED.value
    if f.totals[0].is_watched:
        note(f, Event.DUMPED.value, busy, chip, packet.tag, packet.word)
    note(f, kind, now, 7 * chip + trailing_zeros(busy | 1 << LOCAL), packet.tag, packet.sent)
