"""Count what each core of a wired program holds, and charge it by the prices."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.image import Loads
from spikeloom.mapper.partition.prices import CHUNK, Price, Prices, Supply, Use
from spikeloom.mapper.partition.wiring import Wiring

Usage = dict[Use, np.ndarray]
"""Each array has one amount a core."""


def charge(prices: Prices, wiring: Wiring) -> Usage:
    program = wiring.program
    rows, n_cores = program.rows, program.n_cores
    usage: Usage = {}

    def add(
        price: Price,
        cores: np.ndarray,
        things: np.ndarray | None = None,
        counts: np.ndarray | int = 1,
    ) -> None:
        for use, each in price.items():
            amounts = counts * (np.asarray(each)[things] if np.ndim(each) else each)
            totals = np.bincount(cores, np.broadcast_to(amounts, cores.shape), n_cores)
            usage[use] = usage.get(use, 0.0) + totals

    every_core = np.arange(n_cores)
    n_peers = np.repeat(program.team_size - 1, program.team_size)
    segment, piece_core, size = program.pieces()
    population = program.segments.population[segment]
    message = prices.message[wiring.row_signal]
    keys = np.bincount(program.subscriptions.row, minlength=len(rows.core))
    slots = np.bincount(rows.core, keys * prices.queue_slots[message], n_cores)
    filters = ragged.sets_by_row(wiring.channel_core, program.channels.filter, n_cores)
    synapse_core = np.repeat(rows.core, rows.n_synapses)
    needed = prices.parts_needed[population]
    parts = ragged.sets_by_row(np.repeat(piece_core, needed.shape[1]), needed.ravel(), n_cores)
    passed = wiring.channel_core[program.synapses.channel] != synapse_core
    partials = ragged.sets_by_row(synapse_core[passed], program.synapses.channel[passed], n_cores)
    gatherer = wiring.channel_core[partials.values]
    blocks = ragged.sets_by_row(gatherer, partials.row_of_value, n_cores)

    add(prices.core, every_core)
    add(prices.queue_slot, every_core, counts=np.minimum(slots, prices.most_queue_slots))
    add(prices.row, rows.core, message)
    add(prices.key, rows.core, message, keys)
    add(prices.synapse, rows.core, message, rows.n_synapses)
    add(prices.channel, wiring.channel_core, wiring.channel_origin)
    add(prices.coefficients, filters.row_of_value, filters.values)
    add(prices.neuron, piece_core, population, size)
    add(prices.pair, piece_core, population, -(-size // 2))
    add(prices.chunk, piece_core, population, -(-size // CHUNK))
    add(prices.piece, piece_core, population)
    add(prices.cell, wiring.cell_core, np.arange(len(wiring.cell_core)))
    add(prices.part, parts.row_of_value, parts.values)
    add(prices.shared_piece, piece_core, population, n_peers[piece_core] > 0)
    add(prices.peer, piece_core, population, n_peers[piece_core])
    add(prices.partial, partials.row_of_value)
    add(prices.gathered_partial, gatherer)
    add(prices.partial_block, blocks.row_of_value)
    add(prices.send, program.sends.core, prices.message[wiring.send_signal])
    return usage


def as_loads(usage: Usage, has_sdram: bool = True) -> Loads:
    def itemised(*supplies: Supply) -> dict[str, np.ndarray]:
        return {purpose: used for (supply, purpose), used in usage.items() if supply in supplies}

    dtcm = itemised(Supply.DTCM)
    loaded = sum(dtcm.values()) - dtcm["system"] - dtcm["packet queue"]  # from SDRAM, at the start
    return Loads(
        cycles=itemised(Supply.STEADY_CYCLES),
        planned_cycles=itemised(Supply.PLANNED_CYCLES),
        dtcm=dtcm,
        sdram={"core data": loaded * has_sdram, **itemised(Supply.SDRAM, Supply.SHARED_SDRAM)},
        keys=usage[Supply.KEYS, ""],
        packets=usage[Supply.PACKETS, ""],
        neurons=usage[Supply.NEURONS, ""],
    )
