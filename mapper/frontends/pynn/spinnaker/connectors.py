"""The connectors that only sPyNNaker has."""

import math
from copy import copy
from typing import Any

import numpy as np
from pyNN import connectors

from spikeloom.common.errors import InputError
from spikeloom.mapper.frontends.pynn.connectors import Connector
from spikeloom.mapper.frontends.pynn.parameters import whole
from spikeloom.mapper.frontends.pynn.projections import Projection, ProjectionError
from spikeloom.mapper.frontends.pynn.synapse_types import StaticSynapse

Pair = tuple[int, int]


class _InGroups(Connector, connectors.Connector):
    """It joins cells only within groups of neighbours, which by default are one of all."""

    def __init__(self, n_neurons_per_group: int | None, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments[:1], **keywords)
        self._size = n_neurons_per_group and whole("n_neurons_per_group", n_neurons_per_group)

    def _groups(self, projection: Projection) -> tuple[np.ndarray, int]:
        """The first cell of each, and their size."""
        count = min(projection.shape)
        if self._size and (count % self._size or count != max(projection.shape)):
            raise ProjectionError(
                f"Both ends of '{projection.label}' must have the same size, and "
                f"n_neurons_per_group, which is {self._size}, must divide it."
            )
        return np.arange(0, count, self._size or count)[:, None], self._size or count


class AllButMeConnector(_InGroups):
    """Each cell to all the others of its group. `weights` are for one group, source by source."""

    def __init__(
        self, n_neurons_per_group: Any = None, weights: Any = None, *more: Any, **keywords: Any
    ) -> None:
        super().__init__(n_neurons_per_group, *more, **keywords)
        self._weights = weights

    def connect(self, projection: Projection) -> None:
        firsts, size = self._groups(projection)
        projection.require_room(len(firsts) * size * (size - 1))
        pre, post = np.nonzero(~np.eye(size, dtype=bool))
        given = {}
        if self._weights is not None:
            if np.size(self._weights) != len(pre):
                raise ProjectionError(f"A group of '{projection.label}' needs {len(pre)} weights.")
            given["weight"] = np.tile(np.ravel(self._weights), len(firsts))
        projection.connect_pairs((firsts + pre).ravel(), (firsts + post).ravel(), **given)


class OneToOneOffsetConnector(_InGroups):
    """Each cell to the one that is `offset` further on in its group. It may `wrap` round."""

    def __init__(
        self, offset: int, wrap: bool, n_neurons_per_group: Any = None, *more: Any, **keywords: Any
    ) -> None:
        super().__init__(n_neurons_per_group, *more, **keywords)
        self._offset, self._wrap = int(offset), wrap

    def connect(self, projection: Projection) -> None:
        firsts, size = self._groups(projection)
        pre = np.arange(size) - self._offset
        post = np.flatnonzero(self._wrap | (pre >= 0) & (pre < size))
        projection.connect_pairs((firsts + pre[post] % size).ravel(), (firsts + post).ravel())


def _filled(values: Any, shape: Any) -> np.ndarray:
    """A kernel, from a number, a distribution, a flat list or rows."""
    if shape is None and np.ndim(values) != 2:
        raise InputError("A kernel that is not given row by row needs its shape.")
    shape = np.shape(values) if shape is None else _two(shape)
    values = values.next(math.prod(shape)) if hasattr(values, "next") else values
    if np.ndim(values) and np.size(values) != math.prod(shape):
        raise InputError(f"A kernel of the shape {shape} cannot have {np.size(values)} values.")
    return np.resize(np.asarray(values, float), shape)


def _two(given: Any, default: int = 1) -> Pair:
    first, second = np.broadcast_to(default if given is None else given, 2).tolist()
    return whole("A shape or step", first, default), whole("A shape or step", second, default)


class KernelConnector(Connector, connectors.Connector):
    """Each target hears the sources under a kernel centred on it. Shapes are (rows, columns)."""

    def __init__(
        self,
        shape_pre: Pair,
        shape_post: Pair,
        shape_kernel: Pair,
        weight_kernel: Any = None,
        delay_kernel: Any = None,
        shape_common: Pair | None = None,
        pre_sample_steps_in_post: Pair | None = None,
        pre_start_coords_in_post: Pair | None = None,
        post_sample_steps_in_pre: Pair | None = None,
        post_start_coords_in_pre: Pair | None = None,
        safe: bool = True,
        space: None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(safe, **keywords)
        self._shapes = _two(shape_pre), _two(shape_post), _two(shape_kernel)
        self._weights, self._delays = (
            None if own is None else _filled(own, shape_kernel)
            for own in (weight_kernel, delay_kernel)
        )
        self._pre = _two(pre_start_coords_in_post, 0), _two(pre_sample_steps_in_post)
        self._post = _two(post_start_coords_in_pre, 0), _two(post_sample_steps_in_pre)

    def connect(self, projection: Projection) -> None:
        pre_shape, post_shape, kernel_shape = self._shapes
        if (math.prod(pre_shape), math.prod(post_shape)) != tuple(projection.shape):
            raise ProjectionError(
                f"The shapes {pre_shape} and {post_shape} do not fit '{projection.label}', which "
                f"joins {projection.shape[0]:,} cells to {projection.shape[1]:,}."
            )
        projection.require_room(math.prod(post_shape + kernel_shape))
        targets, taps = np.split(np.indices(post_shape + kernel_shape).reshape(4, -1).T, 2, axis=1)
        (start, step), (post_start, post_step) = self._pre, self._post
        centres = (post_start + targets * post_step - start - 1) // step + 1
        sources = centres + taps - np.floor_divide(kernel_shape, 2)
        own = np.all((sources >= 0) & (sources < pre_shape) & ((sources - start) % step == 0), 1)
        kernels = {"weight": self._weights, "delay": self._delays}
        given = {
            name: np.abs(x[tuple(taps[own].T)]) for name, x in kernels.items() if x is not None
        }
        pre, post = sources[own] @ (pre_shape[1], 1), targets[own] @ (post_shape[1], 1)
        projection.connect_pairs(pre, post, **given)


class Convolution(StaticSynapse):
    """The synapses of a `ConvolutionConnector`, which gives them their weights."""

    def __init__(self, delay: float | None = None) -> None:
        super().__init__(delay=delay)


class ConvolutionConnector(Connector, connectors.Connector):
    """A convolution between two populations that each have a `Grid2D`, after any mean pooling."""

    def __init__(
        self,
        kernel_weights: Any,
        kernel_shape: Any = None,
        strides: Any = None,
        padding: Any = None,
        pool_shape: Any = None,
        pool_stride: Any = None,
        positive_receptor_type: str = "excitatory",
        negative_receptor_type: str = "inhibitory",
        safe: bool = True,
        filter_edges: bool = True,
        **keywords: Any,
    ) -> None:
        super().__init__(safe, **keywords)
        shape = None if np.ndim(kernel_weights) == 2 else kernel_shape
        self._kernel = _filled(kernel_weights, shape) / math.prod(_two(pool_shape))
        self._strides, self._padding = _two(strides), _two(padding, 0)
        self._pooling = _two(pool_shape if pool_stride is None else pool_stride)
        self._receptors = positive_receptor_type, negative_receptor_type
        self._sign = 0  # of the weights that this copy makes, once `by_sign` has divided them

    def by_sign(self, receptor: str) -> list[tuple["ConvolutionConnector", str]]:
        """Its parts, each with its receptor."""
        if self._sign:
            return [(self, receptor)]
        up, down = copy(self), copy(self)
        up._sign, down._sign = 1, -1
        return list(zip((up, down), self._receptors, strict=True))[: 1 + (self._kernel.min() < 0)]

    def get_post_shape(self, shape: Pair) -> tuple[int, ...]:
        room = (
            np.floor_divide(shape, self._pooling)
            - self._kernel.shape
            + 1
            + 2 * np.array(self._padding)
        )
        return tuple(np.maximum(room // self._strides, 1).tolist())

    def connect(self, projection: Projection) -> None:
        pre_shape, post_shape = (
            _grid(projection, end) for end in (projection.pre, projection.post)
        )
        if post_shape != (needed := self.get_post_shape(pre_shape)):
            raise ProjectionError(
                f"The targets of '{projection.label}' must have the shape {needed}."
            )
        shape = self._kernel.shape
        projection.require_room(math.prod(pre_shape + shape))
        sources, taps = np.split(np.indices(pre_shape + shape).reshape(4, -1).T, 2, axis=1)
        half = np.floor_divide(shape, 2)
        centres = sources // self._pooling - half + self._padding
        targets = np.sign(centres) * (np.abs(centres) // self._strides) + taps - half
        weights = self._sign * self._kernel.ravel()[taps @ (1, shape[0])]
        own = np.all((targets >= 0) & (targets < post_shape), axis=1) & (weights > 0)
        pre, post = sources[own] @ (1, pre_shape[0]), targets[own] @ (1, post_shape[0])
        projection.connect_pairs(pre, post, weight=weights[own])


def _grid(projection: Projection, cells: Any) -> Pair:
    if not hasattr(structure := getattr(cells, "structure", None), "aspect_ratio"):
        raise ProjectionError(f"Both ends of '{projection.label}' need structure=Grid2D(...).")
    width, height = structure.calculate_size(cells.size)  # type: ignore[union-attr]
    return int(width), int(height)
