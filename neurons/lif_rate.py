"""The steady rate of a leaky integrate-and-fire neuron, in Hz."""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from spikeloom.neurons.model import Curve, Neuron, NeuronModel, define

COSTS = {"rate_neuron": 45.4}


@lru_cache(maxsize=256)
def lif_rate(tau_rc: float, tau_ref: float, amplitude: float) -> NeuronModel:
    def step(n: Neuron) -> Any:
        return 1 / (tau_ref + tau_rc * np.log1p(1 / np.maximum(n.current - 1, 0)))

    own = curve(tau_rc, tau_ref, amplitude)
    return define("lif_rate", step, amplitude=amplitude, costs=tuple(COSTS), curve=own)


def curve(tau_rc: float, tau_ref: float, amplitude: float) -> Curve:
    return Curve(partial(_rates, tau_rc, tau_ref), amplitude, bend=1.0)


def _rates(tau_rc: float, tau_ref: float, currents: np.ndarray, factor: float) -> np.ndarray:
    from spikeloom.neurons.tuned import lif_rates  # numba is slow to import

    if currents.dtype == np.float32:
        constants = map(np.float32, (tau_rc, tau_ref, factor))
        lif_rates.single_currents_to_rates(currents.reshape(-1), *constants)
    else:
        lif_rates.currents_to_rates(currents, np.zeros(currents.shape[1]), tau_rc, tau_ref, factor)
    return currents
