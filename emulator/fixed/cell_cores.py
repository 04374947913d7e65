"""The cores that hold cells: from the spikes that they have received to their outboxes."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, stage
from spikeloom.common.compiler.lanes import LANES, aligned_zeros
from spikeloom.emulator import cells as C
from spikeloom.emulator.fixed.arithmetic import clipped, shifted
from spikeloom.emulator.fixed.cells import update_cell
from spikeloom.emulator.fixed.decoding import send_spikes
from spikeloom.emulator.fixed.plasticity import learn, remember
from spikeloom.emulator.fixed.segments import DECODING, RECEIVING, SegmentTables
from spikeloom.emulator.kernels import copy, list_active
from spikeloom.emulator.stages import Stage, Turn
from spikeloom.mapper.backend import spike_prices
from spikeloom.mapper.ir.cells import FACTOR_BITS, LARGEST_STATE, STATE_BITS
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.neurons import Kind
from spikeloom.mapper.ir.quantised import RATE_TABLE_SIZE

_FULL = 2**31 - 1  # of a word of a ring buffer


class _Rows(NamedTuple):
    """Few of the payloads have a spike in any tick, so the rows are found from those."""

    payloads: np.ndarray
    start: np.ndarray  # by payload, into the next three
    row: np.ndarray
    core: np.ndarray
    cycles: np.ndarray  # for each packet
    pair_cycles: int


class _Tables(NamedTuple):
    of_cells: C.CellTables
    segments: SegmentTables
    rows: _Rows
    cell_segment: np.ndarray
    team_start: np.ndarray  # into the next two
    members: np.ndarray  # segments
    first_cell: np.ndarray
    fired: np.ndarray  # this and the next: each thread has `length` of them
    spikes: np.ndarray
    length: int


class CellCores:
    """Each team is one core here, so the two have the same numbers."""

    def __init__(
        self,
        image: Image,
        tables: SegmentTables,
        payloads: np.ndarray,
        row_payload: np.ndarray,
        threads: int,
    ) -> None:
        program, neurons, costs = image.program, image.neurons, image.target.costs
        segments, self._image = program.segments, image
        row = np.flatnonzero(program.rows.is_spike)
        row = row[np.argsort(row_payload[row], kind="stable")].astype(np.int32)
        cycles = costs.receive_packet + spike_prices.row_cycles(image)[row]
        start = ragged.group_offsets(row_payload[row], len(payloads))
        members = np.flatnonzero(neurons.is_cell[segments.population])
        first = ragged.offsets(neurons.populations.size)[segments.population] + segments.first
        length = int(segments.size[members].max()) + LANES
        self._tables = _Tables(
            _load(image),
            tables,
            _Rows(payloads, start, row, program.rows.core[row], cycles, costs.plastic_pair),
            segments.of_cells(neurons),
            ragged.group_offsets(segments.team[members], 0),
            members,
            first[members],
            aligned_zeros(threads * length, np.int32),
            aligned_zeros(threads * length, np.int32),
            length,
        )
        self._work = 20 * np.bincount(segments.team[members], segments.size[members])
        self.stages = self._stages()

    @property
    def tables(self) -> C.CellTables:
        return self._tables.of_cells

    def reload(self, image: Image, restarts: C.Restarts) -> list[tuple[Stage, Stage]]:
        """Gives each old stage with the one that is to take its place."""
        old, tables = self.stages, _load(image).continuing(self.tables, restarts)
        self._tables = self._tables._replace(of_cells=tables)
        self.stages = self._stages()
        return list(zip(old, self.stages, strict=True))

    @property
    def learnt_weights(self) -> np.ndarray:
        """In the user's units, and in the order of the graph's plastic projections."""
        plastic, neurons = self.tables.plastic, self._image.neurons
        model = np.repeat(neurons.populations.model, neurons.populations.size)[plastic.cell]
        unit = np.array([each.input_unit for each in neurons.models])[model]
        shift = self.tables.rules["shift"][plastic.rule]
        return np.ldexp(unit * plastic.weight, -STATE_BITS - shift)[np.argsort(plastic.origin)]

    def _stages(self) -> list[Stage]:
        return [Stage(_deliver, self._tables), Stage(_step, self._tables, self._work)]


def _load(image: Image) -> C.CellTables:
    program, neurons = image.program, image.neurons
    core = program.segments.team[program.segments.of_cells(neurons)]
    return C.load_cells(neurons.cells, program.cell_rows, core, program.n_cores)


@stage
def _deliver(f: _Tables, turn: Turn) -> None:
    t, rows, cycles = f.of_cells, f.rows, f.segments.cycles
    for payload in range(len(rows.payloads)):
        spikes = rows.payloads[payload]
        for heard in range(rows.start[payload], rows.start[payload + 1] if spikes else 0):
            row, core = rows.row[heard], rows.core[heard]
            ring, turned = C.ring_of(t, core, turn.tick)
            cycles[RECEIVING, core] += spikes * rows.cycles[heard]
            for i in range(t.fixed_start[row], t.fixed_start[row + 1]):
                _add(ring, t.place[i] + turned, spikes * t.weight[i])
            for i in range(t.plastic_start[row], t.plastic_start[row + 1]):
                for _ in range(spikes):
                    pairs, has_forgotten = learn(t, i, turn.tick - 1)
                    weight = shifted(t.plastic.weight[i], t.rules[t.plastic.rule[i]].shift)
                    _add(ring, t.plastic.place[i] + turned, weight)
                    cycles[DECODING, core] += pairs * rows.pair_cycles
                    f.segments.saturations[f.cell_segment[t.plastic.cell[i]]] += has_forgotten


@inlined
def _add(ring: np.ndarray, place: int, weight: int) -> None:
    """No weight is negative, so the order of the packets cannot change where a sum saturates."""
    place = C.wrapped(ring, place)
    ring[place] = min(ring[place] + weight, _FULL)


@stage
def _step(f: _Tables, turn: Turn) -> None:
    t, own = f.segments, turn.thread * f.length
    for member in range(f.team_start[turn.first], f.team_start[turn.last]):
        s, first = f.members[member], f.first_cell[member]
        fired, spikes = f.fired[own:][: t.size[s]], f.spikes[own:]
        kind = t.constants.kind[t.model[s]]
        if kind == Kind.POISSON_CELL.value:
            for i in range(len(fired)):
                cell = f.of_cells.cells[first + i]
                fired[i] = C.poisson_spikes(cell, cell.silence, turn.tick)
        elif kind == Kind.SCHEDULED_CELL.value:
            for i in range(len(fired)):
                fired[i] = C.scheduled_spikes(f.of_cells, first + i, turn.tick)
        else:
            t.saturations[s] += _step_neurons(f.of_cells, t, s, first, turn.tick, fired)
        if t.watch_start[s] >= 0:
            copy(fired, t.last_activity[t.watch_start[s] :])
        send_spikes(t, s, spikes[: list_active(fired, spikes)], fired, spikes)


@inlined
def _step_neurons(
    c: C.CellTables, t: SegmentTables, s: int, first: int, tick: int, fired: np.ndarray
) -> int:
    """Gives the number of saturations."""
    kind, drive, saturations = t.constants.kind[t.model[s]], t.drive_start[s], 0
    table = t.rate_tables[t.constants.rate_table[t.model[s]] * RATE_TABLE_SIZE :]
    ring, turned = C.ring_of(c, t.first_core[s], tick)
    for i in range(len(fired)):
        cell, place, pushed = c.cells[first + i], c.first_place[first + i] + turned, 0
        due = C.take_input(ring, place), C.take_input(ring, place + cell.excitation_depth)
        if drive >= 0:
            pushed = shifted(cell.push * t.slots[drive + i], FACTOR_BITS - STATE_BITS + t.point)
        offset = cell.offset + clipped(pushed, LARGEST_STATE)
        fired[i], clips = update_cell(kind, cell, c.now.state[first + i], offset, due, table)
        saturations += clips + (abs(pushed) > LARGEST_STATE)
        if fired[i] and cell.forgetting:
            remember(c, first + i, tick)
    return saturations
