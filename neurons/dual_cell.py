"""Leaky integrate-and-fire with two excitatory currents, each with its own time constant."""

from functools import lru_cache
from typing import Any

from spikeloom.neurons import cell
from spikeloom.neurons.model import Neuron, NeuronModel

COSTS = {"dual_cell": 238.3}


@lru_cache
def dual_cell(is_driven: bool) -> NeuronModel:
    def step(n: Neuron) -> Any:
        cell.take_input(n)
        return cell.integrate_and_fire(
            n, cell.leak(n) + cell.offset(n, is_driven) + cell.synaptic(n)
        )

    return cell.define_cell("dual_cell", step, is_driven, cell.LEAKY, is_dual=True)
