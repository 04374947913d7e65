"""Power, by the target's energy model."""

import math

import numpy as np

from spikeloom.emulator.counters import Counters
from spikeloom.mapper.ir.image import Image
from spikeloom.results.schema.machine import Power
from spikeloom.targets.geometry import CHIPS_PER_BOARD

PACKET_BITS = (72, 40)  # a value and a spike
BOARDS_PER_FRAME = 24
IDLE_PARTS = "chips", "board"


def run_power(image: Image, counters: Counters) -> dict[str, float]:
    """Mean watts by part."""
    ticks, tick = max(counters.ticks, 1), image.host.dt * counters.options.time_scale
    passes = counters.link_packets.sum(axis=(0, 1)) + counters.packets_sent
    events = counters.synaptic_events / ticks
    return power(image, tick, counters.mean_cycles.sum(), passes / ticks, events)


def power(
    image: Image, tick: float, cycles: float, passes: np.ndarray, events: float
) -> dict[str, float]:
    """Watts by part. A tick of so many seconds has all cores' `cycles`, the values and spikes that
    pass routers, and the synaptic `events`.

    A board that is in use draws its idle power whole, even if the mesh shows only a part of it. A
    machine that is smaller than a board draws its share.
    """
    target, loads, machine = image.target, image.loads, image.placement.machine
    model, costs = target.energy, target.costs
    on_boards = np.bincount(machine.board)[np.unique(machine.board[image.placement.chip])]
    chips = min(int(on_boards.clip(CHIPS_PER_BOARD).sum()), machine.width * machine.height)
    # Work that has an energy of its own is not paid for again by its cycles.
    if model.synaptic_event:
        cycles -= events * (costs.cell_synapse if image.neurons.has_cells else costs.synapse)
    if model.neuron_update:
        cycles -= np.sum(loads.cycles.get("neurons", 0) * (loads.neurons > 0))
    return {
        "chips": model.idle_chip * chips,
        "board": model.idle_board * chips / CHIPS_PER_BOARD,
        "cores": float(model.active_core * max(cycles, 0) / target.core.clock / tick),
        "synapses": float(model.synaptic_event * events / tick),
        "neurons": float(model.neuron_update * loads.neurons.sum() / tick),
        "routing": float(model.routed_bit * (passes @ PACKET_BITS) / tick),
    }


def three_figures(image: Image, parts: dict[str, float]) -> Power:
    model, machine = image.target.energy, image.placement.machine
    work = sum(watts for part, watts in parts.items() if part not in IDLE_PARTS)
    boards = 1 if image.target.mesh.one_board else math.ceil(machine.n_chips / CHIPS_PER_BOARD)
    housing = model.frame * math.ceil(boards / BOARDS_PER_FRAME) if boards > 1 else model.box
    idle = machine.n_chips * (model.idle_chip + model.idle_board / CHIPS_PER_BOARD)
    return Power(
        work=work,
        chips=work + model.idle_chip * len(np.unique(image.placement.chip)),
        machine=work + max(idle, sum(parts[part] for part in IDLE_PARTS)) + housing,
    )
