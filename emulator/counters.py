"""What a run on the machine cost, and what went wrong in it."""

from dataclasses import dataclass, field

import numpy as np

from spikeloom.emulator.firing_rates import Peaks
from spikeloom.emulator.hard_ticks import Demand
from spikeloom.emulator.host_meter import HostUse
from spikeloom.emulator.options import RunOptions
from spikeloom.mapper.ir.image import Image


@dataclass(frozen=True)
class Timings:
    """What only cycle timing knows. Times are in seconds."""

    losses: dict[tuple[int, int, int], int]  # packets, by `fabric.Event`, its place and the send
    late_by_core: np.ndarray
    reinjected: int
    link_peaks: np.ndarray  # (chips, 6)
    latency_edges: np.ndarray
    latency_counts: np.ndarray
    longest_latency: float


@dataclass(frozen=True)
class CodeProfile:
    """What only instruction timing knows, of the cores that ran their code."""

    cores: np.ndarray
    counted: np.ndarray  # this and the next: cycles a tick, by core
    priced: np.ndarray
    by_function: list[dict[str, float]]  # for each core: cycles a tick, without those of waiting
    instructions: int


@dataclass(frozen=True)
class OnBoard:
    """What only a run on a board has."""

    address: str
    stretches: int  # between which all cores waited for the host
    lock_step: bool  # each stretch was one step, since the inputs could not be known sooner
    first_difference: int | None  # the step, from 1, at which it first parted from the emulator


@dataclass(frozen=True)
class Counters:
    """Totals over a run. The dictionaries are by the user's label and hold no zeros."""

    ticks: int
    mean_cycles: np.ndarray  # a tick, for each core
    peak_cycles: np.ndarray  # for a core that overran, its waits count too
    overrun_ticks: np.ndarray
    packets_sent: np.ndarray  # values and spikes
    synaptic_events: float
    above_planned_rate: dict[str, int]  # Hz
    link_packets: np.ndarray  # (chips, 6, 2): values and spikes
    saturations: dict[str, int]
    dropped_packets: dict[str, int]
    late_packets: dict[str, int]
    stray_packets: int  # copies that reached a core with no use for them
    queue_peaks: np.ndarray  # the most packets that came to each core in a tick
    timeline: np.ndarray  # see `Timeline.bins`
    hardest: Demand
    peaks: Peaks
    host: HostUse
    options: RunOptions
    timings: Timings | None = None
    rounded_inputs: dict[str, int] = field(default_factory=dict)  # see `InputRounding`
    profile: CodeProfile | None = None
    board: OnBoard | None = None


def by_label(names: tuple[str, ...], labels: np.ndarray, counts: np.ndarray) -> dict[str, int]:
    totals = np.bincount(labels, counts)
    return {names[label]: int(totals[label]) for label in np.flatnonzero(totals)}


def above_planned_rate(image: Image, sent: np.ndarray, ticks: int) -> dict[str, int]:
    """The mean rate in Hz of each population that sent more spikes than the mapper planned for.

    `sent` has the packets of each send.
    """
    is_spike = image.program.sends.is_spike
    sender = image.senders()[is_spike]
    sends, spikes = np.bincount(sender), np.bincount(sender, sent[is_spike])
    # The one spare spike a neuron is for a run that is shorter than the time between spikes.
    allowed = np.bincount(sender, image.planned_packets()[is_spike] * ticks + 1)
    allowed = allowed + 5 * np.sqrt(allowed) * image.neurons.has_cells  # planned by their means
    labels, seconds = image.neurons.populations.label, ticks * image.host.dt
    return {
        image.host.labels[labels[p]]: round(spikes[p] / sends[p] / seconds)
        for p in np.flatnonzero(spikes > allowed)
    }
