"""Leaky integrate-and-fire that adapts: each spike adds to a calcium current, which inhibits."""

from functools import lru_cache
from typing import Any

from spikeloom.neurons import cell
from spikeloom.neurons.model import Column, Neuron, NeuronModel

COSTS = {"calcium_cell": 211.4}


@lru_cache
def calcium_cell(is_driven: bool) -> NeuronModel:
    def step(n: Neuron) -> Any:
        cell.take_input(n)
        calcium = cell.decayed(n, n.calcium * n.calcium_decay)
        change = cell.leak(n) + cell.offset(n, is_driven) + cell.synaptic(n)
        fires = cell.integrate_and_fire(n, change - n.calcium_gain * calcium)
        n.calcium = calcium + n.calcium_jump * fires
        return fires

    current = Column(-cell.VOLTAGE.most, cell.VOLTAGE.most, cell.VOLTAGE.bits, unit_power=-1)
    own = {"calcium_decay": cell.SHARE, "calcium_gain": cell.GAIN, "calcium_jump": current}
    return cell.define_cell("calcium_cell", step, is_driven, cell.LEAKY | {"calcium": current}, own)
