"""Leaky integrate-and-fire, with synaptic currents that decay exponentially, or at once."""

from functools import lru_cache
from typing import Any

from spikeloom.neurons import cell
from spikeloom.neurons.model import Neuron, NeuronModel

COSTS = {"exponential_cell": 134, "delta_cell": 149.9}


def _integrate(n: Neuron, is_driven: bool) -> Any:
    change = cell.leak(n) + cell.offset(n, is_driven) + cell.synaptic(n)
    return cell.integrate_and_fire(n, change)


@lru_cache
def exponential_cell(is_driven: bool) -> NeuronModel:
    """As in NEST, input first moves the voltage in the tick after the one in which it is due."""

    def step(n: Neuron) -> Any:
        fires = _integrate(n, is_driven)
        cell.take_input(n)
        return fires

    return cell.define_cell("exponential_cell", step, is_driven, cell.LEAKY)


@lru_cache
def delta_cell(is_driven: bool) -> NeuronModel:
    """Input moves the voltage in the tick in which it is due."""

    def step(n: Neuron) -> Any:
        cell.take_input(n)
        return _integrate(n, is_driven)

    return cell.define_cell("delta_cell", step, is_driven, cell.LEAKY)
