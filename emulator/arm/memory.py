"""Find what lies at an address, and note faults."""

from spikeloom.common.compiler import inlined
from spikeloom.emulator.arm.state import Fault, Record, State

LOADING = -1
"""In the place of a value to store."""
UNKNOWN = -2
"""In the place of what a register holds, if there is no such register."""


@inlined
def fail(core: Record, fault: int, detail: int) -> None:
    """Stop the core, unless it has stopped already."""
    if not core.fault:
        core.fault, core.fault_detail, core.limit = fault, detail, 0


@inlined
def locate(s: State, core: Record, address: int, size: int, is_written: bool) -> int:
    """The region that has all `size` bytes, or -1."""
    for i in range(core.first_region, core.last_region):
        if s.regions[i].start <= address <= s.regions[i].end - size:
            if is_written and not s.regions[i].is_writable:
                fail(core, Fault.READ_ONLY.value, address)
            return i
    return -1
