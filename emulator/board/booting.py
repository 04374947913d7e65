"""Leave a board's chips as booting would."""

from collections import deque
from ipaddress import IPv4Address

import numpy as np

from spikeloom.emulator.arm.state import CORES_ON_A_CHIP, TABLE_SIZE
from spikeloom.emulator.board import layout as L
from spikeloom.emulator.board.chip import Chip, field
from spikeloom.emulator.board.hardware import SDRAM, Hardware
from spikeloom.emulator.board.heaps import Heap, Routes
from spikeloom.emulator.board.layout import CoreState, Field, Variable
from spikeloom.emulator.board.routers import WAIT1_SHIFT, WAIT2_SHIFT, wait_cycles
from spikeloom.mapper.ir.multicast import N_LINKS

HERE = 7  # in the place of a link
_IOBUF_BYTES, _BUFFER_WORDS, _MISSED_PINGS = 16384, 32768, 3
# For each of the four types of packet: those from the chip's own cores and those from links. Then
# the dropped ones of each type.
_FILTERS = [0x01FE3CF0 | source | 1 << kind for kind in range(4) for source in (0x4000, 0x8000)]
_FILTERS += [0x0001FCF0 | 1 << kind for kind in range(4)]


def boot(hardware: Hardware, address: IPv4Address) -> dict[int, Chip]:
    """Gives the chips that the first can reach, by their addresses."""
    chips = [Chip(hardware, number) for number in range(hardware.machine.n_chips)]
    links = two_way_links(hardware)
    for goal in chips:
        goal.directions[goal.address], waiting = HERE, deque([goal])
        while waiting:
            for link, number in enumerate(links[waiting.popleft().number].tolist()):
                if number >= 0 and goal.address not in chips[number].directions:
                    chips[number].directions[goal.address] = (link + 3) % N_LINKS
                    waiting.append(chips[number])
    for chip in chips:
        _set_variables(chip, links[chip.number] >= 0)
        _make_heaps(chip)
        _set_up_router(chip)
    chips[0].put(Variable.ADDRESS, "4s", address.packed)
    chips[0].put(Variable.HAS_ETHERNET, "B", 1)
    return {chip.address: chip for chip in chips if chip.address in chips[0].directions}


def two_way_links(hardware: Hardware) -> np.ndarray:
    """The monitor does not use a link that works in one direction only."""
    neighbour = hardware.machine.neighbour
    back = neighbour[neighbour, (np.arange(N_LINKS) + 3) % N_LINKS]
    return np.where(back >= 0, neighbour, -1)


def board_version(hardware: Hardware) -> int:
    return 3 if (hardware.machine.width, hardware.machine.height) == (2, 2) else 5


def _set_variables(chip: Chip, links: np.ndarray) -> None:
    hardware, machine = chip.hardware, chip.hardware.machine
    usable = set(np.flatnonzero(machine.usable_cores[chip.number]).tolist()) - {0}
    chip.put(Variable.CHIP, "2H", chip.address, machine.width << 8 | machine.height)
    chip.put(Variable.IS_ROUTED, "B", 1)
    chip.put(Variable.BOARD_VERSION, "B", board_version(hardware))
    chip.put(Variable.MEGAHERTZ, "H", min(round(hardware.target.core.clock / 1e6), 0xFFFF))
    chip.put(Variable.WATCHDOG, "B", _MISSED_PINGS)
    chip.put(Variable.SYSRAM_HEAP, "2I", L.SYSRAM_HEAP, L.SDRAM_HEAP)
    chip.put(Variable.IOBUF_BYTES, "3I", _IOBUF_BYTES, SDRAM, _BUFFER_WORDS)
    chip.put(Variable.LINKS, "B", int(links @ (1 << np.arange(N_LINKS))))
    chip.put(Variable.TO_VIRTUAL, "20B", *hardware.virtual[chip.number], 255, 255)
    chip.put(Variable.TO_PHYSICAL, "20B", *chip.physical, 255, 255)
    chip.put(Variable.N_CORES, "B", max(usable, default=0) + 1)
    chip.put(Variable.STAGING, "3I", L.STAGING, L.CORE_BLOCKS, L.SYSTEM_HEAP)
    chip.put(Variable.VERSION, "I", L.VERSION_WORD)
    for core in range(CORES_ON_A_CHIP):
        state = CoreState.IDLE if core in usable else CoreState.DEAD if core else CoreState.RUNNING
        chip.put(field(core, Field.PHYSICAL), "2B", chip.physical[core], state)


def _make_heaps(chip: Chip) -> None:
    free = int(chip.hardware.machine.sdram[chip.number]) // 4 * 4
    Heap(chip, L.SDRAM_HEAP).create(min(L.SDRAM_HEAP + 32 + free, L.STAGING))
    system, sysram = Heap(chip, L.SYSTEM_HEAP), Heap(chip, L.SYSRAM_HEAP)
    system.create(L.SYSTEM_HEAP_END)
    chip.put(Variable.ROUTES, "I", system.allocate(16 * (TABLE_SIZE + 1)))
    chip.put(Variable.TAGS, "I", system.allocate(4 * 2**16))
    chip.put(Variable.APPLICATIONS, "I", system.allocate(8 * 256))
    sysram.create(L.SYSRAM_HEAP_END)
    first = sysram.allocate(L.N_MESSAGES * L.MESSAGE_BYTES)
    chip.put(Variable.FREE_MESSAGE, "I", first)
    for message in range(first, first + (L.N_MESSAGES - 1) * L.MESSAGE_BYTES, L.MESSAGE_BYTES):
        chip.put(message, "I", message + L.MESSAGE_BYTES)


def _set_up_router(chip: Chip) -> None:
    def nearest_code(cycles: int) -> int:
        return min(range(256), key=lambda code: abs(wait_cycles(code) - cycles))

    router, registers = chip.hardware.target.router, chip.registers
    waits = nearest_code(router.wait1) << WAIT1_SHIFT | nearest_code(router.wait2) << WAIT2_SHIFT
    registers["control"] = waits | chip.physical[0] << 8 | 1
    registers["filters"][: len(_FILTERS)], registers["counting"] = _FILTERS, 0xFFFF
    Routes(chip).clear(0, 1)
    Routes(chip).create()
