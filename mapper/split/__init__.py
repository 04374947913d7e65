"""Divide a simplified graph between the host and the machine.

A value takes one tick to get from one core to another, which a Nengo synapse's own tick pays for.
An edge with no delay to spend is a tick late on the machine. What the host can work out beforehand
is there at the start of its tick. A closed loop through the host takes the time that
`host_loops` gives it, which the delays of its synapses pay for as far as they go.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.builder import GraphBuilder
from spikeloom.mapper.ir.cells import NO_CELLS
from spikeloom.mapper.ir.editing import add_populations, keep_populations
from spikeloom.mapper.ir.graph import Edges, Graph, Samples
from spikeloom.mapper.ir.image import Boundary
from spikeloom.mapper.split.sides import by_label, take_sides
from spikeloom.neurons.model import NeuronModel, Role
from spikeloom.targets import Target

__all__ = ["Split", "split", "take_sides"]


@dataclass(frozen=True)
class Split:
    host: Graph
    machine: Graph  # has only populations; an edge's delay is what is left after its hop
    boundary: Boundary
    added_delays: dict[str, int]  # ticks, by the user's connection


def split(graph: Graph, target: Target | None = None) -> Split:
    """Without a target, the host is instant."""
    sides = take_sides(graph, target)
    graph, on_machine, inside, hop = sides.graph, sides.on_machine, sides.inside, sides.hop
    edges = graph.edges
    added_delays = Counter(graph.added_delays)
    added_delays.update(_added_delays(graph, hop - edges.delay))
    awaited = graph.mark(graph.awaited_signals())[edges.post]
    edges, hop = edges._replace(delay=np.maximum(edges.delay, hop) + awaited), hop + awaited

    sent, received = inside[edges.pre], inside[edges.post]
    ports = GraphBuilder(graph.dt, graph.n_signals)
    between = ragged.take(edges, sent & received)
    going_in, going_out = ragged.take(edges, ~sent & received), ragged.take(edges, sent & ~received)
    rates = np.zeros(graph.n_signals)
    for port in graph.hosts:
        rates[port.outputs] = port.spike_rate
    waits = hop[~sent & received].clip(1)
    to_machine, host_in, machine_in = _sources(ports, going_in, waits, rates)
    is_heard = graph.mark(*(host.inputs for host in graph.hosts))[going_out.post]
    most = np.where(is_heard, sides.longest_loop, 1)
    from_machine, machine_out, host_out = _recorders(ports, going_out, most)
    machine = replace(
        add_populations(keep_populations(graph, on_machine), ports.graph()),
        edges=ragged.stack([between._replace(delay=between.delay - 1), machine_in, machine_out]),
        hosts=(),
        probes=(),
        calibration=graph.calibration and _as_sent(graph.calibration, host_in, ports.n_signals),
    )
    weighted = np.union1d(
        machine.edges.label, machine.populations.label[machine.populations.dims > 0]
    )
    weighted = np.union1d(weighted, np.array([p.label for p in graph.projections], np.int32))
    names = (graph.labels[label] for label in weighted if graph.word_lengths)
    host = replace(
        keep_populations(graph, ~on_machine),
        # The image keeps only the word lengths that some weight on the machine has.
        word_lengths={n: graph.word_lengths[n] for n in names if n in graph.word_lengths},
        n_signals=ports.n_signals,
        eval_points=(),
        planned_rates={},
        calibration=None,
        cells=NO_CELLS,
        projections=(),
        edges=ragged.stack([ragged.take(edges, ~sent & ~received), host_in, host_out]),
    )
    return Split(host, machine, Boundary(to_machine, from_machine), dict(added_delays))


def _as_sent(samples: Samples, to_sources: Edges, n_signals: int) -> Samples:
    """The machine knows what the host sends by the signal of its source."""
    number = np.arange(n_signals, dtype=np.int32)
    number[to_sources.pre] = to_sources.post
    return samples._replace(signals=number[samples.signals])


def _added_delays(graph: Graph, lack: np.ndarray) -> dict[str, int]:
    """By connection, the most ticks that an edge lacks: into its stage, and then out of it."""
    late = ragged.take(graph.edges, lack > 0)
    written, writer = graph.populations.written_signals()
    stage_label = np.full(graph.n_signals, -1)
    stage_label[written] = graph.populations.label[writer]
    out_of_own_stage = stage_label[late.pre] == late.label
    most = np.zeros((len(graph.labels), 2), np.int64)
    np.maximum.at(most, (late.label, out_of_own_stage.astype(int)), lack[lack > 0])
    ticks = most.sum(axis=1)
    return {graph.labels[label]: int(ticks[label]) for label in np.flatnonzero(ticks)}


def _sources(
    ports: GraphBuilder, edges: Edges, most: np.ndarray, rates: np.ndarray
) -> tuple[np.ndarray, Edges, Edges]:
    """Cut the edges from the host to the machine: the crossing signals and both halves.

    Each value crosses once. The host keeps the delay that all its edges have, up to `most`.
    `rates` is by signal: see `Host.spike_rate`.
    """
    values, first, which = np.unique(edges.pre, return_index=True, return_inverse=True)
    waits = most[first]
    np.minimum.at(waits, which, edges.delay)
    signals, order = _port_populations(ports, Role.SOURCE, edges.label[first], rates[values])
    host_half = Edges.of(values, signals, delay=waits, label=edges.label[first])
    machine_half = edges._replace(pre=signals[which], delay=edges.delay - waits[which])
    return signals[order], host_half, machine_half


def _recorders(
    ports: GraphBuilder, edges: Edges, most: np.ndarray
) -> tuple[np.ndarray, Edges, Edges]:
    """Cut the edges from the machine to the host: the crossing signals and both halves.

    The host keeps up to `most` ticks of any delay, which is the time that it has to answer in.
    """
    waits = np.minimum(edges.delay, most).astype(np.int32)
    kinds = edges.post.astype(np.int64) << 32 | waits
    _, first, which = np.unique(kinds, return_index=True, return_inverse=True)
    signals, order = _port_populations(ports, Role.RECORDER, edges.label[first])
    host_half = Edges.of(signals, edges.post[first], delay=waits[first], label=edges.label[first])
    return signals[order], edges._replace(post=signals[which], delay=edges.delay - waits), host_half


def _port_populations(
    ports: GraphBuilder, kind: Role, labels: np.ndarray, rates: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """A neuron for each label given: its signal, and the order of these among all neurons."""
    signals = np.zeros(len(labels), np.int32)
    rates = np.broadcast_to(rates, len(labels))
    for group, members in by_label(2 * labels + (rates > 0)):
        label, is_graded = divmod(group, 2)
        port = ports.population(label, NeuronModel(kind, is_graded=bool(is_graded)), len(members))
        port.peak_rate = float(rates[members].max())
        signals[members] = ports.output(port) if kind == Role.SOURCE else ports.drive(port)
    return signals, np.argsort(signals)
