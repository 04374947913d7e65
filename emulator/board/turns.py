"""Let the cores and the routers run freely, in turns so short that none gets far ahead."""

from spikeloom.common.compiler import inlined, kernel
from spikeloom.emulator.arm.devices.chip import use_router
from spikeloom.emulator.arm.devices.interrupts import FROM_CORE
from spikeloom.emulator.arm.devices.timers import next_interrupt
from spikeloom.emulator.arm.interpreter import proceed
from spikeloom.emulator.arm.state import CORES_ON_A_CHIP, NEVER, Record
from spikeloom.emulator.board.routers import (
    follow_log,
    follow_registers,
    make_room,
    offer,
    sender_queue,
)
from spikeloom.emulator.board.state import BoardState
from spikeloom.emulator.cycle.queues import next_booking
from spikeloom.emulator.cycle.stepping import advance

_SHORT_TURN, _LONG_TURN = 32, 192  # cycles: while packets are under way, and otherwise
_FIRST_CHECK = 8  # quiet ticks


@kernel
def run_board(b: BoardState, until: int, turns: int) -> int:
    """Run to `until`, but stop after so many cores' turns, or when the monitor has news.

    Gives the time at which anything is next due.
    """
    clock = b.clock[0]
    clock.has_news, start = False, clock.now
    while True:
        if clock.is_disturbed:
            _settle_chips(b)
        due = clock.network_due
        for i in range(clock.n_live):
            due = min(due, b.schedules[b.live[i]].due)
        if (clock.has_news and clock.now > start) or turns <= 0 or due == NEVER:
            return due
        clock.now = max(clock.now, min(due, until))
        if clock.now >= until:
            return due
        is_busy = clock.network_due < clock.now + _LONG_TURN
        end = clock.now + (_SHORT_TURN if is_busy else _LONG_TURN)
        for i in range(clock.n_live):
            if b.schedules[b.live[i]].due < end:
                end, turns = _take_turn(b, b.arm.cores[b.live[i]], end), turns - 1
        clock.now = end
        if clock.network_due <= end:
            _run_network(b)


@kernel
def use_router_register(b: BoardState, core: int, register: int, value: int) -> int:
    b.clock[0].is_disturbed = True
    return use_router(b.arm, b.arm.cores[core], register, value)


@inlined
def _settle_chips(b: BoardState) -> None:
    clock = b.clock[0]
    clock.is_disturbed = False
    for number in range(len(b.arm.chips)):
        chip = b.arm.chips[number]
        if chip.is_disturbed:
            chip.is_disturbed = False
            follow_registers(b, number)
            clock.has_news |= b.arm.cores[chip.first_core + chip.monitor].lines & FROM_CORE != 0
            for core in range(chip.first_core, chip.first_core + CORES_ON_A_CHIP):
                make_room(b, b.arm.cores[core])
                b.schedules[core].due = min(b.schedules[core].due, clock.now)


@inlined
def _run_network(b: BoardState) -> None:
    clock, f, is_done = b.clock[0], b.network, False
    while not is_done:
        is_done = advance(f, b.settings, max(int(clock.now * b.ratio), f.totals[0].now))
        follow_log(b)
    booked = next_booking(f, f.totals[0].now, NEVER)
    clock.network_due = NEVER if booked == NEVER else int(booked / b.ratio)


@inlined
def _take_turn(b: BoardState, core: Record, end: int) -> int:
    """Gives the end of the turn, which comes sooner once a packet has been sent."""
    s, clock, schedule = b.arm, b.clock[0], b.schedules[core.number]
    chip, queue = s.chips[core.chip], sender_queue(b, core)
    chip.is_blocked = b.network.routers[core.chip].is_blocked
    due = max(core.now, schedule.due)
    while due < end:
        core.now, core.unsent = due, queue.count
        due = proceed(s, core, end)
        if s.n_sent[0]:
            if clock.network_due == NEVER:  # an idle network's clock stands still
                b.network.totals[0].now = max(b.network.totals[0].now, int(clock.now * b.ratio))
            for i in range(s.n_sent[0]):
                offer(b, core, s.outbox[i])
            s.n_sent[0], clock.network_due = 0, clock.now
            end = min(end, core.now + _SHORT_TURN)
        if core.fault:
            due, clock.has_news = NEVER, True
        elif due > core.now:  # it sleeps
            due = min(core.dma_ends, NEVER if _is_steady(b, core) else next_interrupt(core))
    schedule.due = min(due, max(end, core.now)) if queue.count and not core.fault else due
    if make_room(b, core) and not core.is_asleep and not core.fault:
        clock.network_due = clock.now  # which keeps the turns short
    clock.is_disturbed |= chip.is_disturbed
    return end


@inlined
def _is_steady(b: BoardState, core: Record) -> bool:
    """Whether a sleeping core's last tick changed nothing at all, so that the next will not.

    Its ticks are then skipped. sPyNNaker has such a core on each chip, which ticks every 10 us.
    """
    own = b.schedules[core.number]
    if own.effects != core.effects:
        own.effects, own.quiet_ticks, own.is_steady = core.effects, 0, False
    elif own.tick != core.timer_due[0] and not own.is_steady:
        own.quiet_ticks = count = own.quiet_ticks + 1
        is_second = count - 1 & count - 2 == 0
        if count >= _FIRST_CHECK and (is_second or count & count - 1 == 0):  # ever more rarely
            before, own.digest = own.digest, _digest(b, core)
            own.is_steady = is_second and before == own.digest and core.timer_due[1] == NEVER
    own.tick = core.timer_due[0]
    return own.is_steady != 0


@inlined
def _digest(b: BoardState, core: Record) -> int:
    digest = core.pc << 4 | core.flags
    for register in range(15):
        digest = digest * 0x5851F42D4C957F2D + core.r[register]
    for i in range(core.dtcm >> 2, core.dtcm + core.dtcm_size >> 2):
        digest = digest * 0x5851F42D4C957F2D + b.arm.memory[i]
    return digest
