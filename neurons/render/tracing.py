"""Arrays that hold no numbers, and note down what NumPy is asked to do with them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from spikeloom.neurons.render.expressions import (
    DRAWS,
    FUNCTIONS,
    HINTS,
    INPUTS,
    LOGIC,
    SEED,
    Node,
    Step,
    calculate,
)

MOST_NODES = 2000


class UntraceableError(Exception):
    """Its text says what a step does that the machine cannot."""


class Trace:
    """The nodes so far. Equal expressions share a node."""

    def __init__(self, size: int = 1) -> None:
        self.size = size  # that its arrays claim to have
        self.nodes: list[Node] = []
        self.columns: list[str] = []
        self.arrays: dict[str, np.ndarray] = {}  # the columns that were met as plain arrays
        self._numbers: dict[Node, int] = {}
        self._draws = 0

    def input(self, name: str) -> Symbol:
        return Symbol(self, self._add(Node("input", (), INPUTS.index(name))))

    def column(self, name: str) -> Symbol:
        if name not in self.columns:
            self.columns.append(name)
        return Symbol(self, self._add(Node("column", (), self.columns.index(name))))

    def draw(self, op: str, *operands: Any) -> Symbol:
        self._draws += 1
        return self.apply(op, self.column(SEED), *operands, value=self._draws)

    def lift(self, value: Any) -> Symbol:
        """A number is shared by all neurons. An array with one for each becomes a column."""
        if isinstance(value, Symbol):
            if value.trace is not self:
                raise UntraceableError("it keeps values between steps outside of its `state`")
            return value
        array = np.asarray(value)
        if array.dtype.kind not in "biuf" or array.shape not in ((), (1,), (self.size,)):
            raise UntraceableError("it uses an array that has not one number for each neuron")
        if np.all(array == array.flat[0]) or array.size == 1:
            node = self._add(Node("number", (), float(array.flat[0])))
        else:
            known = (name for name, other in self.arrays.items() if np.array_equal(other, array))
            name = next(known, f"parameter {len(self.arrays)}")
            self.arrays[name] = array.astype(float)
            node = (self.column(name) > 0 if array.dtype == bool else self.column(name)).node
        return Symbol(self, node, array.dtype == bool, ANY if array.size == 1 else None)

    def apply(self, op: str, *operands: Any, value: Any = 0) -> Symbol:
        symbols = [self.lift(operand) for operand in operands]
        masks = {symbol.mask for symbol in symbols} - {ANY}
        if len(masks) > 1:
            raise UntraceableError("it combines arrays that different masks have picked out")
        node = self._simplest(Node(op, tuple(symbol.node for symbol in symbols), value))
        return Symbol(self, node, op in LOGIC, masks.pop() if masks else ANY)

    def inline(
        self, step: Step, inputs: Mapping[str, Any], columns: Sequence[Symbol]
    ) -> list[Symbol]:
        """The results of another step, taken on these values."""
        values: list[Symbol] = []
        for op, args, value in step.nodes:
            operands = [values[arg] for arg in args]
            if op == "number":
                values.append(self.lift(value))
            elif op in ("input", "column"):
                values.append(columns[value] if op == "column" else inputs[INPUTS[value]])
            elif op in DRAWS:
                values.append(self.draw(op, *operands[1:]))
            else:
                values.append(self.apply(op, *operands, value=value))
        return [values[result].copy() for result in step.results]

    def number(self, node: int) -> float | None:
        return self.nodes[node].value if self.nodes[node].op == "number" else None

    def _simplest(self, node: Node) -> int:
        op, args, numbers = node.op, node.args, [self.number(arg) for arg in node.args]
        if None not in numbers and op not in HINTS:
            with np.errstate(all="ignore"):
                return self._add(Node("number", (), float(calculate(op, numbers))))
        neutral = {"add": 0, "multiply": 1, "minimum": math.inf, "maximum": -math.inf}
        if op in neutral and neutral[op] in numbers:
            return args[1 - numbers.index(neutral[op])]
        if (op, numbers[-1]) in (("subtract", 0), ("divide", 1)):
            return args[0]
        if op == "where" and (numbers[0] is not None or args[1] == args[2]):
            return args[1] if numbers[0] else args[2]
        if op == "greater" and numbers[1] == 0 and (truth := self._scaled_truth(args[0])):
            return truth
        return self._add(node)

    def _scaled_truth(self, number: int) -> int | None:
        """The comparison of which this is a positive multiple, as a spike's height is."""
        op, args, _ = self.nodes[number]
        factors = [self.number(arg) or 0 for arg in args]
        if op in ("multiply", "divide") and factors[1] > 0:
            return self._scaled_truth(args[0])
        if op == "multiply" and factors[0] > 0:
            return self._scaled_truth(args[1])
        if op == "where" and factors[1] > 0 and self.number(args[2]) == 0:
            return self._scaled_truth(args[0])
        return number if op in LOGIC else None

    def _add(self, node: Node) -> int:
        if node not in self._numbers:
            if len(self.nodes) == MOST_NODES:
                raise UntraceableError(f"it takes over {MOST_NODES:,} operations")
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]


ANY = -1
"""The mask of a single number, which goes with any array."""


class Symbol(NDArrayOperatorsMixin):
    """One value for each neuron, or for each that the node `mask` picks out."""

    ndim = 1

    def __init__(self, trace: Trace, node: int, is_bool: bool = False, mask: int | None = None):
        self.trace, self.node, self.is_bool, self.mask = trace, node, is_bool, mask

    def __array_ufunc__(
        self, ufunc: Any, method: str, *operands: Any, out: Any = None, where: Any = True, **_: Any
    ) -> Any:
        name = ufunc.__name__
        if method != "__call__":
            raise UntraceableError(f"`{name}.{method}` combines the values of several neurons")
        symbols = [self.trace.lift(operand) for operand in operands]
        if all(symbol.is_bool for symbol in symbols):
            name = _ON_TRUTHS.get(name, name)
        if name.startswith("logical_"):
            symbols = [symbol.astype(bool) for symbol in symbols]
        if name not in _PLAIN and name not in _REWRITTEN:
            raise UntraceableError(f"the machine has no `{name}`")
        result = self.trace.apply(name, *symbols) if name in _PLAIN else _REWRITTEN[name](*symbols)
        return result if out is None else _store(self.trace.lift(out[0]), result, where)

    def __array_function__(self, function: Any, _: Any, given: Any, named: Any) -> Any:
        if function.__name__ not in _ARRAY_FUNCTIONS:
            raise UntraceableError(f"the machine has no `{function.__name__}`")
        return _ARRAY_FUNCTIONS[function.__name__](self.trace, *given, **named)

    def __getitem__(self, index: Any) -> Symbol:
        if (chosen := self._chosen(index)) is None:
            return self
        return Symbol(self.trace, self.node, self.is_bool, self._narrowed(chosen))

    def __setitem__(self, index: Any, value: Any) -> None:
        chosen, new = self._chosen(index), self.trace.lift(value)
        if new.mask not in (ANY, self.mask if chosen is None else self._narrowed(chosen)):
            raise UntraceableError("it assigns values that another mask has picked out")
        node = new.astype(bool).node if self.is_bool else new.node
        if chosen is not None:
            whole = (Symbol(self.trace, each) for each in (chosen.node, node, self.node))
            node = self.trace.apply("where", *whole).node
        self.node = node

    def _chosen(self, index: Any) -> Symbol | None:
        index = index[0] if isinstance(index, tuple) and len(index) == 1 else index
        if index is Ellipsis or (isinstance(index, slice) and index == slice(None)):
            return None
        index = index.mask if isinstance(index, _Indices) else index
        if isinstance(index, Symbol | np.ndarray) and index.dtype == bool:
            return self.trace.lift(index)
        raise UntraceableError("it picks out neurons by number, and not by a mask")

    def _narrowed(self, chosen: Symbol) -> int:
        if self.mask in (None, ANY):
            return chosen.node
        return (
            Symbol(self.trace, self.mask or 0, True) & Symbol(self.trace, chosen.node, True)
        ).node

    def astype(self, dtype: Any, **_: Any) -> Symbol:
        kind = np.dtype(dtype).kind
        if kind == "b":
            return self.copy() if self.is_bool else self != 0
        node = _REWRITTEN["trunc"](self).node if kind in "iu" and not self.is_bool else self.node
        return Symbol(self.trace, node, False, self.mask)

    def copy(self) -> Symbol:
        return Symbol(self.trace, self.node, self.is_bool, self.mask)

    def whole(self) -> Symbol:
        """A single number, as one for each neuron."""
        return Symbol(self.trace, self.node, self.is_bool)

    def clip(self, min: Any = None, max: Any = None, out: Any = None) -> Symbol:
        return _clip(self.trace, self, min, max, out)

    def fill(self, value: Any) -> None:
        self[...] = value

    def nonzero(self) -> tuple[_Indices]:
        return (_Indices(self.astype(bool)),)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(bool if self.is_bool else float)

    @property
    def size(self) -> int:
        if self.mask not in (None, ANY):
            raise UntraceableError("it counts the neurons that a mask picks out")
        return self.trace.size

    @property
    def shape(self) -> tuple[int]:
        return (self.size,)

    def __len__(self) -> int:
        return self.size

    def __bool__(self) -> NoReturn:
        raise UntraceableError("it branches on a neuron's value, where `np.where` would do")

    def __iter__(self) -> NoReturn:
        raise UntraceableError("it loops over the neurons")

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise UntraceableError("it hands the neurons' values to code that needs plain numbers")

    __float__ = __int__ = __index__ = __array__

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        raise UntraceableError(f"the machine has no `{name}`, since each neuron steps alone")


class _Indices:
    """What `nonzero` gives. It can only stand for its mask."""

    def __init__(self, mask: Symbol) -> None:
        self.mask = mask


def _store(out: Symbol, result: Symbol, where: Any = True) -> Symbol:
    out[...] = _where(out.trace, where, result, out)
    return out


def _where(trace: Trace, condition: Any, *choices: Any) -> Any:
    truth, symbols = trace.lift(condition).astype(bool), [trace.lift(each) for each in choices]
    if not choices:
        return truth.nonzero()
    chosen = trace.apply("where", truth, *symbols)
    chosen.is_bool = all(symbol.is_bool for symbol in symbols)
    return chosen


def _clip(
    trace: Trace, a: Any, a_min: Any = None, a_max: Any = None, out: Any = None, **named: Any
) -> Any:
    low, high = named.get("min", a_min), named.get("max", a_max)
    clipped = trace.apply("maximum", a, -math.inf if low is None else low)
    clipped = trace.apply("minimum", clipped, math.inf if high is None else high)
    return clipped if out is None else _store(trace.lift(out), clipped)


def _filled(trace: Trace, like: Symbol, fill_value: Any, dtype: Any = None) -> Symbol:
    filled = trace.lift(fill_value).astype(dtype or like.dtype)
    filled.mask = like.mask
    return filled


def _select(trace: Trace, conditions: Any, choices: Any, default: Any = 0) -> Symbol:
    for condition, choice in reversed(list(zip(conditions, choices, strict=True))):
        default = _where(trace, condition, choice, default)
    return default


def _power(base: Symbol, exponent: Symbol) -> Any:
    power = base.trace.number(exponent.node)
    if power is None:
        return np.exp(exponent * np.log(base))
    if power not in range(1, 9):
        return base.trace.apply("power", base, exponent)
    return base.astype(float) if power == 1 else base ** (power // 2) * base ** (power - power // 2)


def _nearest(x: Any) -> Any:
    """Halves go to the even number."""
    up = np.floor(x + 0.5)
    return np.where(up - x == 0.5, 2 * np.floor(up / 2), up)


_PLAIN = (
    *("add", "subtract", "multiply", "divide", "minimum", "maximum", "floor"),
    *LOGIC,
    *FUNCTIONS,
)
_ON_TRUTHS = {
    **dict.fromkeys(("bitwise_and", "multiply", "minimum"), "logical_and"),
    **dict.fromkeys(("bitwise_or", "add", "maximum"), "logical_or"),
    "invert": "logical_not",
    "bitwise_xor": "not_equal",
}
_REWRITTEN: dict[str, Callable[..., Any]] = {
    "positive": lambda x: x.copy(),
    "negative": lambda x: x * -1.0,
    "less": lambda a, b: b > a,
    "less_equal": lambda a, b: b >= a,
    **dict.fromkeys(("not_equal", "logical_xor"), lambda a, b: ~(a == b)),
    **dict.fromkeys(("absolute", "fabs"), lambda x: np.maximum(x, -x)),
    "fmin": np.minimum,
    "fmax": np.maximum,
    "clip": lambda x, low, high: x.clip(low, high),
    "sign": lambda x: (x > 0).astype(float) - (x < 0),
    "heaviside": lambda x, at_zero: np.where(x == 0, at_zero, (x > 0).astype(float)),
    "ceil": lambda x: -np.floor(-x),
    "trunc": lambda x: np.where(x < 0, np.ceil(x), np.floor(x)),
    "rint": _nearest,
    "modf": lambda x: (x - np.trunc(x), np.trunc(x)),
    "floor_divide": lambda a, b: np.floor(a / b),
    "remainder": lambda a, b: a - b * (a // b),
    "fmod": lambda a, b: a - b * np.trunc(a / b),
    "divmod": lambda a, b: (a // b, a % b),
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    **dict.fromkeys(("power", "float_power"), _power),
    "hypot": lambda a, b: np.sqrt(a * a + b * b),
    "logaddexp": lambda a, b: np.maximum(a, b) + np.log1p(np.exp(-abs(a - b))),
    "expit": lambda x: 1 / (1 + np.exp(-x)),
}
_ARRAY_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "where": _where,
    "nonzero": _where,
    "flatnonzero": lambda trace, mask: mask.nonzero()[0],
    "select": _select,
    "clip": _clip,
    "full_like": _filled,
    "ones_like": lambda trace, like, dtype=None: _filled(trace, like, 1, dtype),
    **dict.fromkeys(
        ("zeros_like", "empty_like"), lambda trace, like, dtype=None: _filled(trace, like, 0, dtype)
    ),
    "copy": lambda trace, x: x.copy(),
    "copyto": lambda trace, out, x, where=True: _store(out, trace.lift(x), where),
    "putmask": lambda trace, out, mask, x: _store(out, trace.lift(x), mask),
    **dict.fromkeys(
        ("round", "around"),
        lambda trace, x, decimals=0: _nearest(x * 10.0**decimals) / 10.0**decimals,
    ),
    "shape": lambda trace, x: x.shape,
    "size": lambda trace, x: x.size,
}
