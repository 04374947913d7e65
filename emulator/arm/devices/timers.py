"""A core's two timers, which count its cycles downwards. They are ARM's SP804.

Those of a core that stands alone never expire: see `Processors.begin_tick`.
"""

from spikeloom.common.compiler import inlined
from spikeloom.emulator.arm.devices.interrupts import TIMER
from spikeloom.emulator.arm.instructions import WORD
from spikeloom.emulator.arm.memory import LOADING, UNKNOWN
from spikeloom.emulator.arm.state import NEVER, Record

_LOAD, _COUNT, _CONTROL, _CLEAR, _RAW, _MASKED, _BACKGROUND_LOAD = range(0, 0x1C, 4)
_NEXT_TIMER = 0x20
_ONE_SHOT, _WIDE, _INTERRUPTS, _PERIODIC, _ENABLED = 0x01, 0x02, 0x20, 0x40, 0x80


@inlined
def use_timer(core: Record, address: int, value: int) -> int:
    timer, register = address // _NEXT_TIMER, address % _NEXT_TIMER
    if timer > 1 or register > _BACKGROUND_LOAD:
        return UNKNOWN
    if register == _CLEAR:
        core.timers_raised &= ~((value != LOADING) << timer)
        return 0
    core.effects += 1
    if value == LOADING:
        return _read(core, timer, register)
    if register in (_LOAD, _BACKGROUND_LOAD):
        core.timer_load[timer] = value
    if register == _LOAD or (register == _CONTROL and value != core.timer_control[timer]):
        count = value if register == _LOAD else _count(core, timer)
        core.timer_control[timer] = value if register == _CONTROL else core.timer_control[timer]
        _start(core, timer, count, core.now)
        if not timer:
            core.work_at_tick = -1
    return 0


@inlined
def expire(core: Record, timer: int) -> None:
    """Raise a timer that is due, and start it again."""
    control, due = core.timer_control[timer], core.timer_due[timer]
    core.timers_raised |= 1 << timer
    if control & _ONE_SHOT:
        core.timer_count[timer] = 0
        core.timer_started[timer] = core.timer_due[timer] = NEVER
        return
    count = (core.timer_load[timer] if control & _PERIODIC else WORD) & _width(control)
    period = count + 1 << _divider(control)
    missed = (core.now - due) // period
    if not timer and control & _INTERRUPTS and core.enabled & TIMER:
        _count_ticks(core, due - core.timer_started[0] + missed * period, missed + 1)
    _start(core, timer, count, due + missed * period)


@inlined
def next_interrupt(core: Record) -> int:
    """When either timer will next ask for one."""
    due = NEVER
    for timer in range(2):
        if core.timer_control[timer] & _INTERRUPTS and core.enabled & TIMER << timer:
            due = min(due, core.timer_due[timer])
    return due


@inlined
def _count_ticks(core: Record, time: int, ticks: int) -> None:
    """A tick overruns if the next one comes before the core has slept."""
    if core.work_at_tick >= 0:
        work = min(core.work - core.work_at_tick, time)
        core.ticks += ticks
        core.tick_time += time
        core.tick_work += work
        core.overruns += 0 if core.has_slept else ticks
        core.peak_load = max(core.peak_load, work / time)
    core.work_at_tick, core.has_slept = core.work, False


@inlined
def _read(core: Record, timer: int, register: int) -> int:
    control, raised = core.timer_control[timer], core.timers_raised >> timer & 1
    if register in (_COUNT, _CONTROL):
        return _count(core, timer) if register == _COUNT else control
    if register in (_RAW, _MASKED):
        return raised if register == _RAW or control & _INTERRUPTS else 0
    return core.timer_load[timer]


@inlined
def _start(core: Record, timer: int, count: int, time: int) -> None:
    control = core.timer_control[timer]
    core.timer_count[timer] = count
    core.timer_started[timer] = time if control & _ENABLED else NEVER
    due = time + ((count & _width(control)) + 1 << _divider(control))
    core.timer_due[timer] = due if control & _ENABLED and core.chip >= 0 else NEVER


@inlined
def _count(core: Record, timer: int) -> int:
    """One that expires during this very instruction is still at 0."""
    control, now = core.timer_control[timer], min(core.now, core.timer_due[timer] - 1)
    elapsed = max(now - core.timer_started[timer], 0) >> _divider(control)
    return core.timer_count[timer] - elapsed & (_width(control) if control & _ENABLED else WORD)


@inlined
def _divider(control: int) -> int:
    """As a shift: by 1, 16 or 256."""
    return min(control & 12, 8)


@inlined
def _width(control: int) -> int:
    return WORD if control & _WIDE else 0xFFFF
