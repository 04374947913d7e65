"""One chip as its monitor sees it. Cores have their virtual numbers here."""

import struct

from spikeloom.emulator.arm.devices.interrupts import FROM_CORE
from spikeloom.emulator.arm.state import CORES_ON_A_CHIP
from spikeloom.emulator.board.hardware import Hardware
from spikeloom.emulator.board.layout import CORE_BLOCK_BYTES, CORE_BLOCKS, Field


class Chip:
    def __init__(self, hardware: Hardware, number: int) -> None:
        self.hardware, self.number = hardware, number
        self.x, self.y = hardware.machine.xy[number].tolist()
        self.address = self.x << 8 | self.y
        self.physical: list[int] = hardware.physical[number].tolist()
        self.cores = [CORES_ON_A_CHIP * number + physical for physical in self.physical]
        """Their numbers in the hardware."""
        self.registers = hardware.chips[number]
        self.directions: dict[int, int] = {}
        """The link that leads to each chip that it can reach, by address. Its own has 7."""

    def view(self, address: int, size: int, core: int = 0) -> memoryview:
        return self.hardware.view(self.cores[core], address, size)

    def get(self, address: int, form: str = "I") -> int:
        return struct.unpack(f"<{form}", self.view(address, struct.calcsize(form)))[0]

    def put(self, address: int, form: str, *values: int | bytes) -> None:
        data = struct.pack(f"<{form}", *values)
        self.view(address, len(data))[:] = data

    def physical_mask(self, mask: int) -> int:
        return sum(1 << physical for core, physical in enumerate(self.physical) if mask >> core & 1)

    def interrupt(self, core: int) -> None:
        self.hardware.cores["lines"][self.cores[core]] |= FROM_CORE
        self.hardware.disturb(self.number)

    def core_name(self, core: int) -> str:
        return f"core {core} of chip ({self.x}, {self.y})"


def field(core: int, offset: Field) -> int:
    return CORE_BLOCKS + CORE_BLOCK_BYTES * core + offset
