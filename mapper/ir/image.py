"""An image: all that a machine needs to run a network, and nothing that is code.

Cores work in *teams*. Most teams are one core. A larger team shares a chip and passes vectors
through its SDRAM, so that a wide population's inputs are received once and its outputs sent once.
A *segment* is the run of a population's neurons that one team holds.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.cell_rows import NO_CELL_ROWS, CellRows
from spikeloom.mapper.ir.graph import Graph, Populations
from spikeloom.mapper.ir.quantised import Filters, Losses, Neurons
from spikeloom.mapper.ir.routing_tables import RoutingTables
from spikeloom.targets import Machine, Target

FRACTION = 2**24


class SlotPlaces(NamedTuple):
    """Where some slots are filled."""

    segment: np.ndarray
    member: np.ndarray  # of its team
    array: np.ndarray  # of that core: 0 for the inputs, 1 for the drives and 2 for the lanes
    offset: np.ndarray  # into that


class Segments(NamedTuple):
    """int32, sorted by team. A team of several cores has one segment, divided evenly among them.

    A segment's *slots* hold its inputs: the population's own, then a drive for each neuron if it
    has any, then its lanes. Its *outbox* holds its decoded rows, then its neurons' outputs if any
    is read.
    """

    population: np.ndarray
    first: np.ndarray  # neuron, within the population
    size: np.ndarray
    team: np.ndarray

    def n_slots(self, populations: Populations) -> np.ndarray:
        per_neuron = (populations.drive >= 0) + populations.n_lanes
        return populations.n_inputs[self.population] + per_neuron[self.population] * self.size

    def of_cells(self, neurons: Neurons) -> np.ndarray:
        """The segment of each cell."""
        own = np.flatnonzero(neurons.is_cell[self.population])
        own = own[np.lexsort((self.first[own], self.population[own]))]
        return np.repeat(own, self.size[own])

    def n_outputs(self, populations: Populations) -> np.ndarray:
        sends_each = populations.output[self.population] >= 0
        return populations.n_rows[self.population] + sends_each * self.size

    def slot_places(
        self, populations: Populations, team_size: np.ndarray, slots: np.ndarray
    ) -> SlotPlaces:
        """A team shares out the inputs evenly, and a neuron's own slots stay with it."""
        start = ragged.offsets(self.n_slots(populations))
        segment = np.searchsorted(start, slots, "right") - 1
        population, cores = self.population[segment], team_size[self.team[segment]]
        place, size = slots - start[segment], self.size[segment].astype(np.int64)
        n_inputs, is_driven = populations.n_inputs[population], populations.drive[population] >= 0
        block, neuron = np.divmod(place - n_inputs, size)
        member, lane = share_of(neuron, size, cores), block - is_driven
        first, end = (share_start(member + i, size, cores) for i in range(2))
        is_input = place < n_inputs
        return SlotPlaces(
            segment,
            np.where(is_input, share_of(place, n_inputs, cores), member),
            np.where(is_input, 0, 1 + (lane >= 0)),
            np.where(is_input, place, lane.clip(0) * (end - first) + neuron - first),
        )


class SlotChannels(NamedTuple):
    """The channels of each slot, in slot order; see `quantised.Channels`."""

    slot: np.ndarray  # int32
    filter: np.ndarray  # int32
    delay: np.ndarray  # int32
    shift: np.ndarray  # uint8


class Rows(NamedTuple):
    """What a core does with one signal that it receives. Sorted by core.

    The row of a value lies in DTCM and is applied once a tick, to the sum of its packets. The row
    of a spike lies in SDRAM and is fetched and applied for each packet. The synapses of cells are
    not counted here, but in `CellRows`.
    """

    core: np.ndarray  # int32
    is_spike: np.ndarray  # bool
    n_synapses: np.ndarray  # int32
    label: np.ndarray  # int32: the user's connection


class Synapses(NamedTuple):
    channel: np.ndarray  # int32
    weight: np.ndarray  # int32


class Subscriptions(NamedTuple):
    """The keys that cores listen for. Sorted by row."""

    row: np.ndarray  # int32
    key: np.ndarray  # uint32


class Sends(NamedTuple):
    """The packets that cores send: a value every tick, or a spike when there is one."""

    output: np.ndarray  # int32, ascending: a place in the outboxes, laid end to end
    core: np.ndarray  # int32
    is_spike: np.ndarray  # bool
    key: np.ndarray  # uint32
    after: np.ndarray  # uint32 of FRACTION: how much of its core's computing comes before it
    release: np.ndarray  # uint32 of FRACTION: how far into the tick it waits to, at least


@dataclass(frozen=True)
class Program:
    """What each core holds. Cores are numbered team by team."""

    team_size: np.ndarray  # int32
    segments: Segments
    channels: SlotChannels
    rows: Rows
    synapses: Synapses
    subscriptions: Subscriptions
    sends: Sends
    cell_rows: CellRows = NO_CELL_ROWS

    @property
    def n_cores(self) -> int:
        return int(self.team_size.sum())

    def subscription_sends(self) -> np.ndarray:
        """The send whose key each subscription listens for."""
        by_key = np.argsort(self.sends.key)
        return by_key[np.searchsorted(self.sends.key[by_key], self.subscriptions.key)]

    def with_keys(self, keys: np.ndarray) -> "Program":
        """The program with a new key for each send."""
        subscriptions = self.subscriptions._replace(key=keys[self.subscription_sends()])
        return replace(self, sends=self.sends._replace(key=keys), subscriptions=subscriptions)

    def first_populations(self) -> np.ndarray:
        """The first population on each core."""
        first = ragged.group_offsets(self.segments.team, len(self.team_size))[:-1]
        return np.repeat(self.segments.population[first], self.team_size)

    def pieces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each core's share of each segment: the segment, the core and the number of neurons."""
        parts = self.team_size[self.segments.team]
        segment = ragged.owners(parts)
        member = ragged.ranges(np.zeros_like(parts), parts)
        size, parts = self.segments.size[segment].astype(np.int64), parts[segment]
        core = ragged.offsets(self.team_size)[self.segments.team[segment]] + member
        return (
            segment,
            core,
            share_start(member + 1, size, parts) - share_start(member, size, parts),
        )


def share_of(item: np.ndarray, items: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Which of `parts` even shares an item falls in."""
    return item.astype(np.int64) * parts // np.maximum(items, 1)


def share_start(part: np.ndarray, items: np.ndarray, parts: np.ndarray | int) -> np.ndarray:
    """The first item of a share: the inverse of `share_of`."""
    return -(-part * items // parts)


@dataclass(frozen=True)
class Loads:
    """What each core uses, by purpose. Each array has one number a core."""

    cycles: dict[str, np.ndarray]  # every tick, apart from receiving
    planned_cycles: dict[str, np.ndarray]  # for packets and spikes, with neurons at peak rates
    dtcm: dict[str, np.ndarray]  # bytes
    sdram: dict[str, np.ndarray]  # bytes
    keys: np.ndarray  # received
    packets: np.ndarray  # planned to be received in a tick
    neurons: np.ndarray


@dataclass(frozen=True)
class Placement:
    machine: Machine
    chip: np.ndarray  # int32 a core: an index into the machine's chips
    number: np.ndarray  # int32 a core: which of its chip's cores it is
    tables: RoutingTables

    def core_at(self) -> np.ndarray:
        """(chips, cores on a chip): the core that runs there, or -1."""
        cores = np.full(self.machine.usable_cores.shape, -1, np.int32)
        cores[self.chip, self.number] = np.arange(len(self.chip))
        return cores


@dataclass(frozen=True)
class Boundary:
    """The host's signals that cross, in the order of the machine's sources and recorders."""

    to_machine: np.ndarray
    from_machine: np.ndarray


@dataclass(frozen=True)
class Recording:
    """What a host gave when it was mapped: `values[i]` holds from `ticks[i]`, counting from 1."""

    host: int
    ticks: np.ndarray
    values: np.ndarray
    length: int  # ticks


@dataclass(frozen=True)
class Image:
    target: Target
    host: Graph  # has the labels and the time step too
    boundary: Boundary
    neurons: Neurons
    filters: Filters
    program: Program
    loads: Loads
    placement: Placement
    added_delays: dict[str, int]
    losses: Losses
    recordings: tuple[Recording, ...] = ()
    origin: dict[str, str] = field(default_factory=dict)  # what was mapped: model, settings, seed
    script: Graph | None = None  # what was mapped, if that has `changes`. It is not stored

    def senders(self) -> np.ndarray:
        """For each send, its population."""
        segments = self.program.segments
        owners = np.repeat(segments.population, segments.n_outputs(self.neurons.populations))
        return owners[self.program.sends.output]

    def planned_packets(self) -> np.ndarray:
        """For each send, the packets a tick that the mapper planned for."""
        chance = self.neurons.spike_chance(self.host.dt)[self.senders()]
        return np.where(self.program.sends.is_spike, chance, 1)

    def graded_sends(self) -> np.ndarray:
        """A mask of the sends of sources that keep quiet for a 0. Each spike carries its value."""
        return self.neurons.is_graded[self.senders()]

    def short_sends(self) -> np.ndarray:
        """A mask of the sends whose packets have no payload."""
        return self.program.sends.is_spike & ~self.graded_sends()
