"""PyNN's connectors. Those that PyNN takes too long over are worked out in arrays."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from pyNN import connectors
from pyNN.recording.files import StandardTextFile

from spikeloom.common.errors import InputError
from spikeloom.mapper.frontends.pynn.parameters import whole
from spikeloom.mapper.frontends.pynn.projections import Projection, ProjectionError
from spikeloom.mapper.frontends.pynn.simulator import state
from spikeloom.mapper.frontends.pynn.synapse_files import read_synapses

_MOST_SYNAPSES = 10**9  # of one projection


class _Connector:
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


class _Counted(_Connector):
    def __init__(self, n: Any, *arguments: Any, **keywords: Any) -> None:
        n = n if hasattr(n, "next") else whole("A connector's n", n, least=0)
        super().__init__(n, *arguments, **keywords)


class AllToAllConnector(_Connector, connectors.AllToAllConnector):
    """Each cell to each."""


class ArrayConnector(_Connector, connectors.ArrayConnector):
    """Wherever a matrix of booleans says."""


class CloneConnector(_Connector, connectors.CloneConnector):
    """The same pairs as another projection."""


class FixedProbabilityConnector(_Connector, connectors.FixedProbabilityConnector):
    """Each pair with one chance."""


class DistanceDependentProbabilityConnector(
    _Connector, connectors.DistanceDependentProbabilityConnector
):
    """Each pair with a chance that depends on its distance."""


class DisplacementDependentProbabilityConnector(
    _Connector, connectors.DisplacementDependentProbabilityConnector
):
    """Each pair with a chance that depends on the way from one to the other."""


class IndexBasedProbabilityConnector(_Connector, connectors.IndexBasedProbabilityConnector):
    """Each pair with a chance that depends on its indices."""


class FixedNumberPreConnector(_Counted, connectors.FixedNumberPreConnector):
    """So many sources for each target."""


class FixedNumberPostConnector(_Counted, connectors.FixedNumberPostConnector):
    """So many targets for each source."""


class OneToOneConnector(_Connector, connectors.OneToOneConnector):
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
        most = _MOST_SYNAPSES if self.with_replacement and pairs else min(pairs, _MOST_SYNAPSES)
        if count > most:
            raise ProjectionError(
                f"'{projection.label}' can have {most:,} synapses, not {count:,}."
            )
        seed = self.rng.next(1, "uniform_int", {"low": 0, "high": 2**31})
        drawn = np.random.default_rng(seed).choice(pairs, int(count), self.with_replacement)
        drawn.sort()
        drawn += np.searchsorted(barred - np.arange(len(barred)), drawn, "right")
        projection.connect_pairs(
            (drawn % n_pre).astype(np.int32), (drawn // n_pre).astype(np.int32)
        )


class FromListConnector(_Connector, connectors.FromListConnector):
    """A synapse for each row of (source, target) or (source, target, weight, delay)."""

    def __init__(self, conn_list: Any, *arguments: Any, **keywords: Any) -> None:
        rows = conn_list if isinstance(conn_list, np.ndarray) else list(conn_list or ())
        super().__init__(rows, *arguments, **keywords)

    def connect(self, projection: Projection) -> None:
        _connect_rows(projection, self.conn_list, self.column_names)


class FromFileConnector(_Connector, connectors.FromFileConnector):
    """The same from a file, such as `Projection.save` writes."""

    def __init__(self, file: Any, *arguments: Any, **keywords: Any) -> None:
        super().__init__(Path(file) if isinstance(file, str) else file, *arguments, **keywords)

    def connect(self, projection: Projection) -> None:
        if isinstance(self.file, Path):
            rows, names = read_synapses(self.file)
        elif isinstance(self.file, StandardTextFile):
            rows, names = read_synapses(self.file.name)
        else:
            names, rows = self.file.get_metadata().get("columns"), np.atleast_2d(self.file.read())
        known = {name.lower(): name for name in projection.synapse_type.get_parameter_names()}
        names = [known.get(name.lower(), name.lower()) for name in names or ()]
        names = names or ["weight", "delay"][: max(rows.shape[1] - 2, 0)]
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
