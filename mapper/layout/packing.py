"""Find a legal chip for every item, with no regard for distance."""

import numpy as np

from spikeloom.mapper.layout.hypergraph import CORES, SDRAM, total_need


def pack(need: np.ndarray, cluster: np.ndarray, room: np.ndarray) -> np.ndarray | None:
    """Return each item's row of `room`, or None if no way is found. Early rows are filled first.

    Clusters are kept whole as far as they can be.
    """
    free = room.copy()
    whole = _first_fit(total_need(need, cluster, cluster.max() + 1), free)
    chip = whole[cluster]
    loose = chip < 0
    chip[loose] = _first_fit(need[loose], free)
    if chip.min() < 0:
        chip = _first_fit(need, room.copy())
    if chip.min() < 0:
        chip = _spread(need, room.copy())
    return chip if chip.min() >= 0 else None


def _first_fit(need: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Put each item, largest first, on the first chip with room, or on -1. Updates `free`."""
    chip = np.full(len(need), -1)
    cores, sdram = free[:, CORES], free[:, SDRAM]
    for item in np.lexsort((-need[:, SDRAM], -need[:, CORES])).tolist():
        fits = (cores >= need[item, CORES]) & (sdram >= need[item, SDRAM])
        first = fits.argmax()
        if fits[first]:
            chip[item] = first
            free[first] -= need[item]
    return chip


def _spread(need: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Like `_first_fit`, but for when SDRAM is tight: choose the chip with the most of it."""
    chip = np.full(len(need), -1)
    for item in np.lexsort((-need[:, SDRAM], -need[:, CORES])).tolist():
        fits = np.all(free >= need[item], axis=1)
        if not fits.any():
            break
        chip[item] = np.where(fits, free[:, SDRAM], -1).argmax()
        free[chip[item]] -= need[item]
    return chip
