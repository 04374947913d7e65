"""Estimate the range of each of a machine's signals, without running it or the host's code.

Two estimates bound a range. A signal's *size* is about the most that its sources make of it. Its
*reach* is the least value that has a full effect: that spans some ensemble's radius, or matches the
size of something that the host records. An *effect* is the reciprocal of a reach.
"""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.filters import SHORT_RUN
from spikeloom.mapper.ir.graph import Graph, RuleKind
from spikeloom.mapper.scale.arcs import Arcs, Paths, edge_arcs, stage_arcs
from spikeloom.neurons.model import Role

ORDINARY_FACTOR = 16
"""Magnitudes that are within this factor of each other need no scales of their own."""
SPARE_FACTOR = 64
"""A signal that is scaled up for the sake of its reach may have a size of this much."""
ERROR_DRIVEN = (RuleKind.PES, RuleKind.RLS)
_ORDINARY_GAINS = 1, 1024  # of neurons, between which a radius says what inputs they take
_TYPICAL_RATE = 100  # Hz


class Ranges(NamedTuple):
    """By signal, in the user's units."""

    size: np.ndarray  # 0 if nothing feeds it
    reach: np.ndarray  # infinite if it has no effect


def estimate_ranges(host: Graph, machine: Graph) -> Ranges:
    edges, learning = edge_arcs(machine), _learning_arcs(machine)
    paths = Paths(machine.n_signals, ragged.stack([edges, *stage_arcs(machine)]))

    def effects_of(seeds: np.ndarray) -> np.ndarray:
        effects = paths.backwards(seeds)
        if len(learning.gain):
            # A large rate shows that the errors are small, even if nothing says what is learnt.
            guess = np.where(learning.gain > ORDINARY_FACTOR, 1.0, 0.0)
            learnt = np.where(effects[learning.head] > 0, effects[learning.head], guess)
            np.maximum.at(effects, learning.tail, learning.gain * learnt)
            effects = paths.backwards(effects)
        return effects

    with np.errstate(over="ignore", divide="ignore"):
        on_neurons = _effects_on_neurons(machine)
        sizes = _sizes_from_populations(machine)
        sources = _signals_of(machine, Role.SOURCE, machine.populations.output)
        sizes[sources] = _sizes_from_host(host, edges, effects_of(on_neurons))[sources]
        sizes = paths.forwards(sizes)
        if len(learning.gain):
            np.maximum.at(sizes, learning.head, learning.gain * sizes[learning.tail])
            sizes = paths.forwards(sizes)
        recorded = _signals_of(machine, Role.RECORDER, machine.populations.drive)
        recorded = recorded[sizes[recorded] > 0]
        on_neurons[recorded] = 1 / sizes[recorded]
        return Ranges(sizes, 1 / effects_of(on_neurons))


def neuron_reaches(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """For each population of neurons, the reach of its encoded inputs and that of its drive.

    With ordinary gains these are its radius and 1. Means of logarithms ignore a few steep neurons.
    """
    populations, parameters = graph.populations, graph.parameters
    owner = ragged.owners(populations.size)

    def typical(values: np.ndarray) -> np.ndarray:
        some, count = owner[values > 0], len(populations.size)
        logarithms = np.bincount(some, np.log2(values[values > 0]), count)
        return np.exp2(logarithms / np.bincount(some, minlength=count).clip(1))

    squares = ragged.reduce_rows(np.add, np.square(parameters.encoders), populations.dims[owner])
    gain = typical(np.abs(parameters.gain))
    full_current = gain.clip(*_ORDINARY_GAINS)
    return full_current / np.sqrt(typical(squares)), full_current / gain


def _signals_of(graph: Graph, kind: Role, first: np.ndarray) -> np.ndarray:
    return graph.populations.per_neuron_signals(np.where(graph.roles == kind, first, -1))[0]


def _effects_on_neurons(graph: Graph) -> np.ndarray:
    populations, effects = graph.populations, np.zeros(graph.n_signals)
    encoded, driven = neuron_reaches(graph)
    dims = populations.dims * graph.is_neural
    inputs = populations.inputs[ragged.ranges(ragged.offsets(populations.n_inputs)[:-1], dims)]
    effects[inputs] = np.repeat(1 / encoded, dims)
    drives, owner = populations.per_neuron_signals(np.where(graph.is_neural, populations.drive, -1))
    effects[drives] = 1 / driven[owner]
    return effects


def _sizes_from_populations(graph: Graph) -> np.ndarray:
    """Of what neurons send, and of the biases of linear stages."""
    populations, parameters = graph.populations, graph.parameters
    amplitude = np.array([abs(model.amplitude) for model in graph.models])[populations.model]
    rate = amplitude * np.maximum(populations.peak_rate, 1)
    at_once = np.where(graph.is_spiking, amplitude / graph.dt, rate)
    sizes = np.zeros(graph.n_signals)

    outputs, owner = populations.per_neuron_signals(populations.output)
    neuron = ragged.offsets(populations.size)[owner] + outputs - populations.output[owner]
    sizes[outputs] = np.where(graph.is_neural[owner], at_once[owner], abs(parameters.bias[neuron]))
    # Weights that learn with no error to guide them may grow from nothing.
    unguided = [rule.population for rule in graph.rules if rule.kind not in ERROR_DRIVEN]
    growing = outputs[np.isin(owner, unguided) & ~graph.is_neural[owner]]
    sizes[growing] = np.maximum(sizes[growing], 1)

    owner = ragged.owners(populations.n_rows)
    weights = ragged.transpose_blocks(parameters.decoders, populations.size, populations.n_rows)
    total, largest = (
        ragged.reduce_rows(operation, np.abs(weights), populations.size[owner])
        for operation in (np.add, np.maximum)
    )
    sizes[populations.rows] = np.maximum(total * rate[owner], largest * at_once[owner])
    return sizes


def _sizes_from_host(host: Graph, edges: Arcs, effects: np.ndarray) -> np.ndarray:
    """Code may give any value, so it is taken to give what suits the neurons that it feeds."""
    sizes = np.where(effects > 0, 1 / effects, 1)
    # A value that is magnified for one reader may still be of ordinary size for another.
    along, ordinary = edges.gain * effects[edges.head], np.zeros(len(effects))
    fits = (along <= ORDINARY_FACTOR) & (along >= ORDINARY_FACTOR**-3)
    np.maximum.at(ordinary, edges.tail[fits], along[fits])
    sizes = np.maximum(sizes, np.where(ordinary > 0, 1 / ordinary / SPARE_FACTOR, 0))

    constants = np.zeros(len(effects))
    for node in host.hosts:
        if node.constant is not None and not node.awaits_input:
            constants[node.outputs] = np.abs(node.constant)
    known = ragged.take(host.edges, constants[host.edges.pre] > 0)
    sizes[known.post] = constants[known.pre]
    return sizes


def _learning_arcs(graph: Graph) -> Arcs:
    """From each error of a learning rule to the output that it changes, over a short run."""
    populations, no_signals = graph.populations, np.zeros(0, np.int64)
    arcs = [Arcs(no_signals, no_signals, np.zeros(0))]
    lane_start = ragged.offsets(populations.n_lanes)
    for rule in graph.rules:
        p = rule.population
        if rule.kind in ERROR_DRIVEN and populations.output[p] >= 0:
            neuron = np.arange(populations.size[p])
            gain = abs(rule.rate) * SHORT_RUN * populations.dims[p] * _TYPICAL_RATE**2
            gain = gain if rule.kind == RuleKind.PES else 1.0  # RLS adapts its own rate
            errors = populations.lanes[lane_start[p] + rule.lane] + neuron
            arcs.append(Arcs(errors, populations.output[p] + neuron, np.full(len(neuron), gain)))
    return ragged.stack(arcs)
