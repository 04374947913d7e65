"""What the host's links carry, and what SDRAM holds for it."""

from typing import Any

import numpy as np

from spikeloom.mapper.backend.ethernet import HostPaths
from spikeloom.mapper.backend.host_plan import IN, OUT
from spikeloom.mapper.ir.image import Image
from spikeloom.results.schema.machine import Limit
from spikeloom.results.usage import fullest

_WAYS = {"in": IN, "out": OUT}
_ENTRY_BYTES = 12  # a key, a mask and a route


def traffic(image: Image, paths: HostPaths, rates: np.ndarray) -> dict[str, Any]:
    """A report's fields for (2, chips) bits a second."""
    n_links = max(len(np.unique(paths.ethernet[image.placement.chip])), 1)
    limits = n_links * paths.board_rates.ravel()
    return {
        "host_bits_per_second": {name: float(rates[way].sum()) for name, way in _WAYS.items()},
        "host_limit_bits_per_second": {name: float(limits[way]) for name, way in _WAYS.items()},
        "host_paths": [_fullest_path(image, paths, rates, way) for way in _WAYS.values()],
    }


def sdram_seconds(room: np.ndarray, rate: np.ndarray) -> float | None:
    """Until the first chip is full, from each one's room and what a second takes of it."""
    filling = rate > 0
    return max(float(np.min(room[filling] / rate[filling])), 0) if filling.any() else None


def load_seconds(image: Image, paths: HostPaths, sdram: np.ndarray) -> float:
    """To send each chip that many bytes, and its routing table."""
    bits = np.zeros((2, len(sdram)))
    bits[IN] = 8 * (sdram + _ENTRY_BYTES * np.diff(image.placement.tables.start))
    return paths.seconds(bits)


def _fullest_path(image: Image, paths: HostPaths, rates: np.ndarray, way: int) -> Limit:
    resource = f"bits a second {'from' if way == IN else 'to'} the host"
    name = image.placement.machine.chip_name

    def link(chip: int) -> str:
        return f"the Ethernet link of {name(chip)}"

    board = fullest(resource, paths.by_board(rates)[way], paths.board_rates[way], link)
    chip = fullest(resource, rates[way] * paths.is_remote, image.target.host.chip_rate, name)
    return chip if chip.share > board.share else board
