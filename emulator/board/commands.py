"""Answer SCP's commands as the monitor does. Each gives the data of its reply, or refuses."""

import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spikeloom.emulator.arm.memory import LOADING, UNKNOWN
from spikeloom.emulator.arm.state import TABLE_SIZE
from spikeloom.emulator.board import layout as L
from spikeloom.emulator.board.chip import Chip
from spikeloom.emulator.board.hardware import BadAddress
from spikeloom.emulator.board.heaps import Heap, Routes
from spikeloom.emulator.board.layout import Variable
from spikeloom.emulator.board.messages import LONGEST_DATA, Refusal, Request, Result, words
from spikeloom.emulator.board.monitor import Monitor
from spikeloom.mapper.ir.multicast import N_LINKS

COUNT, IP_TAG = 15, 26
_ROUTER, _DIRECTIONS, _NO_WAY = 0xE100_0000, 0x1_0000, 6  # the second is an offset from the first
_STOP_BY_NEIGHBOURS = 5


class Call(NamedTuple):
    monitor: Monitor
    chip: Chip
    core: int  # 0, or a core that is idle
    request: Request


def perform(call: Call) -> bytes:
    command = call.request.command
    if command not in _COMMANDS or (call.core and command > _LAST_OF_ANY_CORE):
        raise Refusal(Result.COMMAND)
    try:
        return _COMMANDS[command](call) or b""
    except BadAddress:
        raise Refusal from None


def _version(call: Call) -> bytes:
    place = call.chip.address << 16 | call.chip.physical[call.core] << 8 | call.core
    name = b"SARK" if call.core else b"SC&MP"
    return words(place, 0xFFFF0000 | LONGEST_DATA, 0) + name + b"/SpiNNaker\0" + L.VERSION + b"\0"


def _read(call: Call) -> bytes:
    address, size = _span(call.request)
    if (register := _register(address, size)) < 0:
        return bytes(call.chip.view(address, size, call.core))
    return words(*(_use(call.chip, at, LOADING) for at in range(register, register + size, 4)))


def _write(call: Call) -> None:
    (address, size), data = _span(call.request), call.request.data
    if size > len(data):
        raise Refusal(Result.LENGTH)
    if (register := _register(address, size)) < 0:
        call.chip.view(address, size, call.core)[:] = data[:size]
        call.chip.hardware.disturb(call.chip.number)
        return
    for i, (word,) in enumerate(struct.iter_unpack("<I", data[:size])):
        _use(call.chip, register + 4 * i, word)


def _span(request: Request) -> tuple[int, int]:
    if request.second > LONGEST_DATA or request.third > 2:
        raise Refusal
    return request.first, request.second


def _register(address: int, size: int) -> int:
    """The offset of one of the router's, or -1."""
    register = (address & ~0x1000_0000) - _ROUTER
    return register if 0 <= register < 2 * _DIRECTIONS and not (address | size) & 3 else -1


def _use(chip: Chip, register: int, value: int) -> int:
    if register >= _DIRECTIONS:  # three bits for each chip, and eight chips to a word
        first = 2 * (register - _DIRECTIONS)
        return sum(chip.directions.get(first + i, _NO_WAY) << 3 * i for i in range(8))
    if (result := chip.hardware.use_router(chip.number, register, value)) == UNKNOWN:
        raise Refusal
    return result


def _fill(call: Call) -> None:
    _, address, word, size, _ = call.request
    filled = call.chip.view(address, size // 4 * 4, call.core)
    filled[:] = words(word) * (size // 4)


def _count(call: Call) -> bytes:
    monitor, (_, application, state, _, _) = call.monitor, call.request
    is_counted = (monitor.applications == application) & (monitor.states == state)
    return words(int(np.count_nonzero(is_counted[:, 1:])))


def _beyond(call: Call, link: int) -> Chip:
    neighbour = call.chip.hardware.machine.neighbour[call.chip.number]
    if link >= N_LINKS:
        raise Refusal
    for chip in call.monitor.chips.values():
        if chip.number == neighbour[link]:
            return chip
    raise Refusal(Result.TIMEOUT)


def _over_link(command: Callable[[Call], bytes | None]) -> Callable[[Call], bytes | None]:
    def there(call: Call) -> bytes | None:
        chip = _beyond(call, call.request.third)
        return command(call._replace(chip=chip, request=call.request._replace(third=0)))

    return there


def _run(call: Call) -> None:
    call.monitor.start(call.chip, call.request.first)


def _copy_and_run(call: Call) -> None:
    _, first, size, order, _ = call.request
    if size % 4 or size > L.STAGING_BYTES:
        raise Refusal
    binary = _beyond(call, first & 7).view(L.STAGING, size)
    call.chip.view(L.STAGING, size)[:] = binary
    if first >> 3 not in (0, int(np.frombuffer(binary, "<u4").sum()) & 0x1FFFFFFF):
        raise Refusal(Result.CHECKSUM)
    call.monitor.start(call.chip, order)


def _tell_neighbours(call: Call) -> None:
    if call.request.first >> 24 or call.request.second >> 28 != _STOP_BY_NEIGHBOURS:
        raise Refusal
    call.monitor.signal(call.request.second)


def _signal(call: Call) -> None:
    if call.request.first not in (0, 2):  # by multicast, or from neighbour to neighbour
        raise Refusal
    call.monitor.signal(call.request.second)


def _allocate(call: Call) -> bytes:
    _, first, second, third, _ = call.request
    application, again = first >> 8 & 255, bool(first >> 16 & 4)
    heap, routes = Heap(call.chip, L.SDRAM_HEAP), Routes(call.chip)
    operations: list[Callable[[], bytes]] = [
        lambda: words(heap.allocate(second, application, third, again) if third < 256 else 0),
        lambda: words(heap.free(second)),
        lambda: words(heap.free_application(application)),
        lambda: words(routes.allocate(second, application)),
        lambda: words(routes.free(second)),
        lambda: words(routes.free_application(application)),
        lambda: words(heap.free_bytes(), heap.largest_free()),
        lambda: words(heap.find(application, second & 255)),
    ]
    if first & 255 >= len(operations):
        raise Refusal
    call.monitor.wait_for_locks(call.chip)
    return operations[first & 255]()


def _route(call: Call) -> bytes | None:
    _, first, second, third, _ = call.request
    routes, operation, count = Routes(call.chip), first & 255, first >> 16
    call.monitor.wait_for_locks(call.chip)
    if operation == 0:
        routes.create()
    elif operation == 1 and second + count <= TABLE_SIZE:
        routes.clear(second, second + count)
    elif operation == 2:
        table = call.chip.view(second, 16 * (count or call.chip.get(second + 2, "H")))
        for index, route, key, mask in struct.iter_unpack("<H2x3I", bytes(table)):
            if index + third >= TABLE_SIZE:
                raise Refusal
            routes.set(index + third, route & 0xFFFFFF, key, mask, first >> 8 & 255)
    elif operation == 3 and second >> 31:
        return words(call.chip.get(Variable.FIXED_ROUTE))
    elif operation == 3:
        routes.set_fixed(second & 0xFFFFFF)
    else:
        raise Refusal
    return None


def _describe(call: Call) -> bytes:
    chip = call.chip
    call.monitor.wait_for_locks(chip)
    summary = chip.get(Variable.N_CORES, "B") & 31 | (chip.get(Variable.LINKS, "B") & 63) << 8
    summary |= (Routes(chip).largest_free() & 0x7FF) << 14 | (chip.address == 0) << 25
    free = (Heap(chip, heap).largest_free() for heap in (L.SDRAM_HEAP, L.SYSRAM_HEAP))
    address = bytes(chip.view(Variable.ADDRESS, 4))
    way_out = struct.pack("<H4sH", 0, address, chip.directions[0])
    return words(summary, *free) + call.monitor.states[chip.number].tobytes() + way_out


def _ignore(call: Call) -> None:
    """There are no LEDs to light, and no clocks that drift apart."""


_LAST_OF_ANY_CORE = 5
_COMMANDS: dict[int, Callable[[Call], bytes | None]] = {
    0: _version,
    2: _read,
    3: _write,
    5: _fill,
    COUNT: _count,
    17: _over_link(_read),
    18: _over_link(_write),
    19: _run,
    20: _tell_neighbours,
    21: _copy_and_run,
    22: _signal,
    25: _ignore,
    28: _allocate,
    29: _route,
    31: _describe,
    32: _ignore,
}
