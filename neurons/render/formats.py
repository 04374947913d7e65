"""Give each value of a float step its fixed-point format, which makes it a step of integers.

A value gets as many bits below the point as let its range fit in a word. That range follows from
those of its operands, unless the step states a smaller one or the value was seen to keep to one.
Products are summed in 64 bits before they are rounded. Whatever is a smooth function of one value,
however many operations it has, becomes a single table.
"""

import math
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from spikeloom.neurons.model import MOST_SPIKES, Column, NeuronModel, Role, Seen
from spikeloom.neurons.render import tables
from spikeloom.neurons.render.expressions import (
    COMPARISONS,
    FUNCTIONS,
    INPUTS,
    LOGIC,
    SYNAPSE_BITS,
    Step,
    calculate,
    pruned,
    reachable,
)
from spikeloom.neurons.render.integers import (
    CHANCE_BITS,
    LARGEST_WIDE,
    LARGEST_WORD,
    Fixed,
    Writer,
    column_bounds,
    is_word,
)

_SMOOTH = "add", "subtract", "multiply", "divide", "power", *FUNCTIONS
_CHOICES = "where", "minimum", "maximum"
_UNSEEN = Seen(-math.inf, math.inf, math.inf, False, 0.0)
_TABLE_WORDS, _WORDS_IF_SEEN = 500, 700  # a function of unknown shape may need more
_MOST_BITS = 200  # below the point, for a value that is as good as zero

Terms = list[tuple[float, int]]
"""A sum of nodes, each times a constant."""


def to_integers(model: NeuronModel, state_bits: int, point: int) -> NeuronModel:
    """For a target whose states have so many bits, with `point` of them below the point.

    The current, and an activity that is not a count, have that format.
    """
    step, columns = _lowered(model, state_bits, point)
    unstored = {"seen": (), "untuned_costs": (), "waiting": (), "curve": None, "restart": None}
    return replace(model, step=step, columns=columns, **unstored)  # type: ignore[arg-type]


@lru_cache(maxsize=256)
def _lowered(model: NeuronModel, state_bits: int, point: int) -> tuple[Step, tuple[Column, ...]]:
    largest = math.ldexp(2 ** (state_bits - 1) - 1, -point)
    columns = tuple(_with_format(column, largest, point) for column in model.columns)
    if model.role < Role.NEURON:
        return model.step, columns
    lowering = _Lowering(replace(model, columns=columns), point)
    if model.is_spiking:
        output = Column(-MOST_SPIKES * model.is_signed, MOST_SPIKES, 0)
    else:
        output = Column(-largest, largest, point)
    return lowering.step([output, *columns]), columns


def _with_format(column: Column, largest: float, point: int) -> Column:
    if math.isinf(column.most):
        return replace(column, least=-largest, most=largest, bits=point)
    bits = _fit(max(column.most, -column.least)) if column.bits is None else column.bits
    return replace(column, bits=bits)


def _fit(size: float, largest: int = LARGEST_WORD) -> int:
    """The most bits below the point with which a value of that size fits."""
    return min(math.frexp(largest / size)[1] - 1, _MOST_BITS) if size else 0


def _size(x: Fixed) -> float:
    return math.ldexp(x.size, -x.bits)


class _Lowering:
    def __init__(self, model: NeuronModel, point: int) -> None:
        self.model, self.nodes, self.point = model, model.step.nodes, point
        self.seen = model.seen or (_UNSEEN,) * len(self.nodes)
        self.out = Writer(column_bounds(model))
        used = reachable(self.nodes, model.step.results, _machine_operands)
        self.n_uses = Counter(arg for number in used for arg in self.nodes[number].args)
        self.n_uses.update(model.step.results)
        self.wanted: dict[int, int] = {}  # the bits of nodes that go into a stated format
        self.values: dict[int, Fixed] = {}
        # By node: the values that it is a smooth function of, and whether that takes a table.
        self.sources: list[frozenset[int]] = []
        self.is_curved: list[bool] = []
        for number, (op, args, _) in enumerate(self.nodes):
            own = frozenset([number] * (op != "number"))
            is_smooth = op in _SMOOTH
            self.sources.append(
                own.union(*(self.sources[arg] for arg in args)) - own if is_smooth else own
            )
            bends = op in ("power", *FUNCTIONS) or (
                op == "divide" and self.constant(args[1]) is None
            )
            self.is_curved.append(is_smooth and (bends or any(self.is_curved[arg] for arg in args)))

    def step(self, formats: list[Column]) -> Step:
        results = list(zip(self.model.step.results, formats, strict=False))
        for number, column in results[self.model.is_spiking :]:
            self.want(number, column.bits or 0)
        for op, args, value in self.nodes:
            if op in ("rounded", "floored") and self.nodes[args[0]].op == "divide":
                self.want(args[0], value)
        activity, *updates = (self.stored(number, column).node for number, column in results)
        return pruned(Step(tuple(self.out.nodes), activity, tuple(updates), tuple(self.out.tables)))

    def want(self, number: int, bits: int) -> None:
        op, args, _ = self.nodes[number]
        self.wanted[number] = max(bits, self.wanted.get(number, bits))
        passes_on = {"where": args[1:], "approximated": args[1:], "within": args[:1]}
        for arg in passes_on.get(op, args if op in _CHOICES else ()):
            self.want(arg, bits)

    def stored(self, number: int, column: Column) -> Fixed:
        bits = column.bits or 0
        most = min(column.most, max(self.seen[number].limit, 1) if bits == 0 else math.inf)
        least, most = (round(math.ldexp(end, bits)) for end in (max(column.least, -most), most))
        return self.out.limit(self.at(number, bits), least, most, is_counted=True)

    def constant(self, number: int) -> float | None:
        return self.nodes[number].value if self.nodes[number].op == "number" else None

    def literal(self, value: float, bits: int | None = None) -> Fixed:
        """By default with all the bits that a word has, or with few if those are exact."""
        value = min(max(0.0 if math.isnan(value) else value, -1e30), 1e30)
        if bits is None:
            bits = _fit(abs(value))
            bits -= 23 if math.ldexp(value, bits - 23) % 1 == 0 and value else 0
            while abs(scaled := math.ldexp(value, bits)) < 256 and scaled and scaled % 2 == 0:
                bits -= 1
        return self.out.number(min(max(round(math.ldexp(value, bits)), -(2**60)), 2**60), bits)

    def at(self, number: int, bits: int) -> Fixed:
        if (value := self.constant(number)) is not None:
            return self.literal(value, bits)
        return self.out.rescale(self.value(number), bits)

    def value(self, number: int) -> Fixed:
        """In its own format. It may be wider than a word where it was seen never to need that."""
        if number not in self.values:
            self.values[number] = self.lower(number)
        return self.values[number]

    def word(self, number: int) -> Fixed:
        x, seen = self.value(number), self.seen[number]
        if is_word(x[2:]):
            return x
        x = self.out.rescale(x, min(x.bits, _fit(min(_size(x), seen.limit), LARGEST_WORD - 1)))
        return self.out.limit(x, -LARGEST_WORD, LARGEST_WORD, not seen.is_passed)

    def bits_for(self, number: int, size: float, exact: int) -> int:
        """For a value up to that size, which so many bits would hold exactly."""
        return min(exact, self.wanted.get(number, _fit(min(size, self.seen[number].limit))))

    def lower(self, number: int) -> Fixed:
        (op, args, value), out = self.nodes[number], self.out
        if op == "number":
            return self.literal(value)
        if op == "column":
            return out.write(op, bits=self.model.columns[value].bits or 0, value=value)
        if op == "input":
            bits = {"current": self.point, "tick": 0}.get(INPUTS[value], SYNAPSE_BITS)
            return out.write(op, bits=bits, value=value)
        if self.is_table(number):
            return self.table(number)
        if op == "divide" and self.constant(args[1]) is None:
            return self.quotient(number)
        if op in _SMOOTH:
            return self.sum(number)
        if op in COMPARISONS:
            return self.comparison(number)
        if op in LOGIC:
            return out.write(op, *map(self.value, args))
        if op in _CHOICES:
            return self.choice(number)
        if op == "floor":
            x = self.value(args[0])
            return out.rescale(x, min(x.bits, 0), down=True)
        if op in ("rounded", "floored"):
            return self.rounding(args[0], value, op == "floored")
        if op == "within":
            return self.within(number)
        if op == "approximated":
            return self.value(args[1])
        return self.draw(number)

    def terms(self, number: int, factor: float = 1.0, is_whole: bool = True) -> Terms:
        """A node that others use too is worked out once, and so is a term by itself."""
        op, args, _ = self.nodes[number]
        if op not in _SMOOTH or (
            not is_whole and (self.n_uses[number] > 1 or self.is_table(number))
        ):
            return [(factor, number)]
        first, second = map(self.constant, (args[0], args[-1]))
        if op in ("add", "subtract"):
            sign = 1 if op == "add" else -1
            return self.terms(args[0], factor, False) + self.terms(args[1], sign * factor, False)
        if op == "multiply" and first is not None:
            return self.terms(args[1], factor * first, False)
        if op in ("multiply", "divide") and second is not None:
            with np.errstate(all="ignore"):
                return self.terms(args[0], float(calculate(op, [factor, second])), False)
        return [(factor, number)]

    def sum(self, number: int, bits: int | None = None) -> Fixed:
        terms, out = self.terms(number), self.out
        offset = sum(k * c for k, term in terms if (c := self.constant(term)) is not None)
        parts = [self.term(k, term, number) for k, term in terms if self.constant(term) is None]
        exact = [x.bits for _, x in parts] + [self.literal(offset).bits] * bool(offset)
        low, high = (
            offset
            + sum(math.ldexp(pick(sign * x.low, sign * x.high), -x.bits) for sign, x in parts)
            for pick in (min, max)
        )
        bits = min(
            self.bits_for(number, max(-low, high), max(exact)) if bits is None else bits, max(exact)
        )
        groups: list[Fixed] = []  # those with the same format are added before they are rounded
        for sign, x in sorted(parts, key=lambda part: (-part[1].bits, -part[0])):
            if not groups or groups[-1].bits != x.bits or groups[-1].size + x.size > LARGEST_WIDE:
                groups.append(out.number(0, x.bits))
            groups[-1] = out.add(groups[-1], x, sign)
        total = self.literal(offset, bits)
        for group in groups:
            most = 2**62 // (len(groups) + 1)
            total = out.add(total, out.limit(out.rescale(group, bits), -most, most, True))
        return total

    def term(self, factor: float, number: int, whole: int) -> tuple[int, Fixed]:
        """A sign, and the exact product of the node and the factor's size."""
        (op, args, _), weight = self.nodes[number], self.literal(abs(factor))
        if weight.high != 1:
            return 1, self.out.multiply(self.word(number), self.literal(factor))
        is_own = number == whole or (self.n_uses[number] == 1 and not self.is_table(number))
        x = self.product(*args) if op == "multiply" and is_own else self.value(number)
        return int(math.copysign(1, factor)), x._replace(bits=x.bits + weight.bits)

    def product(self, *operands: int) -> Fixed:
        """An operand whose rounding the step has fixed keeps all its bits, if there is room."""
        a, b = (
            (self.value if self.nodes[each].op in ("rounded", "floored") else self.word)(each)
            for each in operands
        )
        return self.out.multiply(*((a, b) if a.size * b.size < 2**62 else map(self.word, operands)))

    def quotient(self, number: int) -> Fixed:
        a, b = map(self.word, self.nodes[number].args)
        nearest = max(b.low, -b.high, 1)
        bits = self.bits_for(number, math.ldexp(_size(a) / nearest, b.bits), _MOST_BITS)
        x = self.out.write("quotient", self.out.rescale(a, bits + b.bits), b, bits=bits)
        is_counted = not self.seen[number].is_passed and bool(self.model.seen)
        return self.out.limit(x, 1 - LARGEST_WORD, LARGEST_WORD - 1, True) if is_counted else x

    def comparison(self, number: int) -> Fixed:
        op, args, _ = self.nodes[number]
        varying = [self.value(arg).bits for arg in args if self.constant(arg) is None]
        slack = self.seen[number].slack
        given = filter(None, [*map(self.constant, args), slack])
        # A constant is rounded as it would be in a state, so that the two can tie. Beside a coarse
        # value, such as a count, it keeps enough bits to stay on its own side.
        bits = max([*varying, *(min(self.literal(c).bits, 12 - math.frexp(c)[1]) for c in given)])
        a, b = (self.at(arg, bits) for arg in args)
        if op == "equal" and slack:
            gap = self.out.add(a, b, -1)
            below, above = self.literal(-slack, bits), self.literal(slack, bits)
            sides = self.out.write("greater", gap, below), self.out.write("greater", above, gap)
            return self.out.write("logical_and", *sides)
        return self.out.write(op, a, self.out.add(b, self.literal(slack, bits)))

    def choice(self, number: int) -> Fixed:
        op, args, _ = self.nodes[number]
        truth = self.value(args[0]) if op == "where" else None
        own = [self.value(arg) for arg in args[-2:]]
        low, high = (
            {"minimum": min, "maximum": max}.get(op, pick)(math.ldexp(x[end], -x.bits) for x in own)
            for pick, end in ((min, 2), (max, 3))
        )
        exact = max((x.bits for x in own if x.size), default=0)
        a, b = (self.at(arg, self.bits_for(number, max(-low, high), exact)) for arg in args[-2:])
        if truth is None:
            return self.out.extreme(op, a, b)
        return self.out.write(op, truth, a, b, bits=a.bits)

    def rounding(self, number: int, bits: int, down: bool) -> Fixed:
        op, args, _ = self.nodes[number]
        if (value := self.constant(number)) is not None:
            return self.literal(
                math.floor(math.ldexp(value, bits)) / 2**bits if down else value, bits
            )
        if op == "multiply" and not self.is_table(number):
            return self.out.rescale(self.product(*args), bits, down)
        is_sum = op in ("add", "subtract") and not self.is_table(number)
        x = self.sum(number, _MOST_BITS) if is_sum else self.value(number)
        return self.out.rescale(x, bits, down)

    def within(self, number: int) -> Fixed:
        _, (inner, *ends), is_counted = self.nodes[number]
        least, most = (self.nodes[end].value for end in ends)
        bits = self.wanted.get(number, _fit(max(-least, most)))
        self.want(inner, bits)
        x = self.value(inner)
        x = self.out.rescale(x, min(x.bits, bits))
        low, high = math.ceil(math.ldexp(least, x.bits)), math.floor(math.ldexp(most, x.bits))
        return self.out.limit(x, low, high, bool(is_counted))

    def is_table(self, number: int) -> bool:
        op, args, _ = self.nodes[number]
        if op in ("power", *FUNCTIONS):
            return True
        if not self.is_curved[number] or len(self.sources[number]) > 1:
            return False
        varying = [arg for arg in args if self.constant(arg) is None]
        if len(varying) == 1 and (op != "divide" or varying[0] == args[0]):
            return self.n_uses[varying[0]] == 1 and self.is_table(
                varying[0]
            )  # a scale or an offset
        return op in ("multiply", "divide") or all(self.is_curved[arg] for arg in args)

    def argument(self, number: int) -> int:
        """Of a table: the last value before any curve, through which all its inputs come."""
        if len(self.sources[number]) > 1:
            return self.nodes[number].args[0]
        front = {number}
        while len(front) > 1 or self.is_curved[max(front)]:
            last = max(front)
            front |= {arg for arg in self.nodes[last].args if self.constant(arg) is None}
            front.remove(last)
        return max(front)

    def table(self, number: int) -> Fixed:
        argument = self.argument(number)

        def function(x: np.ndarray) -> Any:
            found = {argument: x}
            inside = reachable(
                self.nodes, [number], lambda n: () if n is self.nodes[argument] else n.args
            )
            for each in (each for each in inside if each != argument):
                op, args, value = self.nodes[each]
                found[each] = value if op == "number" else calculate(op, [found[a] for a in args])
            return found[number]

        return self.look_up(number, function, self.word(argument), self.seen[argument])

    def look_up(self, number: int, function: tables.Function, x: Fixed, usual: Seen) -> Fixed:
        points, values = tables.sample(lambda at: function(np.ldexp(at, -x.bits)), x.low, x.high)
        is_possible = (points >= x.low) & (points <= x.high)
        seen, size = self.seen[number], float(np.abs(values[is_possible]).max(initial=0))
        bits = _fit(min(size, seen.limit, 1e30), tables.LARGEST_ENTRY // 2)
        bits = self.wanted.get(number, bits)
        ends = max(usual.low * 2.0**x.bits, x.low), min(usual.high * 2.0**x.bits, x.high)
        start, room = len(self.out.tables), _WORDS_IF_SEEN if self.model.seen else _TABLE_WORDS
        with np.errstate(over="ignore"):
            self.out.tables += tables.tabulate(points, np.ldexp(values, bits), ends, room)
        found = self.out.write("table", x, bits=bits, value=start)
        most = tables.LARGEST_ENTRY - (
            not seen.is_passed and size * 2.0**bits > tables.LARGEST_ENTRY
        )
        return self.out.limit(found, -most, most, is_counted=True)

    def draw(self, number: int) -> Fixed:
        (op, args, value), out = self.nodes[number], self.out
        tick = out.write("input", value=INPUTS.index("tick"))
        if op == "knuth":
            return out.write(
                op, self.at(args[1], CHANCE_BITS), self.value(args[2]), self.value(args[0]), tick
            )
        random = out.write("random", self.value(args[0]), tick, bits=CHANCE_BITS, value=value)
        if op == "uniform":
            return random
        if op == "poisson":
            most = min(self.seen[args[1]].limit, MOST_SPIKES) * 2**CHANCE_BITS
            mean = out.extreme("maximum", self.at(args[1], CHANCE_BITS), out.number(0))
            return out.write(op, out.limit(mean, 0, int(most), is_counted=True), random)
        from scipy.special import ndtri

        # Both tails lie beside zero, where a table's steps are finest.
        centred = out.add(random, out.number(2 ** (CHANCE_BITS - 1)), -1)
        tail = lambda u: np.copysign(ndtri(np.abs(u + 2.0 ** -(CHANCE_BITS + 1)).clip(0, 0.5)), u)  # noqa: E731
        return self.look_up(number, tail, centred, _UNSEEN)


def _machine_operands(node: Any) -> tuple[int, ...]:
    return node.args[1:] if node.op == "approximated" else node.args
