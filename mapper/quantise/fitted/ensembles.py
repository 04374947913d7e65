"""Round an ensemble's encoders, and see what its neurons then do beside the float ones."""

import math
from typing import NamedTuple

import numpy as np

from spikeloom.mapper.quantise.fitted.encoders import bias_changes, round_encoders
from spikeloom.mapper.quantise.fitted.least_squares import Activities
from spikeloom.neurons.model import Curve, NeuronModel

_STIFFNESS = 0.03  # of the gain of a neuron that is only decoded: the decoders make up for it
_ADDED_SPREAD = 0.05  # of an input that has no points, against the others'
_FURTHEST = 1.4  # times a point: inputs do not keep to the radius
# Where there is calibration input:
_OWN_SHARE = 0.6  # of an ensemble's own points, which are kept
_TYPICAL_POINTS = 256, 16  # that join them: so many, and so many more for each pair of dimensions
_UNTYPICAL = 0.04  # how much an error counts in the directions that typical inputs do not take
_JITTER = 0.15  # of such a point in every direction, against its size
_REACH = 2.0  # the most by which such a point is moved, in differences between two samples
_MOST_SINGLE_BITS = 8  # for which currents in single precision, which is much quicker, are ample
_SPIKING_NOISE, _RATE_NOISE = 0.02, 0.002  # of the highest rate, for damping


class Ensemble(NamedTuple):
    """Its arrays are views of the graph's that is being fitted."""

    model: NeuronModel
    encoders: np.ndarray  # (neurons, dims)
    gain: np.ndarray
    bias: np.ndarray


def retune(
    ensemble: Ensemble, points: np.ndarray, typical: np.ndarray | None, bits: int, is_heard: bool
) -> Activities:
    """Round the encoders in place, and move the biases. `points` is (samples, the first dims),
    and `typical` has the same from a calibration run, and perhaps more dims.

    A neuron that is only decoded keeps its intercept and its direction, and its gain gives way.
    One that is read by itself keeps its mean current while it is active.
    """
    model, encoders, gain, bias = ensemble
    points, dims = _widened(points), points.shape[1]
    if typical is None or not typical[:, :dims].any():
        moments = _moments(points, encoders.shape[1], 1e-6)
    else:
        moments = _moments(typical[:, :dims].astype(float), encoders.shape[1], _UNTYPICAL)
        count = min(_TYPICAL_POINTS[0] + _TYPICAL_POINTS[1] * dims**2, 2 * len(points))
        added = _around(typical[:, :dims], count)
        points = np.vstack([points[: math.ceil(_OWN_SHARE * len(points))], added])
    curve = model.curve
    assert curve
    is_stiff = is_heard or not curve.is_steady
    # In a very short word, a neuron would sooner lose all of its gain than turn.
    stiffness = 1 if is_stiff else max(_STIFFNESS, (2.0 ** (bits - 1) - 1) ** -2)
    rounded, gains = round_encoders(encoders, moments, bits, stiffness)

    floats = np.float32 if bits <= _MOST_SINGLE_BITS and curve.is_single else np.float64

    def encode(matrix: np.ndarray) -> np.ndarray:
        return matrix[:, :dims].astype(floats) @ points.T.astype(floats)

    encoded = encode(encoders)
    kept = np.clip(curve.bend - bias, encoded.min(axis=1), encoded.max(axis=1))
    if is_heard:
        is_active = encoded >= kept[:, None]
        kept = (encoded * is_active).sum(axis=1) / is_active.sum(axis=1)
    else:
        gain *= gains
    exact = _rates(curve, encoded, bias)
    bias += bias_changes(encoders[:, :dims], rounded[:, :dims], points, kept)
    encoders[:] = rounded
    return _activities(model, exact, _rates(curve, encode(rounded), bias))


def as_driven(ensemble: Ensemble, points: np.ndarray, currents: np.ndarray) -> Activities:
    """For neurons that are fed directly. `currents` (samples, neurons) have no bias yet."""
    encoded = ensemble.encoders[:, : points.shape[1]] @ _widened(points).T
    assert ensemble.model.curve
    rates = _rates(ensemble.model.curve, np.hstack([encoded, currents.T]), ensemble.bias)
    return _activities(ensemble.model, rates, rates)


def _widened(points: np.ndarray) -> np.ndarray:
    """A quarter are moved towards zero and an eighth outwards, by evenly spread amounts."""
    place = np.arange(len(points)) * (np.sqrt(5) - 1) / 2 % 1
    return points * np.interp(place, (0, 1 / 4, 7 / 8, 1), (0, 1, 1, _FURTHEST))[:, None]


def _moments(samples: np.ndarray, dims: int, anywhere: float) -> np.ndarray:
    """(dims, dims): mean products, and the share `anywhere` of their size in every direction."""
    known = samples.shape[1]
    usual = np.square(samples).mean() or 1.0
    moments = np.diag(np.where(np.arange(dims) < known, anywhere, _ADDED_SPREAD) * usual)
    moments[:known, :known] += samples.T @ samples / len(samples)
    return moments


def _around(samples: np.ndarray, count: int) -> np.ndarray:
    """Points like these, and between and beside them: a short run visits only a few places."""
    rng = np.random.default_rng(0)
    first, second, third = samples[rng.integers(len(samples), size=(3, count))]
    jitter = _JITTER * np.sqrt(np.square(samples).mean()) * rng.standard_normal(first.shape)
    return first + _REACH * rng.random((count, 1)) * (second - third) + jitter


def _rates(curve: Curve, encoded: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """(neurons, samples): the steady outputs. `encoded` is used up."""
    encoded += bias[:, None].astype(encoded.dtype)
    return curve.rates(encoded, curve.factor)


def _activities(model: NeuronModel, exact: np.ndarray, actual: np.ndarray) -> Activities:
    noise = _SPIKING_NOISE if model.is_spiking else _RATE_NOISE
    peak = float(max(actual.max(), -actual.min())) or 1.0
    return Activities(exact, actual, (noise * peak) ** 2)
