"""Cells in floating point. Their steps, and the order of things in a tick, are NEST's."""

import math
from typing import Any, NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, stage
from spikeloom.emulator import cells as C
from spikeloom.emulator.stages import Stage, Step, Turn, copying
from spikeloom.mapper.ir.cell_rows import gather_rows
from spikeloom.mapper.ir.cells import CHANCE_BITS
from spikeloom.mapper.ir.graph import Graph, Monitor
from spikeloom.mapper.ir.neurons import Kind

_PIECE = 256  # cells
_SMOOTH, _MOST_PARTS = 0.95, 8
_TINY = 1e-290  # a state that decays below this is zeroed, since denormal numbers are slow


class _Tables(NamedTuple):
    of_cells: C.CellTables
    row_source: np.ndarray
    fired: np.ndarray  # by cell, in the last tick
    forgotten: np.ndarray  # one number: pairings that lacked spikes which were too old
    first: np.ndarray  # this and the next two: by piece
    kind: np.ndarray
    drive: np.ndarray  # the first signal, or -1
    values: np.ndarray


class FloatCells:
    def __init__(self, graph: Graph, values: np.ndarray) -> None:
        populations = graph.populations
        self._first = ragged.offsets(populations.size * graph.is_cell)
        pieces = -(-np.diff(self._first) // _PIECE)
        owner, offset = ragged.owners(pieces), _PIECE * ragged.ranges(0 * pieces, pieces)
        self._tables = _Tables(
            *_load(graph),
            fired=np.zeros(self._first[-1], np.int32),
            forgotten=np.zeros(1, np.int64),
            first=np.append(self._first[owner] + offset, self._first[-1]),
            kind=graph.kinds[owner],
            drive=np.where(populations.drive[owner] >= 0, populations.drive[owner] + offset, -1),
            values=values,
        )
        self.stages = self._stages()

    def reload(self, graph: Graph, restarts: C.Restarts) -> list[tuple[Stage, Stage]]:
        """Gives each old stage with the one that is to take its place."""
        old, tables = self.stages, _load(graph)[0].continuing(self._tables.of_cells, restarts)
        self._tables = self._tables._replace(of_cells=tables)
        self.stages = self._stages()
        return list(zip(old, self.stages, strict=True))

    @property
    def learnt_weights(self) -> np.ndarray:
        """In the order of the graph's plastic projections."""
        plastic = self._tables.of_cells.plastic
        return plastic.weight[np.argsort(plastic.origin)]

    @property
    def forgotten_spikes(self) -> int:
        return self._tables.forgotten.item()

    def watching(self, monitor: Monitor) -> Step:
        t, first, size = self._tables, self._first[monitor.population], len(monitor.signals)
        if monitor.quantity == "output":
            return copying(t.fired[first:][:size], None, t.values, monitor.signals)
        source, places = t.of_cells.variable(monitor.quantity, first, size)
        return copying(source, places, t.values, monitor.signals)

    def _stages(self) -> list[Stage]:
        work = 20 * np.diff(self._tables.first)
        return [Stage(_deliver, self._tables), Stage(_step, self._tables, work)]


def _load(graph: Graph) -> tuple[C.CellTables, np.ndarray]:
    n_cells = len(graph.cells.numbers)
    one_group = np.zeros(n_cells, np.int32)
    found = gather_rows(graph.cells, graph.projections, one_group, np.arange(n_cells))
    return C.load_cells(graph.cells, found.rows, one_group, 1), found.source


@stage
def _deliver(f: _Tables, turn: Turn) -> None:
    t = f.of_cells
    ring, turned = C.ring_of(t, 0, turn.tick)
    for row in range(len(f.row_source)):
        spikes = f.fired[f.row_source[row]]
        if not spikes:
            continue
        for i in range(t.fixed_start[row], t.fixed_start[row + 1]):
            ring[C.wrapped(ring, t.place[i] + turned)] += spikes * t.weight[i]
        for i in range(t.plastic_start[row], t.plastic_start[row + 1]):
            for _ in range(spikes):
                f.forgotten[0] += _learn(t, i, turn.tick - 1)
                ring[C.wrapped(ring, t.plastic.place[i] + turned)] += t.plastic.weight[i]


@inlined
def _learn(t: C.CellTables, i: int, sent: int) -> bool:
    """For a spike that was sent in that tick. Tells whether the cell had forgotten any."""
    now, cell, delay = t.now, t.plastic.cell[i], t.plastic.delay[i]
    rule, weight, last = t.rules[t.plastic.rule[i]], t.plastic.weight[i], now.heard_at[i]
    first, end, latest, has_forgotten = C.pairs_of(t, i, sent)
    for number in range(first, end):
        ticks = now.fired_at[C.past_spike(t, cell, number)] + delay - last
        trace = now.heard_trace[i] * 2.0 ** (-ticks * rule.forgetting)
        room = rule.most - weight * rule.is_multiplicative
        weight = min(weight + rule.potentiation * trace * room, rule.most)
    if latest >= 0:
        place = C.past_spike(t, cell, latest)
        ticks = sent - delay - now.fired_at[place]
        trace = now.fired_trace[place] * 2.0 ** (-ticks * t.cells[cell].forgetting)
        room = weight - rule.least if rule.is_multiplicative else rule.most
        weight = max(weight - rule.depression * trace * room, rule.least)
    now.heard_trace[i] = 1 + now.heard_trace[i] * 2.0 ** ((last - sent) * rule.forgetting)
    t.plastic.weight[i], now.heard_at[i] = weight, sent
    return has_forgotten


@stage
def _step(f: _Tables, turn: Turn) -> None:
    t = f.of_cells
    ring, turned = C.ring_of(t, 0, turn.tick)
    for piece in range(turn.first, turn.last):
        kind, first, drive = f.kind[piece], f.first[piece], f.drive[piece]
        for i in range(first, f.first[piece + 1]):
            cell = t.cells[i]
            if kind == Kind.POISSON_CELL.value:
                silence = round(cell.silence * (1 << CHANCE_BITS))
                f.fired[i] = C.poisson_spikes(cell, silence, turn.tick)
            elif kind == Kind.SCHEDULED_CELL.value:
                f.fired[i] = C.scheduled_spikes(t, i, turn.tick)
            else:
                place = t.first_place[i] + turned
                excitation = C.take_input(ring, place)
                inhibition = C.take_input(ring, place + int(cell.excitation_depth))
                offset = cell.offset + (
                    cell.push * f.values[drive + i - first] if drive >= 0 else 0
                )
                f.fired[i] = _update(kind, cell, t.now.state[i], offset, excitation, inhibition)
                if f.fired[i] and cell.forgetting:
                    _remember(t, i, turn.tick)


@inlined
def _remember(t: C.CellTables, cell: int, tick: int) -> None:
    now, count = t.now, t.now.n_fired[cell]
    before, place = C.past_spike(t, cell, count - 1), C.past_spike(t, cell, count)
    kept = 2.0 ** ((now.fired_at[before] - tick) * t.cells[cell].forgetting)
    now.fired_at[place], now.fired_trace[place] = tick, 1 + now.fired_trace[before] * kept
    now.n_fired[cell] += 1


@inlined
def _update(
    kind: int, cell: Any, state: Any, offset: float, excitation: float, inhibition: float
) -> bool:
    """The last two are the input that is due now. Tells whether it fires."""
    acts_at_once = kind == Kind.DELTA_CELL.value or kind == Kind.IZHIKEVICH_CELL.value
    if acts_at_once:
        _add_input(kind, cell, state, excitation, inhibition)
    fires = False
    if state.waiting:
        state.waiting -= 1
    else:
        state.voltage += _voltage_step(kind, cell, state, offset)
        fires = state.voltage >= cell.threshold
    if fires:
        state.voltage, state.waiting = cell.reset, cell.refractory
        state.recovery += cell.jump
    if not acts_at_once:
        _add_input(kind, cell, state, excitation, inhibition)
    return fires


@inlined
def _voltage_step(kind: int, cell: Any, state: Any, offset: float) -> float:
    """The change of the voltage in this tick. An Izhikevich cell's recovery is stepped too."""
    v = state.voltage
    up, down = cell.excitation_gain * state.excitation, cell.inhibition_gain * state.inhibition
    if kind == Kind.IZHIKEVICH_CELL.value:
        slope = 0.04 * v * v + 5 * v + 140 - state.recovery
        state.recovery += cell.leak * (cell.coupling * v - state.recovery)
        return cell.push * slope + offset + up - down
    if kind == Kind.CONDUCTANCE_CELL.value:
        return _conducted(cell, v, offset, up, down) - v
    change = cell.leak * (cell.rest - v) + offset
    up += cell.excitation_lead * state.excitation_rising
    return change + up - down - cell.inhibition_lead * state.inhibition_rising


@inlined
def _conducted(cell: Any, v: float, offset: float, up: float, down: float) -> float:
    """The new voltage. The tick is halved until the conductances fall only a little in each part.

    A part is exact for its mean conductances, with Magnus's next term for their fall.
    """
    keep_up, keep_down, parts = cell.excitation_decay, cell.inhibition_decay, 1
    while min(keep_up, keep_down) < _SMOOTH and parts < _MOST_PARTS:
        keep_up, keep_down, parts = math.sqrt(keep_up), math.sqrt(keep_down), 2 * parts
        up, down = up / (1 + keep_up), down / (1 + keep_down)
    for _ in range(parts):
        pull_up, pull_down = cell.excitation_reversal - v, cell.inhibition_reversal - v
        leak = cell.leak / parts + up + down
        change = (cell.leak * (cell.rest - v) + offset) / parts + up * pull_up + down * pull_down
        fall_up = up * (1 - keep_up) / (1 + keep_up)
        fall_down = down * (1 - keep_down) / (1 + keep_down)
        skew = change * (fall_up + fall_down) - leak * (fall_up * pull_up + fall_down * pull_down)
        v += (change + skew / max(6, 3 * leak)) * -math.expm1(-leak) / leak
        up, down = up * keep_up, down * keep_down
    return v


@inlined
def _add_input(kind: int, cell: Any, state: Any, excitation: float, inhibition: float) -> None:
    if kind == Kind.ALPHA_CELL.value:
        up, down = state.excitation_rising, state.inhibition_rising
        state.excitation_rising = _decayed(up, cell.excitation_decay) + excitation
        state.inhibition_rising = _decayed(down, cell.inhibition_decay) + inhibition
        excitation, inhibition = cell.excitation_rise * up, cell.inhibition_rise * down
    state.excitation = _decayed(state.excitation, cell.excitation_decay) + excitation
    state.inhibition = _decayed(state.inhibition, cell.inhibition_decay) + inhibition


@inlined
def _decayed(value: float, decay: float) -> float:
    return value * decay if value > _TINY else 0.0
