"""Count what each core of a wired program holds, and charge it by the tariff."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.image import Loads
from spikeloom.mapper.partition.tariff import CHUNK, Account, Charges, Ledger, Tariff
from spikeloom.mapper.partition.wiring import Wiring

Bill = dict[Account, np.ndarray]
"""Each array has one amount a core."""


def charge(tariff: Tariff, wiring: Wiring) -> Bill:
    program = wiring.program
    rows, n_cores = program.rows, program.n_cores
    bill: Bill = {}

    def add(
        charges: Charges,
        cores: np.ndarray,
        things: np.ndarray | None = None,
        counts: np.ndarray | int = 1,
    ) -> None:
        for account, price in charges.items():
            amounts = counts * (np.asarray(price)[things] if np.ndim(price) else price)
            totals = np.bincount(cores, np.broadcast_to(amounts, cores.shape), n_cores)
            bill[account] = bill.get(account, 0.0) + totals

    every_core = np.arange(n_cores)
    n_peers = np.repeat(program.team_size - 1, program.team_size)
    segment, piece_core, size = program.pieces()
    population = program.segments.population[segment]
    message = tariff.message[wiring.row_signal]
    keys = np.bincount(program.subscriptions.row, minlength=len(rows.core))
    slots = np.bincount(rows.core, keys * tariff.queue_slots[message], n_cores)
    filters = ragged.sets_by_row(wiring.channel_core, program.channels.filter, n_cores)
    synapse_core = np.repeat(rows.core, rows.n_synapses)
    needed = tariff.parts_needed[population]
    parts = ragged.sets_by_row(np.repeat(piece_core, needed.shape[1]), needed.ravel(), n_cores)
    passed = wiring.channel_core[program.synapses.channel] != synapse_core
    partials = ragged.sets_by_row(synapse_core[passed], program.synapses.channel[passed], n_cores)
    gatherer = wiring.channel_core[partials.values]
    blocks = ragged.sets_by_row(gatherer, partials.row_of_value, n_cores)

    add(tariff.core, every_core)
    add(tariff.queue_slot, every_core, counts=np.minimum(slots, tariff.most_queue_slots))
    add(tariff.row, rows.core, message)
    add(tariff.key, rows.core, message, keys)
    add(tariff.synapse, rows.core, message, rows.n_synapses)
    add(tariff.channel, wiring.channel_core, wiring.channel_origin)
    add(tariff.coefficients, filters.row_of_value, filters.values)
    add(tariff.neuron, piece_core, population, size)
    add(tariff.pair, piece_core, population, -(-size // 2))
    add(tariff.chunk, piece_core, population, -(-size // CHUNK))
    add(tariff.piece, piece_core, population)
    add(tariff.cell, wiring.cell_core, np.arange(len(wiring.cell_core)))
    add(tariff.part, parts.row_of_value, parts.values)
    add(tariff.shared_piece, piece_core, population, n_peers[piece_core] > 0)
    add(tariff.peer, piece_core, population, n_peers[piece_core])
    add(tariff.partial, partials.row_of_value)
    add(tariff.gathered_partial, gatherer)
    add(tariff.partial_block, blocks.row_of_value)
    add(tariff.send, program.sends.core, tariff.message[wiring.send_signal])
    return bill


def as_loads(bill: Bill) -> Loads:
    def itemised(*ledgers: Ledger) -> dict[str, np.ndarray]:
        return {purpose: used for (ledger, purpose), used in bill.items() if ledger in ledgers}

    dtcm = itemised(Ledger.DTCM)
    loaded = sum(dtcm.values()) - dtcm["system"] - dtcm["packet queue"]  # from SDRAM, at the start
    return Loads(
        cycles=itemised(Ledger.STEADY_CYCLES),
        planned_cycles=itemised(Ledger.PLANNED_CYCLES),
        dtcm=dtcm,
        sdram={"core data": loaded, **itemised(Ledger.SDRAM, Ledger.SHARED_SDRAM)},
        keys=bill[Ledger.KEYS, ""],
        packets=bill[Ledger.PACKETS, ""],
        neurons=bill[Ledger.NEURONS, ""],
    )
