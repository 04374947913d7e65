"""Leaky integrate-and-fire, with synaptic currents that rise and then fall."""

from functools import lru_cache
from typing import Any

from spikeloom.neurons import cell
from spikeloom.neurons.cell import GAIN, SHARE, SYNAPTIC, decayed, of_receptors
from spikeloom.neurons.model import Neuron, NeuronModel

COSTS = {"alpha_cell": 187.9}


@lru_cache
def alpha_cell(is_driven: bool) -> NeuronModel:
    def step(n: Neuron) -> Any:
        up, down = n.excitation_rising, n.inhibition_rising
        change = cell.leak(n) + cell.offset(n, is_driven) + cell.synaptic(n)
        change += n.excitation_lead * up - n.inhibition_lead * down
        fires = cell.integrate_and_fire(n, change)
        n.excitation = decayed(n, n.excitation_decay * n.excitation + n.excitation_rise * up)
        n.inhibition = decayed(n, n.inhibition_decay * n.inhibition + n.inhibition_rise * down)
        n.excitation_rising = decayed(n, n.excitation_decay * up) + n.due_excitation
        n.inhibition_rising = decayed(n, n.inhibition_decay * down) + n.due_inhibition
        return fires

    state = cell.LEAKY | of_receptors("_rising", SYNAPTIC)
    parameters = of_receptors("_rise", SHARE) | of_receptors("_lead", GAIN)
    return cell.define_cell("alpha_cell", step, is_driven, state, parameters)
