"""Scale signals by up to half an octave, so that lone weights need no rounding.

A lone weight, such as an integrator's input, has no others to cancel its error. But the decoders,
encoders, gains and host at its two ends can take up any factor.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from spikeloom.common import ragged
from spikeloom.mapper.ir import flow
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.quantised import WordLengths
from spikeloom.mapper.quantise.fitted.survey import Survey
from spikeloom.mapper.quantise.rounding import row_exponents, to_significant_bits

_HARMLESS = 2.0**-26  # a squared relative error, about that of a rounded gain
_ROUNDS = 8
_OCTAVES = (0, -0.25, 0.25, 0.5)  # from a weight, near which values are tried for it
_IN_A_LOOP, _ALREADY_EXACT = 30, 1000  # how much more such a weight counts
_MOST_SHRINKING = 2  # octaves


class _Links(NamedTuple):
    """The edges that are rounded alone."""

    pre: np.ndarray
    post: np.ndarray
    weight: np.ndarray  # as the machine rounds it
    bits: np.ndarray
    importance: np.ndarray

    def scaled(self, exponents: np.ndarray) -> "_Links":
        factor = np.exp2(exponents[self.post] - exponents[self.pre])
        return self._replace(weight=self.weight * factor)

    def errors(self, octaves: np.ndarray | float = 0.0) -> np.ndarray:
        weight = self.weight * np.exp2(octaves)
        return np.square(to_significant_bits(weight, self.bits) / weight - 1)


def choose_scales(graph: Graph, found: Survey, bits: WordLengths, unit: np.ndarray) -> np.ndarray:
    """By signal, the exponent of two by which to scale it. `unit` is what a payload is worth."""
    populations = graph.populations
    links, exponents = _links(graph, found, bits, unit), np.zeros(graph.n_signals)
    _suit_stages(graph, found, bits, links, exponents)
    (read, reader), (outputs, writer) = (
        populations.read_signals(),
        populations.per_neuron_signals(populations.output),
    )
    learns, is_stage = graph.is_plastic, found.is_stage
    # Encoders that are rounded to nearest should at least round as they would have.
    encoded = populations.inputs[np.repeat(~found.is_tuned, populations.n_inputs)]
    fixed_inputs = read[(learns | graph.is_cell)[reader]]  # a cell has no gain to take up a factor
    is_held = graph.mark(
        encoded, fixed_inputs, outputs[(graph.is_neural | learns | is_stage)[writer]]
    )
    for together in (True, False):
        for _ in range(_ROUNDS):
            moves = _moves(links.scaled(exponents), is_held, together)
            if not moves.any():
                break
            exponents += moves
    exponents -= np.rint(exponents)
    _shrink_added_encoders(graph, found, exponents)
    return exponents


def _links(graph: Graph, found: Survey, bits: WordLengths, unit: np.ndarray) -> _Links:
    is_lone = graph.edges.weight != 0
    is_lone[found.bundles.edges] = False
    everything = np.ones(len(graph.populations.size), bool)
    arcs = flow.edge_arcs(graph), flow.population_arcs(graph, everything)
    _, loop = csgraph.connected_components(
        flow.adjacency(flow.n_nodes(graph), *arcs), connection="strong"
    )
    edges = ragged.take(graph.edges, is_lone)
    share = 1 / np.bincount(edges.post)[edges.post]
    share *= np.where(loop[edges.pre] == loop[edges.post], _IN_A_LOOP, 1)
    weight = edges.weight * unit[edges.pre]
    links = _Links(edges.pre, edges.post, weight, bits.by_label[edges.label], share)
    is_exact = links.errors() <= _HARMLESS
    return links._replace(importance=share * np.where(is_exact, _ALREADY_EXACT, 1))


def _moves(links: _Links, is_held: np.ndarray, together: bool) -> np.ndarray:
    """By signal. With `together`, signals that exact weights join move as one, and keep them so."""
    count, errors = len(is_held), links.errors()
    joining = (errors <= _HARMLESS) & together
    ends = links.pre[joining], links.post[joining]
    matrix = scipy.sparse.coo_array((np.ones(joining.sum(), bool), ends), (count, count))
    _, group = csgraph.connected_components(matrix, directed=False)
    between = group[links.pre] != group[links.post]
    links, errors = ragged.take(links, between), errors[between]

    # Each link is listed for both of its groups. Raising the sender's scale lowers its weight.
    own = np.concatenate([group[links.pre], group[links.post]])
    other, sense = np.roll(own, len(errors)), np.repeat([-1.0, 1.0], len(errors))
    is_spoilt = np.bincount(own, np.tile(errors > _HARMLESS, 2), count) > 0
    chosen = np.flatnonzero((is_spoilt & (np.bincount(group, is_held, count) == 0))[own])
    links = ragged.take(links, chosen % max(len(errors), 1))
    own, other, sense = own[chosen], other[chosen], sense[chosen]

    tries = _tries(links, own, sense, count)
    costs = np.array(
        [np.bincount(own, links.importance * links.errors(sense * t[own]), count) for t in tries]
    )
    best = (costs + _HARMLESS * np.abs(tries)).argmin(axis=0)
    saving = costs[0] - costs[best, np.arange(count)]
    # Two neighbours would undo each other's work, so only the one that gains more may move.
    yields = (saving[other] > saving[own]) | ((saving[other] == saving[own]) & (other < own))
    moves = np.bincount(own, yields, count) == 0
    return (tries[best, np.arange(count)] * moves)[group]


def _tries(links: _Links, own: np.ndarray, sense: np.ndarray, count: int) -> np.ndarray:
    """(tries, groups): no move, and then moves after which a group's worst weight is exact."""
    order = np.lexsort((-links.importance * links.errors(), own))
    worst = order[ragged.run_starts(own[order])]
    weight, bits = links.weight[worst], links.bits[worst]
    tries = np.zeros((1 + len(_OCTAVES), count))
    for row, octaves in zip(tries[1:], _OCTAVES, strict=True):
        exact = to_significant_bits(weight * 2**octaves, bits)
        row[own[worst]] = sense[worst] * np.log2(exact / weight)
    return tries


def _suit_stages(
    graph: Graph, found: Survey, bits: WordLengths, links: _Links, exponents: np.ndarray
) -> None:
    """A row of a matrix rounds best if its largest weight just fills the word."""
    populations, start = graph.populations, ragged.offsets(graph.populations.n_encoders)
    monitored = {monitor.population for monitor in graph.monitors}
    for p in np.flatnonzero(found.is_stage & (populations.output >= 0)):
        if p in monitored:
            continue
        first, size = populations.output[p], populations.size[p]
        matrix = graph.parameters.encoders[start[p] : start[p + 1]].reshape(size, -1)
        out = ragged.take(links, (links.pre >= first) & (links.pre < first + size))
        row = out.pre - first
        tries = _tries(out, row, np.full(len(row), -1.0), size)
        tries[1:, np.bincount(row, minlength=size) == 0] = np.array(_OCTAVES)[:, None]
        fan_out = np.bincount(row, minlength=size).clip(1)
        costs = [
            _row_errors(matrix * np.exp2(t)[:, None], bits.encoders[p])
            + np.bincount(row, out.errors(-t[row]), size) / fan_out
            + _HARMLESS * np.abs(t)
            for t in tries
        ]
        exponents[first : first + size] = tries[np.argmin(costs, axis=0), np.arange(size)]


def _row_errors(matrix: np.ndarray, bits: int) -> np.ndarray:
    """Squared and relative, with nearest rounding in the step that clips nothing or in its half."""
    counts, largest = np.full(len(matrix), matrix.shape[1]), 2.0 ** (bits - 1) - 1
    rows = np.ldexp(matrix, row_exponents(matrix.ravel(), counts, bits, np.inf, 1)[:, None])
    lost = (np.rint(rows * finer).clip(-largest, largest) / finer - rows for finer in (1, 2))
    least = np.minimum(*(np.square(each).sum(axis=1) for each in lost))
    return least / np.square(rows).sum(axis=1).clip(1e-300)


def _shrink_added_encoders(graph: Graph, found: Survey, exponents: np.ndarray) -> None:
    """Inhibition needs no precision, so its encoders should not set a neuron's exponent."""
    populations = graph.populations
    start, input_start = map(ragged.offsets, (populations.n_encoders, populations.n_inputs))
    for p, points in found.points.items():
        if found.is_tuned[p] and (dims := points.shape[1]) < populations.dims[p]:
            signals = populations.inputs[input_start[p] : input_start[p + 1]]
            matrix = graph.parameters.encoders[start[p] : start[p + 1]].reshape(-1, len(signals))
            sizes = np.abs(matrix) / np.exp2(exponents[signals])
            if (usual := sizes[:, :dims].max(axis=1).sum()) > 0:
                excess = np.log2(np.maximum(sizes[:, dims:].sum(axis=0) / usual, 1))
                exponents[signals[dims:]] += np.ceil(excess - 1e-9).clip(0, _MOST_SHRINKING)
