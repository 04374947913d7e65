"""What spikes ask of each core: on average, and in a hard tick.

A plan takes each population to fire at random times, at its planned rate. A *hard* tick has so many
more spikes than the mean that only about three ticks in a million are harder. A population that
fires in bursts is given the rate whose hard ticks are as large as those.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend import spike_prices
from spikeloom.mapper.ir.cells import HISTORY, SHORT_HISTORY, Plasticity
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.quantised import Neurons

_MOST_RAISED = 4  # times, in one attempt
DEVIATIONS = 4.5
"""Of a hard tick from the mean."""


class Spread(NamedTuple):
    """The first three cumulants of some sums over a tick's spikes, and the most they can be."""

    mean: np.ndarray
    variance: np.ndarray
    skew: np.ndarray
    most: np.ndarray

    def hard(self, deviations: float = DEVIATIONS) -> np.ndarray:
        """The Cornish-Fisher expansion, since a few spikes are far from normally distributed."""
        tail = max(deviations**2 - 1, 0) / 6 * self.skew / np.maximum(self.variance, 1e-30)
        return np.minimum(self.mean + deviations * np.sqrt(self.variance) + tail, self.most)


class Events(NamedTuple):
    """Each is some neurons, and what any spike of theirs adds to a sum."""

    population: np.ndarray
    place: np.ndarray  # which sum
    neurons: np.ndarray | int
    amount: np.ndarray | float
    n_places: int

    def total(self, chance: np.ndarray, power: int = 1) -> np.ndarray:
        """`chance` is by population: the spikes of a neuron in a tick."""
        amounts = chance[self.population] * self.neurons * np.power(self.amount, float(power))
        return np.bincount(self.place, amounts, self.n_places)

    def spread(self, chance: np.ndarray, ceiling: np.ndarray) -> Spread:
        mean, variance, skew = (self.total(chance, power) for power in (1, 2, 3))
        return Spread(mean, variance, skew, self.total(ceiling))


class SpikeWork:
    """Of an image. Sums are by core and in cycles, unless noted."""

    def __init__(self, image: Image) -> None:
        self._image, program, neurons = image, image.program, image.neurons
        costs, n_cores, count = image.target.costs, program.n_cores, len(neurons.populations.size)
        self.chance = neurons.spike_chance(image.host.dt)
        self.ceiling = at_rates(neurons, np.full(count, 1e30)).spike_chance(image.host.dt)

        sender, sends = image.senders(), np.flatnonzero(program.sends.is_spike)
        self.sending = Events(
            sender[sends], program.sends.core[sends], 1, costs.send_packet, n_cores
        )
        is_spike = program.rows.is_spike[program.subscriptions.row]
        self._rows = row = program.subscriptions.row[is_spike]
        source = sender[program.subscription_sends()[is_spike]]
        self.packets = Events(source, program.rows.core[row], 1, 1.0, n_cores)
        cycles = costs.receive_packet + spike_prices.row_cycles(image)[row]
        self.receiving = self.packets._replace(amount=cycles)
        self.row_bytes = self.packets._replace(amount=spike_prices.row_bytes(image)[row])
        segment, core, size = program.pieces()
        own = program.segments.population[segment]
        firing = spike_prices.firing_cycles(neurons, image.target)[own]
        self.firing = Events(own, core, size, firing, n_cores)

    def spread(self, events: Events) -> Spread:
        return events.spread(self.chance, self.ceiling)

    def pairing(self, chance: np.ndarray) -> Spread:
        """A spike into a plastic synapse pairs with each that its cell has fired since the last
        one came. That wait is exponential, so a few rows cost many times the mean."""
        image, cell_rows = self._image, self._image.program.cell_rows
        if not len(cell_rows.plastic.cell):
            return Spread(*np.zeros((4, self.firing.n_places)))
        owner = ragged.owners(image.neurons.populations.size * image.neurons.is_cell)
        plastic, counts = cell_rows.plastic, cell_rows.n_plastic
        prices = spike_prices.plastic_cycles(image.target.costs, cell_rows.rules)
        price, own = prices.pair[plastic.rule], chance[owner][plastic.cell]
        passing = ragged.reduce_rows(
            np.add, prices.passed[plastic.rule] * own * plastic.delay, counts
        )
        is_short = np.asarray(Plasticity._make(cell_rows.rules.T).pairing)[plastic.rule] > 0
        fired, most = (
            ragged.reduce_rows(np.add, price * pairs, counts)
            for pairs in (own, np.where(is_short, SHORT_HISTORY, HISTORY))
        )
        each = fired[self._rows] / np.maximum(chance[self.packets.population], 1e-30)
        events = self.packets._replace(
            amount=np.minimum(each, most[self._rows]) + passing[self._rows]
        )
        mean, variance, skew, most = events.spread(chance, self.ceiling)
        return Spread(mean, 2 * variance, 6 * skew, np.full_like(most, np.inf))

    @cached_property
    def bursts(self) -> tuple[np.ndarray, np.ndarray]:
        """The most that is added to the mean, by spikes that are received and by a core's own."""

        def more(spread: Spread) -> np.ndarray:
            return spread.hard() - spread.mean

        own = more(self.spread(self.firing)) + more(self.spread(self.sending))
        return more(self.spread(self.receiving)), own + more(self.pairing(self.chance))

    @property
    def unevenness(self) -> tuple[np.ndarray, np.ndarray]:
        """The same in a hard tick. The two bursts seldom meet, so they add like deviations."""
        received, own = self.bursts
        share = np.hypot(received, own) / np.maximum(received + own, 1e-30)
        return share * received, share * own

    def hard_rates(self) -> np.ndarray:
        """By population, in Hz: the rates at which the mean tick is about as hard as a hard one."""
        own = self.firing.total(self.chance) + self.sending.total(self.chance)
        means = self.receiving.total(self.chance), own + self.pairing(self.chance).mean
        usual, more = np.zeros((2, len(self.chance)))
        parts = zip((self.receiving, self.firing), means, self.unevenness, strict=True)
        for events, mean, extra in parts:
            by_event = mean / np.maximum(events.total(self.chance), 1e-30)
            cycles = events.neurons * events.amount * by_event[events.place]
            usual += np.bincount(events.population, cycles, len(usual))
            ratio = (extra / np.maximum(mean, 1e-30))[events.place]
            more += np.bincount(events.population, cycles * ratio, len(usual))
        return self.chance * (1 + more / np.maximum(usual, 1e-30)) / self._image.host.dt

    def raised(self, rates: np.ndarray, excess: np.ndarray) -> np.ndarray:
        """The rates at which each core's spikes would have been priced at `excess` cycles more."""
        kinds, chance = (self.firing, self.receiving), rates * self._image.host.dt
        spent = sum(events.total(chance) for events in kinds)
        by_core = np.clip(1 + excess / np.maximum(spent, 1), 1, _MOST_RAISED)
        factor = np.ones(len(rates))
        for events in kinds:
            np.maximum.at(factor, events.population, by_core[events.place])
        return rates * factor


def at_rates(neurons: Neurons, rates: np.ndarray) -> Neurons:
    """`rates` are the planned ones of the populations, in Hz."""
    return replace(neurons, populations=neurons.populations._replace(peak_rate=rates))


def planned_for(image: Image, rates: np.ndarray) -> Image:
    """The same cores, with their work priced at other rates. Its packets need pacing again."""
    if np.array_equal(rates, image.neurons.populations.peak_rate):
        return image
    image = replace(image, neurons=at_rates(image.neurons, rates))
    work, program = SpikeWork(image), image.program
    spikes, row = work.packets.total(work.chance), program.subscriptions.row
    values = np.bincount(program.rows.core[row], ~program.rows.is_spike[row], program.n_cores)
    each = image.target.costs.receive_packet
    cycles = {
        "receiving": each * (values + spikes),
        "synapses": np.maximum(work.receiving.total(work.chance) - each * spikes, 0),
        "decoding spikes": work.firing.total(work.chance) + work.pairing(work.chance).mean,
        "sending spikes": work.sending.total(work.chance),
    }
    planned = image.loads.planned_cycles | {name: 1.0 * it for name, it in cycles.items()}
    loads = replace(image.loads, planned_cycles=planned, packets=1.0 * values + spikes)
    return replace(image, loads=loads)
