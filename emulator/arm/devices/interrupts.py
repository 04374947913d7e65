"""The vectored interrupt controller, which is ARM's PL190.

`lines` has those from the receiver and the chip. The rest are worked out from their devices.
"""

from spikeloom.common.compiler import inlined, trailing_zeros
from spikeloom.emulator.arm.instructions import WORD
from spikeloom.emulator.arm.memory import LOADING, UNKNOWN
from spikeloom.emulator.arm.state import Record

TIMER, RECEIVED, DUMPED, FROM_CORE = 1 << 4, 1 << 6, 1 << 16, 1 << 18
MULTICAST, FIXED_ROUTE = 1 << 24, 1 << 27
_TX_FULL, _TX_EMPTY, _DMA_DONE, _TX_NOT_FULL = 1 << 9, 1 << 11, 1 << 12, 1 << 23
TRANSMIT_BUFFER = 4  # packets; estimated

_IRQS, _FIQS, _RAW, _SELECT, _ENABLE, _DISABLE, _SET, _CLEAR = range(0, 0x20, 4)
_VECTOR, _DEFAULT_VECTOR, _VECTORS, _CONTROLS = 0x30, 0x34, 0x100, 0x200
_SLOTS, _IN_USE = 16, 0x20


@inlined
def requests(core: Record) -> int:
    """The lines that now ask the processor for an interrupt."""
    return _raw(core) & core.enabled & (core.as_fiq | ~core.outranked)


@inlined
def _raw(core: Record) -> int:
    timers = core.timers_raised & (core.timer_control[0] >> 5 & 1 | core.timer_control[1] >> 4 & 2)
    room = _TX_NOT_FULL if core.unsent < TRANSMIT_BUFFER else _TX_FULL
    others = _TX_EMPTY * (core.unsent == 0) | _DMA_DONE * (core.dma_done & core.dma_interrupts != 0)
    return core.lines | core.software | TIMER * timers | room | others


@inlined
def use_interrupts(core: Record, register: int, value: int) -> int:
    if register == _VECTOR:
        return _serve(core, value)
    core.effects += 1
    slot = register >> 2 & _SLOTS - 1
    if register - 4 * slot in (_VECTORS, _CONTROLS):
        table = core.vectors if register < _CONTROLS else core.vector_controls
        if value != LOADING:
            table[slot] = value
            _rank(core)
        return table[slot]
    return _read(core, register) if value == LOADING else _write(core, register, value)


@inlined
def _read(core: Record, register: int) -> int:
    if register in (_IRQS, _FIQS):
        return _raw(core) & core.enabled & (core.as_fiq if register == _FIQS else ~core.as_fiq)
    if register in (_SELECT, _ENABLE):
        return core.as_fiq if register == _SELECT else core.enabled
    if register in (_RAW, _SET):
        return _raw(core) if register == _RAW else core.software
    if register in (_DISABLE, _CLEAR):  # to write one of C's bit fields, code reads them first
        return 0
    return core.default_vector if register == _DEFAULT_VECTOR else UNKNOWN


@inlined
def _write(core: Record, register: int, value: int) -> int:
    if register == _SELECT:
        core.as_fiq = value
    elif register in (_ENABLE, _DISABLE):
        core.enabled = core.enabled | value if register == _ENABLE else core.enabled & ~value
    elif register in (_SET, _CLEAR):
        core.software = core.software | value if register == _SET else core.software & ~value
    elif register == _DEFAULT_VECTOR:
        core.default_vector = value
    else:
        return UNKNOWN
    return 0


@inlined
def _serve(core: Record, value: int) -> int:
    """Reading begins the most urgent interrupt, and gives its handler. Writing ends it."""
    slot = 0
    if value == LOADING:
        waiting = requests(core) & ~core.as_fiq
        while slot < _SLOTS and not waiting & _line(core, slot):
            slot += 1
        core.in_service |= 1 << slot
    else:
        core.in_service &= core.in_service - 1
    _rank(core)
    return core.vectors[slot] if slot < _SLOTS else core.default_vector


@inlined
def _rank(core: Record) -> None:
    """Only the lines of earlier slots may break into an interrupt."""
    core.outranked = 0
    if core.in_service:
        core.outranked = WORD
        for slot in range(trailing_zeros(core.in_service)):
            core.outranked &= ~_line(core, slot)


@inlined
def _line(core: Record, slot: int) -> int:
    control = core.vector_controls[slot]
    return 1 << (control & 31) if control & _IN_USE else 0
