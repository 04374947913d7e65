"""PyNN's connectors. Those that PyNN takes too long over are worked out in arrays."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pyNN import connectors
from pyNN.parameters import LazyArray
from pyNN.recording.files import StandardTextFile

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.mapper.frontends.pynn.parameters import drawing_afresh, whole
from spikeloom.mapper.frontends.pynn.projections import Projection, ProjectionError
from spikeloom.mapper.frontends.pynn.simulator import state
from spikeloom.mapper.frontends.pynn.synapse_files import read_synapses

_FEW = 4096
"""Among up to so many cells, synapses are drawn as in PyNN, so that a seed gives the same network
as on other simulators. That takes a time in proportion to the pairs, and not to the synapses."""
_SPARSE = 0.1


class Connector:
    """It takes sPyNNaker's `verbose`, and with no `rng` draws from the seed of `setup`."""

    def __init__(self, *arguments: Any, verbose: bool = False, **keywords: Any) -> None:
        for name in sorted(keywords.keys() & {"weights", "delays"}):
            raise InputError(
                f"A connector's '{name}' is from PyNN 0.7, which is not supported. Give the "
                "projection a StaticSynapse(weight=..., delay=...)."
            )
        super().__init__(*arguments, **keywords)
        given = (*arguments, *keywords.values())
        if hasattr(self, "rng") and not any(value is self.rng for value in given):
            self.rng: Any = state.new_rng()

    def _parameters_from_synapse_type(self, projection: Projection, *more: Any) -> Any:
        copied = super()._parameters_from_synapse_type(projection, *more)  # type: ignore[misc]
        return drawing_afresh(copied, projection.given_parameters)

    def _get_connection_map_no_self_connections(self, projection: Projection) -> LazyArray:
        pre, post = projection.pre_cells, projection.post_cells
        return LazyArray(lambda i, j: pre[i] != post[j], shape=projection.shape)

    def _get_connection_map_no_mutual_connections(self, projection: Projection) -> LazyArray:
        pre, post = projection.pre_cells, projection.post_cells
        only_pre, only_post = ~np.isin(pre, post), ~np.isin(post, pre)
        return LazyArray(
            lambda i, j: (pre[i] > post[j]) | only_pre[i] | only_post[j], shape=projection.shape
        )

    def _quick_rng(self) -> np.random.Generator:
        return np.random.default_rng(self.rng.next(1, "uniform_int", {"low": 0, "high": 2**31}))

    def _places_of_selves(self, cells: np.ndarray, others: np.ndarray) -> np.ndarray:
        """For each cell, its place among the others if it must not meet itself, or else -1."""
        places = np.full(len(cells), -1)
        if not self.allow_self_connections:  # type: ignore[attr-defined]
            _, own, other = np.intersect1d(cells, others, return_indices=True)
            places[own] = other
        return places


class _Counted(Connector):
    n: Any
    with_replacement: bool
    allow_self_connections: bool | str

    def __init__(self, n: Any, *arguments: Any, **keywords: Any) -> None:
        n = n if hasattr(n, "next") else whole("A connector's n", n, least=0)
        super().__init__(n, *arguments, **keywords)
        if self.allow_self_connections == "NoMutual":
            raise InputError(f"A {type(self).__name__} does not support 'NoMutual'.")

    def _partners(
        self, projection: Projection, cells: np.ndarray, others: np.ndarray
    ) -> Iterator[np.ndarray]:
        """For each cell, some places among the others. None is used again before all have been."""
        counts = np.full(len(cells), self.n if isinstance(self.n, int) else self.n.next(len(cells)))
        projection.require_room(counts.sum(dtype=float))
        quick = self._quick_rng() if len(others) > _FEW else None
        for count, own in zip(counts, self._places_of_selves(cells, others), strict=True):
            if not (choices := len(others) - int(own >= 0)) and count:
                raise ProjectionError(f"A cell of '{projection.label}' can only meet itself.")
            rounds, rest = divmod(int(count), max(choices, 1))
            drawn = np.tile(np.arange(choices if rounds else 0), rounds)
            if self.with_replacement and count:
                drawn = self.rng.next(int(count), "uniform_int", {"low": 0, "high": choices})
            elif rest and quick:
                drawn = np.append(drawn, quick.choice(choices, rest, replace=False))
            elif rest:
                drawn = np.append(drawn, self.rng.permutation(np.arange(choices))[:rest])
            yield drawn + (drawn >= own) * (own >= 0)


class AllToAllConnector(Connector, connectors.AllToAllConnector):
    """Each cell to each."""

    def connect(self, projection: Projection) -> None:
        projection.require_room(math.prod(projection.shape))
        super().connect(projection)


class ArrayConnector(Connector, connectors.ArrayConnector):
    """Wherever a matrix of booleans says."""


class CloneConnector(Connector, connectors.CloneConnector):
    """The same pairs as another projection."""


class FixedProbabilityConnector(Connector, connectors.FixedProbabilityConnector):
    """Each pair with one chance."""

    def connect(self, projection: Projection) -> None:
        (n_pre, _), chance = projection.shape, min(self.p_connect, 1)
        projection.require_room(chance * math.prod(projection.shape))
        if n_pre <= _FEW or chance > _SPARSE or self.allow_self_connections == "NoMutual":
            return super().connect(projection)
        rng = self._quick_rng()

        def sources(_: Any = None) -> Iterator[np.ndarray]:
            for own in self._places_of_selves(projection.post_cells, projection.pre_cells):
                drawn = np.sort(rng.choice(n_pre, rng.binomial(n_pre, chance), replace=False))
                yield drawn[drawn != own]

        return self._standard_connect(projection, sources)


class DistanceDependentProbabilityConnector(
    Connector, connectors.DistanceDependentProbabilityConnector
):
    """Each pair with a chance that depends on its distance."""


class DisplacementDependentProbabilityConnector(
    Connector, connectors.DisplacementDependentProbabilityConnector
):
    """Each pair with a chance that depends on the way from one to the other."""


class IndexBasedProbabilityConnector(Connector, connectors.IndexBasedProbabilityConnector):
    """Each pair with a chance that depends on its indices."""


class FixedNumberPreConnector(_Counted, connectors.FixedNumberPreConnector):
    """So many sources for each target."""

    def connect(self, projection: Projection) -> None:
        sources = self._partners(projection, projection.post_cells, projection.pre_cells)
        self._standard_connect(projection, lambda _=None: sources)


class FixedNumberPostConnector(_Counted, connectors.FixedNumberPostConnector):
    """So many targets for each source."""

    def connect(self, projection: Projection) -> None:
        targets = list(self._partners(projection, projection.pre_cells, projection.post_cells))
        pre, post = ragged.owners(np.array([len(x) for x in targets])), ragged.join(targets, int)
        order = np.argsort(post, kind="stable")
        projection.connect_pairs(pre[order], post[order])


class OneToOneConnector(Connector, connectors.OneToOneConnector):
    """Each cell to the one with its index."""

    def connect(self, projection: Projection) -> None:
        cells = np.arange(min(projection.shape))
        projection.connect_pairs(cells, cells)


class FixedTotalNumberConnector(_Counted, connectors.FixedTotalNumberConnector):
    """So many synapses in all, between pairs that are drawn evenly."""

    def connect(self, projection: Projection) -> None:
        count, (n_pre, n_post) = (
            self.n if isinstance(self.n, int) else self.n.next(),
            projection.shape,
        )
        barred = np.zeros(0, np.int64)
        if not self.allow_self_connections:
            cells = projection.pre_cells, projection.post_cells
            _, pre, post = np.intersect1d(*cells, return_indices=True)
            barred = np.sort(post * n_pre + pre)
        pairs = n_pre * n_post - len(barred)
        if count > pairs and not (self.with_replacement and pairs):
            raise ProjectionError(
                f"'{projection.label}' can have {pairs:,} synapses, not {count:,}."
            )
        projection.require_room(count)
        drawn = self._quick_rng().choice(pairs, int(count), self.with_replacement)
        drawn.sort()
        drawn += np.searchsorted(barred - np.arange(len(barred)), drawn, "right")
        projection.connect_pairs(
            (drawn % n_pre).astype(np.int32), (drawn // n_pre).astype(np.int32)
        )


class FromListConnector(Connector, connectors.FromListConnector):
    """A synapse for each row of (source, target) or (source, target, weight, delay)."""

    def __init__(self, conn_list: Any, *arguments: Any, **keywords: Any) -> None:
        rows = conn_list if isinstance(conn_list, np.ndarray) else list(conn_list or ())
        super().__init__(rows, *arguments, **keywords)

    def connect(self, projection: Projection) -> None:
        _connect_rows(projection, self.conn_list, self.column_names)


class FromFileConnector(Connector, connectors.FromFileConnector):
    """The same from a file, such as `Projection.save` writes."""

    def __init__(self, file: Any, *arguments: Any, **keywords: Any) -> None:
        super().__init__(Path(file) if isinstance(file, str) else file, *arguments, **keywords)

    def connect(self, projection: Projection) -> None:
        if isinstance(self.file, Path | StandardTextFile):
            path = self.file if isinstance(self.file, Path) else self.file.name
            rows, names = read_synapses(path, projection.synapse_type.get_parameter_names())
        else:
            names, rows = self.file.get_metadata().get("columns"), np.atleast_2d(self.file.read())
            names = list(names or ["weight", "delay"][: max(rows.shape[1] - 2, 0)])
        if {"i", "j"} <= set(names) and len(names) == rows.shape[1]:
            rows = rows[:, np.argsort([{"i": 0, "j": 1}.get(x, 2) for x in names], kind="stable")]
        _connect_rows(projection, rows, [name for name in names if name not in ("i", "j")])


def _connect_rows(projection: Projection, rows: np.ndarray, names: Any) -> None:
    if rows.size == 0:
        return
    known = projection.synapse_type.get_parameter_names()
    if rows.shape[1] != 2 + len(names) or not set(names) <= set(known):
        raise ProjectionError(
            f"The rows of '{projection.label}' have {rows.shape[1]} columns: a source, a target "
            f"and {list(names)}. After the first two, each must be one of {known}."
        )
    if projection.skips_strays and (strays := (rows[:, :2] >= projection.shape).any(axis=1)).any():
        warnings.warn(
            f"'{projection.label}' leaves out {strays.sum():,} synapses between cells that do not "
            "exist, as sPyNNaker does.",
            stacklevel=5,
        )
        rows = rows[~strays]
    for column, size, end in zip(rows.T, projection.shape, ("source", "target"), strict=False):
        for index in column[~((column >= 0) & (column < size) & (column % 1 == 0))][:1]:
            raise ProjectionError(
                f"'{projection.label}' lists the {end} {index:g}. They go from 0 to {size - 1}."
            )
    pre, post = rows[:, :2].T.astype(np.int32)
    projection.connect_pairs(pre, post, **dict(zip(names, rows.T[2:], strict=True)))
