"""What the float and the fixed engine share for cells: their ring buffers and lists of spikes."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined
from spikeloom.emulator.rendered import Shared
from spikeloom.mapper.ir.cell_rows import CellRows, PlasticSynapses, first_places
from spikeloom.mapper.ir.cells import HISTORY, Cells, Plasticity


class Changing(NamedTuple):
    """What a run has made of the cells, apart from their states and their plastic weights."""

    rings: np.ndarray  # the ring buffers, end to end
    n_fired: np.ndarray  # by cell, if it remembers its spikes
    fired_at: np.ndarray  # this and the next: HISTORY for each such cell
    fired_trace: np.ndarray
    heard_at: np.ndarray  # this and the next: by plastic synapse, of its source's last spike
    heard_trace: np.ndarray


class CellTables(NamedTuple):
    forgetting: np.ndarray  # this and the next five: by cell
    excitation_place: np.ndarray
    inhibition_place: np.ndarray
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
    return CellTables(
        forgetting=cells.forgetting,
        excitation_place=places[:, 0].copy(),
        inhibition_place=places[:, 1].copy(),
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
            heard_at=np.zeros(n_plastic, np.int32),
            heard_trace=np.zeros(n_plastic, dtype),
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


@inlined
def scheduled_spikes(t: CellTables, cell: int, tick: int) -> int:
    count = 0
    while t.next_spike[cell] < t.last_spike[cell] and t.spike_ticks[t.next_spike[cell]] <= tick:
        count += t.spike_ticks[t.next_spike[cell]] == tick
        t.next_spike[cell] += 1
    return count


@inlined
def past_spike(t: CellTables, cell: int, number: int) -> int:
    """Where a cell remembers its spike of that number."""
    return t.history_start[cell] + (number & (HISTORY - 1))


@inlined
def pairs_of(t: CellTables, synapse: int, sent: int) -> tuple[int, int, int, bool]:
    """For a spike that was sent in that tick, the numbers of some of the target's own spikes.

    These reach the synapse after its delay. Gives the range of those that have come since its
    last spike; the latest to come before this one, or -1; and whether any have been forgotten.
    """
    cell, delay, now = t.plastic.cell[synapse], t.plastic.delay[synapse], t.now
    end = now.n_fired[cell]
    oldest = max(end - HISTORY, 0)
    while end > oldest and now.fired_at[past_spike(t, cell, end - 1)] + delay > sent:
        end -= 1
    first, latest = end, end - 1
    if end > oldest and now.fired_at[past_spike(t, cell, latest)] + delay == sent:
        latest -= 1
    has_heard, last = now.heard_trace[synapse] > 0, now.heard_at[synapse]
    while has_heard and first > oldest:
        if now.fired_at[past_spike(t, cell, first - 1)] + delay <= last:
            break
        first -= 1
    return first, end, latest if latest >= oldest else -1, has_heard and first == oldest > 0
