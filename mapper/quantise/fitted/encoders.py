"""Round each neuron's encoders so that they keep their direction, and move its bias to suit."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky

from spikeloom.common.compiler import inlined, kernel

_BEAM = 12  # partly rounded encoders that the search keeps
_OFFSETS = 0, 1, -1, 2, -2  # from the best value for the next weight, in order of their error


class _Beam(NamedTuple):
    """Partly rounded encoders, the best first. Each array has the old ones and then the new."""

    cost: np.ndarray  # (2, beam)
    gain: np.ndarray  # (2, beam): the likeliest relative change in the neuron's gain
    weights: np.ndarray  # (2, beam, dims): whole ones at the end, and before them the errors due
    parent: np.ndarray  # (beam,): of each new one, among the old
    value: np.ndarray  # (beam,): its last weight


def round_encoders(
    encoders: np.ndarray, moments: np.ndarray, bits: int, stiffness: float
) -> tuple[np.ndarray, np.ndarray]:
    """The (neurons, dims) encoders in `bits` that change the currents least, and each neuron's gain
    over its old one.

    `moments` is (dims, dims): the mean products of the inputs. A relative error in a gain counts
    `stiffness` times as much as one in a direction, so with 1 this is least squares.
    """
    order = np.argsort(np.diag(moments), kind="stable")
    lower = np.ascontiguousarray(cholesky(moments[np.ix_(order, order)], lower=True))
    wanted, rounded = np.ascontiguousarray(encoders[:, order]), np.zeros(encoders.shape)
    beam = _Beam(
        np.zeros((2, _BEAM)),
        np.zeros((2, _BEAM)),
        np.zeros((2, _BEAM, len(order))),
        np.zeros(_BEAM, np.int64),
        np.zeros(_BEAM),
    )
    along, largest = wanted @ lower, 2.0 ** (bits - 1) - 1
    _round_rows(wanted, along, lower, float(stiffness), largest, beam, rounded)
    shared, size = (rounded @ lower * along).sum(axis=1), np.square(along).sum(axis=1)
    return rounded[:, np.argsort(order)], np.divide(
        shared, size, np.ones(len(size)), where=size > 0
    )


def bias_changes(
    encoders: np.ndarray, rounded: np.ndarray, points: np.ndarray, kept: np.ndarray
) -> np.ndarray:
    """So that each neuron's current is unchanged at the likeliest input that encodes as `kept`."""
    mean, lost = points.mean(axis=0), encoders - rounded
    slope = encoders @ ((points - mean).T @ (points - mean))
    along = (encoders * slope).sum(axis=1)
    share = np.divide((lost * slope).sum(axis=1), along, np.zeros(len(along)), where=along > 0)
    return lost @ mean + share * (kept - encoders @ mean)


@kernel
def _round_rows(
    encoders: np.ndarray,
    along: np.ndarray,
    lower: np.ndarray,
    stiffness: float,
    largest: float,
    beam: _Beam,
    rounded: np.ndarray,
) -> None:
    for neuron in range(len(encoders)):
        row, peak, size = encoders[neuron], 0.0, 0.0
        for i in range(len(row)):
            peak, size = max(peak, abs(row[i])), size + along[neuron, i] ** 2
        if size == 0:
            continue
        fitting, least = math.ldexp(1.0, math.frexp(largest / peak)[1] - 1), np.inf
        for scale in (fitting, 2 * fitting):  # the finer one clips
            freedom = (1 / stiffness - 1) / size
            side = _search(row, along[neuron], lower, freedom, (1 / scale, largest), least, beam)
            if side >= 0:
                least = beam.cost[side, 0]
                for i in range(len(row)):
                    rounded[neuron, i] = beam.weights[side, 0, i]


@inlined
def _search(
    row: np.ndarray,
    along: np.ndarray,
    lower: np.ndarray,
    freedom: float,
    word: tuple[float, float],
    bound: float,
    beam: _Beam,
) -> int:
    """Round from the last weight to the first, and return the side of `beam` that has the result.
    That is -1 if none costs less than `bound`.

    The gain is estimated on the way, as by a Kalman filter whose variance is `freedom`.
    """
    (step, largest), (cost, gain, weights, parent, value) = word, beam
    old, count = 0, 1
    cost[0, 0], gain[0, 0], weights[0, 0] = 0.0, 0.0, 0.0
    for i in range(len(row) - 1, -1, -1):
        new, found, trust = 1 - old, 0, 1 / (1 + freedom * along[i] ** 2)
        for one in range(count):
            if found == _BEAM and cost[old, one] >= cost[new, -1]:
                break
            best = row[i] + (gain[old, one] * along[i] - weights[old, one, i]) * (1 / lower[i, i])
            nearest = min(max(np.rint(best * (1 / step)), -largest), largest)
            towards = 1 if best > step * nearest else -1
            for offset in _OFFSETS:
                whole = nearest + towards * offset
                tried = step * whole
                miss = lower[i, i] * (tried - best)
                total = cost[old, one] + trust * miss**2
                if abs(whole) > largest:
                    continue
                if total >= bound or (found == _BEAM and total >= cost[new, -1]):
                    break
                found = min(found + 1, _BEAM)
                at = found - 1
                while at and cost[new, at - 1] > total:
                    cost[new, at], gain[new, at] = cost[new, at - 1], gain[new, at - 1]
                    parent[at], value[at], at = parent[at - 1], value[at - 1], at - 1
                cost[new, at], parent[at], value[at] = total, one, tried
                gain[new, at] = gain[old, one] + trust * freedom * along[i] * miss
        if not found:
            return -1
        for one in range(found):
            before, after = weights[old, parent[one]], weights[new, one]
            change, factor = value[one] - row[i], lower[i]
            for j in range(len(row)):
                after[j] = before[j] + factor[j] * change
            after[i] = value[one]
        old, count, freedom = new, found, freedom * trust
    return old
