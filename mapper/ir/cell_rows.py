"""The synapses of cells as a core holds them: a row for each cell whose spikes it receives.

Input waits out its delay in the core's *ring buffer*. Each receptor has a stretch of it as long as
its longest delay. The whole buffer turns by one word a tick, so a synapse needs no delay of its
own, only a *place*: in tick t it adds to word `place + t`, round the end. A receptor takes and
clears word `first place + t`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import for_steps, kernel
from spikeloom.mapper.ir.cells import Cells, Pairing, Plasticity, Projection


class PlasticSynapses(NamedTuple):
    """In the order of their rows. All are int32 but for the weights of a float run."""

    cell: np.ndarray
    place: np.ndarray
    delay: np.ndarray  # with which the cell's own spikes reach it
    rule: np.ndarray
    weight: np.ndarray
    origin: np.ndarray  # its number among the synapses of all plastic projections


class CellRows(NamedTuple):
    n_fixed: np.ndarray  # this and the next: int32 by row, or empty if there are no cells
    n_plastic: np.ndarray
    place: np.ndarray  # int32; this and the next: by fixed synapse
    weight: np.ndarray
    plastic: PlasticSynapses
    rules: np.ndarray  # (rules, the fields of `Plasticity`)


_NONE = np.zeros(0, np.int32)
NO_CELL_ROWS = CellRows(
    _NONE,
    _NONE,
    _NONE,
    _NONE,
    PlasticSynapses(*[_NONE] * 6),
    _NONE.reshape(0, len(Plasticity._fields)),
)


class Gathered(NamedTuple):
    group: np.ndarray  # this and the next two: by row
    source: np.ndarray
    label: np.ndarray
    rows: CellRows


class _Part(NamedTuple):
    """The synapses that one projection has on one group of cells."""

    columns: np.ndarray  # which of its targets
    start: np.ndarray
    source: np.ndarray
    delay: np.ndarray
    weight: np.ndarray
    first_place: np.ndarray  # by target
    label: int


def first_places(cells: Cells, group: np.ndarray) -> np.ndarray:
    """(cells, 3): of each receptor, in the ring buffer of the cell's group."""
    return ragged.sum_before(np.repeat(group, 3), cells.depths.ravel()).reshape(-1, 3)


class Tracing(NamedTuple):
    """By cell: what it notes at each spike, besides its first trace."""

    pairing: np.ndarray  # of one of its rules: all are sPyNNaker's, or none
    slow_forgetting: np.ndarray
    has_dopamine: np.ndarray  # its second trace is of that, and not of its spikes
    seed: np.ndarray


def tracing_of(rows: CellRows, n_cells: int) -> Tracing:
    rules, (cell, rule) = Plasticity._make(rows.rules.T), (rows.plastic.cell, rows.plastic.rule)
    pairing, forgetting = np.zeros(n_cells, np.int32), np.zeros(n_cells, rows.rules.dtype)
    np.maximum.at(pairing, cell, np.asarray(rules.pairing, np.int32)[rule])
    np.maximum.at(forgetting, cell, np.asarray(rules.cell_forgetting)[rule])
    has_dopamine = (pairing >= Pairing.REWARD).astype(np.int32)
    return Tracing(pairing, forgetting, has_dopamine, np.arange(n_cells, dtype=np.int32))


def gather_rows(
    cells: Cells, projections: Sequence[Projection], group: np.ndarray, block: np.ndarray
) -> Gathered:
    """The rows of each `group` of cells, in the order of groups and then of their sources.

    A group that hears one cell of a `block` has a row for each of them, though it may be empty.
    Both are by cell. The block of a cell that nobody hears is -1.
    """
    if not projections:
        return Gathered(_NONE, _NONE, _NONE, NO_CELL_ROWS)
    places, dtype = first_places(cells, group), projections[0].weight.dtype
    parts: dict[int, list[tuple[_Part, bool]]] = {}
    for p in projections:
        shared = p.start, p.source, p.delay, p.weight, places[p.target, p.receptor], p.label
        order = np.argsort(group[p.target], kind="stable")
        groups, firsts = np.unique(group[p.target][order], return_index=True)
        for number, columns in zip(groups.tolist(), np.split(order, firsts)[1:], strict=True):
            parts.setdefault(number, []).append((_Part(columns, *shared), p.rule is None))

    total = sum(len(p.source) for p in projections if p.rule is None)
    place, weight, done = np.empty(total, np.int32), np.empty(total, dtype), 0
    steps, found = 3 * sum(len(p.source) for p in projections), []
    for number, own in sorted(parts.items()):
        counts, label = np.zeros(len(block), np.int64), np.full(block.max() + 2, -1, np.int32)
        for part, is_fixed in own:
            for_steps(_count, steps)(part, int(is_fixed), counts, block, label)
        sources = np.flatnonzero(label[block] >= 0).astype(np.int32)
        n_fixed, cursor = counts[sources].astype(np.int32), counts
        cursor[sources] = done + ragged.offsets(n_fixed)[:-1]
        for part in (part for part, is_fixed in own if is_fixed):
            for_steps(_deal, steps)(part, cursor, place, weight)
        done += int(n_fixed.sum())
        found.append((np.full_like(sources, number), sources, label[block[sources]], n_fixed))
    groups, sources, labels, n_fixed = (ragged.join(c, np.int32) for c in zip(*found, strict=True))

    learning = [p for p in projections if p.rule]
    plastic, n_plastic = _plastic(learning, places, group, (groups, sources), dtype)
    rules = np.array([p.rule for p in learning], dtype).reshape(-1, len(Plasticity._fields))
    rows = CellRows(n_fixed, n_plastic, place, weight, plastic, rules)
    return Gathered(groups, sources, labels, rows)


def _plastic(
    projections: list[Projection],
    places: np.ndarray,
    group: np.ndarray,
    rows: tuple[np.ndarray, np.ndarray],
    dtype: np.dtype,
) -> tuple[PlasticSynapses, np.ndarray]:
    """Also gives how many each row has. `rows` has the group and the source of each."""
    if not projections:
        none = NO_CELL_ROWS.plastic._replace(weight=np.zeros(0, dtype))
        return none, np.zeros(len(rows[0]), np.int32)
    cell = ragged.join((np.repeat(p.target, p.counts) for p in projections), np.int32)
    source = ragged.join((p.source for p in projections), np.int64)
    delay = ragged.join((p.delay for p in projections), np.int32)
    rule = ragged.owners(np.array([len(p.source) for p in projections]))
    receptor = np.array([p.receptor for p in projections])[rule]
    place = (places[cell, receptor] + delay - 1).astype(np.int32)
    delay %= np.array([p.delay_slots for p in projections], np.int32)[rule]
    weight = np.abs(np.concatenate([p.weight for p in projections]))
    table = PlasticSynapses(cell, place, delay, rule, weight, np.arange(len(cell), dtype=np.int32))
    row = np.searchsorted(
        rows[0] * np.int64(len(group)) + rows[1], group[cell] * len(group) + source
    )
    counts = np.bincount(row, minlength=len(rows[0])).astype(np.int32)
    return ragged.take(table, np.argsort(row, kind="stable")), counts


@kernel
def _count(
    part: _Part, each: int, counts: np.ndarray, block: np.ndarray, label: np.ndarray
) -> None:
    """Adds `each` for every synapse to its source's count, and labels the source's block."""
    for column in part.columns:
        for source in part.source[part.start[column] : part.start[column + 1]]:
            counts[source] += each
            label[block[source]] = part.label


@kernel
def _deal(part: _Part, cursor: np.ndarray, place: np.ndarray, weight: np.ndarray) -> None:
    for column in part.columns:
        for synapse in range(part.start[column], part.start[column + 1]):
            to = cursor[part.source[synapse]]
            cursor[part.source[synapse]] += 1
            place[to] = part.first_place[column] + part.delay[synapse] - 1
            weight[to] = abs(part.weight[synapse])
