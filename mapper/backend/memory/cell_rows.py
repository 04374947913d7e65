"""Lay out the rows of synapses that the spikes of cells fetch from SDRAM."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend import spike_prices
from spikeloom.mapper.backend.arm968.records import size_of
from spikeloom.mapper.backend.memory.inputs import in_blocks
from spikeloom.mapper.backend.memory.keys import hash_keys
from spikeloom.mapper.backend.memory.regions import Region, records
from spikeloom.mapper.ir.cells import Plasticity
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.words import synapse_bytes


class CellRowWriter:
    def __init__(self, image: Image, history: np.ndarray) -> None:
        """`history` has the address of each cell's past spikes, once its core is laid out."""
        self._program, self._history = image.program, history
        self._width = spike_prices.row_widths(image)
        rows, of_cells = image.program.rows, image.program.cell_rows
        self._row_start = ragged.group_offsets(rows.core, image.program.n_cores)
        self._key_start = ragged.group_offsets(image.program.subscriptions.row, len(rows.core))
        self._fixed_start, self._plastic_start = map(ragged.offsets, of_cells[:2])
        self.plastic_rows: dict[int, list[tuple[int, slice]]] = {}  # by core: see `CoreMemory`

    def write(
        self, core: int, owner: dict[int, int], dtcm: Region, sdram: Region
    ) -> dict[str, int]:
        """`owner` has the address of each cell's piece."""
        program, of_cells = self._program, self._program.cell_rows
        rows = np.arange(*self._row_start[core : core + 2])
        first = self._plastic_start[rows[0]] if len(rows) else 0
        plastic = self._plastic(first + np.arange(of_cells.n_plastic[rows].sum()), owner, dtcm)
        rows = rows[program.rows.is_spike[rows]]
        addresses = np.zeros(len(rows), np.int64)
        for i, row in enumerate(rows.tolist()):
            own, width = slice(*self._fixed_start[row : row + 2]), int(self._width[row])
            addresses[i] = sdram.end
            sdram.reserve("synaptic rows", float(synapse_bytes(width)) * of_cells.n_fixed[row])
            sdram.write(addresses[i], in_blocks(of_cells.place[own], of_cells.weight[own], width))
            if of_cells.n_plastic[row]:
                start, end = self._plastic_start[row : row + 2].tolist()
                address = sdram.add("synaptic rows", plastic[start - first : end - first])
                self.plastic_rows.setdefault(core, []).append((address, slice(start, end)))
        keys = program.subscriptions.key[self._key_start[rows]]
        table, entries = hash_keys(keys, 24), records("CellKey", len(rows))
        entries["displacement"] = table.displacement << 8
        entries["displacement"][table.entry] |= self._width[rows].astype(np.uint32)
        counts = of_cells.n_fixed[rows] | of_cells.n_plastic[rows].astype(np.int64) << 16
        for name, column in ("key", keys), ("address", addresses), ("counts", counts):
            entries[name][table.entry] = column
        return {
            "cell_keys": sdram.add("keys", entries),
            "n_cell_keys": len(entries),
            "spike_multiplier": table.multiplier,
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
