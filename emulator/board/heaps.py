"""Give out memory and routing entries. The books are in the chip's memory, in SARK's format, since
cores allocate from them too: a chain of blocks, through which runs a chain of the free ones.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import pairwise

from spikeloom.emulator.arm.state import TABLE_SIZE
from spikeloom.emulator.board.chip import Chip
from spikeloom.emulator.board.hardware import BadAddress
from spikeloom.emulator.board.layout import Variable
from spikeloom.mapper.ir.multicast import N_LINKS

Blocks = list[tuple[int, int]]
"""Each one's start and mark, which is 0 if it is free. The last only marks the end."""

_IN_USE, _ROUTE_IN_USE, _NO_ROUTE = 0xFFFF0000, 0x8000, 0xFF000000


class _Chain(ABC):
    _form: str  # of a header's two numbers: the next block, and the mark or the next free block
    _overhead: int
    _in_use: int

    def __init__(self, chip: Chip, first: int) -> None:
        self._chip, self._first = chip, first

    def largest_free(self) -> int:
        return max(self._free_sizes(self._read()), default=0)

    def _take(self, size: int, mark: int) -> int:
        """The first block that is large enough, or 0."""
        blocks = self._read()
        for i, ((start, taken), (end, _)) in enumerate(pairwise(blocks)):
            rest = start + self._overhead + size
            if size and not taken and rest <= end:
                left_over = [(rest, 0)] * (rest + self._overhead < end)
                self._write(
                    [*blocks[:i], (start, self._in_use | mark), *left_over, *blocks[i + 1 :]]
                )
                return start
        return 0

    def _release(self, is_chosen: Callable[[int, int], bool]) -> int:
        """Free the blocks that are chosen by their start and mark, and count them."""
        blocks, count = self._read(), 0
        kept: Blocks = []
        for (start, mark), (end, _) in pairwise(blocks):
            if mark and is_chosen(start, mark):
                self._forget(start, end, mark)
                mark, count = 0, count + 1
            if mark or not kept or kept[-1][1]:
                kept.append((start, mark))
        self._write([*kept, blocks[-1]])
        return count

    def _free_sizes(self, blocks: Blocks) -> list[int]:
        return [end - at - self._overhead for (at, mark), (end, _) in pairwise(blocks) if not mark]

    def _read(self) -> Blocks:
        blocks, start = [], self._first
        while start:
            both = self._chip.get(self._header(start), "Q" if self._form == "I" else "I")
            mark, following = divmod(both, 2**32 if self._form == "I" else 2**16)
            if 0 < following <= start + self._overhead - 1 or following == start:
                raise BadAddress("a heap has been written over")
            blocks.append((start, mark if mark >= self._in_use else 0))
            start = following
        return blocks

    def _write(self, blocks: Blocks) -> None:
        self._chip.put(self._header(blocks[-1][0]), f"2{self._form}", 0, 0)
        first_free = 0
        for (start, mark), (end, _) in reversed(list(pairwise(blocks))):
            self._chip.put(self._header(start), f"2{self._form}", end, mark or first_free)
            first_free = first_free if mark else start
        self._note_free(first_free, blocks)

    @abstractmethod
    def _header(self, start: int) -> int: ...

    @abstractmethod
    def _note_free(self, first_free: int, blocks: Blocks) -> None: ...

    @abstractmethod
    def _forget(self, start: int, end: int, mark: int) -> None: ...


class Heap(_Chain):
    _form, _overhead, _in_use = "I", 8, _IN_USE

    def __init__(self, chip: Chip, address: int) -> None:
        super().__init__(chip, address + 16)

    def create(self, end: int) -> None:
        self._write([(self._first, 0), (end - self._overhead, 0)])

    def allocate(self, size: int, application: int = 0, tag: int = 0, again: bool = False) -> int:
        """Gives an address or 0. A tag that is in use gives its own if it is asked for `again`."""
        if tag and (address := self.find(application, tag)):
            return address * (again and self._chip.get(address - 8) - address == size)
        start = self._take(-(-size // 4) * 4, application << 8 | tag)
        if start and tag:
            self._chip.put(self._tag(application << 8 | tag), "I", start + 8)
        return start and start + 8

    def find(self, application: int, tag: int) -> int:
        return self._chip.get(self._tag(application << 8 | tag))

    def free(self, address: int) -> int:
        return self._release(lambda start, _: start + 8 == address)

    def free_application(self, application: int) -> int:
        return self._release(lambda _, mark: 0 < application == mark >> 8 & 255)

    def free_bytes(self) -> int:
        return sum(self._free_sizes(self._read()))

    def _header(self, start: int) -> int:
        return start

    def _note_free(self, first_free: int, blocks: Blocks) -> None:
        summary = first_free, self._first, blocks[-1][0], sum(self._free_sizes(blocks))
        self._chip.put(self._first - 16, "4I", *summary)

    def _forget(self, start: int, end: int, mark: int) -> None:
        if mark & 255:
            self._chip.put(self._tag(mark), "I", 0)

    def _tag(self, mark: int) -> int:
        return self._chip.get(Variable.TAGS) + 4 * (mark & 0xFFFF)


class Routes(_Chain):
    """A router's table, and the copy of it that has virtual cores. Entry 0 is the monitor's."""

    _form, _overhead, _in_use = "H", 0, _ROUTE_IN_USE

    def __init__(self, chip: Chip) -> None:
        super().__init__(chip, 1)

    def create(self) -> None:
        self.clear(1, TABLE_SIZE)
        usable = int(self._chip.hardware.machine.router_entries[self._chip.number])
        self._write([(1, 0), (min(1 + usable, TABLE_SIZE), 0)])

    def allocate(self, count: int, application: int) -> int:
        return self._take(count, application)

    def free(self, entry: int) -> int:
        return self._release(lambda start, _: start == entry)

    def free_application(self, application: int) -> int:
        return self._release(lambda _, mark: mark & 255 == application)

    def clear(self, first: int, last: int) -> None:
        copy = self._chip.view(self._header(first), 16 * (last - first)).cast("I")
        for column, blank in enumerate((_NO_ROUTE, 0xFFFFFFFF, 0)):
            self._chip.registers["table"][column, first:last] = blank
            copy[1 + column :: 4] = self._chip.registers["table"][column, first:last].data
        self._changed(first, last)

    def set(self, entry: int, route: int, key: int, mask: int, application: int) -> None:
        self._chip.put(
            self._header(entry) + 2, "H3I", _ROUTE_IN_USE | application, route, key, mask
        )
        self._chip.registers["table"][:, entry] = self._physical(route), key, mask
        self._changed(entry, entry + 1)

    def set_fixed(self, route: int) -> None:
        self._chip.put(Variable.FIXED_ROUTE, "I", route)
        self._chip.registers["fixed_route"] = self._physical(route)
        self._chip.hardware.disturb(self._chip.number)

    def _physical(self, route: int) -> int:
        return route & 63 | self._chip.physical_mask(route >> N_LINKS) << N_LINKS

    def _changed(self, first: int, last: int) -> None:
        registers = self._chip.registers
        registers["first_changed"] = min(registers["first_changed"], first)
        registers["last_changed"] = max(registers["last_changed"], last)
        self._chip.hardware.disturb(self._chip.number)

    def _header(self, start: int) -> int:
        return self._chip.get(Variable.ROUTES) + 16 * start

    def _note_free(self, first_free: int, blocks: Blocks) -> None:
        self._chip.put(Variable.FREE_ROUTE, "H", first_free)

    def _forget(self, start: int, end: int, mark: int) -> None:
        self.clear(min(start, TABLE_SIZE), min(end, TABLE_SIZE))
