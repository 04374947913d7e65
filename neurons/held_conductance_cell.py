"""sPyNNaker's conductance cell. Input acts at once, and its driving force is held for a tick."""

from functools import lru_cache
from typing import Any

from spikeloom.neurons import cell
from spikeloom.neurons.model import Neuron, NeuronModel

COSTS = {"held_conductance_cell": 225.4}


@lru_cache
def held_conductance_cell(is_driven: bool) -> NeuronModel:
    def step(n: Neuron) -> Any:
        cell.take_input(n)
        return cell.integrate_and_fire(
            n, cell.leak(n) + cell.offset(n, is_driven) + cell.conducted(n)
        )

    return cell.define_cell("held_conductance_cell", step, is_driven, cell.LEAKY, cell.REVERSALS)
