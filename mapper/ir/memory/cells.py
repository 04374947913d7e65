"""Lay out the cells of a core, its ring buffer, and the rows of the spikes that it hears."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir import spike_prices
from spikeloom.mapper.ir.cells import FIELDS, Plasticity
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.memory.inputs import in_blocks
from spikeloom.mapper.ir.memory.keys import hash_keys
from spikeloom.mapper.ir.memory.pieces import Piece
from spikeloom.mapper.ir.memory.regions import Region, records
from spikeloom.mapper.ir.memory.sizes import CELL_RECORDS, HISTORY_BYTES
from spikeloom.mapper.ir.neurons import Kind
from spikeloom.mapper.ir.words import WORD, synapse_bytes
from spikeloom.targets.arm968.records import size_of

_NEVER = 2**32 - 1  # ends a list of ticks


class CellWriter:
    def __init__(self, image: Image) -> None:
        self._program, neurons = image.program, image.neurons
        self._cells, self._kinds = neurons.cells, neurons.kinds
        self._first_cell = ragged.offsets(neurons.populations.size)
        self._spike_start = ragged.offsets(neurons.cells.n_spikes)
        self._width = int(spike_prices.row_width(neurons, image.target))
        rows, of_cells = image.program.rows, image.program.cell_rows
        self._row_start = ragged.group_offsets(rows.core, image.program.n_cores)
        self._key_start = ragged.group_offsets(image.program.subscriptions.row, len(rows.core))
        self._fixed_start, self._plastic_start = map(ragged.offsets, of_cells[:2])
        self._history = np.zeros(len(neurons.cells.numbers), np.int64)  # addresses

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
        return fields | (self._write_rows(pieces[0].core, owner, dtcm, sdram) if has_rows else {})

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

    def _write_rows(
        self, core: int, owner: dict[int, int], dtcm: Region, sdram: Region
    ) -> dict[str, int]:
        """`owner` has the address of each cell's piece."""
        program, of_cells = self._program, self._program.cell_rows
        rows = np.arange(*self._row_start[core : core + 2])
        first = self._plastic_start[rows[0]] if len(rows) else 0
        plastic = self._plastic(first + np.arange(of_cells.n_plastic[rows].sum()), owner, dtcm)
        rows = rows[program.rows.is_spike[rows]]
        addresses, each = np.zeros(len(rows), np.int64), float(synapse_bytes(self._width))
        for i, row in enumerate(rows.tolist()):
            own = slice(*self._fixed_start[row : row + 2])
            addresses[i] = sdram.end
            sdram.reserve("synaptic rows", each * of_cells.n_fixed[row])
            sdram.write(
                addresses[i], in_blocks(of_cells.place[own], of_cells.weight[own], self._width)
            )
            if of_cells.n_plastic[row]:
                sdram.add(
                    "synaptic rows", plastic[slice(*self._plastic_start[row : row + 2] - first)]
                )
        keys = program.subscriptions.key[self._key_start[rows]]
        table, entries = hash_keys(keys, np.uint32), records("CellKey", len(rows))
        entries["displacement"] = table.displacement
        counts = of_cells.n_fixed[rows] | of_cells.n_plastic[rows].astype(np.int64) << 16
        for name, column in ("key", keys), ("address", addresses), ("counts", counts):
            entries[name][table.entry] = column
        return {
            "cell_keys": sdram.add("keys", entries),
            "n_cell_keys": len(entries),
            "spike_multiplier": table.multiplier,
            "cell_width": self._width,
        }

    def _plastic(self, chosen: np.ndarray, owner: dict[int, int], dtcm: Region) -> np.ndarray:
        """The records of these synapses. Their rules go into DTCM."""
        of_cells = self._program.cell_rows
        own = ragged.take(of_cells.plastic, chosen)
        piece = np.array([owner[cell] for cell in own.cell.tolist()], np.int64)
        which = ragged.renumber(piece, own.rule)
        first = ragged.first_of_each(which)
        columns = dict(zip(Plasticity._fields, of_cells.rules[own.rule[first]].T, strict=True))
        rules = dtcm.add(
            "vectors", records("PlasticRule", len(first), **columns, piece=piece[first])
        )
        return records(
            "PlasticSynapse",
            len(chosen),
            weight=own.weight,
            history=self._history[own.cell],
            rule=rules + size_of("PlasticRule") * which,
            place=own.place,
            delay=own.delay,
        )
