"""The one statement of what a core pays for each thing that it holds.

The packer and the final count both read these prices, and only count how many of each thing a
core has. So a new price is added here and nowhere else. Bytes are those of the layout in
`backend/memory`, with the most padding that it can need.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend import spike_prices
from spikeloom.mapper.backend.arm968 import programs
from spikeloom.mapper.backend.arm968.records import CONSTANTS, size_of
from spikeloom.mapper.backend.memory import sizes, streams
from spikeloom.mapper.ir.quantised import Neurons, QuantisedGraph
from spikeloom.mapper.ir.words import WORD, most_padding, synapse_bytes
from spikeloom.mapper.partition.audiences import Audiences, find_audiences
from spikeloom.mapper.partition.cycles import Cycles, count_cycles
from spikeloom.neurons.model import Role
from spikeloom.targets import Target

CHUNK = CONSTANTS["CHUNK"]


class Supply(Enum):
    STEADY_CYCLES = auto()
    PLANNED_CYCLES = auto()  # for packets and spikes, with neurons at their peak rates
    SPARE_CYCLES = auto()  # kept free: see spare.py
    DTCM = auto()
    SDRAM = auto()
    SHARED_SDRAM = auto()  # a team's vectors, which are too few to limit a core
    CODE = auto()
    KEYS = auto()
    PACKETS = auto()
    NEURONS = auto()
    SYNAPSES = auto()
    CROWDING = auto()  # shares of the most neurons that their model allows on a core


_STEADY, _PLANNED, _DTCM = Supply.STEADY_CYCLES, Supply.PLANNED_CYCLES, Supply.DTCM
N_LIMITS = 9
CYCLES, DTCM, SDRAM, KEYS, PACKETS, NEURONS, CROWDING, CODE, SYNAPSES = range(N_LIMITS)
_LIMITED_BY = {
    Supply.STEADY_CYCLES: CYCLES,
    Supply.PLANNED_CYCLES: CYCLES,
    Supply.SPARE_CYCLES: CYCLES,
    Supply.DTCM: DTCM,
    Supply.SDRAM: SDRAM,
    Supply.CODE: CODE,
    Supply.KEYS: KEYS,
    Supply.PACKETS: PACKETS,
    Supply.NEURONS: NEURONS,
    Supply.CROWDING: CROWDING,
    Supply.SYNAPSES: SYNAPSES,
}

Use = tuple[Supply, str]
"""A supply, and the purpose under which reports list it."""
Price = dict[Use, np.ndarray | float]
"""One amount for all things of a kind, or an array with one for each."""


@dataclass(frozen=True)
class Prices:
    core: Price
    queue_slot: Price
    partial: Price  # for each channel that it adds to and another core of its team filters
    gathered_partial: Price  # of that other core
    partial_block: Price  # of that other core, for each core that has any for it
    # By population:
    piece: Price  # of each core that holds any of it
    shared_piece: Price  # more, if that core is one of several
    peer: Price  # more, for each of the others
    chunk: Price  # for each CHUNK neurons of a piece, or part of that
    pair: Price  # likewise for each two
    neuron: Price
    # By cell:
    cell: Price  # for its synapses, its ring buffer and its lists of spikes
    audiences: Audiences
    # By part, which is a neuron model's numbers, the code of a step or that of a feature:
    part: Price  # of each core that needs it, once
    parts_needed: np.ndarray  # (populations, 3)
    # By channel:
    channel: Price
    # By filter:
    coefficients: Price  # of each core that has any channel with it
    # By message, which is a signal that some synapse reads:
    send: Price
    row: Price  # of each core that receives it
    key: Price  # of such a core, for each segment that sends it
    synapse: Price
    is_spike: np.ndarray
    packets: np.ndarray  # planned, a tick, for each of its keys
    most_queue_slots: int
    message: np.ndarray  # by signal: its number as a message, or -1

    @property
    def n_messages(self) -> int:
        return len(self.packets)

    @property
    def queue_slots(self) -> np.ndarray:
        """That each key of a message can fill in a tick."""
        return np.ceil(self.packets)


def against_limits(price: Price, count: int) -> np.ndarray:
    """(count, N_LIMITS): the price in the order, and the sense, in which a core is limited."""
    totals = np.zeros((count, N_LIMITS))
    for (supply, _), amount in price.items():
        if supply in _LIMITED_BY:
            totals[:, _LIMITED_BY[supply]] += amount
    return totals


def cycles_of(price: Price, count: int) -> np.ndarray:
    return against_limits(price, count)[:, CYCLES]


def list_prices(graph: QuantisedGraph, target: Target) -> Prices:
    costs, neurons = target.costs, graph.neurons
    shapes = sizes.shapes_of(neurons, target.formats.narrowest_weight)
    cycles = count_cycles(graph, shapes, target)
    is_read = np.bincount(graph.synapses.pre, minlength=graph.n_signals) > 0
    audiences = find_audiences(graph)
    is_read[audiences.signal[audiences.senders]] = True
    is_spike, packets = cycles.is_spike[is_read], cycles.packets[is_read]
    order, widths = graph.filters.order, spike_prices.signal_widths(graph, target, cycles.is_spike)
    prices = Prices(
        core={
            (_STEADY, "overhead"): costs.tick,
            (Supply.CODE, ""): programs.COMMON_BYTES
            + WORD * len(programs.step_numbers(neurons)[1]),
            (_DTCM, "system"): target.core.dtcm_reserved,
            (_DTCM, "keys"): size_of("ValueKey"),  # that no packet has
            (_DTCM, "padding"): WORD - sizes.SPIKE_DISPLACEMENT,
        },
        queue_slot={(_DTCM, "packet queue"): sizes.QUEUE_SLOT},
        **_of_teams(graph, target),
        **_of_populations(graph, target, shapes, cycles.populations),
        cell=_of_cells(graph, target, widths),
        audiences=audiences,
        **_of_parts(neurons),
        channel={
            (_STEADY, "filtering"): cycles.channels,
            (_DTCM, "filters"): sizes.channel_bytes(
                order[graph.channels.filter], graph.channels.delay
            ),
        },
        coefficients={(_DTCM, "filters"): sizes.filter_bytes(order)},
        **_of_messages(graph, target, is_read, is_spike, packets, widths[is_read]),
        is_spike=is_spike,
        packets=packets,
        most_queue_slots=target.core.receive_queue,
        message=np.where(is_read, np.cumsum(is_read) - 1, -1).astype(np.int32),
    )
    if target.chip.sdram and not target.core.local_synapses:
        return prices
    each = {name: price for name, price in vars(prices).items() if isinstance(price, dict)}
    moved: dict[str, Any] = {name: _in_the_core(price, target) for name, price in each.items()}
    return replace(prices, **moved)


def _in_the_core(price: Price, target: Target) -> Price:
    """Synapses move out of SDRAM. If there is none then all does, but recordings, which stream."""
    moved = dict(price)
    for (supply, purpose), amount in price.items():
        is_of_synapses = purpose in ("synaptic rows", "keys", "padding")
        if supply == Supply.SDRAM and (is_of_synapses or not target.chip.sdram):
            moved[supply, purpose] = 0.0
            if purpose != "recording":
                moved[_DTCM, purpose] = moved.get((_DTCM, purpose), 0.0) + amount
    return moved


def _of_populations(
    graph: QuantisedGraph, target: Target, shapes: sizes.Shapes, cycles: dict[str, Cycles]
) -> dict[str, Any]:
    neurons = graph.neurons
    price: dict[str, Price] = {
        thing: {(_STEADY, purpose): getattr(own, thing) for purpose, own in cycles.items()}
        for thing in Cycles._fields
    }
    for thing, by_purpose in zip(
        ("piece", "pair"), sizes.piece_bytes(neurons, shapes), strict=True
    ):
        price[thing].update({(_DTCM, purpose): n_bytes for purpose, n_bytes in by_purpose.items()})
    ring_padding, rings = streams.ring_bytes(neurons)
    price["piece"][Supply.SDRAM, "recording"] = ring_padding
    spikes = neurons.spike_chance(graph.dt) * spike_prices.firing_cycles(neurons, target)
    # A spike finds its send by the number of its neuron, so those that are not sent have one too.
    has_sends = neurons.sends_spikes & neurons.computes & (neurons.populations.output >= 0)
    # A shade under each one's share, so that a full core's sum cannot round to over 1.
    crowding = np.array(
        [m.most_on_a_core and 1 / (m.most_on_a_core + 1e-3) for m in neurons.models]
    )
    price["neuron"] |= {
        (_PLANNED, "decoding spikes"): spikes,
        (_DTCM, "keys"): size_of("Send") * has_sends,
        (Supply.SDRAM, "recording"): rings,
        (Supply.NEURONS, ""): neurons.is_neural,
        (Supply.CROWDING, ""): crowding[neurons.populations.model],
    }
    rules = np.array([p.population for p in graph.projections if p.rule], np.int64)
    rule_bytes = size_of("PlasticRule") * np.bincount(rules, minlength=len(has_sends))
    price["piece"][_DTCM, "vectors"] += rule_bytes
    return price


def _of_parts(neurons: Neurons) -> dict[str, Any]:
    (step, codes), model = programs.step_numbers(neurons), neurons.populations.model
    features = programs.features_needed(neurons)
    n_bytes = (
        [code.n_bytes for code in codes] + [0] + [programs.FEATURES[name][0] for name in features]
    )
    feature = np.select(list(features.values()), range(1, len(features) + 1)) + len(codes)
    return {
        "part": {
            (_DTCM, "vectors"): np.pad(sizes.model_bytes(neurons), (0, len(n_bytes))),
            (Supply.CODE, ""): np.pad(n_bytes, (len(step), 0)),
        },
        "parts_needed": np.column_stack([model, len(step) + step[model], len(step) + feature]),
    }


def _of_cells(graph: QuantisedGraph, target: Target, widths: np.ndarray) -> Price:
    """Each spike of a cell pairs once with the next that comes to each of its plastic synapses."""
    costs, neurons, cells = target.costs, graph.neurons, graph.neurons.cells
    if not neurons.has_cells:
        return {}
    owner = ragged.owners(neurons.populations.size * neurons.is_cell)
    chance, width = (
        neurons.spike_chance(graph.dt)[owner],
        widths[neurons.populations.neuron_outputs()][: len(owner)],
    )
    fixed = costs.cell_synapse + spike_prices.unpacking_cycles(costs, width), synapse_bytes(width)
    cycles, pairs, n_bytes, synapses = np.zeros((4, len(owner)))
    for p in graph.projections:
        each: Any
        size: Any
        (each, size), pair = fixed, 0
        if p.rule:
            plastic = spike_prices.plastic_cycles(costs, np.array([p.rule]))
            each, pair = plastic.synapse[0], plastic.pair[0]
            size = size_of("PlasticSynapse")
        cycles[p.target] += ragged.reduce_rows(np.add, (each * chance)[p.source], p.counts)
        synapses[p.target] += p.counts
        pairs[p.target] += chance[p.target] * p.counts * pair
        n_bytes[p.target] += ragged.reduce_rows(
            np.add, np.full(len(owner), size)[p.source], p.counts
        )
    lists = WORD * (cells.n_spikes + 1) * (neurons.roles == Role.SCHEDULE)[owner]
    more_rounds = np.zeros(len(owner))
    for model, own, places in neurons.by_model():
        if "rounds" in places:
            rounds = neurons.numbers.columns[places["rounds"]]
            more_rounds[own] = costs.total(model.costs) * (rounds - 1).clip(0)
    return {
        (_STEADY, "neurons"): more_rounds,
        (_PLANNED, "synapses"): cycles,
        (_PLANNED, "decoding spikes"): pairs,
        (_DTCM, "ring buffers"): WORD * cells.depths.sum(axis=1),
        (Supply.SDRAM, "synaptic rows"): n_bytes,
        (Supply.SYNAPSES, ""): synapses,
        (Supply.SDRAM, "spike times"): lists
        + sizes.HISTORY_BYTES * neurons.remembers_spikes[owner],
    }


def _of_teams(graph: QuantisedGraph, target: Target) -> dict[str, Any]:
    """Members meet after writing their partial sums, their inputs, and any decoded rows."""
    costs, populations = target.costs, graph.neurons.populations
    sharing, shared = (_STEADY, "sharing"), (Supply.SHARED_SDRAM, "shared vectors")
    n_inputs, n_rows, meets = (
        populations.n_inputs,
        populations.n_rows,
        graph.neurons.roles != Role.SOURCE,
    )
    meetings, transfers = (2 + (n_rows > 0)) * meets, 2 * (n_inputs > 0) + (n_rows > 0)
    partial = costs.shared_word * size_of("Partial") / WORD + costs.shared_sum
    moving = costs.shared_word * (n_inputs + 2 * n_rows) + costs.shared_sum * n_rows
    return {
        "partial": {
            sharing: partial,
            shared: size_of("Partial"),
            (_DTCM, "vectors"): size_of("Partial"),
        },
        "gathered_partial": {sharing: partial},
        "partial_block": {sharing: costs.dma_setup},
        "shared_piece": {
            sharing: costs.barrier * meetings + costs.dma_setup * transfers + moving,
            (Supply.CODE, ""): programs.FEATURES["team"][0] * meets,
            shared: WORD * (1 + n_inputs + n_rows) * meets,
        },
        "peer": {
            sharing: costs.barrier_peer * meetings + costs.dma_setup * (n_rows > 0),
            (_DTCM, "vectors"): size_of("Peer") * meets,
        },
    }


def _of_messages(
    graph: QuantisedGraph,
    target: Target,
    is_read: np.ndarray,
    is_spike: np.ndarray,
    packets: np.ndarray,
    width: np.ndarray,
) -> dict[str, Any]:
    costs, neurons = target.costs, graph.neurons
    is_value, spikes = ~is_spike, packets * is_spike
    n_bytes, unpacking = synapse_bytes(width), spike_prices.unpacking_cycles(costs, width)
    written, writer = neurons.populations.written_signals()
    send_bytes = np.zeros(graph.n_signals)
    sizes_of = np.where(neurons.roles == Role.SOURCE, size_of("Play"), size_of("Send"))
    send_bytes[written] = sizes_of[writer]
    is_listed = is_value.copy()  # a neuron that spikes has paid for its own
    is_listed[np.isin(np.flatnonzero(is_read), written[neurons.is_graded[writer]])] = True
    fetch, key_bytes, key_in_dtcm = costs.row_fetch, size_of("SpikeKey"), sizes.SPIKE_DISPLACEMENT
    if neurons.has_cells:  # their cores hear so many that all of the table of keys lies in SDRAM
        is_plastic = {bool(p.rule) for p in graph.projections}
        fetch = costs.cell_key + sum((costs.cell_row, costs.plastic_row)[i] for i in is_plastic)
        key_bytes, key_in_dtcm = size_of("CellKey"), 0
    return {
        "send": {
            (_STEADY, "sending values"): costs.send_packet * is_value,
            (_PLANNED, "sending spikes"): costs.send_packet * spikes,
            (_DTCM, "keys"): send_bytes[is_read] * is_listed,
        },
        "row": {
            (_STEADY, "weighting"): costs.value_row * is_value,
            (_PLANNED, "synapses"): fetch * spikes,
            (_DTCM, "vectors"): size_of("Row") * is_value,
            (_DTCM, "padding"): most_padding(n_bytes) * is_value,
            (Supply.SDRAM, "padding"): most_padding(n_bytes) * is_spike,
        },
        "key": {
            (_PLANNED, "receiving"): costs.receive_packet * packets,
            (_DTCM, "keys"): np.where(is_spike, key_in_dtcm, size_of("ValueKey")),
            (Supply.SDRAM, "keys"): key_bytes * is_spike,
            (Supply.KEYS, ""): is_value | bool(key_in_dtcm),
            (Supply.PACKETS, ""): packets,
        },
        "synapse": {
            (_STEADY, "weighting"): (costs.tap + unpacking) * is_value,
            (_PLANNED, "synapses"): (costs.synapse + unpacking) * spikes,
            (_DTCM, "input weights"): n_bytes * is_value,
            (Supply.SDRAM, "synaptic rows"): n_bytes * is_spike,
            (Supply.SYNAPSES, ""): 1.0,
        },
    }
