"""The cores that hold cells: from the spikes that they have received to their outboxes."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, stage
from spikeloom.common.compiler.lanes import LANES, aligned_zeros
from spikeloom.emulator import cells as C
from spikeloom.emulator.fixed.arithmetic import shifted
from spikeloom.emulator.fixed.decoding import send_spikes
from spikeloom.emulator.fixed.segments import DECODING, RECEIVING, SegmentTables
from spikeloom.emulator.kernels import copy, list_active
from spikeloom.emulator.plasticity import learn, on_their_way, remember
from spikeloom.emulator.rendered import Restarts, carry_on
from spikeloom.emulator.stages import Stage, Turn
from spikeloom.mapper.backend import spike_prices
from spikeloom.mapper.ir.cells import STATE_BITS
from spikeloom.mapper.ir.image import Image
from spikeloom.neurons.model import Role

_FULL = 2**31 - 1  # of a word of a ring buffer


class _Rows(NamedTuple):
    """Few of the payloads have a spike in any tick, so the rows are found from those."""

    payloads: np.ndarray
    start: np.ndarray  # by payload, into the next three
    row: np.ndarray
    core: np.ndarray
    cycles: np.ndarray  # for each packet
    plastic: spike_prices.PlasticCycles


class _Tables(NamedTuple):
    of_cells: C.CellTables
    segments: SegmentTables
    rows: _Rows
    cell_segment: np.ndarray
    team_start: np.ndarray  # into the next two
    members: np.ndarray  # segments. Cells come first among the watched neurons
    role: np.ndarray
    spikes: np.ndarray  # each thread has `length` of them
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
        by_rule = spike_prices.plastic_cycles(costs, program.cell_rows.rules)
        members = np.flatnonzero(neurons.is_cell[segments.population])
        length = int(segments.size[members].max()) + LANES
        self._tables = _Tables(
            _load(image),
            tables,
            _Rows(payloads, start, row, program.rows.core[row], cycles, by_rule),
            segments.of_cells(neurons),
            ragged.group_offsets(segments.team[members], 0),
            members,
            neurons.roles[segments.population[members]],
            aligned_zeros(threads * length, np.int32),
            length,
        )
        self._work = 3 * np.bincount(segments.team[members], segments.size[members])
        self.stages = self._stages()

    @property
    def tables(self) -> C.CellTables:
        return self._tables.of_cells

    def reload(self, image: Image, restarts: Restarts) -> list[tuple[Stage, Stage]]:
        """Gives each old stage with the one that is to take its place."""
        old, tables = self.stages, _load(image)._replace(now=self.tables.now)
        columns = self._tables.segments.shared.columns
        carry_on(image.neurons, columns, image.neurons.numbers.columns, restarts)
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
        """The models' kernels run between the two."""
        return [Stage(_deliver, self._tables), Stage(_send, self._tables, self._work)]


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
                    weight, pairs, has_forgotten = learn(t, i, turn.tick - 1)
                    rule = t.plastic.rule[i]
                    _add(ring, t.plastic.place[i] + turned, shifted(weight, t.rules[rule].shift))
                    cycles[DECODING, core] += _pairing_cycles(
                        t, rows.plastic, i, pairs, turn.tick - 1
                    )
                    f.segments.saturations[f.cell_segment[t.plastic.cell[i]]] += has_forgotten
    own = f.segments
    for member in range(len(f.members)):
        s = f.members[member]
        first, size = own.watch_start[s], own.size[s]
        if f.role[member] == Role.CELL.value:
            C.take_input(t, own.shared, own.first_core[s], turn.tick, first, first + size)
        if own.drive_start[s] >= 0:
            copy(own.slots[own.drive_start[s] :][:size], own.shared.current[first:])


@inlined
def _pairing_cycles(
    t: C.CellTables, prices: spike_prices.PlasticCycles, i: int, pairs: int, sent: int
) -> int:
    rule = t.plastic.rule[i]
    if t.now.n_fired[t.plastic.cell[i]] == 0:
        return -prices.saved[rule]
    return pairs * prices.pair[rule] + on_their_way(t, i, sent) * prices.passed[rule]


@inlined
def _add(ring: np.ndarray, place: int, weight: int) -> None:
    """No weight is negative, so the order of the packets cannot change where a sum saturates."""
    place = C.wrapped(ring, place)
    ring[place] = min(ring[place] + weight, _FULL)


@stage
def _send(f: _Tables, turn: Turn) -> None:
    t, spikes = f.segments, f.spikes[turn.thread * f.length :]
    for member in range(f.team_start[turn.first], f.team_start[turn.last]):
        s = f.members[member]
        first, fired = t.watch_start[s], t.shared.activity[t.watch_start[s] :][: t.size[s]]
        for i in range(len(fired) if f.role[member] == Role.SCHEDULE.value else 0):
            fired[i] = C.scheduled_spikes(f.of_cells, first + i, turn.tick)
        count = list_active(fired, spikes)
        for spike in range(count):
            if f.of_cells.forgetting[first + spikes[spike]]:
                remember(f.of_cells, first + spikes[spike], turn.tick)
        send_spikes(t, s, spikes[:count], fired, spikes)
