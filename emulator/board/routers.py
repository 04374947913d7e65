"""Join the cycle-level routers to the registers that the cores see."""

from spikeloom.common.compiler import inlined, trailing_zeros
from spikeloom.emulator.arm.devices.chip import set_line
from spikeloom.emulator.arm.devices.comms import HAS_PAYLOAD, IS_FIXED_ROUTE
from spikeloom.emulator.arm.devices.interrupts import DUMPED, RECEIVED
from spikeloom.emulator.arm.instructions import WORD
from spikeloom.emulator.arm.state import CORES_ON_A_CHIP, TABLE_SIZE, Record
from spikeloom.emulator.board.state import ENTRIES_A_CHIP, UNTIL_READ, BoardState
from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.cycle.queues import behind_head, wake
from spikeloom.emulator.cycle.stepping import enqueue
from spikeloom.mapper.ir.multicast import LOCAL, N_LINKS

WAIT1_SHIFT, WAIT2_SHIFT = 16, 24  # in the control register
_REPORTS_DUMPS, _FOR_EVER = 4, 2**60
_DUMP_FULL, _DUMP_OVERFLOW = 1 << 31, 1 << 30
_SOURCE_SHIFT, _OWN_CORE = 24, 7  # of the link that a packet came by, or is said to have

# A packet is described by a bit in each of these fields, and a counter's filter must have them all.
_FIELDS = 0xF, 0xF0, 0xC00, 0x3000, 0xC000, 0x1FF0000
_TO_DUMP, _TO_CORE, _TO_MONITOR, _TO_LINKS = 1, 2, 4, 8


@inlined
def wait_cycles(code: int) -> int:
    """A wait is stored as a float of eight bits."""
    exponent, mantissa = code >> 4, code & 15
    return _FOR_EVER if code == 255 else mantissa + 16 - (16 >> exponent) << exponent


@inlined
def follow_registers(b: BoardState, number: int) -> None:
    """Give a router what has been written to its chip's registers."""
    f, chip, router = b.network, b.arm.chips[number], b.network.routers[number]
    router.wait1 = wait_cycles(chip.control >> WAIT1_SHIFT & 255)
    router.wait2 = wait_cycles(chip.control >> WAIT2_SHIFT & 255)
    _set_route(b, chip, router.fixed_entry, chip.fixed_route)
    first = ENTRIES_A_CHIP * number
    for i in range(chip.first_changed, chip.last_changed):
        _set_route(b, chip, first + i, chip.table[0, i])
        f.entry_key[first + i], f.entry_mask[first + i] = chip.table[1, i], chip.table[2, i]
    last = max(router.last_entry, first + chip.last_changed)
    while last > first and f.entry_key[last - 1] & ~f.entry_mask[last - 1]:  # it matches nothing
        last -= 1
    router.last_entry, chip.first_changed, chip.last_changed = last, TABLE_SIZE, 0


@inlined
def _set_route(b: BoardState, chip: Record, number: int, route: int) -> None:
    entry = b.network.entries[number]
    entry.links, entry.last_core = route & 63, entry.first_core
    for physical in range(CORES_ON_A_CHIP):
        if route >> N_LINKS + physical & 1:
            b.network.entry_cores[entry.last_core] = chip.first_core + physical
            entry.last_core += 1


@inlined
def sender_queue(b: BoardState, core: Record) -> Record:
    return b.network.queues[8 * len(b.network.routers) + core.number]


@inlined
def offer(b: BoardState, core: Record, packet: Record) -> None:
    """One that is written to a full transmitter is lost. A packet's tag is its payload."""
    queue, source = sender_queue(b, core), core.sender >> _SOURCE_SHIFT & 7
    if queue.count == queue.capacity:
        b.drops[7 * core.chip + LOCAL] += 1
        return
    word = packet.key | F.HAS_PAYLOAD * packet.has_payload | F.FIXED_ROUTE * packet.is_fixed_route
    enqueue(b.network, core.number, word, packet.payload, int(packet.time * b.ratio), 0)
    if source < N_LINKS:  # so a reinjector's packets keep their default routes
        heading = (source + 3) % N_LINKS
        behind_head(b.network, queue, queue.count - 1).word = word | heading << F.HEADING_SHIFT


@inlined
def make_room(b: BoardState, core: Record) -> bool:
    """Tell the router how many packets a core has yet to read. Gives whether there are any."""
    held = core.last_packet - core.next_packet + (core.lines & RECEIVED != 0)
    own = b.network.cores[core.number]
    if own.read_at > held * UNTIL_READ and b.network.routers[core.chip].is_blocked:
        wake(b.network, core.chip, b.network.totals[0].now)
        b.clock[0].network_due = b.clock[0].now
    own.read_at = held * UNTIL_READ
    return held > 0


@inlined
def follow_log(b: BoardState) -> None:
    """Deliver, latch and count what the routers have done."""
    f = b.network
    for i in range(f.totals[0].logged):
        event = f.log[i]
        if event.kind == F.Event.ROUTED.value:
            _routed(b, b.arm.chips[event.place], event)
        elif event.kind == F.Event.DUMPED.value:
            _dumped(b, b.arm.chips[event.place], event)
        elif F.Event.BLOCKED.value <= event.kind <= F.Event.UNROUTED.value:
            b.drops[event.place] += 1
    f.totals[0].logged = 0


@inlined
def _routed(b: BoardState, chip: Record, event: Record) -> None:
    word, outputs = event.since, event.time * _TO_LINKS
    if word >> F.ENTRY_SHIFT:
        entry = b.network.entries[(word >> F.ENTRY_SHIFT) - 1]
        for i in range(entry.first_core, entry.last_core):
            core = b.arm.cores[b.network.entry_cores[i]]
            outputs |= _TO_MONITOR if core.physical == chip.monitor else _TO_CORE
            _deliver(b, core, word, event.tag)
    _count(chip, word, outputs or _TO_MONITOR)


@inlined
def _deliver(b: BoardState, core: Record, word: int, payload: int) -> None:
    schedule, inbox, room = b.schedules[core.number], b.arm.inbox, b.settings.receive_buffer
    first, waiting = core.number * room, core.last_packet - core.next_packet
    if schedule.is_idle or waiting >= room:
        make_room(b, core)
        return
    for i in range(waiting):
        inbox[first + i] = inbox[core.next_packet + i]
    packet = inbox[first + waiting]
    packet.key, packet.payload = word & WORD, payload
    packet.has_payload = word & F.HAS_PAYLOAD != 0
    packet.is_fixed_route = word & F.FIXED_ROUTE != 0
    core.next_packet, core.last_packet = first, first + waiting + 1
    schedule.due = min(schedule.due, b.clock[0].now)


@inlined
def _dumped(b: BoardState, chip: Record, event: Record) -> None:
    """The latch keeps the first packet that is dropped, until a core has read it."""
    word, outputs = event.since, event.time
    if word >> F.ENTRY_SHIFT:
        entry = b.network.entries[(word >> F.ENTRY_SHIFT) - 1]
        for i in range(entry.first_core, entry.last_core):
            core = b.network.entry_cores[i]
            if b.network.cores[core].read_at >= b.settings.receive_buffer * UNTIL_READ:
                outputs |= 1 << N_LINKS + core - chip.first_core
    _count(chip, word, _TO_DUMP)
    if chip.dump_status & _DUMP_FULL:
        chip.dump_status |= _DUMP_OVERFLOW | outputs
        return
    heading = word >> F.HEADING_SHIFT & 7
    header = (_OWN_CORE if heading == LOCAL else (heading + 3) % N_LINKS) << _SOURCE_SHIFT
    header |= HAS_PAYLOAD * (word & F.HAS_PAYLOAD != 0)
    chip.dump_header = header | IS_FIXED_ROUTE * (word & F.FIXED_ROUTE != 0)
    chip.dump_key, chip.dump_payload = word & WORD, event.tag
    chip.dump_outputs, chip.dump_status = outputs, _DUMP_FULL | outputs
    if chip.control & _REPORTS_DUMPS:
        set_line(b.arm, chip, -1, DUMPED, True)
        b.clock[0].is_disturbed = True


@inlined
def _count(chip: Record, word: int, outputs: int) -> None:
    leg = 3 if word & F.REVERTING else 2 if word & F.ONLY_DETOURING else word // F.DETOURING & 1
    packet = (8 if word & F.FIXED_ROUTE else 1) | 0x10 << leg | outputs << 16
    packet |= 0x800 if word >> F.ENTRY_SHIFT else 0x400
    packet |= 0x1000 if word & F.HAS_PAYLOAD else 0x2000
    packet |= 0x4000 if word >> F.HEADING_SHIFT & 7 == LOCAL else 0x8000
    left = chip.counting
    while left:
        counter, passes = trailing_zeros(left), True
        for field in _FIELDS:
            passes &= chip.filters[counter] & packet & field != 0
        chip.counters[counter] = chip.counters[counter] + passes & WORD
        left &= left - 1
