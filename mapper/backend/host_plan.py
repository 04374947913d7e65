"""What passes between the host and each chip, worked out from an image.

A value is *live* if Python code needs it, or makes it, while the machine runs. Other inputs are
known beforehand and stored in SDRAM, and other outputs are recorded there.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend import host_loops
from spikeloom.mapper.backend.host_loops import SHORTEST_LOOP, VALUE_BITS
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Boundary, Image, Program
from spikeloom.mapper.ir.quantised import Neurons
from spikeloom.neurons.model import Role

IN, OUT = range(2)
CHANGE_BITS = VALUE_BITS + 16
"""A value that has changed, and which one it is. If many have, all are sent instead."""


class Crossings(NamedTuple):
    """The machine's sources or its recorders, in the boundary's order."""

    signal: np.ndarray  # of the host's graph; two sources may play the same
    is_live: np.ndarray
    core: np.ndarray  # the first of its team


class Sides(NamedTuple):
    sources: Crossings
    recorders: Crossings
    age: np.ndarray  # of each source's value, in ticks; see `host_loops.ages`
    n_heard: int  # inputs of Python code that the machine feeds


def find_sides(graph: Graph, boundary: Boundary, neurons: Neurons, program: Program) -> Sides:
    """`graph` is the host's."""
    edges, outputs, inputs = graph.edges, boundary.from_machine, boundary.to_machine
    age = host_loops.ages(graph, edges, np.ones(len(graph.populations.size), bool), outputs)[inputs]
    heard = host_loops.heard_signals(graph, edges, outputs)
    is_heard = graph.mark(edges.pre[graph.mark(heard)[edges.post]])[outputs]
    played = np.arange(graph.n_signals)
    played[edges.post] = edges.pre

    def cores(kind: Role) -> np.ndarray:
        chosen = _port_segments(neurons, program, kind)
        first = ragged.offsets(program.team_size)[program.segments.team[chosen]]
        return np.repeat(first, program.segments.size[chosen])

    sources = Crossings(played[inputs], np.isfinite(age), cores(Role.SOURCE))
    return Sides(sources, Crossings(outputs, is_heard, cores(Role.RECORDER)), age, len(heard))


class Answers(NamedTuple):
    """The sends of live sources, which must wait for the host."""

    send: np.ndarray
    seconds: np.ndarray  # that the host takes
    spare_ticks: np.ndarray  # of those, before the tick of the send

    def earliest(self, n_sends: int, tick: float) -> np.ndarray:
        """For every send, the seconds into a tick of that length before which it cannot go."""
        times = np.zeros(n_sends)
        times[self.send] = np.maximum(self.seconds - self.spare_ticks * tick, 0)
        return times


@dataclass(frozen=True)
class HostPlan:
    """Arrays by chip cover all of the machine's."""

    sides: Sides
    chips: tuple[np.ndarray, np.ndarray]  # of each source and each recorder
    is_copy: np.ndarray  # by source: its chip gets the same signal already
    answers: Answers
    live_bits: np.ndarray  # (2, chips), a tick, if every value changes
    recorded_bits: np.ndarray  # by chip, a tick
    image_bytes: np.ndarray  # of SDRAM, by chip, apart from stored inputs and recordings


def plan_host(image: Image) -> HostPlan:
    sides = find_sides(image.host, image.boundary, image.neurons, image.program)
    sources, recorders = sides.sources, sides.recorders
    chip, n_chips = image.placement.chip, image.placement.machine.n_chips
    chips = chip[sources.core], chip[recorders.core]
    is_copy = np.ones(len(sources.core), bool)
    is_copy[np.unique(sources.signal * n_chips + chips[IN], return_index=True)[1]] = False
    live = [
        np.bincount(chips[IN], sources.is_live & ~is_copy, n_chips),
        np.bincount(chips[OUT], recorders.is_live, n_chips),
    ]
    samples = _samples_a_tick(image.host)
    recorded = np.bincount(chips[OUT], samples[recorders.signal] * ~recorders.is_live, n_chips)
    kept = [size for use, size in image.loads.sdram.items() if use != "recording"]
    return HostPlan(
        sides=sides,
        chips=chips,
        is_copy=is_copy,
        answers=_answers(image, sides),
        live_bits=VALUE_BITS * np.array(live, float),
        recorded_bits=VALUE_BITS * recorded + _monitored_bits(image, samples),
        image_bytes=np.bincount(chip, np.sum(kept, axis=0), n_chips).astype(float),
    )


def stored_inputs(image: Image, plan: HostPlan) -> tuple[np.ndarray, np.ndarray]:
    """By chip: the bytes of the inputs that the image holds, and the bytes that a tick takes.

    An input with no recording is taken to change in every tick.
    """
    graph, sources = image.host, plan.sides.sources
    held, a_tick = np.zeros(graph.n_signals), np.full(graph.n_signals, VALUE_BITS / 8)
    for host in graph.hosts:
        if host.constant is not None:
            held[host.outputs], a_tick[host.outputs] = VALUE_BITS / 8, 0
    for recording in image.recordings:
        outputs, length = graph.hosts[recording.host].outputs, max(recording.length, 1)
        changes = 1 + np.count_nonzero(recording.values[1:] != recording.values[:-1], axis=0)
        held[outputs] = np.minimum(CHANGE_BITS * changes, VALUE_BITS * length) / 8
        a_tick[outputs] = held[outputs] / length
    stored = ~sources.is_live & ~plan.is_copy
    chip, signal, n_chips = plan.chips[IN][stored], sources.signal[stored], len(plan.image_bytes)
    return np.bincount(chip, held[signal], n_chips), np.bincount(chip, a_tick[signal], n_chips)


def _port_segments(neurons: Neurons, program: Program, kind: Role) -> np.ndarray:
    segments = program.segments
    chosen = np.flatnonzero(neurons.roles[segments.population] == kind)
    return chosen[np.lexsort((segments.first[chosen], segments.population[chosen]))]


def _answers(image: Image, sides: Sides) -> Answers:
    program, live = image.program, sides.sources.is_live
    if not live.any() or image.target.host.latency == 0:
        return Answers(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
    signals, which = np.unique(sides.sources.signal[live], return_inverse=True)
    seconds = host_loops.time_loops(image.host, image.target, signals, sides.n_heard).seconds
    chosen = _port_segments(image.neurons, program, Role.SOURCE)
    start = ragged.offsets(program.segments.n_outputs(image.neurons.populations))
    places = ragged.ranges(start[chosen], program.segments.size[chosen])[live]
    _, send, source = np.intersect1d(program.sends.output, places, return_indices=True)
    return Answers(send, seconds[which][source], sides.age[live][source] - SHORTEST_LOOP)


def _samples_a_tick(graph: Graph) -> np.ndarray:
    """For each signal, the share of the ticks in which it must be recorded."""
    if not graph.probes:  # a run may leave them out, but the machine still records
        return np.ones(graph.n_signals)
    edges = graph.edges
    share = graph.mark(*(host.inputs for host in graph.hosts)).astype(float)
    for probe in graph.probes:
        share[probe.signals] = np.maximum(share[probe.signals], 1 / max(probe.period, 1))
    is_direct = (edges.filter == 0) & (share[edges.post] > 0) & ~graph.mark(edges.pre)[edges.post]
    np.maximum.at(share, edges.pre, np.where(is_direct, share[edges.post], 1))
    return share


def _monitored_bits(image: Image, samples: np.ndarray) -> np.ndarray:
    """By chip, a tick. A spike is one bit."""
    neurons, placement = image.neurons, image.placement
    is_one_bit = neurons.fires_once
    bits = np.zeros(len(is_one_bit))
    for monitor in neurons.monitors:
        is_spike = monitor.quantity == "output" and is_one_bit[monitor.population]
        bits[monitor.population] += samples[monitor.signals].sum() * (1 if is_spike else VALUE_BITS)
    segment, core, size = image.program.pieces()
    a_neuron = (bits / neurons.populations.size)[image.program.segments.population[segment]]
    return np.bincount(placement.chip[core], a_neuron * size, placement.machine.n_chips)
