"""Decide what runs on the machine, and which edges must then take a tick."""

from dataclasses import dataclass, replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend import host_loops
from spikeloom.mapper.ir import flow
from spikeloom.mapper.ir.builder import GraphBuilder
from spikeloom.mapper.ir.editing import add_populations, keep_populations
from spikeloom.mapper.ir.graph import Edges, Graph
from spikeloom.mapper.split.learnt_decoders import absorb_learning_ticks
from spikeloom.mapper.split.stand_ins import use_stand_ins
from spikeloom.neurons.model import LINEAR
from spikeloom.targets import Target


@dataclass(frozen=True)
class Sides:
    """A graph that computes the same as before, with relays added, spare delays moved, and
    stand-ins put in place."""

    graph: Graph
    on_machine: np.ndarray  # a mask of the populations
    inside: np.ndarray  # a mask of the signals that these read and write
    hop: np.ndarray  # by edge: the least delay that the machine can give it, in ticks
    longest_loop: int  # the most ticks that any closed loop through the host needs

    @property
    def machine_edges(self) -> np.ndarray:
        """A mask of the edges whose weights the machine holds."""
        return self.inside[self.graph.edges.pre] | self.inside[self.graph.edges.post]

    def machine_part(self) -> Graph:
        """Only the machine's populations and edges, with no ports."""
        part = keep_populations(self.graph, self.on_machine)
        return replace(part, edges=ragged.take(part.edges, self.machine_edges))


def take_sides(graph: Graph, target: Target | None = None) -> Sides:
    """Without a target, the host is instant."""
    graph = use_stand_ins(graph)
    graph, on_machine = _add_relays(graph, _near_neurons(graph))
    read, reader = graph.populations.read_signals()
    written, writer = graph.populations.written_signals()
    inside = graph.mark(read[on_machine[reader]], written[on_machine[writer]])

    # The host cannot send ahead what it works out from the machine's output in the same tick.
    not_ahead = flow.reached(
        graph,
        np.flatnonzero(inside),
        flow.edge_arcs(graph, instant_only=True),
        flow.population_arcs(graph, ~on_machine),
        flow.host_arcs(graph),
    )
    waits = inside & ~graph.mark(graph.awaited_signals())
    hop = (waits[graph.edges.post] & not_ahead[graph.edges.pre]).astype(np.int32)
    graph = replace(graph, edges=_retime(graph, hop))
    graph = absorb_learning_ticks(graph, on_machine, inside, hop)
    hop = np.pad(hop, (0, len(graph.edges.pre) - len(hop)))
    sides = Sides(graph, on_machine, graph.mark(np.flatnonzero(inside)), hop, 1)
    return _wait_for_host(sides, target) if target else sides


def _wait_for_host(sides: Sides, target: Target) -> Sides:
    """The last edge of a closed loop takes whatever time the loop's other delays do not give."""
    graph, inside, edges = sides.graph, sides.inside, sides.graph.edges
    to_host, outputs = ragged.take(edges, ~inside[edges.post]), np.flatnonzero(inside)
    age = host_loops.ages(graph, to_host, ~sides.on_machine, outputs)
    closing = np.flatnonzero(inside[edges.post] & (~inside & np.isfinite(age))[edges.pre])
    if len(closing) == 0:
        return sides
    answers, which = np.unique(edges.pre[closing], return_inverse=True)
    n_heard = len(host_loops.heard_signals(graph, to_host, outputs))
    ticks, hop = host_loops.time_loops(graph, target, answers, n_heard).ticks, sides.hop.copy()
    awaited = graph.mark(graph.awaited_signals())[edges.post[closing]]  # has a tick to spare
    hop[closing] = np.maximum(hop[closing], (ticks - age[answers])[which] - awaited)
    return replace(sides, hop=hop, longest_loop=int(ticks.max()))


def _near_neurons(graph: Graph) -> np.ndarray:
    """A mask of the nodes that lead to neurons, or from them, with no host between."""
    count = len(graph.populations.size)
    neurons = graph.n_signals + np.flatnonzero(graph.is_neural | graph.is_plastic)
    arcs = flow.edge_arcs(graph), flow.population_arcs(graph, np.ones(count, bool))
    before = flow.reached(graph, neurons, *arcs, backwards=True)
    return before | flow.reached(graph, neurons, *arcs)


def _add_relays(graph: Graph, near_neurons: np.ndarray) -> tuple[Graph, np.ndarray]:
    """Make linear neurons of the machine's passthroughs; also mark the machine's populations."""
    edges = graph.edges
    on_machine = near_neurons[graph.n_signals :][: len(graph.populations.size)]
    relayed = graph.mark(edges.pre) & near_neurons[: graph.n_signals]
    signals, first = np.unique(edges.post, return_index=True)
    signals, labels = signals[relayed[signals]], edges.label[first[relayed[signals]]]
    relays = GraphBuilder(graph.dt, graph.n_signals)
    new_pre, new_post = np.arange(graph.n_signals), np.arange(graph.n_signals)
    for label, members in by_label(labels):
        relay = relays.population(label, LINEAR, len(members))
        new_post[signals[members]] = relays.drive(relay)
        new_pre[signals[members]] = relays.output(relay)
    edges = Edges.of(new_pre[edges.pre], new_post[edges.post], *edges[2:])
    graph = replace(add_populations(graph, relays.graph()), edges=edges)
    return graph, np.append(on_machine, np.ones(len(relays.drafts), bool))


def _retime(graph: Graph, hop: np.ndarray) -> Edges:
    """Move a spare tick of delay across each linear stage that lacks one on its other side."""
    edges, populations = graph.edges, graph.populations
    count = len(populations.size)
    biased = ragged.reduce_rows(np.maximum, graph.parameters.bias != 0, populations.size)
    movable = np.append(~graph.is_neural & ~graph.is_plastic & ~biased, False)
    owner = np.full(graph.n_signals, count)
    for signals, population in (populations.read_signals(), populations.written_signals()):
        owner[signals] = population
    delay = edges.delay.copy()
    for giving, taking in ((edges.pre, edges.post), (edges.post, edges.pre)):
        spare, lack = np.ones(count + 1, np.int32), np.zeros(count + 1, np.int32)
        np.minimum.at(spare, owner[giving], delay - hop)
        np.maximum.at(lack, owner[taking], hop - delay)
        moved = (movable & (spare > 0) & (lack > 0)).astype(np.int32)
        delay += moved[owner[taking]] - moved[owner[giving]]
    return edges._replace(delay=delay)


def by_label(labels: np.ndarray) -> list[tuple[int, np.ndarray]]:
    order = np.argsort(labels, kind="stable")
    distinct, first = np.unique(labels[order], return_index=True)
    return list(zip(distinct.tolist(), np.split(order, first)[1:], strict=True))
