"""The devices of a core and of its chip, by the registers in SpiNNaker's datasheet (version 2.02).

What our runtime, SARK and sPyNNaker use is here. Any other register is a fault.
"""

from spikeloom.common.compiler import inlined, kernel
from spikeloom.emulator.arm import cycles as C
from spikeloom.emulator.arm.devices.chip import use_controller, use_router
from spikeloom.emulator.arm.devices.comms import advance_comms, use_comms
from spikeloom.emulator.arm.devices.dma import finish_transfer, use_dma
from spikeloom.emulator.arm.devices.interrupts import use_interrupts
from spikeloom.emulator.arm.devices.timers import expire, use_timer
from spikeloom.emulator.arm.instructions import WORD
from spikeloom.emulator.arm.memory import LOADING, UNKNOWN, fail
from spikeloom.emulator.arm.state import Fault, Record, State

# The top bytes of their addresses: without a write buffer, and with one.
_COMMS, _TIMERS, _INTERRUPTS, _DMA = (0x10, 0x20), (0x11, 0x21), (0x1F, 0x2F), (0x30, 0x40)
_ROUTER, _CONTROLLER = (0xF1, 0xE1), (0xF2, 0xE2)
_HIGH_INTERRUPTS = 0xFFFFF000  # within reach of the instruction at the interrupt's vector


@inlined
def advance_devices(s: State, core: Record) -> int:
    """Bring them up to the core's time, and give the time of their next event."""
    if min(core.dma_ends, core.timer_due[0], core.timer_due[1]) <= core.now:
        _catch_up(s, core)
    return min(advance_comms(s, core), core.dma_ends, core.timer_due[0], core.timer_due[1])


@kernel
def _catch_up(s: State, core: Record) -> None:
    while core.dma_ends <= core.now:
        finish_transfer(s, core)
    for timer in range(2):
        if core.timer_due[timer] <= core.now:
            expire(core, timer)


@kernel
def use_device(s: State, core: Record, address: int, size: int, value: int) -> int:
    """Write a register, or read it if `value` is LOADING."""
    core.now += C.DEVICE
    if value != LOADING:
        core.limit = 0
    device, register, result = address >> 24 if size == 4 else 0, address & 0xFFFFFF, UNKNOWN
    if size == 4 and address >= _HIGH_INTERRUPTS:
        device, register = _INTERRUPTS[0], address - _HIGH_INTERRUPTS
    if _is(device, _COMMS):
        result = use_comms(s, core, register, value)
    elif _is(device, _DMA):
        result = use_dma(core, register, value)
    elif _is(device, _TIMERS):
        result = use_timer(core, register, value)
    elif _is(device, _INTERRUPTS):
        result = use_interrupts(core, register, value)
    elif _is(device, _ROUTER) and core.chip >= 0:
        result = use_router(s, core, register, value)
    elif _is(device, _CONTROLLER) and core.chip >= 0:
        result = use_controller(s, core, register, value)
    if result == UNKNOWN:
        fail(core, Fault.ADDRESS.value, address)
    return result & WORD


@inlined
def _is(device: int, tops: tuple[int, int]) -> bool:
    return device == tops[0] or device == tops[1]
