"""How long each core works in a tick, and how far from its prices a real machine may be."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend.activity import SpikeWork
from spikeloom.mapper.ir.image import Image
from spikeloom.targets import Target

REAL_TIME_MARGIN = 0.1
"""Real time must hold with cores this much slower or faster, and links this much slower."""
SLOWEST = 2**12
"""No tick is tried that is longer than this multiple of the model's own."""
SPIKE_CAUTION = 2.0
"""A spike books this many times its chance of being sent, since spikes come together."""


def slowed(target: Target, share: float) -> Target:
    """The target with that share taken off its cores' clock and its links' rates."""
    kept, link = 1 - share, target.link
    rates = {
        "value_packet_rate": link.value_packet_rate * kept,
        "spike_packet_rate": link.spike_packet_rate * kept,
    }
    core = target.core.model_copy(update={"clock": target.core.clock * kept})
    return target.model_copy(update={"core": core, "link": link.model_copy(update=rates)})


class Work(NamedTuple):
    """The part of each core's tick that depends on spikes and packets."""

    receiving: np.ndarray  # cycles for the packets that came in the tick before
    row_bytes: np.ndarray  # that it fetches from SDRAM for them
    decoding: np.ndarray  # cycles for its own spikes


class Workload(NamedTuple):
    """CPU cycles for each core in one tick, in the order in which they are spent."""

    receiving: np.ndarray  # on what came during the tick before, waits for SDRAM and team included
    computing: np.ndarray  # a packet is ready when its share of this is done
    each_send: np.ndarray  # more, for each packet


class Workloads:
    def __init__(self, image: Image) -> None:
        program, steady = image.program, image.loads.cycles
        self._target, self._chip = image.target, image.placement.chip
        self._team = ragged.owners(program.team_size)
        self._team_start = ragged.offsets(program.team_size)[:-1]
        n_rows = image.neurons.populations.n_rows[program.segments.population]
        self._sums_rows = np.bincount(program.segments.team, n_rows)[self._team] > 0
        self._weighting = steady["weighting"]
        self._computing = sum(steady.values()) - steady["weighting"] - steady["sending values"]
        self._each_send = np.full(program.n_cores, float(image.target.costs.send_packet))

    def of_tick(self, work: Work, speed: np.ndarray | float = 1.0) -> Workload:
        """`speed` is how many times as fast as priced each core is."""
        receiving = (work.receiving + self._weighting) / speed
        computing = (self._computing + work.decoding) / speed
        if work.row_bytes.any():
            seconds = share_memory(self._chip, work.row_bytes) / self._target.chip.sdram_rate
            receiving = np.maximum(receiving, seconds * self._target.core.clock)
        slowest = np.maximum.reduceat(computing, self._team_start)[self._team]
        return Workload(
            np.maximum.reduceat(receiving, self._team_start)[self._team],
            np.where(self._sums_rows, slowest, computing),
            self._each_send / speed,
        )


def planned_work(image: Image, room: float = np.inf) -> Work:
    """Of a hard tick: see `activity`. Less is received where a core would otherwise have too few
    of its `room` cycles left for a burst of its own."""
    planned, work = image.loads.planned_cycles, SpikeWork(image)
    (received, own), fetched = work.unevenness, work.spread(work.row_bytes)
    allowed = np.clip(room - _usual_cycles(image) - work.bursts[1], 0, received)
    return Work(
        planned["receiving"] + planned["synapses"] + allowed,
        np.where(allowed < received, fetched.mean, fetched.hard()),
        planned["decoding spikes"] + own,
    )


def hard_cycles(image: Image) -> np.ndarray:
    """All that each core does in a hard tick."""
    return _usual_cycles(image) + np.sum(SpikeWork(image).unevenness, axis=0)


def _usual_cycles(image: Image) -> np.ndarray:
    return np.sum(list((image.loads.cycles | image.loads.planned_cycles).values()), axis=0)


def share_memory(chip: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The bytes that a chip's SDRAM has moved by the time each core has its own, sharing evenly."""
    order = np.lexsort((wanted, chip))
    bounds, ascending = ragged.group_offsets(chip, 0), wanted[order]
    before = np.cumsum(ascending) - ascending
    not_done = bounds[chip[order] + 1] - np.arange(len(chip))
    moved = np.empty(len(chip))
    moved[order] = before - before[bounds[chip[order]]] + ascending * not_done
    return moved
