"""The synapses of cells in floating point. The order of things in a tick is NEST's."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import stage
from spikeloom.emulator import cells as C
from spikeloom.emulator.floating.populations import FloatPopulations
from spikeloom.emulator.plasticity import learn, remember
from spikeloom.emulator.rendered import Restarts, Shared, carry_on
from spikeloom.emulator.stages import Stage, Step, Turn
from spikeloom.mapper.ir.cell_rows import gather_rows
from spikeloom.mapper.ir.graph import Graph
from spikeloom.neurons.model import Role


class _Tables(NamedTuple):
    of_cells: C.CellTables
    row_source: np.ndarray
    shared: Shared  # cells come first among the watched neurons
    forgotten: np.ndarray  # one number: pairings that lacked spikes which were too old
    first: np.ndarray  # this and the next two: by population
    role: np.ndarray
    drive: np.ndarray  # the first signal, or -1
    values: np.ndarray


class FloatCells:
    def __init__(self, graph: Graph, values: np.ndarray, populations: FloatPopulations) -> None:
        own, role = graph.is_cell, graph.roles[graph.is_cell]
        self._tables = _Tables(
            *_load(graph),
            shared=populations.shared,
            forgotten=np.zeros(1, np.int64),
            first=ragged.offsets(graph.populations.size[own]),
            role=role,
            drive=graph.populations.drive[own],
            values=values,
        )
        self._stage = Stage(_deliver, self._tables)
        self.steps: list[Step] = [
            self._stage,
            populations.stages(np.flatnonzero(role != Role.SCHEDULE)),
        ]

    def reload(self, graph: Graph, restarts: Restarts) -> list[tuple[Stage, Stage]]:
        """Gives each old stage with the one that is to take its place."""
        old, t = self._stage, self._tables
        carry_on(graph, t.shared.columns, graph.parameters.columns, restarts)
        self._tables = t._replace(of_cells=_load(graph)[0]._replace(now=t.of_cells.now))
        self._stage = Stage(_deliver, self._tables)
        return [(old, self._stage)]

    @property
    def learnt_weights(self) -> np.ndarray:
        """In the order of the graph's plastic projections."""
        plastic = self._tables.of_cells.plastic
        return plastic.weight[np.argsort(plastic.origin)]

    @property
    def forgotten_spikes(self) -> int:
        return self._tables.forgotten.item()


def _load(graph: Graph) -> tuple[C.CellTables, np.ndarray]:
    n_cells = len(graph.cells.depths)
    one_group = np.zeros(n_cells, np.int32)
    found = gather_rows(graph.cells, graph.projections, one_group, np.arange(n_cells))
    return C.load_cells(graph.cells, found.rows, one_group, 1), found.source


@stage
def _deliver(f: _Tables, turn: Turn) -> None:
    """From the last tick's spikes to what each cell is given in this one."""
    t, fired = f.of_cells, f.shared.activity
    ring, turned = C.ring_of(t, 0, turn.tick)
    for cell in range(len(t.forgetting) if len(t.now.fired_at) else 0):
        if fired[cell] and t.forgetting[cell]:
            remember(t, cell, turn.tick - 1)
    for row in range(len(f.row_source)):
        spikes = int(fired[f.row_source[row]])
        if not spikes:
            continue
        for i in range(t.fixed_start[row], t.fixed_start[row + 1]):
            ring[C.wrapped(ring, t.place[i] + turned)] += spikes * t.weight[i]
        for i in range(t.plastic_start[row], t.plastic_start[row + 1]):
            for _ in range(spikes):
                weight, _, has_forgotten = learn(t, i, turn.tick - 1)
                f.forgotten[0] += has_forgotten
                ring[C.wrapped(ring, t.plastic.place[i] + turned)] += weight
    for p in range(len(f.role)):
        first, last = f.first[p], f.first[p + 1]
        if f.role[p] == Role.CELL.value:
            C.take_input(t, f.shared, 0, turn.tick, first, last)
        for cell in range(first, last if f.drive[p] >= 0 else first):
            f.shared.current[cell] = f.values[f.drive[p] + cell - first]
        for cell in range(first, last if f.role[p] == Role.SCHEDULE.value else first):
            fired[cell] = C.scheduled_spikes(t, cell, turn.tick)
