"""A user's own neuron type as a model, by calling its `step` on arrays that note what it does."""

import copy
import math
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spikeloom.mapper.frontends.nengo.errors import BuildError
from spikeloom.mapper.frontends.nengo.neuron_types import layers_of
from spikeloom.mapper.ir.builder import Draft
from spikeloom.neurons import model as M
from spikeloom.neurons.render import tracing
from spikeloom.neurons.render.expressions import LOGIC, SEED, evaluate
from spikeloom.neurons.render.observing import observed
from spikeloom.neurons.render.tracing import Symbol, Trace, UntraceableError

_CHECKED_TICKS = 60
_REACH = 1.5  # radii, over which currents are observed
_DRIVEN = 256.0  # the least current of either sign that is observed, where input skips the encoders


class Traced(NamedTuple):
    model: M.NeuronModel
    parameters: M.Columns  # the arrays with a number for each neuron that its step reads


class OwnTypes:
    """Those of one network."""

    def __init__(self, dt: float) -> None:
        self._dt = dt
        self._traced: dict[tuple[int, int], Traced | str] = {}
        self._users: dict[M.NeuronModel, list[tuple[Any, Draft]]] = {}

    def trace(self, neuron_type: Any, size: int) -> Traced | str:
        """Or why it cannot be. Types are told apart by identity: equality ignores attributes."""
        key = id(neuron_type), size
        if key not in self._traced:
            try:
                self._traced[key] = _trace(neuron_type, size, self._dt)
            except Exception as error:
                self._traced[key] = _refusal(neuron_type, error)
        return self._traced[key]

    def add(self, spec: Any, draft: Draft) -> None:
        """For an ensemble whose gains and biases are in its draft."""
        traced = self.trace(spec.neuron_type, draft.size)
        assert isinstance(traced, Traced)
        draft.columns = spec.initial_state() | traced.parameters
        self._users.setdefault(traced.model, []).append((spec, draft))

    def observe(self) -> None:
        """Give each draft its model. Ensembles whose steps are the same share their ranges."""
        for model, users in self._users.items():
            (spec, first), drafts = users[0], [draft for _, draft in users]
            values = {
                name: np.concatenate([np.resize(d.columns.get(name, 0.0), d.size) for d in drafts])
                for name in model.names
            }
            low, high = np.hstack([_currents(draft) for draft in drafts])
            try:
                _check(model, spec.neuron_type, self._dt, first)
                model = observed(model, self._dt, (low, high), values)
            except UntraceableError as error:
                raise BuildError(
                    f"Cannot run {spec}: {_refusal(spec.neuron_type, error)}"
                ) from None
            for draft in drafts:
                draft.model = model


def _currents(draft: Draft) -> np.ndarray:
    """(2, neurons): the least and the greatest that are usual."""
    gain, bias = np.abs(draft.values["gain"]), draft.values["bias"]
    reach = _REACH * gain if draft.drive < 0 else np.maximum(3 * _REACH * gain, _DRIVEN)
    return np.array([bias - reach, bias + reach])


def _trace(neuron_type: Any, size: int, dt: float) -> Traced:
    """Three calls must do the same, or it has a state or random numbers unknown to Nengo."""
    own = copy.deepcopy(neuron_type)  # so that no symbol is left in the user's object
    with _symbolic_numpy(own) as stand_in:
        first, *others = (_trace_once(own, stand_in, size, dt) for _ in range(3))
    for other in others:
        pairs = zip(first.parameters.values(), other.parameters.values(), strict=False)
        if other.model != first.model or not all(np.array_equal(*pair) for pair in pairs):
            raise UntraceableError(_DIFFERS)
    if len(first.model.states) > M.MOST_STATES or len(first.model.names) > M.MOST_COLUMNS:
        raise UntraceableError(f"it has over {M.MOST_STATES} states, or {M.MOST_COLUMNS} arrays")
    return first


_DIFFERS = (
    "it does not always do the same for the same input. Keep all that changes in its `state`, and "
    "draw random numbers from a generator that `make_state` gives"
)


def _trace_once(neuron_type: Any, stand_in: "_NumPy", size: int, dt: float) -> Traced:
    stand_in.trace = trace = Trace(size)
    value, layers = trace.input("current"), layers_of(neuron_type)
    state: dict[str, Symbol] = {}
    outputs: dict[str, Symbol] = {}
    for layer, name in zip(layers, ("rate_out", "last output")[-len(layers) :], strict=True):
        given: dict[str, Any] = {}
        with _real_numpy(stand_in):
            starts = layer.make_state(size, np.random.RandomState(0), np.float64)
        for key, start in starts.items():
            if isinstance(start, np.random.RandomState):
                given[key] = _Generator(trace)
            elif np.shape(start) == (size,):
                given[key] = state[key] = trace.column(key).astype(np.asarray(start).dtype)
            else:
                raise UntraceableError(f"its state '{key}' has not one number for each neuron")
        outputs[name] = trace.column(name)
        before = _numbers_in(layer)
        layer.step(dt, value.copy(), outputs[name], **given)
        if stand_in.calls and before != _numbers_in(layer):
            raise UntraceableError(_DIFFERS)
        value = outputs[name]
    stand_in.calls += 1

    unit, count = _as_count(trace, value.node) or (0.0, value)
    is_flag = trace.nodes[count.node].op in LOGIC
    is_spiking = bool(unit and (neuron_type.spiking or (is_flag and state)))
    activity = (count if unit > 0 else -count) if is_spiking else value
    read = M.finish(trace, activity, state)[1]
    state |= {name: own for name, own in outputs.items() if name in read or name == "rate_out"}
    step, names = M.finish(trace, activity, state)
    model = M.NeuronModel(
        M.Role.NEURON,
        type(neuron_type).__name__,
        step,
        names,
        tuple(M.SEED_RANGE if name == SEED else M.Column() for name in names),
        amplitude=abs(unit) * dt if is_spiking else 1.0,
        is_spiking=is_spiking,
        restart=M.Shuffle(tuple(state)),
    )
    return Traced(model, {name: trace.arrays[name] for name in names if name in trace.arrays})


def _numbers_in(layer: Any) -> dict[str, Any]:
    """A first call may work out and keep a constant. Later ones must change nothing."""
    found = vars(layer).items()
    return {name: own for name, own in found if isinstance(own, int | float) and own == own}


def _as_count(trace: Trace, node: int) -> tuple[float, Symbol] | None:
    """The node as a constant times a whole number, if its form shows it to be that."""
    op, args, value = trace.nodes[node]
    if op == "number":
        return (value, trace.lift(1.0)) if math.isfinite(value) else None
    if op in ("floor", "poisson", *LOGIC):
        return 1.0, Symbol(trace, node, op in LOGIC)
    if op not in ("multiply", "divide", "add", "subtract", "where", "minimum", "maximum"):
        return None
    first, second = (_as_count(trace, arg) for arg in args[-2:])
    if first is None or second is None or (op == "divide" and not trace.number(args[1])):
        return None
    if op == "divide":
        return first[0] / second[0], first[1]
    if op == "multiply":
        return first[0] * second[0], first[1] * second[1]
    unit = min((abs(own) for own, _ in (first, second) if own), default=1.0)
    if any(abs(own / unit - round(own / unit)) > 1e-12 for own, _ in (first, second)):
        return None
    a, b = (count * round(own / unit) for own, count in (first, second))
    if op != "where":
        return unit, trace.apply(op, a, b)
    truth = Symbol(trace, args[0], True)
    is_plain = (trace.number(a.node), trace.number(b.node)) == (1, 0)
    return unit, truth if is_plain else trace.apply(op, truth, a, b)


def _check(model: M.NeuronModel, neuron_type: Any, dt: float, draft: Draft) -> None:
    """Hold the trace to the type's own step on real arrays. Float runs rest on the trace too."""
    layers, size = layers_of(copy.deepcopy(neuron_type)), draft.size
    rng, (low, high) = np.random.RandomState(0), _currents(draft)
    states = [layer.make_state(size, rng, np.float64) for layer in layers]
    outputs = np.zeros((len(layers), size))
    arrays = draft.columns | {"rate_out": outputs[0], "last output": outputs[-1]}
    arrays |= {name: own for state in states for name, own in state.items()}
    for tick in range(_CHECKED_TICKS):
        current = low + (high - low) * np.random.RandomState(tick // 20).random_sample(size)
        columns = [np.array(arrays[name], float) for name in model.names]
        values = evaluate(model.step, {"current": current}, columns, copy.deepcopy(rng))
        with np.errstate(all="ignore"):
            for layer, output, state in zip(layers, outputs, states, strict=True):
                layer.step(dt, current.copy(), output, **state)
                current = output
        wanted = [outputs[-1] / model.height(dt), *(arrays[name] for name in model.states)]
        for result, real in zip(model.step.results, wanted, strict=True):
            if not np.allclose(values[result], real, 1e-6, 1e-9, equal_nan=True):
                raise UntraceableError("its results on real arrays are not those that were traced")


def _refusal(neuron_type: Any, error: Exception) -> str:
    """A user's class is named with its module, since it may share a name with one of Nengo's."""
    ours = {__file__, tracing.__file__}
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [f for f in frames if f.filename not in ours and "numpy" not in Path(f.filename).parts]
    place = f" At line {theirs[-1].lineno} of {Path(theirs[-1].filename).name}" if theirs else ""
    place += f" (`{theirs[-1].line}`)," if theirs and theirs[-1].line else "," * bool(theirs)
    why = str(error) if isinstance(error, UntraceableError) else f"it raises {error!r} on symbols"
    return (
        f"the step of {type(neuron_type).__module__}.{type(neuron_type).__name__} cannot be turned "
        f"into code for the machine.{place} {why if place else why[0].upper() + why[1:]}. "
        'It can still run with precision="float".'
    )


class _Generator:
    """Stands for a `RandomState` in a type's state."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace

    def _draw(self, op: str, size: Any, *operands: Any) -> Symbol:
        if size is None or np.shape(np.empty(size)) != (self._trace.size,):
            raise UntraceableError("it must draw one random number for each neuron")
        return self._trace.draw(op, *operands)

    def random_sample(self, size: Any = None) -> Symbol:
        return self._draw("uniform", size)

    def standard_normal(self, size: Any = None) -> Symbol:
        return self._draw("normal", size)

    random = rand = random_sample
    randn = standard_normal

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Symbol:
        return low + (high - low) * self.random_sample(size or np.shape(low + high) or None)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Symbol:
        return loc + scale * self.standard_normal(size or np.shape(loc + scale) or None)

    def poisson(self, lam: Any = 1.0, size: Any = None) -> Symbol:
        return self._draw("poisson", size or np.shape(lam) or None, lam)

    def __getattr__(self, name: str) -> Any:
        raise UntraceableError(f"the machine cannot draw from `{name}`")


class _NumPy:
    """NumPy does not ask its arguments before it makes an array, so this stands in for it."""

    def __init__(self) -> None:
        self.trace: Trace | None = None
        self.calls = 0

    def __getattr__(self, name: str) -> Any:
        real, trace = getattr(np, name), self.trace

        def make(first: Any, *rest: Any, **named: Any) -> Any:
            assert trace
            if isinstance(first, Symbol):
                dtype = named.get("dtype", rest[0] if rest else None)
                same = dtype is None or np.dtype(dtype) == first.dtype
                return first if same and name != "array" else first.astype(dtype or first.dtype)
            made = real(first, *rest, **named)
            if name.startswith("a") or made.shape != (trace.size,):
                return made
            return trace.lift(np.zeros_like(made) if name == "empty" else made).whole()

        makers = "zeros", "ones", "empty", "full", "array", "asarray", "atleast_1d"
        return make if trace and name in makers else real


@contextmanager
def _real_numpy(stand_in: _NumPy) -> Iterator[None]:
    trace, stand_in.trace = stand_in.trace, None
    yield
    stand_in.trace = trace


@contextmanager
def _symbolic_numpy(neuron_type: Any) -> Iterator[_NumPy]:
    """Within this, the modules that define the type's steps have a `_NumPy` for NumPy."""
    steps = (
        vars(cls).get("step") for layer in layers_of(neuron_type) for cls in type(layer).__mro__
    )
    scopes = [getattr(step, "__globals__", {}) for step in steps]
    names = [(scope, name) for scope in scopes for name, value in scope.items() if value is np]
    stand_in = _NumPy()
    try:
        for scope, name in names:
            scope[name] = stand_in
        yield stand_in
    finally:
        for scope, name in names:
            scope[name] = np
