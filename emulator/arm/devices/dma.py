"""The DMA controller. It has one transfer under way, and can hold a second."""

from spikeloom.common.compiler import inlined
from spikeloom.emulator.arm import cycles as C
from spikeloom.emulator.arm.memory import LOADING, UNKNOWN, fail, locate
from spikeloom.emulator.arm.state import NEVER, Fault, Record, State

_SYSTEM_ADDRESS, _LOCAL_ADDRESS, _COMMAND, _CONTROL, _STATUS, _INTERRUPTS = range(4, 0x1C, 4)
_STATISTICS = 0x28
_LENGTH, _OUTWARDS, _REFUSED = 0x1FFFC, 1 << 19, 1 << 20  # the last asks for a checksum
_UNCOMMIT, _ABORT, _CLEAR_DONE = 1, 2, 8
_BUSY, _QUEUED, _DONE, _BOTH_DONE = 1, 4, 1 << 10, 3 << 10


@inlined
def use_dma(core: Record, register: int, value: int) -> int:
    core.effects += 1
    if value == LOADING:
        if register == _STATUS:
            state = _BUSY * (core.dma_held > 0) | _QUEUED * (core.dma_held > 1)
            return core.physical << 24 | core.dma_done | state
        if register in (_CONTROL, _STATISTICS):
            return 0
        return core.dma_interrupts if register == _INTERRUPTS else UNKNOWN
    if register == _SYSTEM_ADDRESS:
        core.dma_system = value
    elif register == _LOCAL_ADDRESS:
        core.dma_local = value
    elif register == _COMMAND:
        _commit(core, value)
    elif register == _CONTROL:
        if value & _UNCOMMIT:
            core.dma_held = min(core.dma_held, 1)
        if value & _ABORT and core.dma_held:
            _begin_next(core, core.now)
        if value & _CLEAR_DONE:
            core.dma_done = core.dma_done >> 1 & _DONE
    elif register == _INTERRUPTS:
        core.dma_interrupts = value
    elif register != _STATISTICS:
        return UNKNOWN
    return 0


@inlined
def finish_transfer(s: State, core: Record) -> None:
    """All the data moves at the end, so code that does not wait for it goes wrong."""
    system, local, command = core.dma[0, 0], core.dma[0, 1], core.dma[0, 2]
    _begin_next(core, core.dma_ends)
    core.dma_done = (core.dma_done << 1 | _DONE) & _BOTH_DONE
    size, outwards = command & _LENGTH, command & _OUTWARDS != 0
    far, near = locate(s, core, system, size, outwards), locate(s, core, local, size, not outwards)
    if far < 0 or near < 0 or (system | local) & 3:
        fail(core, Fault.DMA.value, local if near < 0 or local & 3 else system)
    if core.fault:
        return
    there = s.regions[far].place + system - s.regions[far].start >> 2
    here = s.regions[near].place + local - s.regions[near].start >> 2
    source, destination = (here, there) if outwards else (there, here)
    for i in range(size >> 2):
        s.memory[destination + i] = s.memory[source + i]


@inlined
def _commit(core: Record, command: int) -> None:
    held = core.dma_held
    if held > 1 or command & _REFUSED:
        fail(core, Fault.SETTING.value, command)
        return
    core.dma[held, 0], core.dma[held, 1] = core.dma_system, core.dma_local
    core.dma[held, 2], core.dma_held = command, held + 1
    if not held:
        core.dma_ends = core.now + _duration(command)


@inlined
def _begin_next(core: Record, now: int) -> None:
    core.dma_held -= 1
    for i in range(3):
        core.dma[0, i] = core.dma[1, i]
    core.dma_ends = now + _duration(core.dma[0, 2]) if core.dma_held else NEVER


@inlined
def _duration(command: int) -> int:
    return C.DMA_START + C.DMA_WORD * ((command & _LENGTH) >> 2)
