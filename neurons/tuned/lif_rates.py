"""LIF rates at evaluation points, with a logarithm that vectorises: the library's does not."""

import math

import numpy as np

from spikeloom.common.compiler import inlined, kernel

_LEAST_EXCESS = 1e-300
_TERMS = 11  # the last is below 2**-53 of the first


@kernel
def currents_to_rates(
    values: np.ndarray, bias: np.ndarray, tau_rc: float, tau_ref: float, amplitude: float
) -> None:
    """In place: the rate, in Hz, for each (point, neuron) current less its bias."""
    for point in range(values.shape[0]):
        for neuron in range(values.shape[1]):
            excess = values[point, neuron] + bias[neuron] - 1
            period = tau_ref + tau_rc * _log1p_of_inverse(max(excess, _LEAST_EXCESS))
            values[point, neuron] = amplitude / period if excess > 0 else 0.0


@kernel
def single_currents_to_rates(
    values: np.ndarray, tau_rc: np.float32, tau_ref: np.float32, amplitude: np.float32
) -> None:
    """The same for flat float32 currents that have their bias, to a few parts in a million."""
    single = np.float32
    one = single(1)
    for i in range(len(values)):
        x = max(values[i] - one, single(1e-30))
        exponent = np.int32(single(single(math.sqrt(2)) * (one + one / x)).view(np.int32) >> 23)
        power = np.int32(exponent << 23).view(np.float32)
        s = (one + (one - power) * x) / (one + (one + power) * x)
        series = single(2) + s * s * (single(2 / 3) + s * s * single(2 / 5))
        logarithm = single(np.int32(exponent - 127)) * single(math.log(2)) + s * series
        values[i] = amplitude / (tau_ref + tau_rc * logarithm) if values[i] > one else single(0)


@inlined
def _log1p_of_inverse(x: float) -> float:
    """log(1 + 1/x), as n log 2 + 2 atanh(s), where the whole number n keeps s below 0.18."""
    exponent = np.float64(math.sqrt(2) * (1 + 1 / x)).view(np.int64) >> 52
    power = np.int64(exponent << 52).view(np.float64)
    s = (1 + (1 - power) * x) / (1 + (1 + power) * x)
    series = 0.0
    for term in range(_TERMS):
        series = series * (s * s) + 2 / (2 * (_TERMS - term) - 1)
    return np.int32(exponent - 1023) * math.log(2) + s * series
