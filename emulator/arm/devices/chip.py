"""What a chip's cores share: the system controller, and the registers of the router.

The routing itself is done elsewhere, by whoever sees that the chip `is_disturbed`.
"""

from spikeloom.common.compiler import inlined, kernel
from spikeloom.emulator.arm.devices.interrupts import DUMPED, FROM_CORE
from spikeloom.emulator.arm.memory import LOADING, UNKNOWN, fail
from spikeloom.emulator.arm.state import CORES_ON_A_CHIP, TABLE_SIZE, Fault, Record, State

_CHIP_ID, _STOP_CLOCKS, _INTERRUPT, _END_INTERRUPT, _MONITOR = 0x00, 0x04, 0x08, 0x0C, 0x34
_PINS, _LAST_PINS, _SET_FLAGS, _CLEAR_FLAGS, _SLEEPING = 0x40, 0x4C, 0x58, 0x5C, 0x64
_TAKE_LOCKS, _FREE_LOCKS, _END_OF_LOCKS = 0x100, 0x180, 0x200
_KEY, _IDENTITY = 0x5EC, 0x59111012  # writes to some registers need the key in their top bits

_CONTROL, _STATUS, _ERRORS, _COUNTING, _FIXED_ROUTE = 0x00, 0x04, 0x14, 0x2C, 0x84
_DUMP_HEADER, _DUMP_KEY, _DUMP_PAYLOAD, _DUMP_OUTPUTS, _DUMP_STATUS = range(0x18, 0x2C, 4)
_FILTERS, _COUNTERS, _TABLE_STRIDE = 0x200, 0x300, 0x4000
_WAITING = 2 << 24  # the state of the router's output


@kernel
def set_line(s: State, chip: Record, cores: int, line: int, is_raised: bool) -> None:
    """Raise or lower a line into the interrupt controllers of a mask of physical cores."""
    chip.is_disturbed |= is_raised
    for physical in range(CORES_ON_A_CHIP):
        if cores >> physical & 1:
            core = s.cores[chip.first_core + physical]
            core.lines = core.lines | line if is_raised else core.lines & ~line


@inlined
def use_controller(s: State, core: Record, register: int, value: int) -> int:
    chip = s.chips[core.chip]
    core.effects += 1
    if _PINS <= register <= _LAST_PINS:  # they light LEDs
        return 0
    if value == LOADING:
        return _read_controller(s, core, chip, register)
    if register in (_SET_FLAGS, _CLEAR_FLAGS):
        chip.flags = chip.flags | value if register == _SET_FLAGS else chip.flags & ~value
    elif register not in (_STOP_CLOCKS, _INTERRUPT, _END_INTERRUPT):
        return UNKNOWN
    elif value >> 20 == _KEY and register != _STOP_CLOCKS:
        set_line(s, chip, value, FROM_CORE, register == _INTERRUPT)
    elif value >> 20 == _KEY and value >> core.physical & 1:  # it may stop no clock but its own
        fail(core, Fault.STOPPED.value, 0)
    return 0


@inlined
def _read_controller(s: State, core: Record, chip: Record, register: int) -> int:
    """To read a lock is to take it or to free it. The top bit says whether it was held."""
    if _TAKE_LOCKS <= register < _END_OF_LOCKS:
        lock = register >> 2 & 31
        holder = chip.locks[lock]
        chip.locks[lock] = (holder or core.number + 1) if register < _FREE_LOCKS else 0
        return (holder != 0) << 31
    if register in (_SLEEPING, _STOP_CLOCKS, _INTERRUPT, _END_INTERRUPT):
        mask = 0
        for physical in range(CORES_ON_A_CHIP):
            other = s.cores[chip.first_core + physical]
            if register == _SLEEPING:
                mask |= (other.is_asleep != 0 or other.fault != 0) << physical
            elif register != _STOP_CLOCKS:
                mask |= (other.lines & FROM_CORE != 0) << physical
        return mask
    if register in (_SET_FLAGS, _CLEAR_FLAGS):
        return chip.flags
    return chip.monitor if register == _MONITOR else _IDENTITY if register == _CHIP_ID else UNKNOWN


@inlined
def use_router(s: State, core: Record, register: int, value: int) -> int:
    chip = s.chips[core.chip]
    if register == _STATUS:  # the reinjector reads it all day, and it is usually clear
        core.effects += chip.is_blocked
        return _WAITING * chip.is_blocked
    core.effects += 1
    chip.is_disturbed |= value != LOADING
    column, entry = register // _TABLE_STRIDE - 1, register % _TABLE_STRIDE >> 2
    if 0 <= column < 3 and entry < TABLE_SIZE:
        if value != LOADING:
            chip.table[column, entry] = value
            chip.first_changed = min(chip.first_changed, entry)
            chip.last_changed = max(chip.last_changed, entry + 1)
        return chip.table[column, entry]
    if register & ~0x3C in (_FILTERS, _COUNTERS):
        table = chip.filters if register < _COUNTERS else chip.counters
        if value != LOADING:
            table[entry & 15] = value
        return table[entry & 15]
    return _read_router(s, chip, register) if value == LOADING else _set(chip, register, value)


@inlined
def _read_router(s: State, chip: Record, register: int) -> int:
    if register == _DUMP_STATUS:  # which makes room for the next packet that is dropped
        status, chip.dump_status = chip.dump_status, 0
        set_line(s, chip, -1, DUMPED, False)
        return status
    if register in (_DUMP_HEADER, _DUMP_OUTPUTS):
        return chip.dump_header if register == _DUMP_HEADER else chip.dump_outputs
    if register in (_DUMP_KEY, _DUMP_PAYLOAD):
        return chip.dump_key if register == _DUMP_KEY else chip.dump_payload
    if register in (_CONTROL, _COUNTING):
        return chip.control if register == _CONTROL else chip.counting
    return chip.fixed_route if register == _FIXED_ROUTE else 0 if register <= _ERRORS else UNKNOWN


@inlined
def _set(chip: Record, register: int, value: int) -> int:
    if register == _CONTROL:
        chip.control = value
    elif register == _FIXED_ROUTE:
        chip.fixed_route = value
    elif register == _COUNTING:
        chip.counting = value & 0xFFFF
        for counter in range(16):
            chip.counters[counter] *= 1 - (value >> 16 + counter & 1)
    else:
        return UNKNOWN
    return 0
