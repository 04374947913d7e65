"""Some ARM968 cores, their memories and their devices, in flat arrays. Times are CPU cycles."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from spikeloom.emulator.arm.instructions import DISCARD

Record = Any
"""One item of an array of `State`, by reference."""

NEVER = 2**62
DTCM_START = 0x0040_0000
CORES_ON_A_CHIP, TABLE_SIZE = 18, 1024

# The low byte of a status register, and the flag for saturation.
NO_IRQ, NO_FIQ, THUMB, MODE, SATURATED = 0x80, 0x40, 0x20, 0x1F, 1 << 27
FIQ_MODE, IRQ_MODE, SUPERVISOR_MODE, SYSTEM_MODE = 0x11, 0x12, 0x13, 0x1F


class Fault(IntEnum):
    NONE = 0
    INSTRUCTION = 1
    ADDRESS = 2
    UNALIGNED = 3
    READ_ONLY = 4
    JUMP = 5
    STATUS = 6
    SETTING = 7
    DMA = 8
    STOPPED = 9  # no fault of its code: its clock is off


FAULTS = {
    Fault.INSTRUCTION: "met the instruction {word:#010x}, which the simulator does not know",
    Fault.ADDRESS: "used the address {detail:#010x}, where it has no memory or register",
    Fault.UNALIGNED: "used the address {detail:#010x}, which is not aligned",
    Fault.READ_ONLY: "wrote over its code at {detail:#010x}",
    Fault.JUMP: "jumped to {detail:#010x}, where it has no code",
    Fault.STATUS: "used the status {detail:#010x}, whose mode the simulator does not know",
    Fault.SETTING: "gave a device the setting {detail:#010x}, which it cannot take",
    Fault.DMA: "asked for a transfer at {detail:#010x} that is not aligned or not all in memory",
}


def _record(names: str, **others: object) -> np.dtype:
    return np.dtype([*((name, np.int64) for name in names.split()), *others.items()], align=True)


CORE = _record(
    "now limit pc last_pc flags status late later "  # `status` is without the flags
    "is_asleep is_idle work instructions fault fault_detail "  # idle: nothing can wake it
    "number dtcm dtcm_size first_region last_region "
    "code code_size thumb_code "  # see `programs.install`
    "chip physical "  # `chip` is -1 for a core that stands alone, and is given its ticks
    "effects "  # counts what it does beyond its own memory, other than ending an interrupt
    "lines enabled as_fiq software in_service outranked default_vector "  # see `interrupts`
    "next_packet last_packet received_key received_payload received_control "
    "send_control send_payload sender unsent "  # `unsent`: packets that no router has taken yet
    "dma_system dma_local dma_held dma_done dma_interrupts dma_ends "
    "has_slept work_at_tick ticks tick_time tick_work overruns",  # of the first timer's ticks
    peak_load=np.float64,
    r=(np.int64, DISCARD + 1),
    banked=(np.int64, (4, 8)),  # by bank of modes: r8 to r14, then the saved status
    timer_load=(np.int64, 2),
    timer_control=(np.int64, 2),
    timer_count=(np.int64, 2),  # at the time when it started
    timer_started=(np.int64, 2),
    timer_due=(np.int64, 2),
    timers_raised=np.int64,
    dma=(np.int64, (2, 3)),  # the transfer under way and the next: two addresses and a command
    vectors=(np.int64, 16),
    vector_controls=(np.int64, 16),
)
CHIP = _record(
    "first_core monitor flags is_disturbed "  # disturbed: its cores or its router have news
    "control is_blocked fixed_route counting first_changed last_changed "
    "dump_header dump_key dump_payload dump_outputs dump_status",
    locks=(np.int64, 32),  # the number of the core that holds each, plus one
    filters=(np.int64, 16),
    counters=(np.int64, 16),
    table=(np.uint32, (3, TABLE_SIZE)),  # routes, keys and masks
)
REGION = _record("start end place cycles is_writable")
PACKET = _record("core key payload has_payload is_fixed_route time work")
"""`work` is the cycles that its sender had spent by then, apart from those for waiting.

One that is delivered with a `time` of NEVER comes when its core next sleeps.
"""


def reset(cores: np.ndarray) -> None:
    """Put zeroed records at address 0, in supervisor mode, with no interrupts or devices on."""
    cores["status"] = NO_IRQ | NO_FIQ | SUPERVISOR_MODE
    cores["dma_ends"] = cores["timer_started"] = cores["timer_due"] = NEVER


class State(NamedTuple):
    code: np.ndarray  # decoded
    cores: np.ndarray
    chips: np.ndarray
    memory: np.ndarray  # uint32: everything that any core can address
    regions: np.ndarray  # of each core's addresses, and their places in `memory`, in bytes
    profile: np.ndarray  # (cores, functions): cycles
    inbox: np.ndarray
    outbox: np.ndarray
    n_sent: np.ndarray  # one number: how much of the outbox is used
