"""Lay out the cells of a core, and its ring buffer."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend.arm968.records import size_of
from spikeloom.mapper.backend.memory.cell_rows import CellRowWriter
from spikeloom.mapper.backend.memory.pieces import Piece
from spikeloom.mapper.backend.memory.regions import Region, records
from spikeloom.mapper.backend.memory.sizes import CELL_RECORDS, HISTORY_BYTES
from spikeloom.mapper.ir.cells import FIELDS
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.neurons import Kind
from spikeloom.mapper.ir.words import WORD

_NEVER = 2**32 - 1  # ends a list of ticks


class CellWriter:
    def __init__(self, image: Image) -> None:
        self._program, neurons = image.program, image.neurons
        self._cells, self._kinds = neurons.cells, neurons.kinds
        self._first_cell = ragged.offsets(neurons.populations.size)
        self._spike_start = ragged.offsets(neurons.cells.n_spikes)
        self._history = np.zeros(len(neurons.cells.numbers), np.int64)  # addresses
        self._rows = CellRowWriter(image, self._history)

    def write(self, pieces: list[Piece], table: int, dtcm: Region, sdram: Region) -> dict[str, int]:
        """For one core, whose records of its pieces are at `table`. Gives fields of its `Core`."""
        owner: dict[int, int] = {}
        length, depths = 0, self._cells.depths
        for number, piece in enumerate(pieces):
            if self._kinds[piece.population] in CELL_RECORDS:
                cells = self._first_cell[piece.population] + piece.first + np.arange(piece.size)
                dtcm.write(piece.fields["voltage"], self._records(piece, cells, sdram))
                owner |= dict.fromkeys(cells.tolist(), table + number * size_of("Piece"))
                length += int(depths[cells].sum())
        ring = dtcm.reserve("ring buffers", WORD * length)
        fields = {"next_input": ring, "ring_end": ring + WORD * length, "ring_length": length}
        has_rows = length and len(self._program.cell_rows.n_fixed)
        return fields | (self._rows.write(pieces[0].core, owner, dtcm, sdram) if has_rows else {})

    def _records(self, piece: Piece, cells: np.ndarray, sdram: Region) -> np.ndarray:
        kind, numbers = self._kinds[piece.population], self._cells.records[cells]
        made = records(CELL_RECORDS[kind], len(cells))
        common = made["cell"] if "cell" in (made.dtype.names or ()) else made
        for part in made, common:
            for name in FIELDS.keys() & (part.dtype.names or ()):
                part[name] = numbers[name]
        for i, cell in enumerate(cells.tolist()):
            if kind == Kind.SCHEDULED_CELL:
                ticks = self._cells.spike_ticks[slice(*self._spike_start[cell : cell + 2])]
                ticks = np.append(ticks.astype(np.int64), _NEVER).astype("<u4")
                made["next"][i], made["later"][i] = ticks[0], sdram.add("spike times", ticks) + WORD
            elif forgetting := numbers["forgetting"][i]:
                address = sdram.reserve("spike times", HISTORY_BYTES)
                sdram.write(address, records("History", forgetting=forgetting))
                common["history"][i] = self._history[cell] = address
        return made
