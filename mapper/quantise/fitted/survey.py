"""Find out how each of the machine's weights can be fitted, and what that needs to be recorded."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.graph import Graph
from spikeloom.neurons.model import Role

EXACT_BITS = 24
"""With this many or more, a weight is finer than a state and there is nothing to fit."""
_VARIED = 8  # different sizes of weight. Fewer are mended better by scaling their signals.


class Bundles(NamedTuple):
    """Each is the varied weights of one connection into one channel, which are fitted together."""

    edges: np.ndarray  # by bundle, and within each by `pre`
    counts: np.ndarray
    sender: np.ndarray  # the tuned population whose neurons a bundle reads, or else -1


@dataclass(frozen=True)
class Survey:
    """The masks are of the populations."""

    points: dict[int, np.ndarray]  # by population: (samples, dims) of its likely inputs
    has_curves: np.ndarray  # its neurons' rates follow from their currents, and do not learn
    is_tuned: np.ndarray  # its currents follow from its points too
    is_stage: np.ndarray  # a fixed matrix
    is_heard: np.ndarray  # something reads its neurons one by one
    bundles: Bundles


def survey(graph: Graph) -> Survey:
    populations, edges, fixed = graph.populations, graph.edges, ~graph.is_plastic
    count, points = len(populations.size), _points(graph)
    has_curves = (
        graph.of_models(lambda model: bool(model.curve))
        & fixed
        & np.isin(np.arange(count), list(points))
    )

    outputs, writer = populations.per_neuron_signals(populations.output)
    drives, driven = populations.per_neuron_signals(populations.drive)
    from_neurons = graph.mark(outputs[graph.is_neural[writer]])[edges.pre]
    hears_neurons = np.bincount(driven, graph.mark(edges.post[from_neurons])[drives], count) > 0
    is_fed = ragged.reduce_rows(
        np.maximum, graph.mark(edges.post)[populations.inputs], populations.n_inputs
    )
    is_tuned = has_curves & ~hears_neurons & (is_fed | (populations.drive < 0))

    sender = np.full(graph.n_signals, -1)
    sender[outputs] = np.where(is_tuned[writer], writer, -1)
    monitored = np.isin(np.arange(count), [monitor.population for monitor in graph.monitors])
    return Survey(
        points=points,
        has_curves=has_curves,
        is_tuned=is_tuned,
        is_stage=(graph.roles == Role.LINEAR) & fixed & (populations.dims > 0),
        is_heard=monitored | (populations.output >= 0),
        bundles=_bundles(graph, sender),
    )


def signals_to_record(graph: Graph, is_typical: bool = False) -> np.ndarray:
    """Of the machine's part of a graph, those that fitting needs from a calibration run.

    If that run `is_typical` of real ones, it also shows which part of its space an ensemble uses.
    """
    found, populations = survey(graph), graph.populations
    bundles = found.bundles
    untuned = found.has_curves & ~found.is_tuned & (populations.n_rows > 0)
    read, reader = populations.read_signals()
    sent = graph.edges.pre[bundles.edges[np.repeat(bundles.sender < 0, bundles.counts)]]
    is_wide = np.repeat(found.is_tuned & (populations.dims > 1) & is_typical, populations.n_inputs)
    wanted = graph.mark(sent, read[(untuned | found.is_stage)[reader]], populations.inputs[is_wide])
    outputs = populations.neuron_outputs()
    for projection in (p for p in graph.projections if p.rule is None):
        wanted[outputs[projection.source]] = True
    return np.flatnonzero(wanted).astype(np.int32)


def _points(graph: Graph) -> dict[int, np.ndarray]:
    """Inputs that simplifying has added, such as inhibition, are left out. They come last."""
    populations = graph.populations
    reader = np.full(graph.n_signals, -1)
    reader[populations.inputs] = ragged.owners(populations.n_inputs)
    found = {int(reader[signals[0]]): values for signals, values in graph.eval_points}
    return {p: values for p, values in found.items() if p >= 0 and len(values)}


def _bundles(graph: Graph, sender: np.ndarray) -> Bundles:
    edges = graph.edges
    wide = np.flatnonzero(np.bincount(edges.post)[edges.post] >= _VARIED)
    edges = ragged.take(edges, wide)
    keys = edges.post, edges.filter, edges.delay, edges.label, sender[edges.pre]
    order = np.lexsort((edges.pre, *keys[::-1]))
    first = np.flatnonzero(ragged.run_starts(*(key[order] for key in keys)))
    counts = np.diff(first, append=len(order))
    # Powers of two are left out, since scaling changes them and rounding does not.
    sizes = np.frexp(np.abs(edges.weight[order]))[0].astype(np.float32).view(np.int32)
    varied = ragged.sets_by_row(ragged.owners(counts), sizes, len(counts)).lengths >= _VARIED
    kept = wide[order[np.repeat(varied, counts)]]
    return Bundles(kept, counts[varied], keys[-1][order[first[varied]]])
