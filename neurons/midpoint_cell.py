"""sPyNNaker's Izhikevich cells: by the midpoint method, and with a longer step after a spike."""

from functools import lru_cache
from typing import Any

import numpy as np

from spikeloom.neurons import cell
from spikeloom.neurons.model import Column, Neuron, NeuronModel, within

COSTS = {"midpoint_cell": 433.4, "midpoint_conductance_cell": 453.4, "midpoint_dual_cell": 504.4}
_PEAK, _LONGER, _MOST = 30, 1.85, 32767
_SQUARE = 1311 / 2**15  # 0.04 in sPyNNaker's fixed point, which is 0.04 mV/ms more at rest


def _slope(v: Any, drive: Any) -> Any:
    return within((_SQUARE * v + 5) * v + drive, -_MOST, _MOST, is_harmless=True)


@lru_cache
def midpoint_cell(
    is_driven: bool, is_conducting: bool = False, is_dual: bool = False
) -> NeuronModel:
    """`push` is the tick in ms. The gains and the offset are in mV/ms, and `leak` is in 1/ms."""

    def step(n: Neuron) -> Any:
        cell.take_input(n)
        v, u, ms = n.voltage, n.recovery, np.where(n.has_fired == 0, n.push, _LONGER * n.push)
        current = (cell.conducted if is_conducting else cell.synaptic)(n) + n.offset
        drive = within(140 - u + (current + n.current if is_driven else current), -_MOST, _MOST)
        middle = within(v + 0.5 * ms * _slope(v, drive), -2047, 2047)
        rate = within(ms * n.leak, -15, 15)
        half = within(0.5 * rate * within(n.coupling * v - u, -2047, 2047), -2047, 2047)
        v = v + ms * _slope(middle, drive - half)
        fires = v >= _PEAK
        n.voltage, n.has_fired = np.where(fires, n.reset, v), 1 * fires
        n.recovery = u + rate * within(n.coupling * middle - u - half, -2047, 2047) + n.jump * fires
        return fires

    name = "midpoint" + ("_dual" if is_dual else "_conductance" * is_conducting) + "_cell"
    state = {"voltage": cell.VOLTAGE, "recovery": cell.VOLTAGE, "has_fired": Column(0, 1, 0)}
    parameters = {"coupling": cell.FACTOR, "jump": cell.VOLTAGE, **cell.REVERSALS}
    return cell.define_cell(name, step, is_driven, state, parameters, is_dual)
