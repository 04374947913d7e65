"""Make to a graph the changes that its script makes between two runs.

A change holds only what differs, so it also suits a graph that has been dithered or rounded.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spikeloom.mapper.ir.cells import Change, Edit
from spikeloom.mapper.ir.graph import Graph


def changed(graph: Graph, change: Change) -> Graph:
    projections = (
        replace(p, rule=rule, weight=_edited(p.weight, change.weights.get(number)))
        for number, (p, rule) in enumerate(zip(graph.projections, change.rules, strict=True))
    )
    columns = _edited(graph.parameters.columns, change.columns)
    parameters = graph.parameters._replace(columns=columns)
    return replace(graph, parameters=parameters, projections=tuple(projections), cells=change.cells)


def edit_between(old: np.ndarray, new: np.ndarray) -> Edit:
    places = np.flatnonzero(old != new)
    return places, new[places]


def _edited(values: np.ndarray, edit: Edit | None) -> np.ndarray:
    if edit is None:
        return values
    values = values.copy()
    values[edit[0]] = edit[1]
    return values


def with_learnt(graph: Graph, weights: np.ndarray) -> Graph:
    """`weights` are those of all its plastic projections, end to end."""
    ends = np.cumsum([len(p.weight) * bool(p.rule) for p in graph.projections])
    pairs = zip(graph.projections, np.split(weights, ends), strict=False)
    return replace(
        graph, projections=tuple(replace(p, weight=w) if p.rule else p for p, w in pairs)
    )


def with_starts(graph: Graph, starts: Mapping[int, Any]) -> Graph:
    """With other code for the hosts that have these labels."""
    hosts = (
        replace(h, start=starts[h.label], constant=None) if h.label in starts else h
        for h in graph.hosts
    )
    return replace(graph, hosts=tuple(hosts))
