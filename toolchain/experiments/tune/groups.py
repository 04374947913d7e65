"""Gather a model's weights into the few groups that each get a word length."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from spikeloom.common import ragged
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.split import take_sides

_MOST_GROUPS = 24
_LARGEST_SHARE = 0.25  # of all the weights: a group of more is halved, if it has several labels


class Group(NamedTuple):
    labels: tuple[str, ...]
    weights: int


def find_groups(graph: Graph) -> list[Group]:
    """Connections that share decoders are one, since each word length would need its own copy.
    In a large model, so are labels that differ only in a number.

    Weights that learn, or whose word length the model sets, are in none.
    """
    counts = count_weights(graph)
    learnt = {graph.labels[label] for label in graph.learnt_labels}
    free = [name for name in counts if name not in learnt and name not in graph.word_lengths]

    def size(labels: list[str]) -> int:
        return sum(counts[name] for name in labels)

    sharing, alike = _sharing_decoders(graph, free), defaultdict(list)
    for labels in sharing:
        name = labels[0] if len(sharing) <= _MOST_GROUPS else re.sub(r"\d+", "0", labels[0])
        alike[name].append(labels)
    pending, parts, most = list(alike.values()), [], _LARGEST_SHARE * size(free)
    for members in pending:
        labels = [name for member in members for name in member]
        if (half := len(members) // 2) and size(labels) > most:
            pending += members[:half], members[half:]
        else:
            parts.append(labels)
    parts.sort(key=size, reverse=True)
    if len(parts) > _MOST_GROUPS:
        parts[_MOST_GROUPS - 1 :] = [[name for part in parts[_MOST_GROUPS - 1 :] for name in part]]
    return [Group(tuple(labels), size(labels)) for labels in parts]


def count_weights(graph: Graph) -> dict[str, int]:
    """By label, on the machine. Decoders count for the first connection that reads them."""
    part, count = take_sides(graph).machine_part(), len(graph.labels)
    populations, (row, reader) = part.populations, _readers(part)
    first, sizes = ragged.run_starts(row), populations.size[ragged.owners(populations.n_rows)]
    total = (
        np.bincount(populations.label, populations.n_encoders, count)
        + np.bincount(part.edges.label, minlength=count)
        + np.bincount(reader[first], sizes[row[first]], count)
    )
    for projection in part.projections:
        total[projection.label] += len(projection.weight)
    return {graph.labels[label]: int(total[label]) for label in np.flatnonzero(total)}


def _sharing_decoders(graph: Graph, names: list[str]) -> list[list[str]]:
    part, count = take_sides(graph).machine_part(), len(graph.labels)
    row, reader = _readers(part)
    is_named = np.isin(graph.labels, names)[reader]
    ends, size = (reader[is_named], count + row[is_named]), count + len(part.populations.rows)
    links = scipy.sparse.coo_array((np.ones(is_named.sum(), bool), ends), (size, size))
    component = csgraph.connected_components(links, directed=False)[1][:count]
    by_name, found = dict(zip(graph.labels, component.tolist(), strict=True)), defaultdict(list)
    for name in names:
        found[by_name[name]].append(name)
    return list(found.values())


def _readers(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of a row of decoders and a label that reads it, in order."""
    rows, edges, count = graph.populations.rows, graph.edges, len(graph.labels)
    row = np.full(graph.n_signals, -1)
    row[rows] = np.arange(len(rows))
    return np.divmod(np.unique((row[edges.pre] * count + edges.label)[row[edges.pre] >= 0]), count)
