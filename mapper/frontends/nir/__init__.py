"""The NIR front end. A spike has the value 1 for one step."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.mapper.frontends.nir.dynamics import dynamics, firing
from spikeloom.mapper.frontends.nir.linear import linear_map
from spikeloom.mapper.frontends.nir.reading import PARAMETERS, FlatGraph, flatten, kind_of, read_nir
from spikeloom.mapper.frontends.nir.shapes import Shape, layer_shape, show, spread, squeezed
from spikeloom.mapper.frontends.nir.timing import SPIKING_NODES, plan_timing
from spikeloom.mapper.ir.builder import GraphBuilder
from spikeloom.mapper.ir.filters import Filter
from spikeloom.mapper.ir.graph import Graph, Monitor, Probe
from spikeloom.mapper.ir.host import Host
from spikeloom.neurons.stepped import stepped

__all__ = ["BIASES", "PLANNED_ACTIVITY", "RESETS", "Watch", "from_nir", "read_nir", "watch_nir"]

RESETS = ("zero", "subtract")
BIASES = "(biases)"
"""The label of the constant 1 that every bias multiplies."""
PLANNED_ACTIVITY = 0.1
"""Spikes a neuron a step that cores are budgeted for: a file says nothing of its rates."""
LONGEST_DELAY = 10_000  # steps

_LINEAR_NODES = ("Input", "Output", "Affine", "Linear", "Scale", "Flatten")
_WINDOW_NODES = ("Conv1d", "Conv2d", "SumPool2d", "AvgPool2d")
_SUPPORTED = (*_LINEAR_NODES, *_WINDOW_NODES, *PARAMETERS, "Delay")


def from_nir(nir_graph: Any, dt: float, reset: str = "zero", tick: float | None = None) -> Graph:
    """Each Input is a port that gives zeros until it is fed. Each Output and layer has a probe.

    With `reset` "zero" a spike sets the voltage to the node's `v_reset`, and with "subtract" it
    keeps the overshoot too. The equations take steps of `dt`, and each lasts `tick` seconds.
    """
    return _translate(nir_graph, dt, reset, tick).graph()


class Watch(NamedTuple):
    """A probe, which sees each step of the input `lag` ticks later."""

    name: str
    probe: int
    lag: int
    fan_out: np.ndarray | None = None  # by signal: the weights other than 0 that multiply it
    dense: int = 0  # the multiplications of a step, if all weights and values counted


class Watched(NamedTuple):
    graph: Graph  # that of `from_nir`, with the probes of `synapses` after its own
    shapes: dict[str, Shape]  # of the Inputs
    outputs: list[Watch]
    layers: list[Watch]  # those that spike, in order
    synapses: list[Watch]  # the input of each node that has weights


def watch_nir(nir_graph: Any, dt: float, reset: str, tick: float | None) -> Watched:
    translator, synapses = _translate(nir_graph, dt, reset, tick), []
    flat, lag, builder = translator.flat, translator.timing.lag, translator.builder
    names = [builder.labels[probe.label] for probe in builder.probes]
    own = [Watch(name, probe, lag[name]) for probe, name in enumerate(names)]
    for name in (name for name in translator.timing.order if hasattr(flat.nodes[name], "weight")):
        node, signals, counts = copy(flat.nodes[name]), translator.inputs[name], []
        for mask in np.asarray(node.weight) != 0, np.ones(np.shape(node.weight)):
            node.weight = mask
            counts.append(np.ravel(linear_map(node, signals.shape).matrix.sum(axis=0)))  # type: ignore[union-attr]
        synapses.append(
            Watch(name, len(builder.probes), lag[name], counts[0], int(counts[1].sum()))
        )
        translator.probe(translator.labels[name], signals.ravel())
    shapes = {name: translator.inputs[name].shape for name in flat.inputs}
    outputs, layers = ([w for w in own if (w.name in flat.outputs) == is_it] for is_it in (1, 0))
    return Watched(translator.graph(), shapes, outputs, layers, synapses)


def _translate(nir_graph: Any, dt: float, reset: str, tick: float | None) -> "_Translator":
    flat = flatten(nir_graph)
    _refuse_unsupported(flat)
    translator = _Translator(flat, dt, reset == "subtract", float(tick or dt))
    for name in translator.timing.order:
        try:
            translator.add_node(name)
        except (ValueError, TypeError, IndexError, ZeroDivisionError) as error:
            node = f"NIR node '{name}' ({kind_of(flat.nodes[name])})"
            raise InputError(f"{node} cannot be used: {str(error).rstrip('.')}.") from None
    for pre, post in flat.edges:
        translator.add_edge(pre, post)
    return translator


def _refuse_unsupported(flat: FlatGraph) -> None:
    problems = []
    for name, node in flat.nodes.items():
        numbers = {k: v for k, v in vars(node).items() if np.asarray(v).dtype.kind == "f"}
        # What an infinite time constant means is for `dynamics` to say.
        excused = ("tau", "tau_mem", "tau_syn", "r", "w_in") if "v_leak" in vars(node) else ()
        if kind_of(node) not in _SUPPORTED:
            problems.append(f"'{name}': {kind_of(node)} nodes are not supported.")
            continue
        for key, values in numbers.items():
            if np.any(np.isnan(values) if key in excused else ~np.isfinite(values)):
                problems.append(f"'{name}': its {key} is NaN or infinite.")
    if problems:
        raise InputError("\n  ".join(["The NIR graph cannot be run:", *problems]))


class _Translator:
    def __init__(self, flat: FlatGraph, dt: float, subtract: bool, tick: float) -> None:
        self.flat, self.dt, self.subtract = flat, dt, subtract
        self.timing = plan_timing(flat, dt)
        self.builder = GraphBuilder(tick)
        # Where paths merge the lowest label wins, and weights are what a user would look for.
        ranked = sorted(self.timing.order, key=lambda name: not hasattr(flat.nodes[name], "weight"))
        self.labels = {name: self.builder.label(name) for name in ranked}
        self.inputs: dict[str, np.ndarray] = {}  # signals, in the shape that the node takes
        self.outputs: dict[str, np.ndarray] = {}
        self._sharing: set[str] = set()  # layers that are larger than their parameters
        self._one: np.ndarray | None = None

    def graph(self) -> Graph:
        return replace(self.builder.graph(), added_delays=self.timing.added)

    def add_node(self, name: str) -> None:
        node, builder, label = self.flat.nodes[name], self.builder, self.labels[name]
        feeders = self.timing.feeders[name]
        arriving = self.outputs[feeders[0]].shape if feeders else None
        if kind_of(node) in PARAMETERS:
            self._add_stateful(name, node, arriving)
        elif kind_of(node) == "Delay":
            self._add_delay(name, node, arriving)
        elif kind_of(node) == "Output" and feeders and feeders[0] in self._sharing:
            # An exporter takes its shape from the parameters before it.
            shape = self.outputs[feeders[0]].shape
            builder.connect(*self._make_ends(name, shape, shape), label)
        else:
            linear = linear_map(node, arriving)
            inputs, outputs = self._make_ends(name, linear.takes, linear.gives)
            if linear.matrix is None:
                builder.connect(inputs, outputs, label)
            else:
                builder.connect_all(inputs, outputs, label, linear.matrix)
            self._add_constant(name, outputs, linear.bias)
        if name in self.flat.inputs:
            self._constant_port(label, self.inputs[name].ravel(), 0.0, awaits_input=True)
        if name in self.flat.outputs:
            self.probe(label, self.outputs[name].ravel())

    def add_edge(self, pre: str, post: str) -> None:
        given, taken = self.outputs[pre], self.inputs[post]
        if squeezed(given.shape) != squeezed(taken.shape):
            raise InputError(
                f"NIR node '{post}' takes {show(taken.shape)} values, but '{pre}' gives it "
                f"{show(given.shape)}."
            )
        delay = self.timing.delay[pre, post]
        self.builder.connect(given.ravel(), taken.ravel(), self.labels[post], delay=delay)

    def _make_ends(self, name: str, takes: Shape, gives: Shape) -> tuple[np.ndarray, np.ndarray]:
        inputs, outputs = (self.builder.signals(math.prod(shape)) for shape in (takes, gives))
        self.inputs[name], self.outputs[name] = inputs.reshape(takes), outputs.reshape(gives)
        return inputs, outputs

    def _add_delay(self, name: str, node: Any, arriving: Shape | None) -> None:
        shape = layer_shape(arriving, node.delay)
        inputs, outputs = self._make_ends(name, shape, shape)
        steps = np.rint(spread("delay", node.delay, shape) / self.dt)
        if not 0 <= steps.min() <= steps.max() <= LONGEST_DELAY:
            raise ValueError(f"a delay must be from 0 to {LONGEST_DELAY:,} steps")
        for (delay,), members in _groups(steps):
            self.builder.connect(
                inputs[members], outputs[members], self.labels[name], delay=int(delay)
            )

    def _add_stateful(self, name: str, node: Any, arriving: Shape | None) -> None:
        given = {key: getattr(node, key) for key in PARAMETERS[kind_of(node)]}
        shape = layer_shape(arriving, *given.values())
        parameters = {key: spread(key, values, shape) for key, values in given.items()}
        if any(np.size(values) < math.prod(shape) for values in given.values()):
            self._sharing.add(name)
        builder, label, step = self.builder, self.labels[name], dynamics(parameters, self.dt)
        inputs, outputs = self._make_ends(name, shape, shape)
        charge = builder.signals(len(inputs))  # what each step adds to the voltage
        self._add_filters(label, inputs, charge, step.current_decay, step.current_gain * step.gain)
        if kind_of(node) not in SPIKING_NODES:
            self._add_constant(name, charge, step.offset)
            self._add_filters(label, charge, outputs, step.decay, np.ones(len(inputs)))
            return

        voltage = firing(parameters)
        first_step = step.decay * voltage.start
        self._add_constant(
            name, charge, step.offset - (1 - step.decay) * voltage.origin + first_step
        )
        self._add_constant(name, charge, -first_step, after=1)
        watched = builder.signals(len(inputs))
        own = {"decay": step.decay, "reset": voltage.reset}
        decay, reset = (None if np.ptp(values) else float(values[0]) for values in own.values())
        layer = builder.population(
            label, stepped(builder.dt, decay, reset, self.subtract), len(inputs)
        )
        layer.peak_rate = PLANNED_ACTIVITY / builder.dt
        layer.columns = own | {"threshold": voltage.threshold}
        builder.connect(charge, builder.drive(layer), label, voltage.scale)
        builder.connect(builder.output(layer), outputs, label)
        builder.monitors.append(Monitor("output", layer.index, watched))
        self.probe(label, watched)

    def _add_filters(
        self, label: int, pre: np.ndarray, post: np.ndarray, decay: np.ndarray, gain: np.ndarray
    ) -> None:
        """`post = decay * post + gain * pre`, with filters whose own steady gain is near 1.

        Their own gain is a power of two, so that taking it out of `gain` rounds nothing.
        """
        for (kept,), members in _groups(decay):
            own_gain = 2.0 ** math.floor(math.log2(1 - kept or self.dt))
            number = self.builder.filters.number(Filter.first_order(kept, own_gain)) if kept else 0
            self.builder.connect(
                pre[members], post[members], label, gain[members] / own_gain, number
            )

    def _add_constant(
        self, name: str, signals: np.ndarray, values: np.ndarray | float, after: int = 0
    ) -> None:
        if not np.any(values):
            return
        if self._one is None:
            self._one = self.builder.signals(1)
            self._constant_port(self.builder.label(BIASES), self._one, 1.0)
        ones, lag = np.repeat(self._one, len(signals)), self.timing.lag[name]
        self.builder.connect(ones, signals, self.labels[name], values, delay=lag + after)

    def _constant_port(
        self, label: int, signals: np.ndarray, value: float, awaits_input: bool = False
    ) -> None:
        own = self.builder.signals(len(signals))
        port = Host(label, own[:0], own, np.full(len(own), value), awaits_input=awaits_input)
        rate = PLANNED_ACTIVITY / self.builder.dt * awaits_input
        self.builder.hosts.append(replace(port, spike_rate=rate))
        self.builder.connect(own, signals, label)

    def probe(self, label: int, signals: np.ndarray) -> None:
        own = self.builder.signals(len(signals))
        self.builder.connect(signals, own, label)
        self.builder.probes.append(Probe(label, own, own.shape))


def _groups(*columns: np.ndarray) -> Iterator[tuple[list[float], np.ndarray]]:
    """Each distinct combination of values, with the places that have it."""
    distinct, which = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    order = np.argsort(which, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(which))[:-1])
    return zip(distinct.tolist(), members, strict=True)
