"""Build an ensemble's or a connection's parameters from its seed, as `nengo.Simulator` does.

A spec is a snapshot of the user's object. Keeping it in the place of the parameters saves most of
the memory, and changes to the network after mapping do not reach it.
"""

from __future__ import annotations

import threading
from dataclasses import dataclass
from typing import Any

import nengo
import numpy as np
import scipy.sparse
from nengo.builder.connection import BuiltConnection
from nengo.builder.ensemble import BuiltEnsemble, gen_eval_points, get_gain_bias
from nengo.dists import Distribution
from nengo.utils.least_squares_solvers import Cholesky

from spikeloom.common.user_code import user_code
from spikeloom.mapper.frontends.nengo import decoder_cache
from spikeloom.mapper.frontends.nengo.errors import BuildError, require_finite
from spikeloom.mapper.frontends.nengo.neuron_types import layers_of
from spikeloom.neurons.model import seeds_from
from spikeloom.neurons.render.expressions import SEED

_seeded = np.random.RandomState
_reused = threading.local()  # seeding a generator is many times quicker than making one


@dataclass(frozen=True, eq=False)
class EnsembleSpec:
    """Has the attributes of an ensemble that Nengo's own sampling functions read."""

    name: str
    seed: int
    n_neurons: int
    dimensions: int
    radius: float
    neuron_type: Any
    eval_points: Any
    n_eval_points: int | None
    encoders: Any
    normalize_encoders: bool
    gain: Any
    bias: Any
    max_rates: Any
    intercepts: Any

    @classmethod
    def of(cls, ensemble: nengo.Ensemble, name: str, seed: int) -> EnsembleSpec:
        copied = list(cls.__dataclass_fields__)[2:]
        return cls(name, seed, *(getattr(ensemble, attribute) for attribute in copied))

    def __str__(self) -> str:
        return self.name

    def build(self) -> BuiltEnsemble:
        with user_code(self.name):
            return self._sample(_reseeded(self.seed))

    def _sample(self, rng: np.random.RandomState) -> BuiltEnsemble:
        eval_points = gen_eval_points(self, self.eval_points, rng, dtype=np.float64)
        direct = isinstance(self.neuron_type, nengo.Direct)
        if direct:
            encoders = np.identity(self.dimensions)
        elif isinstance(self.encoders, Distribution):
            encoders = np.array(self.encoders.sample(self.n_neurons, self.dimensions, rng), float)
        else:
            encoders = np.array(self.encoders, float).reshape(self.n_neurons, self.dimensions)
        if self.normalize_encoders:
            with np.errstate(invalid="ignore"):
                encoders /= np.sqrt(np.sum(encoders**2, axis=1, keepdims=True))
        require_finite(
            encoders, f"the encoders of {self} (zero-length encoders cannot be normalised)"
        )
        gain, bias, max_rates, intercepts = get_gain_bias(self, rng, dtype=np.float64)
        scaled = encoders
        if not direct:
            require_finite([gain, bias], f"the gains or biases of {self}")
            scaled = encoders * (gain / self.radius)[:, None]
        return BuiltEnsemble(eval_points, encoders, intercepts, max_rates, scaled, gain, bias)

    @property
    def state_seed(self) -> int:
        return self.seed + 1

    def initial_state(self) -> dict[str, Any]:
        """A type and its base each draw from the start of one stream. Seeds stand for that."""
        state: dict[str, Any] = {}
        for layer in layers_of(self.neuron_type):
            with user_code(self.name):
                state |= layer.make_state(self.n_neurons, _reseeded(self.state_seed), np.float64)
        arrays = {k: own for k, own in state.items() if not isinstance(own, np.random.RandomState)}
        seeds = (
            {SEED: seeds_from(self.state_seed, self.n_neurons)} if len(arrays) < len(state) else {}
        )
        return arrays | seeds


@dataclass(eq=False)
class Decoding:
    """What a connection or probe decodes from an ensemble, before any transform."""

    name: str
    seed: int
    ensemble: EnsembleSpec
    columns: Any  # the slice of the ensemble's dimensions
    function: Any
    size: int
    solver: Any
    eval_points: Any = None
    scale_eval_points: bool = True
    decoders: np.ndarray | None = None  # (neurons, size), once solved

    @property
    def is_plain(self) -> bool:
        """Whether it is Nengo's default least squares, which draws no random numbers."""
        default = type(self.solver) is nengo.solvers.LstsqL2 and self.eval_points is None
        return default and type(self.solver.solver) is Cholesky

    def points(self, built: BuiltEnsemble, rng: np.random.RandomState) -> np.ndarray:
        if self.eval_points is None:
            return built.eval_points
        scale = self.scale_eval_points
        return gen_eval_points(self.ensemble, self.eval_points, rng, scale, np.float64)

    def targets(self, points: np.ndarray) -> np.ndarray:
        chosen = points[:, self.columns].copy()  # the user's function may write to its argument
        if self.function is None:
            targets = chosen
        elif isinstance(self.function, np.ndarray):
            targets = self.function
        else:
            with user_code(self.name):
                targets = self._apply(chosen)
        require_finite(targets, f"what the function of {self.name} returns")
        return targets

    def _apply(self, points: np.ndarray) -> np.ndarray:
        if isinstance(self.function, np.ufunc):
            return self.function(points).astype(float)
        targets = np.zeros((len(points), self.size))
        function = self.function
        for row, point in enumerate(points):
            value = function(point)
            if value is None:
                raise BuildError(f"{self.name}: Connection function returned None.")
            is_nested = isinstance(value, tuple | list) and not all(
                isinstance(v, float) for v in value
            )
            targets[row] = np.hstack(value) if is_nested else value
        return targets

    def solve(
        self, built: BuiltEnsemble, rng: np.random.RandomState, retarget: Any = None
    ) -> tuple[np.ndarray | None, np.ndarray, dict[str, Any]]:
        """The evaluation points, the decoders and the solver's notes, by Nengo's own solver.

        `retarget` turns the function's values into what is to be solved for.
        """
        if isinstance(self.solver, nengo.solvers.NoSolver):
            shapes = np.zeros((1, self.ensemble.n_neurons)), np.zeros((1, self.size))
            points, (decoders, notes) = None, self.solver(*shapes, rng=rng)
        else:
            points = self.points(built, rng)
            targets = self.targets(points)
            targets = targets if retarget is None else retarget(targets)
            projections = np.dot(points, built.encoders.T / self.ensemble.radius)
            rates = self.ensemble.neuron_type.rates(projections, built.gain, built.bias)
            self.require_activity(rates)
            with user_code(self.name):
                decoders, notes = decoder_cache.solve(self.solver, rates, targets, rng)
        require_finite(decoders, f"the decoders of {self.name}")
        return points, decoders, notes

    def require_activity(self, rates: np.ndarray) -> None:
        if not rates.any():
            raise BuildError(
                f"{self.name}: the 'activities' matrix is all zero for {self.ensemble}, because no "
                "neuron fires at any evaluation point. Check its intercepts and its radius."
            )


@dataclass(eq=False)
class ConnectionSpec:
    name: str
    seed: int
    transform: Any
    decoding: Decoding | None = None
    post: EnsembleSpec | None = None  # for a weight solver, with the slice below
    post_columns: Any = None
    built: BuiltConnection | None = None

    def sample_transform(self, rng: np.random.RandomState | None = None) -> Any:
        """None, a scalar, a diagonal, a matrix or a convolution's kernel."""
        if isinstance(self.transform, nengo.transforms.NoTransform):
            return None
        if rng is None and self.is_random:
            rng = _seeded(self.seed)
        weights = self.transform.sample(rng=rng)
        if isinstance(weights, nengo.transforms.SparseMatrix):
            weights = weights.allocate()
        values = weights.data if scipy.sparse.issparse(weights) else weights
        require_finite(values, f"the transform of {self.name}")
        return weights

    @property
    def is_random(self) -> bool:
        init = getattr(self.transform, "init", None)
        values = init.data if isinstance(init, nengo.transforms.SparseMatrix) else init
        has_own_code = not type(self.transform).sample.__module__.startswith("nengo.")
        return isinstance(values, Distribution) or has_own_code

    def build(self) -> BuiltConnection:
        if self.built is None:
            if self.decoding is None:
                self.built = BuiltConnection(None, None, self.sample_transform(), self.transform)
            else:
                self.built = self._build_decoded(self.decoding, _seeded(self.seed))
        return self.built

    def _build_decoded(self, decoding: Decoding, rng: np.random.RandomState) -> BuiltConnection:
        ensemble = decoding.ensemble.build()
        encoders = None
        if self.post is not None:
            encoders = self.post.build().scaled_encoders[:, self.post_columns]
        if encoders is not None and not decoding.solver.compositional:

            def currents(targets: np.ndarray) -> np.ndarray:
                return apply(self.sample_transform(rng), targets.T).T @ encoders.T

            points, weights, notes = decoding.solve(ensemble, rng, currents)
            return BuiltConnection(points, notes, weights.T, self.transform)
        points, decoders, notes = decoding.solve(ensemble, rng)
        if decoding.decoders is not None:
            decoders = decoding.decoders  # those in use, even if the function has changed since
        weights = apply(self.sample_transform(rng), decoders.T)
        weights = weights if encoders is None else encoders @ weights
        return BuiltConnection(points, notes, weights, self.transform)


def _reseeded(seed: int) -> np.random.RandomState:
    """Good only until the next call."""
    if not hasattr(_reused, "rng"):
        _reused.rng = _seeded()
    _reused.rng.seed(seed)
    return _reused.rng


def apply(transform: np.ndarray | None, matrix: np.ndarray) -> np.ndarray:
    """A dense transform in any of its forms, times a matrix."""
    if transform is None:
        return matrix
    return transform @ matrix if transform.ndim == 2 else transform.reshape(-1, 1) * matrix
