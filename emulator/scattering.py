"""Multiply by a matrix, when most inputs are zero and many outputs read the same ones.

That is so in layers of trained spiking networks. Each input that is not zero adds its weights to
the outputs, a vector at a time. Outputs are put in the order of their first inputs, which lays the
channels of a convolution side by side. Equal vectors of weights are kept once, and stay in cache.
"""

from typing import Any, NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, stage
from spikeloom.common.compiler.lanes import (
    FLOAT_LANES,
    LANES,
    aligned_copy,
    convert,
    load,
    padded,
    store,
)
from spikeloom.emulator.kernels import clear
from spikeloom.emulator.stages import Stage, Turn, read_only
from spikeloom.mapper.ir.graph import Graph

_LEAST_INPUTS = 8  # of an output
_LEAST_FILL = 0.2  # of the vectors' lanes


class Matrix(NamedTuple):
    source: np.ndarray  # by row: its place among the inputs
    start: np.ndarray  # by row
    vectors: np.ndarray  # pairs of a place in the sums and a place in the weights
    weights: np.ndarray


class Scattered(NamedTuple):
    matrix: Matrix
    is_taken: np.ndarray  # by entry: whether the matrix has it. It has all or none of an output's
    outputs: np.ndarray  # in the order of the sums
    n_sums: int  # in whole vectors


def has_sparse_input(graph: Graph) -> bool:
    """Elsewhere most values change in every tick, and are better fetched, on several threads."""
    return any(host.awaits_input for host in graph.hosts)


def scatter(source: np.ndarray, output: np.ndarray, weight: np.ndarray) -> Scattered | None:
    """Of those entries for which it pays. Each sum still adds its inputs in their order."""
    lanes = FLOAT_LANES if weight.dtype.kind == "f" else LANES
    is_taken = np.bincount(output)[output] >= _LEAST_INPUTS
    for is_last in False, True:
        if not is_taken.any():
            return None
        own_source, own_output = source[is_taken].astype(np.int64), output[is_taken]
        first = np.full(own_output.max() + 1, unused := own_source.max() + 2)
        readers = np.bincount(own_source)[own_source]
        is_common = readers > 0.75 * np.count_nonzero(np.bincount(own_output))  # such as a bias
        np.minimum.at(first, own_output, np.where(is_common, unused - 1, own_source))
        order = np.argsort(first, kind="stable")
        group, lane = np.divmod(np.argsort(order)[own_output], lanes)
        n_groups = group.max() + 1
        keys, vector = np.unique(own_source * n_groups + group, return_inverse=True)
        is_full = np.bincount(group) >= _LEAST_FILL * lanes * np.bincount(keys % n_groups)
        if is_last or is_full.all():
            break
        is_taken[is_taken] = is_full[group]
    weights = np.zeros((len(keys), lanes), np.result_type(weight, np.int64))
    np.add.at(weights.ravel(), vector * lanes + lane, weight[is_taken])
    if weight.dtype.kind == "i" and np.abs(weights).max() < 2**31:
        weights = weights.astype(np.int32)
    distinct, which = np.unique(weights.view(f"V{weights[0].nbytes}")[:, 0], return_inverse=True)
    rows, counts = np.unique(keys // n_groups, return_counts=True)
    vectors = (lanes * np.column_stack([keys % n_groups, which])).astype(np.uint32).ravel()
    table = aligned_copy(distinct.view(weights.dtype))
    matrix = Matrix(rows.astype(np.uint32), ragged.offsets(counts), vectors, table)
    read_only(*matrix)
    outputs = order[first[order] < unused]
    return Scattered(matrix, is_taken, outputs, int(padded(np.array(len(outputs)), lanes)))


class _Tables(NamedTuple):
    matrix: Matrix
    inputs: np.ndarray
    sums: np.ndarray
    places: np.ndarray
    totals: np.ndarray


def in_float(own: Scattered, inputs: np.ndarray, sums: np.ndarray) -> Stage:
    """It sets `sums`."""
    return Stage(_set_sums, _Tables(own.matrix, inputs, sums, own.outputs[:0], sums[:0]))


def in_integers(own: Scattered, inputs: np.ndarray, totals: np.ndarray) -> Stage:
    """It adds to each output's place in `totals`."""
    sums = aligned_copy(np.zeros(own.n_sums, np.int64))
    return Stage(_add_sums, _Tables(own.matrix, inputs, sums, own.outputs, totals))


@stage
def _set_sums(t: _Tables, turn: Turn) -> None:
    m, sums = t.matrix, t.sums
    clear(sums)
    for row in range(len(m.source)):
        value = t.inputs[m.source[row]]
        if value:
            for i in range(m.start[row], m.start[row + 1]):
                _add(m, i, sums, load(m.weights, m.vectors[2 * i + 1]) * value)


@stage
def _add_sums(t: _Tables, turn: Turn) -> None:
    m, sums = t.matrix, t.sums
    for row in range(len(m.source)):
        value = t.inputs[m.source[row]]
        if value == 1:
            for i in range(m.start[row], m.start[row + 1]):
                _add(m, i, sums, _wide(m, i))
        elif value:
            for i in range(m.start[row], m.start[row + 1]):
                _add(m, i, sums, _wide(m, i) * value)
    for i in range(len(t.places)):
        t.totals[t.places[i]] += sums[i]
    clear(sums)


@inlined
def _wide(m: Matrix, i: int) -> Any:
    return convert(load(m.weights, m.vectors[2 * i + 1]), np.int64)


@inlined
def _add(m: Matrix, i: int, sums: np.ndarray, products: Any) -> None:
    store(sums, m.vectors[2 * i], load(sums, m.vectors[2 * i]) + products)
