"""What the float and the fixed engine share for cells: their ring buffers and lists of spikes."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined
from spikeloom.emulator.rendered import Shared
from spikeloom.mapper.ir.cell_rows import (
    CellRows,
    PlasticSynapses,
    Tracing,
    first_places,
    tracing_of,
)
from spikeloom.mapper.ir.cells import HISTORY, Cells, Plasticity


class Changing(NamedTuple):
    """What a run has made of the cells, apart from their states and their plastic weights."""

    rings: np.ndarray  # the ring buffers, end to end
    n_fired: np.ndarray  # by cell, if it remembers its spikes
    fired_at: np.ndarray  # this and the next three: HISTORY for each such cell
    fired_trace: np.ndarray
    fired_slow: np.ndarray  # its second trace
    is_dopamine: np.ndarray  # it did not fire, but dopamine came
    heard_at: np.ndarray  # this and the next two: by plastic synapse, of its source's last spike
    heard_trace: np.ndarray
    heard_slow: np.ndarray  # its second trace, its eligibility, or its count of pairs


class CellTables(NamedTuple):
    forgetting: np.ndarray  # this and the next seven: by cell
    tracing: Tracing
    excitation_place: np.ndarray
    inhibition_place: np.ndarray
    second_place: np.ndarray  # or -1
    history_start: np.ndarray
    next_spike: np.ndarray  # into `spike_ticks`
    last_spike: np.ndarray
    spike_ticks: np.ndarray
    ring_start: np.ndarray  # by group
    fixed_start: np.ndarray  # this and the next: by row
    plastic_start: np.ndarray
    place: np.ndarray
    weight: np.ndarray
    plastic: PlasticSynapses
    rules: np.ndarray  # records
    now: Changing


def load_cells(cells: Cells, rows: CellRows, group: np.ndarray, n_groups: int) -> CellTables:
    """Each `group` of cells has a ring buffer. The tables have the type of `forgetting`."""
    dtype, places = cells.forgetting.dtype, first_places(cells, group)
    ring_start = ragged.offsets(np.bincount(group, cells.depths.sum(axis=1), n_groups).astype(int))
    history_start = ragged.offsets(HISTORY * (cells.forgetting > 0))
    spike_start, n_plastic = ragged.offsets(cells.n_spikes), len(rows.plastic.cell)
    tracing = tracing_of(rows, len(places))
    return CellTables(
        forgetting=cells.forgetting,
        tracing=tracing._replace(slow_forgetting=tracing.slow_forgetting.astype(dtype)),
        excitation_place=places[:, 0].copy(),
        inhibition_place=places[:, 1].copy(),
        second_place=np.where(cells.depths[:, 2] > 0, places[:, 2], -1).astype(places.dtype),
        history_start=history_start,
        next_spike=spike_start[:-1].copy(),
        last_spike=spike_start[1:],
        spike_ticks=cells.spike_ticks,
        ring_start=ring_start,
        fixed_start=ragged.offsets(rows.n_fixed),
        plastic_start=ragged.offsets(rows.n_plastic),
        place=rows.place,
        weight=rows.weight.astype(dtype, copy=False),
        plastic=rows.plastic._replace(weight=rows.plastic.weight.astype(dtype)),
        rules=rows.rules.astype(dtype).reshape(-1).view([(n, dtype) for n in Plasticity._fields]),
        now=Changing(
            rings=np.zeros(ring_start[-1], dtype),
            n_fired=np.zeros(len(places), np.int64),
            fired_at=np.zeros(history_start[-1], np.int32),
            fired_trace=np.zeros(history_start[-1], dtype),
            fired_slow=np.zeros(history_start[-1], dtype),
            is_dopamine=np.zeros(history_start[-1], np.int8),
            heard_at=np.zeros(n_plastic, np.int32),
            heard_trace=np.zeros(n_plastic, dtype),
            heard_slow=np.zeros(n_plastic, dtype),
        ),
    )


@inlined
def ring_of(t: CellTables, group: int, tick: int) -> tuple[np.ndarray, int]:
    """Its ring buffer, and how far that has turned."""
    ring = t.now.rings[t.ring_start[group] : t.ring_start[group + 1]]
    return ring, tick % max(len(ring), 1)


@inlined
def wrapped(ring: np.ndarray, place: int) -> int:
    return place - len(ring) if place >= len(ring) else place


@inlined
def take_input(t: CellTables, due: Shared, group: int, tick: int, first: int, last: int) -> None:
    """Move what is due at some cells out of their ring buffer."""
    ring, turned = ring_of(t, group, tick)
    for cell in range(first, last):
        up = wrapped(ring, t.excitation_place[cell] + turned)
        down = wrapped(ring, t.inhibition_place[cell] + turned)
        due.due_excitation[cell], ring[up] = ring[up], 0
        due.due_inhibition[cell], ring[down] = ring[down], 0
        if t.second_place[cell] >= 0:
            second = wrapped(ring, t.second_place[cell] + turned)
            due.due_second[cell], ring[second] = ring[second], 0


@inlined
def scheduled_spikes(t: CellTables, cell: int, tick: int) -> int:
    count = 0
    while t.next_spike[cell] < t.last_spike[cell] and t.spike_ticks[t.next_spike[cell]] <= tick:
        count += t.spike_ticks[t.next_spike[cell]] == tick
        t.next_spike[cell] += 1
    return count
