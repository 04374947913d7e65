"""How long each core works in a tick, and how far from its prices a real machine may be."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import for_steps, inlined, kernel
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


class WorkTables(NamedTuple):
    """For `share_out`. All but the starts and the numbers are by core."""

    team_start: np.ndarray
    sums_rows: np.ndarray
    chip_start: np.ndarray  # into the next
    by_chip: np.ndarray
    weighting: np.ndarray  # this and the next: steady cycles
    computing: np.ndarray
    send_cycles: float
    sdram_rate: float
    clock: float


class Workloads:
    def __init__(self, image: Image) -> None:
        program, steady, target = image.program, image.loads.cycles, image.target
        n_rows = image.neurons.populations.n_rows[program.segments.population]
        computing = sum(steady.values()) - steady["weighting"] - steady["sending values"]
        self.tables = WorkTables(
            ragged.offsets(program.team_size),
            np.bincount(program.segments.team, n_rows)[ragged.owners(program.team_size)] > 0,
            *_by_chip(image.placement.chip),
            np.array(steady["weighting"], float),
            np.array(computing, float),
            *map(float, (target.costs.send_packet, target.chip.sdram_rate, target.core.clock)),
        )

    def of_tick(self, work: Work, speed: np.ndarray | float = 1.0) -> Workload:
        """`speed` is how many times as fast as priced each core is."""
        given, found = np.empty((4, n := len(self.tables.by_chip))), Workload(*np.empty((3, n)))
        given[0], given[1], given[2], given[3] = *work, speed
        receiving, row_bytes, decoding, speeds = given
        for_steps(_share_out_now, 20 * n)(
            self.tables, receiving, row_bytes, decoding, speeds, found
        )
        return found


@inlined
def share_out(
    t: WorkTables,
    receiving: np.ndarray,
    row_bytes: np.ndarray,
    decoding: np.ndarray,
    speed: np.ndarray,
    found: Workload,
) -> None:
    """A core waits for its chip's SDRAM, and for the slowest of its team."""
    _share_memory(t.chip_start, t.by_chip, row_bytes, found.receiving)
    for team in range(len(t.team_start) - 1):
        latest = slowest = 0.0
        for core in range(t.team_start[team], t.team_start[team + 1]):
            computing = t.computing[core] + decoding[core]  # below 0, it is a saving on synapses
            own = (receiving[core] + t.weighting[core] + min(computing, 0.0)) / speed[core]
            latest = max(latest, own, found.receiving[core] / t.sdram_rate * t.clock)
            found.computing[core] = max(computing, 0.0) / speed[core]
            slowest = max(slowest, found.computing[core])
        for core in range(t.team_start[team], t.team_start[team + 1]):
            found.receiving[core], found.each_send[core] = latest, t.send_cycles / speed[core]
            found.computing[core] = slowest if t.sums_rows[core] else found.computing[core]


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
    moved = np.empty(len(chip))
    _share_memory_now(*_by_chip(chip), np.asarray(wanted, float), moved)
    return moved


def _by_chip(chip: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return ragged.group_offsets(chip, 0), np.argsort(chip, kind="stable")


@inlined
def _share_memory(
    start: np.ndarray, cores: np.ndarray, wanted: np.ndarray, moved: np.ndarray
) -> None:
    for chip in range(len(start) - 1):
        for i in range(start[chip], start[chip + 1]):
            own, total = wanted[cores[i]], 0.0
            for other in range(start[chip], start[chip + 1] if own else 0):
                total += min(wanted[cores[other]], own)
            moved[cores[i]] = total


_share_out_now = kernel(share_out)  # for Python to call


_share_memory_now = kernel(_share_memory)  # for Python to call
