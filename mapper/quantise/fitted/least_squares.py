"""Round weights so that their errors cancel for the activities that they will multiply.

Weights are rounded one at a time, and each error is pushed on to those that are not rounded yet,
through the Cholesky factor of the activities' Gram matrix. This is Babai's nearest-plane algorithm,
which is known as GPTQ for language models. Single weights are then moved for as long as that helps.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from spikeloom.common.compiler import inlined, kernel
from spikeloom.mapper.ir.builder import even_slices

_BLOCK = 800  # weights that are fitted together, so that the time grows only linearly with them
_SWEEPS = 3
_SINGLE_ERROR = 1e-6  # of a Gram matrix's trace, with room to spare
_LEAST_DAMPING = 0.01  # of the mean squared activity


class Activities(NamedTuple):
    """What some weights multiply. Both arrays are (inputs, samples), in floats of one length."""

    exact: np.ndarray  # in the float network
    actual: np.ndarray  # on the machine
    damping: float  # a change of 1 in a weight is as bad as this squared error in every sample

    def take(self, inputs: np.ndarray) -> "Activities":
        return Activities(self.exact[inputs], self.actual[inputs], self.damping)


class Grid(NamedTuple):
    """The values that each row of weights may have."""

    step: np.ndarray  # float64: whole multiples of this; or if it is 0, any exponent of two
    bits: np.ndarray  # int64, with the sign


def recorded(values: np.ndarray) -> Activities:
    """From (samples, inputs) of a run. The less that they show beyond chance, the more damping.

    The share is the oracle approximating shrinkage of Chen, Wiesel, Eldar and Hero (2010).
    """
    values = values.T.astype(np.float64, order="C")
    n_inputs, n_samples = values.shape
    gram = values @ values.T if n_inputs < n_samples else values.T @ values
    trace, squares = np.trace(gram), np.vdot(gram, gram)
    if trace == 0:
        return Activities(values, values, 1.0)
    structure = max((n_samples + 1) * (squares - trace**2 / n_inputs), 1e-9 * squares)
    share = float(np.clip((squares + trace**2) / structure, _LEAST_DAMPING, 0.99))
    return Activities(values, values, share / (1 - share) * trace / values.size)


def fit_rows(
    weights: np.ndarray, activities: Activities, grid: Grid
) -> tuple[np.ndarray, np.ndarray]:
    """(rows, inputs) weights on the grid that give what `weights` give, and each row's error."""
    exact, actual, damping = activities
    n_inputs, n_samples = actual.shape
    # The last to be rounded have nothing to pass their errors to, so they should matter least.
    importance = np.einsum("ij,ij->i", actual, actual)
    if not grid.step.any():
        importance = (importance + n_samples * damping) * np.square(weights).sum(axis=0)
    order = np.argsort(importance, kind="stable")
    n_blocks = len(even_slices(n_inputs, _BLOCK))
    fitted, error = np.empty_like(weights), np.zeros((len(weights), n_samples), actual.dtype)
    for block in range(n_blocks):
        inputs = order[block::n_blocks]
        start, active = np.ascontiguousarray(weights[:, inputs]), actual[inputs]
        if exact is not actual:
            lost = exact[inputs]
            error += start.astype(actual.dtype) @ np.subtract(lost, active, out=lost)
        gram = _gram(active, damping)
        # The transposes suit LAPACK's order, so nothing is copied.
        upper, pull = cholesky(gram.T, check_finite=False), (error @ active.T).astype(float)
        wanted = solve_triangular(upper, pull.T, trans="T", check_finite=False).T
        found = start.copy()
        _round_in_turn(found, np.ascontiguousarray(wanted), np.ascontiguousarray(upper.T), grid)
        _polish(found, pull - (found - start) @ gram, gram, grid)
        error -= (found - start).astype(actual.dtype) @ active
        fitted[:, inputs] = found
    change = np.square(fitted - weights).sum(axis=1)
    return fitted, np.square(error).mean(axis=1) + damping * change


def _gram(active: np.ndarray, damping: float) -> np.ndarray:
    """Single precision takes half the time, and will do where the damping swamps its errors."""
    ridge = active.shape[1] * damping
    will_do = _SINGLE_ERROR * float(np.vdot(active, active)) < ridge and 1e-20 < ridge < 1e20
    active = active.astype(np.float32 if will_do else np.float64, copy=False)
    gram = (active @ active.T).astype(np.float64)
    gram.flat[:: len(gram) + 1] += ridge
    return gram


def fit_scaled_rows(
    weights: np.ndarray, activities: Activities, exponents: np.ndarray, bits: np.ndarray
) -> np.ndarray:
    """Each row takes the best of its (tries, rows) `exponents`: a finer step clips more."""
    n_tries, n_rows = exponents.shape
    grid = Grid(np.ldexp(1.0, -exponents.ravel()), np.tile(bits, n_tries).astype(np.int64))
    fitted, errors = fit_rows(np.tile(weights, (n_tries, 1)), activities, grid)
    return fitted[errors.reshape(n_tries, n_rows).argmin(axis=0) * n_rows + np.arange(n_rows)]


@kernel
def _round_in_turn(weights: np.ndarray, wanted: np.ndarray, lower: np.ndarray, grid: Grid) -> None:
    """Change each row by an x for which `lower.T @ x` is near its row of `wanted`."""
    for row in range(len(weights)):
        own, left = weights[row], wanted[row]
        for i in range(len(own) - 1, -1, -1):
            factor = lower[i]
            value = _nearest(own[i] + left[i] / factor[i], grid.step[row], grid.bits[row])
            change, own[i] = value - own[i], value
            for j in range(i):
                left[j] -= change * factor[j]


@kernel
def _polish(weights: np.ndarray, pull: np.ndarray, gram: np.ndarray, grid: Grid) -> None:
    """Coordinate descent. `pull` is half of the error's downward gradient."""
    for row in range(len(weights)):
        own, left = weights[row], pull[row]
        for _ in range(_SWEEPS):
            for i in range(len(own)):
                products = gram[i]
                value = _nearest(own[i] + left[i] / products[i], grid.step[row], grid.bits[row])
                change, own[i] = value - own[i], value
                if change != 0:
                    for j in range(len(own)):
                        left[j] -= change * products[j]


@inlined
def _nearest(value: float, step: float, bits: int) -> float:
    if step == 0:  # Veltkamp's splitting keeps the leading bits
        spread = value * (1.0 + (1 << (54 - bits)))
        return spread - (spread - value)
    largest = (1 << (bits - 1)) - 1.0
    return min(max(np.rint(value / step), -largest), largest) * step
