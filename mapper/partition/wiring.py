"""Work out what each core receives and sends, once the neurons have their teams."""

from dataclasses import dataclass, replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.cell_rows import NO_CELL_ROWS, CellRows, Gathered, gather_rows
from spikeloom.mapper.ir.graph import Populations
from spikeloom.mapper.ir.image import (
    Program,
    Rows,
    Segments,
    Sends,
    SlotChannels,
    Subscriptions,
    Synapses,
    share_of,
)
from spikeloom.mapper.ir.quantised import QuantisedGraph
from spikeloom.mapper.partition.prices import Prices, cycles_of

_AT_ONCE = 2**20  # rows, so that tens of millions need no huge copies


@dataclass(frozen=True)
class Wiring:
    """A program whose keys are just the numbers of its sends, and what its loads depend on."""

    program: Program
    channel_origin: np.ndarray  # the graph's channel that each is a copy of
    channel_core: np.ndarray  # the core that filters it
    row_signal: np.ndarray
    send_signal: np.ndarray
    cell_core: np.ndarray


def wire(
    graph: QuantisedGraph, prices: Prices, segments: Segments, team_size: np.ndarray
) -> Wiring:
    populations, channels = graph.neurons.populations, graph.channels
    first_core = ragged.offsets(team_size)

    slot_signal = _slot_signals(populations, segments)
    origin, slot = ragged.elements(
        ragged.group_offsets(channels.post, graph.n_signals), slot_signal
    )
    channel_team = np.repeat(segments.team, segments.n_slots(populations))[slot]
    channel_core = (
        first_core[channel_team] + segments.slot_places(populations, team_size, slot).member
    )

    synapse, synapse_channel = ragged.elements(ragged.offsets(channels.n_synapses), origin)
    order = np.lexsort((graph.synapses.pre[synapse], channel_team[synapse_channel]))
    synapse, synapse_channel = synapse[order], synapse_channel[order]
    first = np.flatnonzero(
        ragged.run_starts(channel_team[synapse_channel], graph.synapses.pre[synapse])
    )
    row_signal, row_team = graph.synapses.pre[synapse[first]], channel_team[synapse_channel[first]]
    n_synapses = np.diff(first, append=len(synapse))
    label = np.minimum.reduceat(graph.synapses.label[synapse], first)

    cell_team, audiences = segments.team[segments.of_cells(graph.neurons)], prices.audiences
    of_cells = gather_rows(graph.neurons.cells, graph.projections, cell_team, audiences.block)
    cell_rows = _among_values(of_cells, row_team)
    if len(of_cells.group):  # each team's values come first
        before = np.searchsorted(of_cells.group, row_team)
        row_signal = np.insert(
            audiences.signal.astype(np.int32)[of_cells.source], before, row_signal
        )
        n_synapses = np.insert(np.zeros_like(of_cells.group), before, n_synapses)
        label = np.insert(of_cells.label, before, label)
        row_team = np.insert(of_cells.group, before, row_team)

    signal, segment, member = _outbox(populations, segments, team_size)
    output = np.flatnonzero(np.bincount(row_signal, minlength=graph.n_signals)[signal])
    send_signal = signal[output]
    send_core = (first_core[segments.team[segment]] + member)[output]
    subscriptions = _subscribe(row_signal, send_signal, graph.n_signals)

    row_core = row_team.astype(np.int32)
    if team_size.max(initial=1) > 1:
        keys = np.bincount(subscriptions.row, minlength=len(row_team))
        row_cycles = sum(
            count * cycles_of(price, prices.n_messages)[prices.message[row_signal]]
            for price, count in ((prices.row, 1), (prices.key, keys), (prices.synapse, n_synapses))
        )
        row_core = _deal(row_team, np.asarray(row_cycles), team_size)
    rows = Rows(
        core=row_core,
        is_spike=prices.is_spike[prices.message[row_signal]],
        n_synapses=n_synapses.astype(np.int32),
        label=label,
    )
    program = Program(
        team_size=team_size,
        segments=segments,
        channels=SlotChannels(
            slot, channels.filter[origin], channels.delay[origin], channels.shift[origin]
        ),
        rows=rows,
        synapses=Synapses(synapse_channel, graph.synapses.weight[synapse]),
        subscriptions=subscriptions,
        sends=Sends(
            output.astype(np.int32),
            send_core.astype(np.int32),
            prices.is_spike[prices.message[send_signal]],
            np.arange(len(output), dtype=np.uint32),
            *np.zeros((2, len(output)), np.uint32),
        ),
        cell_rows=cell_rows,
    )
    return Wiring(
        program,
        origin,
        channel_core,
        row_signal,
        send_signal,
        first_core[cell_team],
    )


def with_weights(program: Program, graph: QuantisedGraph) -> Program:
    """The program with the weights and rules of the graph, whose cells have the same synapses."""
    team = program.segments.team[program.segments.of_cells(graph.neurons)]
    one_block = np.zeros_like(team)  # empty rows do not change the order of the synapses
    rows = gather_rows(graph.neurons.cells, graph.projections, team, one_block).rows
    own = program.cell_rows
    return replace(program, cell_rows=rows._replace(n_fixed=own.n_fixed, n_plastic=own.n_plastic))


def _subscribe(row_signal: np.ndarray, send_signal: np.ndarray, n_signals: int) -> Subscriptions:
    """Each row listens for every send of its signal."""
    start = ragged.group_offsets(send_signal, n_signals)
    by_signal = np.argsort(send_signal, kind="stable").astype(np.uint32)
    row = ragged.owners(np.diff(start).astype(np.int32)[row_signal])
    parts = np.array_split(row_signal, len(row_signal) // _AT_ONCE + 1)
    sends = (by_signal[ragged.elements(start, part)[0]] for part in parts)
    return Subscriptions(row, ragged.join(sends, np.uint32))


def _among_values(of_cells: Gathered, value_team: np.ndarray) -> CellRows:
    """With counts of 0 for the rows of values."""
    if not len(of_cells.group):
        return NO_CELL_ROWS
    rows, before = of_cells.rows, np.searchsorted(of_cells.group, value_team)
    n_fixed, n_plastic = (np.insert(counts, before, 0) for counts in rows[:2])
    return rows._replace(n_fixed=n_fixed, n_plastic=n_plastic)


def _deal(team: np.ndarray, cost: np.ndarray, team_size: np.ndarray) -> np.ndarray:
    """Give items, sorted by team, to their teams' cores in runs of about equal cost."""
    cost = cost + 1.0  # so that free items spread too
    total = np.bincount(team, cost, len(team_size))
    before = np.cumsum(cost) - cost / 2 - (np.cumsum(total) - total)[team]
    member = (before / total[team] * team_size[team]).astype(np.int64).clip(0, team_size[team] - 1)
    return (ragged.offsets(team_size)[team] + member).astype(np.int32)


def _slot_signals(populations: Populations, segments: Segments) -> np.ndarray:
    inputs, input_segment = ragged.elements(
        ragged.offsets(populations.n_inputs), segments.population
    )
    lanes, lane_segment = ragged.elements(ragged.offsets(populations.n_lanes), segments.population)
    drive = populations.drive[segments.population]
    block_segment = np.concatenate([np.flatnonzero(drive >= 0), lane_segment])
    block = np.concatenate([drive[drive >= 0], populations.lanes[lanes]])
    size = segments.size[block_segment]
    signals = np.concatenate(
        [populations.inputs[inputs], ragged.ranges(block + segments.first[block_segment], size)]
    )
    segment = np.concatenate([input_segment, np.repeat(block_segment, size)])
    return signals[np.argsort(segment, kind="stable")]


def _outbox(
    populations: Populations, segments: Segments, team_size: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each place in the outboxes: its signal, its segment and the member that sends it."""
    counts = segments.n_outputs(populations)
    segment = ragged.owners(counts)
    place = ragged.ranges(np.zeros_like(counts), counts)
    population = segments.population[segment]
    n_rows, cores = populations.n_rows[population], team_size[segments.team[segment]]
    is_row, neuron = place < n_rows, place - n_rows
    signal = populations.output[population] + segments.first[segment] + neuron
    signal[is_row] = populations.rows[
        (ragged.offsets(populations.n_rows)[population] + place)[is_row]
    ]
    by_neuron = share_of(neuron, segments.size[segment], cores)
    return signal, segment, np.where(is_row, share_of(place, n_rows, cores), by_neuron)
