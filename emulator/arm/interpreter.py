"""Fetch, time and perform instructions, and take interrupts."""

from spikeloom.common.compiler import inlined, kernel, leading_zeros, trailing_zeros
from spikeloom.emulator.arm import cycles as C
from spikeloom.emulator.arm.alu import add_saturating, calculate, multiply, second_operand
from spikeloom.emulator.arm.devices import advance_devices, use_device
from spikeloom.emulator.arm.devices.comms import receive_next
from spikeloom.emulator.arm.devices.interrupts import requests
from spikeloom.emulator.arm.instructions import LR, PC, WORD, Kind
from spikeloom.emulator.arm.memory import LOADING, fail, locate
from spikeloom.emulator.arm.state import (
    DTCM_START,
    FIQ_MODE,
    IRQ_MODE,
    MODE,
    NEVER,
    NO_FIQ,
    NO_IRQ,
    SATURATED,
    SUPERVISOR_MODE,
    SYSTEM_MODE,
    THUMB,
    Fault,
    Record,
    State,
)
from spikeloom.emulator.kernels import widen

_IRQ_VECTOR, _FIQ_VECTOR = 0x18, 0x1C
_SAVED = 7  # the place of the saved status in a bank


@kernel
def run(s: State, first: int, last: int, until: int, turn: int) -> bool:
    """Run some cores until each has a fault, reaches `until`, or sleeps with nothing to wake it.

    The one that is furthest behind goes next, for `turn` cycles. Gives False if the outbox must be
    emptied first.
    """
    while s.n_sent[0] < len(s.outbox):
        chosen, earliest = -1, until
        for i in range(first, last):
            if s.cores[i].fault:
                return True
            if s.cores[i].now < earliest and not s.cores[i].is_idle:
                chosen, earliest = i, s.cores[i].now
        if chosen < 0:
            return True
        core = s.cores[chosen]
        event = proceed(s, core, min(until, earliest + turn))
        if event < NEVER:
            core.now = max(core.now, event)
        elif not receive_next(s, core):
            core.is_idle = True
    return False


@inlined
def proceed(s: State, core: Record, until: int) -> int:
    """Run a core up to its devices' next event at most, and give the time when it can go on."""
    event = advance_devices(s, core)
    _wake(s, core)
    if core.is_asleep and not core.fault:
        core.has_slept = True
        return event
    core.limit = 0 if core.fault else min(until, event)
    _execute(s, core)
    return core.now


@inlined
def _wake(s: State, core: Record) -> None:
    """An interrupt ends sleep even while the processor will not take it."""
    pending = requests(core)
    if pending:
        core.is_asleep = False
    is_fast = pending & core.as_fiq != 0 and not core.status & NO_FIQ
    if is_fast or (pending & ~core.as_fiq != 0 and not core.status & NO_IRQ):
        before = core.flags << 28 | core.status
        entered = NO_IRQ | (NO_FIQ | FIQ_MODE if is_fast else IRQ_MODE)
        _set_status(core, before & ~(MODE | THUMB) | entered)
        core.banked[entered & 3, _SAVED], core.r[LR] = before, core.pc + 4
        core.pc, core.late, core.later = _FIQ_VECTOR if is_fast else _IRQ_VECTOR, 0, 0
        core.now, core.work = core.now + C.INTERRUPT_ENTRY, core.work + C.INTERRUPT_ENTRY
        s.profile[core.number, s.code[_find(core, core.pc)].function] += C.INTERRUPT_ENTRY


@inlined
def _execute(s: State, core: Record) -> None:
    """Until `core.limit`, which whatever may bring an interrupt or a fault sets to 0."""
    profile, index = s.profile[core.number], _find(core, core.pc | core.status // THUMB & 1)
    op, late, later, count = s.code[index], core.late, core.later, 0
    while core.now < core.limit:
        op, start = s.code[index & WORD], core.now
        core.r[PC], index, count = op.pc, index + 1, count + 1
        stall = 2 if op.reads & later else 1 if op.reads & late else 0
        if not op.passes >> core.flags & 1:
            core.now += stall + C.SKIPPED
            late, later = 0 if stall else later, 0
        elif op.kind == Kind.LEAP.value:
            core.now += op.cycles
            index, late, later = index + op.constant, 0, 0
        else:
            core.now += stall + op.cycles
            _perform(s, core, op)
            late, later = op.late | (later if core.now - start == 1 else 0), op.later
            if op.jumps:
                target = core.r[PC] & ~widen(op.clears) | op.sets
                if op.returns:
                    _set_status(core, core.banked[_bank(core.status), _SAVED])
                    target = target & ~1 | core.status // THUMB & 1
                index = _find(core, target)
        profile[op.function] += core.now - start
        core.work += 0 if op.is_waiting else core.now - start
    if not core.fault:
        core.pc, core.late, core.later = s.code[index].address, late, later
        core.status = core.status & ~THUMB | THUMB * (0 < core.thumb_code <= index)
    core.instructions += count
    core.last_pc = op.address if count else core.last_pc


@inlined
def _find(core: Record, target: int) -> int:
    """The place in `code` of an address, whose lowest bit is set for Thumb."""
    if target <= core.code_size:
        if not target & 3:
            return core.code + (target >> 2)
        if target & 1 and core.thumb_code:
            return core.thumb_code + (target >> 1)
    fail(core, Fault.JUMP.value, target)
    return core.code


@inlined
def _perform(s: State, core: Record, op: Record) -> None:
    kind, r = op.kind, core.r
    if kind == Kind.MULTIPLY.value:
        multiply(core, op)
        return
    operand, carry = second_operand(core, op)
    if Kind.ADD.value <= kind <= Kind.ORR.value:
        calculate(core, op, operand, carry)
    elif Kind.LOAD.value <= kind <= Kind.STORE.value:
        _transfer(s, core, op, operand)
    elif kind == Kind.BRANCH.value:
        r[op.rd] = r[PC] - op.skip
        r[PC] = operand & WORD
    elif kind == Kind.SATURATE.value:
        add_saturating(core, op)
    elif kind == Kind.COUNT_ZEROS.value:
        r[op.rd] = leading_zeros(operand) - 32
    elif kind == Kind.SWAP.value:
        if r[op.rn] & op.alignment:
            fail(core, Fault.UNALIGNED.value, r[op.rn])
        old = _access(s, core, r[op.rn], widen(op.size), LOADING)
        _access(s, core, r[op.rn], widen(op.size), operand)
        r[op.rd] = old
    elif Kind.READ_STATUS.value <= kind <= Kind.WRITE_STATUS.value:
        _move_status(core, op, operand)
    elif kind == Kind.SLEEP.value:
        core.is_asleep, core.limit = True, 0
    else:
        fail(core, Fault.INSTRUCTION.value, op.address)


@inlined
def _transfer(s: State, core: Record, op: Record, offset: int) -> None:
    """Load or store each register of a mask."""
    r, size, left = core.r, widen(op.size), op.mask
    moved = (r[op.rn] - offset if op.subtracts else r[op.rn] + offset) & WORD
    address = (moved if op.is_indexed else r[op.rn]) + op.skip
    if address & op.alignment:
        fail(core, Fault.UNALIGNED.value, address)
    loads, unused = op.kind == Kind.LOAD.value, 64 - 8 * size
    if size == 4 and DTCM_START <= address <= DTCM_START + core.dtcm_size - 64:  # the usual case
        index = core.dtcm + address - DTCM_START >> 2
        while left:
            if loads:
                r[trailing_zeros(left) & 15] = s.memory[index]
            else:
                s.memory[index] = r[trailing_zeros(left) & 15]
            index, left = index + 1, left & (left - 1)
    while left:
        register = trailing_zeros(left) & 15
        value = _access(s, core, address, size, LOADING if loads else r[register])
        if loads:
            r[register] = value << unused >> unused & WORD if op.is_signed else value
        address, left = address + 4, left & (left - 1)
    r[op.rd] = moved


@inlined
def _access(s: State, core: Record, address: int, size: int, value: int) -> int:
    """Store `size` bytes of a value, or give them if it is LOADING."""
    place = core.dtcm + address - DTCM_START
    if not DTCM_START <= address < DTCM_START + core.dtcm_size:
        region = locate(s, core, address, size, value != LOADING)
        if region < 0:
            return use_device(s, core, address, size, value)
        place = s.regions[region].place + address - s.regions[region].start
        core.now += s.regions[region].cycles
        core.effects += address > DTCM_START or value != LOADING
    index, shift, mask = place >> 2 & WORD, 8 * (place & 3), (1 << 8 * size) - 1
    word = widen(s.memory[index])
    if value != LOADING:
        s.memory[index] = word & ~(mask << shift) | (value & mask) << shift
    return word >> shift & mask


@inlined
def _move_status(core: Record, op: Record, operand: int) -> None:
    bank = _bank(core.status)
    current = core.flags << 28 | core.status & ~THUMB  # that bit is stale until `_execute` ends
    status = core.banked[bank, _SAVED] if op.is_saved else current
    if op.is_saved and not bank:
        fail(core, Fault.STATUS.value, status)
    elif op.kind == Kind.READ_STATUS.value:
        core.r[op.rd] = status
    elif op.is_saved:
        core.banked[bank, _SAVED] = status & ~op.mask | operand & op.mask
    elif operand & op.mask & THUMB:
        fail(core, Fault.STATUS.value, operand)
    else:
        _set_status(core, status & ~op.mask | operand & op.mask)


@inlined
def _bank(status: int) -> int:
    return 0 if status & MODE == SYSTEM_MODE else status & 3


@kernel
def _set_status(core: Record, status: int) -> None:
    """Each mode has its own r13 and r14, and the fast interrupt's has r8 to r12 too."""
    mode = status & MODE
    if not (FIQ_MODE <= mode <= SUPERVISOR_MODE or mode == SYSTEM_MODE):
        fail(core, Fault.STATUS.value, status)
        return
    old, new, fast = _bank(core.status), _bank(status), FIQ_MODE & 3
    for i in range(7):
        core.banked[old if i > 4 or old == fast else 0, i] = core.r[8 + i]
        core.r[8 + i] = core.banked[new if i > 4 or new == fast else 0, i]
    core.flags, core.status, core.limit = status >> 28, status & (SATURATED | 255), 0
