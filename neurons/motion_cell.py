"""The spiking elementary motion detector (sEMD), which answers to two inputs in the right order.

Only its second current drives it, times what was left of the first when the second began.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from spikeloom.neurons import cell
from spikeloom.neurons.model import Neuron, NeuronModel, within

COSTS = {"motion_cell": 321.3}
_OVER, _GONE = 0.001, 2.0**-16  # nA. Below the latter, sPyNNaker's numbers are 0


@lru_cache
def motion_cell(is_driven: bool) -> NeuronModel:
    """Its `input_unit` must be 1. A receptor's `share` of its state is its current.

    sPyNNaker rounds its currents down in each tick. By the end, they have `lost` so much.
    """

    def step(n: Neuron) -> Any:
        was_idle = (n.second * n.second_share - n.lost < _GONE) & (n.latched == 0)
        cell.take_input(n)
        first = cell.decayed(n, n.excitation * n.excitation_share)
        is_on = n.second * n.second_share - n.lost >= _OVER
        n.latched = np.where(is_on, np.where(was_idle, first, n.latched), 0)
        rise = within(n.second_gain * n.second, 0, 2047) * n.latched
        change = cell.leak(n) + cell.offset(n, is_driven) - n.inhibition_gain * n.inhibition
        return cell.integrate_and_fire(n, change + rise)

    state, shares = (
        cell.LEAKY | {"latched": cell.SYNAPTIC},
        cell.of_receptors("_share", cell.SHARE, True),
    )
    return cell.define_cell(
        "motion_cell", step, is_driven, state, shares | {"lost": cell.SHARE}, is_dual=True
    )
