"""From the busiest ticks of a run to the rates that a plan needs, to have room for them."""

from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from spikeloom.mapper.backend.activity import DEVIATIONS, SpikeWork, Spread
from spikeloom.mapper.ir.image import Image

_MOST_DEVIATIONS = 3.0
_BURST_ROOM = 0.25  # of a burst. Its size follows the input, so chance alone does not bound it
_RANGE, _HALVINGS = 24, 13  # a factor is looked for within 2 ** _RANGE of 1, to within 0.5%


class Peaks(NamedTuple):
    """The most that any tick of a run had."""

    mean_spikes: np.ndarray  # this and the next: by population
    spikes: np.ndarray
    receiving: np.ndarray  # this and the next: cycles for spikes, by core
    decoding: np.ndarray


def measured_rates(image: Image, peaks: Peaks, ticks: int) -> np.ndarray:
    """By population, in Hz: what to plan for. The peaks are taken to be what is usual in so many
    ticks, which is less than a plan's hard tick, and so leaves room for a longer run."""
    deviations = min(NormalDist().inv_cdf(1 - 1 / max(ticks, 2)), _MOST_DEVIATIONS)
    work, size = SpikeWork(image), image.neurons.populations.size
    # Most of a plastic cell's work is pairing, which follows its mean rate and not its bursts.
    bursts = _own_chance(peaks, size, deviations) * ~image.neurons.remembers_spikes
    mean = peaks.mean_spikes / size
    chance = np.maximum(bursts, mean)
    # Populations may burst together, and a core may have the busiest part of one.
    for events in work.receiving, work.firing:
        factor = _core_factor(work, events is work.firing, chance, peaks, deviations)
        largest = np.ones(len(size))
        np.maximum.at(largest, events.population, factor[events.place])
        chance = np.minimum(chance * largest, work.ceiling)
    return np.minimum(chance + _BURST_ROOM * (chance - mean), work.ceiling) / image.host.dt


def beyond_plan(image: Image, peaks: Peaks) -> np.ndarray:
    """A mask of the populations that had more spikes in a tick than a plan's hard tick has, or
    that together gave their core more to do."""
    work, size = SpikeWork(image), image.neurons.populations.size
    is_beyond = _own_chance(peaks, size, DEVIATIONS) > work.chance
    is_beyond &= ~image.neurons.remembers_spikes
    is_busier = _own_chance(peaks, size, _MOST_DEVIATIONS) > work.chance
    for events in work.receiving, work.firing:
        factor = _core_factor(work, events is work.firing, work.chance, peaks, DEVIATIONS)
        named = events.population[factor[events.place] > 1]
        is_beyond[named] |= is_busier[named]
    return is_beyond & (work.ceiling > 0)


def _own_chance(peaks: Peaks, size: np.ndarray, deviations: float) -> np.ndarray:
    """The spikes a neuron a tick at which each population's peak is so far above the mean."""
    endless = np.full(len(size), np.inf)
    return _least_factor(lambda n: Spread(n, n, n, endless).hard(deviations), peaks.spikes) / size


def _core_factor(
    work: SpikeWork, is_own: bool, chance: np.ndarray, peaks: Peaks, deviations: float
) -> np.ndarray:
    """The same for each core's work on its own spikes or on those it hears, as a multiple."""
    mean, variance, skew, most = (work.firing if is_own else work.receiving).spread(
        chance, work.ceiling
    )
    pairing = work.pairing(chance).hard(deviations) if is_own else 0

    def reached(f: np.ndarray) -> np.ndarray:
        return Spread(f * mean, f * variance, f * skew, most).hard(deviations) + f * pairing

    return _least_factor(reached, peaks.decoding if is_own else peaks.receiving)


def _least_factor(reached: Callable[[np.ndarray], np.ndarray], wanted: np.ndarray) -> np.ndarray:
    """By bisection. What no factor can reach, as with a price that is rounded, takes its most."""
    low, high = np.full((2, len(wanted)), [[-1.0 * _RANGE], [_RANGE]])
    wanted = np.minimum(wanted, reached(2**high))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_enough = reached(2**middle) >= wanted
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return 2**low
