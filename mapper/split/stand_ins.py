"""Put a graph's stand-ins in the place of the neurons that they stand for."""

from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.builder import Draft, GraphBuilder
from spikeloom.mapper.ir.editing import add_populations, keep_populations
from spikeloom.mapper.ir.graph import Edges, Graph, Parameters, StandIn

_OUTPUTS = ("output", "rate_out")  # what a stand-in shows as the neuron itself would


def use_stand_ins(graph: Graph) -> Graph:
    if not graph.stand_ins:
        return graph
    count = len(graph.populations.size)
    replaced = np.isin(graph.populations.label, list(graph.stand_ins))
    added = GraphBuilder(graph.dt, graph.n_signals)
    eval_points = list(graph.eval_points)
    for number in np.flatnonzero(replaced):
        whole = keep_populations(graph, np.arange(count) == number)
        points = [p for p in graph.eval_points if p.signals[0] in whole.populations.inputs]
        for stand_in in graph.stand_ins[whole.populations.label[0]]:
            draft = _add_stand_in(added, whole, stand_in)
            eval_points += [p._replace(signals=draft.inputs[: len(p.signals)]) for p in points]
            added.rules += [replace(rule, population=count + draft.index) for rule in whole.rules]
            added.monitors += [
                replace(m, population=count + draft.index, signals=m.signals[stand_in.members])
                for m in whole.monitors
                if m.quantity in _OUTPUTS
            ]
    # Only the neurons themselves have their inner state, so they stay if a probe reads that.
    kept = [m for m in graph.monitors if not (replaced[m.population] and m.quantity in _OUTPUTS)]
    removed = replaced & ~np.isin(np.arange(count), [monitor.population for monitor in kept])
    graph = replace(
        add_populations(graph, added.graph()),
        edges=_rejoined(graph, added.edges(), removed),
        rules=(*graph.rules, *added.rules),
        monitors=(*kept, *added.monitors),
        eval_points=tuple(eval_points),
        stand_ins={},
    )
    return keep_populations(graph, np.append(~removed, np.ones(len(added.drafts), bool)))


def _add_stand_in(added: GraphBuilder, whole: Graph, stand_in: StandIn) -> Draft:
    """For the one population of `whole`, with an edge between each signal of the two."""
    old, members, label = whole.populations, stand_in.members, int(whole.populations.label[0])
    draft = added.population(label, stand_in.model, len(members), int(old.dims[0]))
    own = Parameters(*(column.reshape(old.size[0], -1)[members] for column in whole.parameters))
    draft.columns = stand_in.starts
    draft.values = {
        "encoders": stand_in.zoom * own.encoders,
        "decoders": own.decoders,
        "gain": stand_in.zoom * own.gain.ravel(),
        "bias": stand_in.centre + stand_in.zoom * (own.bias.ravel() - stand_in.centre),
    }
    draft.inputs = np.append(draft.inputs, added.signals(len(old.inputs) - draft.dims))
    draft.rows, draft.peak_rate = added.signals(len(old.rows)), old.peak_rate[0]
    added.connect(old.inputs, draft.inputs, label)
    added.connect(draft.rows, old.rows, label)
    for first in old.lanes:
        draft.lanes.append(added.n_signals)
        added.connect(first + members, added.signals(len(members)), label)
    if old.drive[0] >= 0:
        added.connect(old.drive + members, added.drive(draft), label)
    if old.output[0] >= 0:
        added.connect(added.output(draft), old.output + members, label)
    return draft


def _rejoined(graph: Graph, links: Edges, removed: np.ndarray) -> Edges:
    """The graph's edges, moved to the stand-ins' signals. `removed` is a mask of populations."""
    edges, n_old = graph.edges, graph.n_signals
    is_input = links.pre < n_old
    read, reader = graph.populations.read_signals()
    for end, old, new, lost in (
        ("post", links.pre[is_input], links.post[is_input], read[removed[reader]]),
        ("pre", links.post[~is_input], links.pre[~is_input], links.post[~is_input]),
    ):
        signals, n_signals = getattr(edges, end), max(n_old, new.max(initial=0) + 1)
        link, edge = ragged.elements(ragged.group_offsets(old, n_signals), signals)
        moved = ragged.take(edges, edge)._replace(
            **{end: new[np.argsort(old, kind="stable")][link]}
        )
        edges = ragged.stack([ragged.take(edges, ~np.isin(signals, lost)), moved])
    return edges
