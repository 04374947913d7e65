"""Rates that level off at 1 / tau_ref: a logistic curve from 0, or a tanh that has both signs."""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from spikeloom.neurons.model import Curve, NeuronModel, define

COSTS = {"sigmoid_neuron": 41.4}


@lru_cache(maxsize=256)
def sigmoid(tau_ref: float, is_signed: bool) -> NeuronModel:
    return define(
        "tanh" if is_signed else "sigmoid",
        lambda n: _rates(is_signed, n.current, 1 / tau_ref),
        is_signed=is_signed,
        costs=tuple(COSTS),
        curve=Curve(partial(_rates, is_signed), 1 / tau_ref),
    )


def _rates(is_signed: bool, currents: Any, most: float) -> Any:
    with np.errstate(over="ignore"):
        return most * np.tanh(currents) if is_signed else most / (1 + np.exp(-currents))
