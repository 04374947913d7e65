"""Choose each signal's power of two."""

from collections import defaultdict

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.graph import Graph, Rule, RuleKind
from spikeloom.mapper.scale.ranges import (
    ERROR_DRIVEN,
    ORDINARY_FACTOR,
    SPARE_FACTOR,
    Ranges,
    estimate_ranges,
    neuron_reaches,
)
from spikeloom.mapper.scale.rescaling import neuron_signals
from spikeloom.neurons.model import Role
from spikeloom.targets import Target

SMALLEST_RANGE = 1 / ORDINARY_FACTOR
"""A smaller range is raised to about 1."""
_LEAST_HEADROOM = 8  # a range that leaves a state less is lowered, until it leaves SPARE_FACTOR
_LARGEST_EXPONENT = 300  # so that no product of weights overflows a float


def choose_exponents(host: Graph, machine: Graph, target: Target) -> np.ndarray:
    """int32 by signal: 0 for the host's own, and for what neurons send, which has its own units."""
    formats, populations = target.formats, machine.populations
    largest_state = 2.0 ** (formats.state_bits - 1 - formats.fraction_bits)
    largest = max(largest_state / _LEAST_HEADROOM, ORDINARY_FACTOR)
    lowered = max(largest_state / SPARE_FACTOR, 1)
    ranges = estimate_ranges(host, machine)

    def exponents_for(
        ranges: Ranges, largest: float = largest, lowered: float = lowered
    ) -> np.ndarray:
        """Raise only as far as the size allows. Lower only if both estimates are large."""
        raised = _raising(np.maximum(ranges.reach, ranges.size / SPARE_FACTOR))
        return raised + _lowering(np.minimum(*ranges), largest, lowered)

    exponents = np.zeros(machine.n_signals, np.int32)
    is_linear = ~machine.is_neural & (populations.n_rows == 0)
    carried, owner = populations.per_neuron_signals(neuron_signals(machine))
    is_free = is_linear & ~machine.is_plastic
    exponents[carried] = exponents_for(ragged.take(ranges, carried)) * is_free[owner]

    # All that a population of neurons encodes has one scale, so its encoders round as before.
    encoded, driven = neuron_reaches(machine)
    encoding = _raising(encoded) + _lowering(encoded, largest, 1)
    driving = _raising(driven) + _lowering(driven, ORDINARY_FACTOR, 1)  # gains are states too
    input_start = ragged.offsets(populations.n_inputs)
    inputs = populations.inputs[ragged.ranges(input_start[:-1], populations.dims)]
    reader = ragged.owners(populations.dims)
    # A stage's row of weights shares one exponent, so its inputs must be of like size.
    alike = exponents_for(ragged.take(ranges, inputs), min(SPARE_FACTOR, largest), 1)
    exponents[inputs] = alike * is_free[reader]
    exponents[inputs] += (encoding * machine.is_neural)[reader]

    def scale_block(first: int, size: int) -> None:
        """A rule has one rate, so each block of its signals has one scale."""
        block = slice(first, first + size)
        exponents[block] = exponents_for(
            Ranges(ranges.size[block].max(), ranges.reach[block].min())
        )

    lane_start = ragged.offsets(populations.n_lanes)
    for p, rules in _rules_by_population(machine).items():
        output, size = populations.output[p], populations.size[p]
        if output >= 0 and all(rule.kind in ERROR_DRIVEN for rule in rules):
            scale_block(output, size)
            for rule in rules:
                errors = populations.lanes[lane_start[p] + rule.lane]
                if rule.kind == RuleKind.PES:
                    scale_block(errors, size)
                else:  # RLS is not linear in its rate, which so cannot make up a difference
                    exponents[errors : errors + size] = exponents[output]

    drives, owner = populations.per_neuron_signals(populations.drive)
    is_relay = (machine.roles == Role.LINEAR)[owner] & (populations.output[owner] >= 0)
    relayed = (drives + (populations.output - populations.drive)[owner])[is_relay]
    exponents[drives] += (driving * machine.is_neural * ~machine.is_plastic)[owner]
    exponents[drives[is_relay]] = exponents[relayed]
    _follow_with_monitors(machine, exponents)
    return exponents


def _raising(ranges: np.ndarray) -> np.ndarray:
    return _exponent_towards(1, ranges, (ranges > 0) & (ranges < SMALLEST_RANGE))


def _lowering(ranges: np.ndarray, largest: float, lowered: float) -> np.ndarray:
    return _exponent_towards(lowered, ranges, (ranges > largest) & np.isfinite(ranges))


def _exponent_towards(wanted: float, ranges: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """That which brings each chosen range to between half of `wanted` and all of it."""
    exponents = np.floor(np.log2(wanted / np.where(chosen, ranges, wanted)))
    return exponents.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT).astype(np.int32)


def _rules_by_population(graph: Graph) -> dict[int, list[Rule]]:
    rules = defaultdict(list)
    for rule in graph.rules:
        rules[rule.population].append(rule)
    return rules


def _follow_with_monitors(graph: Graph, exponents: np.ndarray) -> None:
    """What a monitor copies is scaled as the weights or the linear neurons that it watches."""
    populations, first = graph.populations, neuron_signals(graph)
    input_start = ragged.offsets(populations.n_inputs)
    for monitor in graph.monitors:
        p = monitor.population
        watched = np.zeros(populations.size[p], np.int32)
        if first[p] >= 0:
            watched = exponents[first[p] :][: populations.size[p]]
        if monitor.quantity in ("encoders", "delta"):
            inputs = populations.inputs[input_start[p] :][: populations.dims[p]]
            watched = np.subtract.outer(watched, exponents[inputs]).ravel()
        exponents[monitor.signals] = watched
