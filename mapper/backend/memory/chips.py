"""All that one chip's cores need, as one block of its SDRAM that a monitor has given out."""

import struct
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.mapper.backend.memory import CoreMemory, each_core
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.words import WORD
from spikeloom.targets.schema import Chip, Core, Router


@dataclass(frozen=True)
class Block:
    """The cores' SDRAM, then a copy of each one's DTCM, and then a word for the host's orders."""

    cores: list[CoreMemory]

    @property
    def start(self) -> int:
        return self.cores[0].sdram_address

    @property
    def copies(self) -> list[int]:
        """The address of each core's data, and then that of the orders."""
        end = self.start + sum(core.sdram_bytes for core in self.cores)
        return (end + np.cumsum([0, *(len(core.data) for core in self.cores)])).tolist()

    @property
    def orders(self) -> int:
        return self.copies[-1]

    @property
    def n_bytes(self) -> int:
        return self.orders + WORD - self.start

    def user_words(self, index: int) -> bytes:
        """What one of the cores expects in its block of the monitor's."""
        return struct.pack("<3I", self.copies[index], len(self.cores[index].data), self.orders)


def lay_out_chips(
    image: Image, time_scale: float, starts: Mapping[int, int] | None = None
) -> dict[int, Block]:
    """By chip. With no `starts`, each is the first block of an empty heap."""
    cores = defaultdict(list)
    for memory in each_core(image, None, time_scale, sdram_start=starts):
        cores[int(image.placement.chip[memory.core])].append(memory)
    return {chip: Block(own) for chip, own in cores.items()}


def require_spinnaker1(image: Image) -> None:
    placement = image.placement
    limits = (
        ("bytes of DTCM on a core", image.target.core.dtcm, Core().dtcm),
        ("bytes of ITCM on a core", image.target.core.itcm, Core().itcm),
        ("cores on a chip", placement.number.max(initial=0) + 1, Chip().cores),
        ("entries in a router", np.diff(placement.tables.start).max(initial=0), Router().entries),
        ("multiply-adds in a core's array", image.target.core.array_size, 0),
    )
    for what, used, most in limits:
        if used > most:
            raise InputError(
                f"The binaries are for SpiNNaker 1, which has {most:,} {what}. This image was "
                f"mapped for {image.target.name}, with {used:,}. Map it for spinnaker1."
            )
