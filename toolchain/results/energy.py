"""Power, by the target's energy model."""

import numpy as np

from spikeloom.emulator.counters import Counters
from spikeloom.mapper.ir.image import Image
from spikeloom.targets.geometry import CHIPS_PER_BOARD

PACKET_BITS = (72, 40)  # a value and a spike


def run_power(image: Image, counters: Counters) -> dict[str, float]:
    """Mean watts by part."""
    seconds = max(counters.ticks, 1) * image.host.dt * counters.options.time_scale
    passes = counters.link_packets.sum(axis=(0, 1)) + counters.packets_sent
    return power(image, counters.mean_cycles.sum() * counters.ticks / seconds, passes / seconds)


def power(image: Image, cycles: float, passes: np.ndarray) -> dict[str, float]:
    """Watts by part, from all cores' cycles a second, and the values and spikes routed a second.

    A board that is in use draws its idle power whole, even if the mesh shows only a part of it. A
    machine that is smaller than a board draws its share.
    """
    model, machine = image.target.energy, image.placement.machine
    on_boards = np.bincount(machine.board)[np.unique(machine.board[image.placement.chip])]
    chips = min(int(on_boards.clip(CHIPS_PER_BOARD).sum()), machine.width * machine.height)
    return {
        "chips": model.idle_chip * chips,
        "board": model.idle_board * chips / CHIPS_PER_BOARD,
        "cores": float(model.active_core * cycles / image.target.core.clock),
        "routing": float(model.routed_bit * (passes @ PACKET_BITS)),
    }
