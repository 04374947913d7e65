"""A rectified linear neuron: its rate is its current, where that is positive."""

from functools import lru_cache
from typing import Any

import numpy as np

from spikeloom.neurons.firing import PHASE, fire_regularly
from spikeloom.neurons.model import Curve, Neuron, NeuronModel, define, restart_voltage

COSTS = {"rectifier_neuron": 6.2, "spiking_rectifier_neuron": 20.3}


@lru_cache(maxsize=256)
def rectifier(amplitude: float) -> NeuronModel:
    return define(
        "rectifier",
        lambda n: np.maximum(n.current, 0),
        amplitude=amplitude,
        costs=("rectifier_neuron",),
        curve=Curve(_rates, amplitude),
    )


@lru_cache(maxsize=256)
def spiking_rectifier(dt: float, amplitude: float) -> NeuronModel:
    def step(n: Neuron) -> Any:
        return fire_regularly(n, np.maximum(n.current, 0) * dt)

    return define(
        "spiking_rectifier",
        step,
        {"voltage": PHASE},
        amplitude=amplitude,
        is_spiking=True,
        costs=("spiking_rectifier_neuron",),
        curve=Curve(_rates, amplitude),
        restart=restart_voltage,
    )


def _rates(currents: np.ndarray, factor: float) -> np.ndarray:
    return factor * np.maximum(currents, 0)
