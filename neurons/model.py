"""What a neuron model is, and what a model's file needs to make one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from spikeloom.neurons.render.expressions import DUE, INPUTS, LOGIC, Node, Step, pruned
from spikeloom.neurons.render.tracing import Trace

MOST_STATES, MOST_COLUMNS = 24, 64
MOST_SPIKES = 2**17
"""Of one neuron in one tick."""


class Role(IntEnum):
    """Where a population's input comes from, and where its output goes."""

    LINEAR = 0  # its currents are its outputs: a row of a dense transform, or a relay
    SOURCE = 1  # values that the host sends to the machine
    RECORDER = 2  # currents that are handed to the host
    NEURON = 3  # a step of its own, from currents that are encoded or driven
    CELL = 4  # a step of its own, from rows of synapses and from any drive
    GENERATOR = 5  # a cell with no input
    SCHEDULE = 6  # a cell that fires at listed ticks


NOT_NEURONS = Role.LINEAR, Role.SOURCE, Role.RECORDER
SPIKE_SOURCES = Role.GENERATOR, Role.SCHEDULE
CELLS = Role.CELL, *SPIKE_SOURCES


@dataclass(frozen=True)
class Column:
    """A number that each neuron has for itself: a state, or a parameter."""

    least: float = -math.inf  # with no range, it has the target's format for states
    most: float = math.inf
    bits: int | None = None  # below the point; by default as many as a word has room for
    unit_power: int = 0  # the machine holds it times the model's `input_unit` to this power
    ties_with_weights: bool = False  # if it is not exact, it is rounded as a weight is


def up_to(most: float, bits: int | None = None) -> Column:
    return Column(-most, most, bits)


SEED_RANGE = Column(-(2.0**31), 2.0**31 - 1, 0)
STRIDE = 0x61C88647
"""Between the numbers that are hashed: 2**32 over the square of the golden ratio."""
Columns = dict[str, np.ndarray]


class Seen(NamedTuple):
    """What a node of a step was seen to do. See `render/observing.py`."""

    low: float  # this and the next: among the values that made a difference
    high: float
    limit: float  # the machine saturates it here
    is_passed: bool  # it went beyond that limit, and that did no harm
    slack: float  # of a comparison: added to its right side, so that ties fall as in float


class Curve(NamedTuple):
    """The steady output for each current, which fitted rounding needs."""

    rates: Callable[[np.ndarray, float], np.ndarray]  # of currents, which it uses up, and `factor`
    factor: float
    bend: float = 0.0  # the current at which it turns
    is_steady: bool = True  # if it adapts, it would not follow a change of its gain
    is_single: bool = False  # float32 currents will do


@dataclass(frozen=True)
class NeuronModel:
    """What the neurons of a population share. In an image, its step works on integers."""

    role: Role
    name: str = ""
    step: Step = Step((Node("input"),), 0, ())  # noqa: RUF009 (it is frozen)
    names: tuple[str, ...] = ()  # of its columns: first the states, and then the parameters
    columns: tuple[Column, ...] = ()
    amplitude: float = (
        1.0  # the output is its activity times this, and for a neuron's spikes over dt
    )
    is_spiking: bool = False  # its activity is a count
    is_signed: bool = False  # its activity may be negative
    is_graded: bool = False  # of a source: a value that is not 0 goes as a spike, with its size
    integrates: bool = False  # a current that saturates below is a loss, as it is not forgotten
    input_unit: float = 1.0  # of cells: the nA, µS or mV that count as 1 in the machine's synapses
    most_on_a_core: int = 0  # or 0 for as many as fit
    tuned: tuple[float, ...] = ()  # the constants of its tuned kernels, if it brings any
    costs: tuple[str, ...] = ()  # the target's figures that a neuron pays in each tick
    spike_costs: tuple[str, ...] = ()  # those that each spike pays
    cycles: float = 0.0  # this and the next: the same, for a step that the target has no figure for
    spike_cycles: float = 0.0
    is_estimated: bool = False  # those two were not counted
    # Only mapping and float runs need the rest, which an image does not store.
    seen: tuple[Seen, ...] = ()  # by node
    untuned_costs: tuple[str, ...] = ()  # what a neuron and a spike pay more without `tuned`
    waiting: tuple[tuple[str, float], ...] = ()  # what to add to states, to sit out one more tick
    curve: Curve | None = field(default=None, compare=False)
    restart: Callable[[Columns, np.ndarray], None] | None = field(default=None, compare=False)
    """Moves states to another start that is as valid, given a phase from 0 to 1 for each neuron."""

    @property
    def states(self) -> tuple[str, ...]:
        return self.names[: len(self.step.updates)]

    @property
    def n_receptors(self) -> int:
        return 2 + self.step.reads(DUE[2]) if self.role == Role.CELL else 0

    @property
    def fires_once(self) -> bool:
        """At most, in a tick."""
        is_logical = self.step.nodes[self.step.activity].op in LOGIC
        return self.is_graded or (self.is_spiking and is_logical)

    def height(self, dt: float) -> float:
        """The output for an activity of 1."""
        return self.amplitude / dt if self.is_spiking and self.role not in CELLS else self.amplitude

    def untuned(self) -> "NeuronModel":
        costs, spike_costs = self.untuned_costs[:1], self.untuned_costs[1:]
        more = {"costs": self.costs + costs, "spike_costs": self.spike_costs + spike_costs}
        return replace(self, tuned=(), untuned_costs=(), **more)  # type: ignore[arg-type]

    def holding(self, values: Mapping[str, Any]) -> "NeuronModel":
        """With room for these start values, where its ranges have none."""
        columns = list(self.columns)
        for place, (name, column) in enumerate(zip(self.names, columns, strict=True)):
            own = values.get(name) if column.bits is None and column.most < math.inf else None
            if own is not None and not column.least <= np.min(own) <= np.max(own) <= column.most:
                most = 2.0 ** math.frexp(np.abs(own).max())[1]
                columns[place] = up_to(max(most, column.most))
        return self if columns == list(self.columns) else replace(self, columns=tuple(columns))


LINEAR = NeuronModel(Role.LINEAR, integrates=True, costs=("linear_neuron",))


class Neuron(SimpleNamespace):
    """What a step is given: each of INPUTS and each column, as arrays. It assigns to its states."""


def define(
    name: str,
    step: Callable[[Neuron], Any],
    state: Mapping[str, Column] | None = None,
    parameters: Mapping[str, Column] | None = None,
    role: Role = Role.NEURON,
    **traits: Any,
) -> NeuronModel:
    """`step` gives the activity. Parameters that it does not read are left out."""
    trace, state = Trace(), state or {}
    columns = {**state, **(parameters or {})}
    neuron = Neuron(**{each: trace.input(each) for each in INPUTS})
    vars(neuron).update({each: trace.column(each) for each in columns})
    activity = step(neuron)
    traced, names = finish(trace, activity, {each: getattr(neuron, each) for each in state})
    kept = tuple(columns.get(each, SEED_RANGE) for each in names)
    return NeuronModel(role, name, traced, names, kept, **traits)


def finish(trace: Trace, activity: Any, state: Mapping[str, Any]) -> tuple[Step, tuple[str, ...]]:
    """The step with these results, and the names of its columns."""
    first, *updates = (trace.lift(result).node for result in (activity, *state.values()))
    step = pruned(Step(tuple(trace.nodes), first, tuple(updates)))
    read = [trace.columns[node.value] for node in step.nodes if node.op == "column"]
    names = tuple(dict.fromkeys([*state, *read]))
    nodes = tuple(
        node._replace(value=names.index(trace.columns[node.value])) if node.op == "column" else node
        for node in step.nodes
    )
    return replace(step, nodes=nodes), names


def around(
    inner: NeuronModel,
    name: str,
    step: Callable[[Neuron, Callable[[Any], Any]], Any],
    state: Mapping[str, Column],
    costs: tuple[str, ...],
    **traits: Any,
) -> NeuronModel:
    """A model that builds on another. `step` is also given that one's step, as a function from a
    current to its activity. It has the other's traits, but for those that are given."""

    def whole(n: Neuron) -> Any:
        def step_inner(current: Any) -> Any:
            columns = [getattr(n, each) for each in inner.names]
            activity, *updates = current.trace.inline(inner.step, {"current": current}, columns)
            vars(n).update(zip(inner.states, updates, strict=True))
            return activity

        return step(n, step_inner)

    columns = dict(zip(inner.names, inner.columns, strict=True))
    made = define(
        name, whole, {each: columns.pop(each) for each in inner.states} | {**state}, columns
    )
    traits |= {"name": name, "step": made.step, "names": made.names, "columns": made.columns}
    return replace(inner.untuned(), costs=inner.untuned().costs + costs, **traits)


def seeds_from(first: int, size: int) -> np.ndarray:
    """One for each neuron, as signed words."""
    return (first + STRIDE * np.arange(size) + 2**31) % 2**32 - 2**31


def restart_voltage(columns: Columns, phase: np.ndarray) -> None:
    columns["voltage"] = phase


@dataclass(frozen=True)
class Shuffle:
    """A `restart` for states whose meaning is unknown: the neurons swap theirs."""

    states: tuple[str, ...]

    def __call__(self, columns: Columns, phase: np.ndarray) -> None:
        order = np.argsort(phase)
        columns.update({name: columns[name][order] for name in self.states})


def within(x: Any, least: float, most: float, is_harmless: bool = False) -> Any:
    """The machine saturates `x` to this range, and counts that unless it is harmless."""
    return x.trace.apply("within", x, least, most, value=int(not is_harmless))


def rounded(n: Neuron, x: Any, bits: int, down: bool = False) -> Any:
    """The machine holds `x`, which may be a constant, with just so many bits below the point."""
    return n.tick.trace.apply("floored" if down else "rounded", x, value=bits)


def approximated(exact: Any, simpler: Any) -> Any:
    """Float works out the first, and the machine the second."""
    return exact.trace.apply("approximated", exact, simpler)


def draw(n: Neuron, distribution: str, *operands: Any) -> Any:
    """A "uniform" or "normal" number, or a "poisson" or "knuth" count: see `integers`."""
    return n.tick.trace.draw(distribution, *operands)
