"""Lay out the way from a core's packets to its slots: keys, rows, channels and filters."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend import spike_prices
from spikeloom.mapper.backend.arm968.records import CONSTANTS, RECORDS
from spikeloom.mapper.backend.memory import sizes
from spikeloom.mapper.backend.memory.keys import hash_keys
from spikeloom.mapper.backend.memory.regions import Region, records
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.words import as_mantissas, packed, synapse_bytes

_NO_KEY = 2**32 - 1


class InputWriter:
    def __init__(self, image: Image) -> None:
        self._program = program = image.program
        self._filters, rows = image.filters, program.rows
        self._coefficient_start = ragged.offsets((image.filters.order + 1) ** 2)
        self._shift_start = ragged.offsets(image.filters.order + 1)
        self._is_simple = sizes.is_simple(image.filters)
        self._row_start = ragged.group_offsets(rows.core, program.n_cores)
        self._synapse_start = ragged.offsets(rows.n_synapses)
        self._key_start = ragged.group_offsets(program.subscriptions.row, len(rows.core))
        self._width = spike_prices.row_widths(image)
        self._is_graded = spike_prices.graded_rows(image)

    def write_channels(self, channels: np.ndarray, slots: np.ndarray, dtcm: Region) -> np.ndarray:
        """Gives their addresses. `slots` has the address of each one's slot."""
        own = ragged.take(self._program.channels, channels)
        used, which = np.unique(own.filter, return_inverse=True)
        filters = np.array([self._write_filter(number, dtcm) for number in used], np.int64)
        starts = ragged.offsets(sizes.channel_bytes(self._filters.order[own.filter], own.delay))
        heads = records(
            "Channel",
            len(channels),
            slot=dtcm.place(slots),
            filter=filters[which],
            delay=own.delay,
            shift=own.shift,
            ends_slot=np.diff(own.slot, append=-1) != 0,
        )
        content = np.zeros(starts[-1], np.uint8)
        content[(starts[:-1, None] + np.arange(heads.itemsize)).ravel()] = heads.view(np.uint8)
        return dtcm.add("filters", content) + starts[:-1]

    def channels_fed(self, core: int) -> np.ndarray:
        """For each synapse of a core, its channel."""
        first, last = self._synapse_start[self._row_start[core : core + 2]]
        return self._program.synapses.channel[first:last]

    def write_rows(
        self, core: int, sums: np.ndarray, dtcm: Region, sdram: Region
    ) -> dict[str, int]:
        """Gives fields of the runtime's `Core`. Each synapse adds to its address in `sums`."""
        program, rows = self._program, np.arange(*self._row_start[core : core + 2])
        rows = rows[program.rows.n_synapses[rows] > 0]  # the others are those of cells
        places, first = dtcm.place(sums), self._synapse_start[self._row_start[core]]
        is_spike, addresses = program.rows.is_spike[rows], np.zeros(len(rows), np.int64)
        fields = {"rows": dtcm.end, "n_rows": int((~is_spike).sum())}
        for i, row in enumerate(rows.tolist()):
            start, end = self._synapse_start[row : row + 2].tolist()
            width, count = int(self._width[row]), end - start
            own = (
                np.asarray(places)[start - first : end - first],
                program.synapses.weight[start:end],
            )
            n_bytes = count * float(synapse_bytes(width))
            if is_spike[i]:
                addresses[i] = sdram.reserve("synaptic rows", n_bytes)
                sdram.write(addresses[i], in_blocks(*own, width))
            else:
                addresses[i] = dtcm.add("vectors", records("Row", n_synapses=count, width=width))
                dtcm.write(dtcm.reserve("input weights", n_bytes), _synapses(*own, width))
        subscriptions, row = ragged.elements(self._key_start, rows)
        keys, spikes, values = (
            program.subscriptions.key[subscriptions],
            is_spike[row],
            ~is_spike[row],
        )
        spike_keys = records(
            "SpikeKey",
            int(spikes.sum()),
            key=keys[spikes],
            address=addresses[row[spikes]],
            n_synapses=program.rows.n_synapses[rows[row[spikes]]],
            width=self._width[rows[row[spikes]]],
            is_graded=self._is_graded[rows[row[spikes]]],
        )
        fields |= _write_value_keys(keys[values], addresses[row[values]], dtcm)
        return fields | _write_spike_keys(spike_keys, dtcm, sdram)

    def _write_filter(self, number: int, dtcm: Region) -> int:
        """Gives its place, or 0 if it does nothing."""
        order = self._filters.order[number]
        if not order:
            return 0
        address = dtcm.reserve("filters", int(sizes.filter_bytes(order)))
        parts = (
            records("Filter", order=order, is_simple=self._is_simple[number]),
            self._filters.coefficients[slice(*self._coefficient_start[number : number + 2])],
            self._filters.shift[slice(*self._shift_start[number : number + 2])],
        )
        dtcm.write(address, b"".join(part.tobytes() for part in parts))
        return int(dtcm.place(address))


def _synapses(places: np.ndarray, weights: np.ndarray, width: int) -> bytes:
    """See `Row` in layout.h."""
    channels = places.astype("<u2").tobytes()
    if width == 32:
        return packed(weights, width) + channels
    mantissas, exponents = as_mantissas(weights)
    return channels + packed(mantissas, width) + packed(exponents, 8)


def in_blocks(places: np.ndarray, weights: np.ndarray, width: int) -> bytes:
    block = CONSTANTS["ROW_BLOCK"]
    starts = range(0, len(places), block)
    return b"".join(_synapses(places[i:][:block], weights[i:][:block], width) for i in starts)


def _write_value_keys(keys: np.ndarray, rows: np.ndarray, dtcm: Region) -> dict[str, int]:
    """A table is never empty: it has a key that no packet has, whose row is in the scratch."""
    keys = np.append(keys, _NO_KEY)
    table, entries = hash_keys(keys), np.zeros(len(keys), RECORDS["ValueKey"])
    entries["displacement"], entries["key"][table.entry] = table.displacement, keys
    entries["row"][table.entry] = dtcm.place(
        np.append(rows, dtcm.start + CONSTANTS["SCRATCH_OFFSET"])
    )
    address = dtcm.add("keys", entries)
    return {"value_keys": address, "n_value_keys": len(keys), "value_multiplier": table.multiplier}


def _write_spike_keys(entries: np.ndarray, dtcm: Region, sdram: Region) -> dict[str, int]:
    table = hash_keys(entries["key"])
    return {
        "spike_displacements": dtcm.add("keys", table.displacement.astype("<u2")),
        "spike_keys": sdram.add("keys", entries[np.argsort(table.entry)]),
        "n_spike_keys": len(entries),
        "spike_multiplier": table.multiplier,
    }
