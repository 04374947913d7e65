"""Lay out the cells of a core, and its ring buffer."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend.arm968.programs import words_a_neuron
from spikeloom.mapper.backend.arm968.records import size_of
from spikeloom.mapper.backend.memory.cell_rows import CellRowWriter
from spikeloom.mapper.backend.memory.pieces import Piece
from spikeloom.mapper.backend.memory.regions import Region, records
from spikeloom.mapper.backend.memory.sizes import HISTORY_BYTES
from spikeloom.mapper.ir.cell_rows import tracing_of
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.words import WORD
from spikeloom.neurons.model import Role

_NEVER = 2**32 - 1  # ends a list of ticks


class CellWriter:
    def __init__(self, image: Image) -> None:
        self._program, neurons = image.program, image.neurons
        self._cells, self._roles = neurons.cells, neurons.roles
        self._neurons, self._column_start = neurons, neurons.column_start
        self._first_cell = ragged.offsets(neurons.populations.size)
        self._spike_start = ragged.offsets(neurons.cells.n_spikes)
        self._history = np.zeros(len(neurons.cells.depths), np.int64)  # addresses
        self._tracing = tracing_of(image.program.cell_rows, len(self._history))
        self.rows = CellRowWriter(image, self._history)

    def write(self, pieces: list[Piece], table: int, dtcm: Region, sdram: Region) -> dict[str, int]:
        """For one core, whose records of its pieces are at `table`. Gives fields of its `Core`."""
        owner: dict[int, int] = {}
        length, depths = 0, self._cells.depths
        for number, piece in enumerate(pieces):
            if self._roles[piece.population] in (Role.CELL, Role.SCHEDULE):
                cells = self._first_cell[piece.population] + piece.first + np.arange(piece.size)
                dtcm.write(piece.fields["columns"], self._records(piece, cells, sdram))
                owner |= dict.fromkeys(cells.tolist(), table + number * size_of("Piece"))
                length += int(depths[cells].sum())
        ring = dtcm.reserve("ring buffers", WORD * length)
        fields = {"next_input": ring, "ring_end": ring + WORD * length, "ring_length": length}
        has_rows = length and len(self._program.cell_rows.n_fixed)
        return fields | (self.rows.write(pieces[0].core, owner, dtcm, sdram) if has_rows else {})

    def _records(self, piece: Piece, cells: np.ndarray, sdram: Region) -> np.ndarray:
        """Their columns, and a few more words each: see `programs.step_code` and `Schedule`."""
        p, model = piece.population, self._neurons.model_of(piece.population)
        width, depths = len(model.columns), self._cells.depths[cells]
        columns = self._neurons.numbers.columns[self._column_start[p] + piece.first * width :]
        made = np.zeros((len(cells), words_a_neuron(model)), "<u4")
        made[:, :width] = columns[: len(cells) * width].reshape(len(cells), width)
        made[:, width], made[:, width + 1] = depths[:, 0] | depths[:, 1] << 16, depths[:, 2]
        for own, cell in zip(made, cells.tolist(), strict=True):
            if self._roles[p] == Role.SCHEDULE:
                ticks = self._cells.spike_ticks[slice(*self._spike_start[cell : cell + 2])]
                ticks = np.append(ticks.astype(np.int64), _NEVER).astype("<u4")
                own[:] = ticks[0], sdram.add("spike times", ticks) + WORD
            elif forgetting := self._cells.forgetting[cell]:
                own[-1] = self._history[cell] = sdram.reserve("spike times", HISTORY_BYTES)
                more = {name: column[cell] for name, column in self._tracing._asdict().items()}
                sdram.write(int(own[-1]), records("History", forgetting=forgetting, **more))
        return made
