"""How many of a population's neurons a team can take, at their prices.

For one core the load is exact, given the number of segments that send each decoded value. For a
larger team it takes the work to divide evenly, and the caller checks the result.
"""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import allocating, for_steps, inlined
from spikeloom.mapper.ir.quantised import QuantisedGraph
from spikeloom.mapper.partition.prices import (
    CHUNK,
    N_LIMITS,
    SYNAPSES,
    Price,
    Prices,
    Supply,
    against_limits,
)

# A tally is a load against each limit, and then the counts that are not charged in proportion.
QUEUE_SLOTS, CHANNELS, TALLY = range(N_LIMITS, N_LIMITS + 3)


class Demands(NamedTuple):
    """The prices as tallies, and what each population brings with it."""

    core: np.ndarray
    queue_slot: np.ndarray
    partial: np.ndarray  # written and gathered
    partial_block: np.ndarray
    piece: np.ndarray
    shared_piece: np.ndarray
    peer: np.ndarray
    chunk: np.ndarray
    pair: np.ndarray
    neuron: np.ndarray
    part: np.ndarray
    parts_needed: np.ndarray
    channel: np.ndarray
    coefficients: np.ndarray
    send: np.ndarray
    row: np.ndarray  # with its keys
    synapse: np.ndarray
    most_queue_slots: int
    message: np.ndarray  # by signal
    channel_start: np.ndarray  # by signal
    channel_filter: np.ndarray
    synapse_start: np.ndarray  # by signal
    synapse_message: np.ndarray
    whole_start: np.ndarray  # by population
    wholes: np.ndarray  # the signals that each of its segments has: inputs and decoded rows
    block_start: np.ndarray  # by population
    blocks: np.ndarray  # the first signals of its drive, its lanes and its outputs
    first_cell: np.ndarray  # by population, or -1
    cell: np.ndarray
    heard_start: np.ndarray  # this and the next: see `Audiences`
    heard: np.ndarray
    audience: np.ndarray  # the rows and keys of each block of cells
    audience_size: np.ndarray

    @property
    def n_held(self) -> int:
        return len(self.row) + len(self.coefficients) + len(self.part) + len(self.audience)


class Team(NamedTuple):
    """What a team holds already. `held` has `mark` for each message that it receives, and after
    those for each filter and part that it has, and each block that it hears."""

    tally: np.ndarray  # of each of its cores
    held: np.ndarray
    mark: int


def demands(graph: QuantisedGraph, prices: Prices, copies: np.ndarray) -> Demands:
    """`copies` is the number of segments that send each population's decoded rows."""
    populations, channels = graph.neurons.populations, graph.channels
    count, n_messages = len(populations.size), prices.n_messages

    def tallies(price: Price, count: int = 1) -> np.ndarray:
        return np.pad(against_limits(price, count), ((0, 0), (0, TALLY - N_LIMITS)))

    def by_population(
        signals: list[np.ndarray], owners: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        signal, owner = np.concatenate(signals), np.concatenate(owners)
        signal, owner = signal[signal >= 0], owner[signal >= 0]
        return ragged.group_offsets(owner, count), signal[np.argsort(owner, kind="stable")]

    decoder = ragged.owners(populations.n_rows)
    keys = np.ones(graph.n_signals)
    keys[populations.rows] = copies[decoder]
    key, synapse = tallies(prices.key, n_messages), tallies(prices.synapse, n_messages)
    channel = tallies(prices.channel, len(channels.post))
    key[:, QUEUE_SLOTS], channel[:, CHANNELS] = prices.queue_slots, 1
    channel_start = ragged.group_offsets(channels.post, graph.n_signals)
    whole_start, wholes = by_population(
        [populations.inputs, populations.rows], [ragged.owners(populations.n_inputs), decoder]
    )
    block_start, blocks = by_population(
        [populations.drive, populations.output, populations.lanes],
        [np.tile(np.arange(count), 2), ragged.owners(populations.n_lanes)],
    )
    row = tallies(prices.row, n_messages) + keys[prices.message >= 0, None] * key
    audiences, senders = prices.audiences, prices.audiences.senders
    audience = np.zeros((audiences.block.max(initial=-1) + 1, TALLY))
    np.add.at(audience, audiences.block[senders], row[prices.message[audiences.signal[senders]]])
    return Demands(
        core=tallies(prices.core)[0],
        queue_slot=tallies(prices.queue_slot)[0],
        partial=tallies(prices.partial)[0] + tallies(prices.gathered_partial)[0],
        partial_block=tallies(prices.partial_block)[0],
        piece=tallies(prices.piece, count),
        shared_piece=tallies(prices.shared_piece, count),
        peer=tallies(prices.peer, count),
        chunk=tallies(prices.chunk, count),
        pair=tallies(prices.pair, count),
        neuron=tallies(prices.neuron, count),
        part=tallies(prices.part, np.size(prices.part[Supply.CODE, ""])),
        parts_needed=prices.parts_needed,
        channel=channel,
        coefficients=tallies(prices.coefficients, len(graph.filters.order)),
        send=tallies(prices.send, n_messages),
        row=row,
        synapse=synapse,
        most_queue_slots=prices.most_queue_slots,
        message=prices.message,
        channel_start=channel_start,
        channel_filter=channels.filter,
        synapse_start=ragged.offsets(channels.n_synapses)[channel_start],
        synapse_message=prices.message[graph.synapses.pre],
        whole_start=whole_start,
        wholes=wholes,
        block_start=block_start,
        blocks=blocks,
        first_cell=np.where(graph.neurons.is_cell, ragged.offsets(populations.size)[:-1], -1),
        cell=tallies(prices.cell, len(audiences.block)),
        heard_start=audiences.heard_start,
        heard=audiences.heard,
        audience=audience,
        audience_size=np.bincount(audiences.block[senders]),
    )


def fill(
    demand: Demands,
    limits: np.ndarray,
    population: int,
    first: int,
    most: int,
    cores: int,
    team: Team,
) -> tuple[int, np.ndarray]:
    """`_fill`, which a small model need not compile."""
    steps = 20 * most + 5 * len(demand.synapse_message) + len(demand.heard)
    return for_steps(_fill, steps)(demand, limits, population, first, most, cores, team)


@allocating
def _fill(
    demand: Demands,
    limits: np.ndarray,
    population: int,
    first: int,
    most: int,
    cores: int,
    team: Team,
) -> tuple[int, np.ndarray]:
    """Add up to `most` neurons, from `first`, to a team of so many `cores`.

    Gives how many neurons fit, and each core's tally with them, or with one neuron if none fits.
    """
    before, held, mark = team
    divided, fixed = np.zeros(TALLY), before + demand.piece[population]
    for part in demand.parts_needed[population]:
        place = len(demand.row) + len(demand.coefficients) + part
        fixed += (held[place] != mark) * demand.part[part]
        held[place] = mark
    if cores > 1:
        fixed += demand.shared_piece[population] + (cores - 1) * demand.peer[population]
    for i in range(demand.whole_start[population], demand.whole_start[population + 1]):
        _add_signal(demand, demand.wholes[i], divided, held, mark)
    trial, accepted = np.zeros(TALLY), np.zeros(TALLY)
    for count in range(1, most + 1):
        for i in range(demand.block_start[population], demand.block_start[population + 1]):
            _add_signal(demand, demand.blocks[i] + first + count - 1, divided, held, mark)
        if demand.first_cell[population] >= 0:
            _add_cell(
                demand, demand.first_cell[population] + first + count - 1, divided, held, mark
            )
        partials = min(divided[CHANNELS], divided[SYNAPSES] / cores) * (cores - 1) / cores
        own = -(-count // cores)
        slots = min(divided[QUEUE_SLOTS] / cores, demand.most_queue_slots - before[QUEUE_SLOTS])
        trial[QUEUE_SLOTS] = before[QUEUE_SLOTS] + slots
        fits = True
        for r in range(N_LIMITS):
            trial[r] = fixed[r] + divided[r] / cores + slots * demand.queue_slot[r]
            trial[r] += own * demand.neuron[population, r]
            trial[r] += -(-own // 2) * demand.pair[population, r]
            trial[r] += -(-own // CHUNK) * demand.chunk[population, r]
            trial[r] += partials * demand.partial[r]
            trial[r] += min(partials, cores - 1) * demand.partial_block[r]
            fits = fits and trial[r] <= limits[r]
        if not fits:
            return count - 1, accepted if count > 1 else trial
        trial, accepted = accepted, trial
    return most, accepted


@inlined
def _add_signal(
    demand: Demands, signal: int, total: np.ndarray, held: np.ndarray, mark: int
) -> None:
    if demand.message[signal] >= 0:
        for r in range(TALLY):
            total[r] += demand.send[demand.message[signal], r]
    for channel in range(demand.channel_start[signal], demand.channel_start[signal + 1]):
        used = demand.channel_filter[channel]
        is_new = held[len(demand.row) + used] != mark
        held[len(demand.row) + used] = mark
        for r in range(TALLY):
            total[r] += demand.channel[channel, r] + is_new * demand.coefficients[used, r]
    for synapse in range(demand.synapse_start[signal], demand.synapse_start[signal + 1]):
        message = demand.synapse_message[synapse]
        is_new = held[message] != mark
        held[message] = mark
        for r in range(TALLY):
            total[r] += demand.synapse[message, r] + is_new * demand.row[message, r]


@inlined
def _add_cell(demand: Demands, cell: int, total: np.ndarray, held: np.ndarray, mark: int) -> None:
    for r in range(TALLY):
        total[r] += demand.cell[cell, r]
    is_held = held[len(held) - len(demand.audience) :]
    for block in demand.heard[demand.heard_start[cell] : demand.heard_start[cell + 1]]:
        if is_held[block] != mark:
            is_held[block] = mark
            for r in range(TALLY):
                total[r] += demand.audience[block, r]
