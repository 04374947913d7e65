"""Izhikevich's neuron, by Euler's method, in millivolts and milliseconds.

Nengo's moves its recovery on from the new voltage, and PyNN's from the old one.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from spikeloom.neurons import cell
from spikeloom.neurons.model import Columns, Neuron, NeuronModel, define, up_to, within

COSTS = {"izhikevich_neuron": 118.4, "izhikevich_cell": 226}
_PEAK = 30


def _slope(v: Any, u: Any, most: float) -> Any:
    return within(0.04 * v * v + 5 * v + 140 - u, -most, most)


@lru_cache(maxsize=256)
def izhikevich(dt: float, a: float, b: float, c: float, d: float) -> NeuronModel:
    ms = 1000 * dt

    def step(n: Neuron) -> Any:
        v = n.voltage + ms * (_slope(n.voltage, n.recovery, 32767) + np.maximum(n.current, -30))
        fires = v >= _PEAK
        n.voltage = np.where(fires, c, v)
        n.recovery += ms * a * (b * n.voltage - n.recovery) + d * fires
        return fires

    # At most, it jumps in every tick and settles where it loses as much.
    most = min(1024 * max(b, 1) + abs(d) / (ms * a), 32767)
    return define(
        "izhikevich",
        step,
        {"voltage": up_to(max(1023, 2 * abs(c))), "recovery": up_to(most)},
        is_spiking=True,
        costs=("izhikevich_neuron",),
        restart=partial(_restart, d),
    )


def _restart(jump: float, columns: Columns, phase: np.ndarray) -> None:
    """From any such voltage it spikes at once, so its phase lies in its recovery."""
    columns["voltage"], columns["recovery"] = phase, columns["recovery"] + (phase - 0.5) * jump


@lru_cache
def izhikevich_cell(is_driven: bool) -> NeuronModel:
    def step(n: Neuron) -> Any:
        cell.take_input(n)
        v, u = n.voltage, n.recovery
        change = n.push * _slope(v, u, 2047) + cell.synaptic(n) + cell.offset(n, is_driven)
        fires = v + change >= _PEAK
        n.voltage = np.where(fires, n.reset, v + change)
        gap = within(n.coupling * v - u, -2047, 2047)
        n.recovery = u + n.leak * gap + n.jump * fires
        return fires

    state = {"voltage": cell.VOLTAGE, "recovery": cell.VOLTAGE}
    parameters = {"coupling": cell.FACTOR, "jump": cell.VOLTAGE}
    return cell.define_cell("izhikevich_cell", step, is_driven, state, parameters)
