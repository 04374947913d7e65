"""Group items that talk to each other: by halving with METIS, or by pairing."""

import math

import numpy as np
import pymetis
from scipy.sparse import csr_array

from spikeloom.common.compiler import kernel
from spikeloom.common.ragged import renumber
from spikeloom.mapper.layout.hypergraph import CORES
from spikeloom.mapper.layout.spanning_trees import Graph

PATH_BITS = 62
_LEAST_IMBALANCE = 0.03
_WEAK = 0.1  # of an item's strongest edge: better to stay single than to pair along less


def bisect(
    graph: Graph, need: np.ndarray, room: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Halve the graph until each part fits `room`, and return the path to each item's part.

    A path has a bit for each cut, the first cut in the highest of `PATH_BITS` bits.
    METIS is asked for one cut at a time, because its own recursion knows no hard limit on a part.
    """
    share = np.max(need / np.maximum(room, 1), axis=1)
    scale = min(1e5 / graph.weight.max(initial=1e-9), 1e9 / graph.weight.sum(initial=1e-9))
    strength = 1 + (graph.weight * scale).astype(np.int64)
    arrays = strength, graph.other.astype(np.int64), graph.start.astype(np.int64)
    pending = [(np.arange(len(need)), csr_array(arrays, (len(need),) * 2), PATH_BITS)]
    path = np.zeros(len(need), np.int64)
    while pending:
        items, edges, bits = pending.pop()
        if bits and len(items) > 1 and np.any(need[items].sum(axis=0) > room):
            side = _cut(edges, share[items], rng)
            path[items[side]] |= 1 << bits - 1
            for half in (np.flatnonzero(side), np.flatnonzero(~side)):
                pending.append((items[half], edges[half][:, half], bits - 1))
    return path


def _cut(edges: csr_array, share: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Cut a graph in two, each side filling a whole number of chips. `share` is of one chip."""
    chips = max(2, math.ceil(share.sum() - 1e-9))
    left = chips // 2 / chips
    spare = min(chips / share.sum() - 1, 0.5)
    imbalance = max(_LEAST_IMBALANCE, spare if chips == 2 else spare / 2)
    _, parts = pymetis.part_graph(
        2,
        pymetis.CSRAdjacency(edges.indptr, edges.indices),
        vweights=np.ceil(share * 1000).astype(np.int64),
        eweights=edges.data,
        tpwgts=[left, 1 - left],
        recursive=True,
        options=pymetis.Options(seed=int(rng.integers(2**31)), ufactor=int(1000 * imbalance)),
    )
    side = np.array(parts, bool)
    return side if side.any() and not side.all() else np.arange(len(side)) < len(side) // 2


def pair_up(graph: Graph, need: np.ndarray, room: np.ndarray, chip: np.ndarray) -> np.ndarray:
    """Pair items of one chip along their strongest edges, within `room`. Number the pairs."""
    item = np.repeat(np.arange(len(need)), np.diff(graph.start))
    other = graph.other.astype(np.int64)
    allowed = (chip[item] == chip[other]) & np.all(need[item] + need[other] <= room, axis=1)
    item, other = item[allowed], other[allowed]
    strength = graph.weight[allowed] / (need[item, CORES] * need[other, CORES])
    strongest = np.zeros(len(need))
    np.maximum.at(strongest, item, strength)
    is_strong = strength >= _WEAK * np.maximum(strongest[item], strongest[other])
    edges = np.flatnonzero(is_strong & (item < other))
    edges = edges[np.argsort(-strength[edges], kind="stable")]
    leader = np.arange(len(need))
    _match(item[edges], other[edges], leader, np.zeros(len(need), bool))
    return renumber(leader)


@kernel
def _match(item: np.ndarray, other: np.ndarray, leader: np.ndarray, taken: np.ndarray) -> None:
    for edge in range(len(item)):
        a, b = item[edge], other[edge]
        if not (taken[a] or taken[b]):
            leader[b], taken[a], taken[b] = a, True, True
