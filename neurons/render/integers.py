"""Steps of integers: their operations, the bounds of each value, and a way to write them.

No value of a valid step can wrap, so numba and C agree on all of them.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

from spikeloom.neurons.model import MOST_SPIKES, NeuronModel
from spikeloom.neurons.render import tables
from spikeloom.neurons.render.expressions import INPUTS, LOGIC, Node

Bounds = tuple[int, int]
LARGEST_WORD, LARGEST_WIDE = 2**31 - 1, 2**63 - 1
CHANCE_BITS = 30
MOST_ROUNDS = 255
N_OPERANDS = {
    **dict.fromkeys(("number", "column", "input"), 0),
    **dict.fromkeys(("left_shift", "right_shift", "logical_not", "table"), 1),
    **dict.fromkeys(("add", "subtract", "multiply", "minimum", "maximum"), 2),
    **dict.fromkeys(("greater", "greater_equal", "equal", "logical_and", "logical_or"), 2),
    "quotient": 2,  # rounded towards zero, and held to a word
    "random": 2,  # CHANCE_BITS of a hash of a seed, the tick and its own value
    "poisson": 2,  # a count, from its mean with CHANCE_BITS and a random number
    "where": 3,
    "saturate": 3,  # a value, held between two numbers. The machine counts each time that it acts
    "knuth": 4,  # a Poisson count, from the chance of none in a round, the rounds, seed and tick
}


def is_word(bounds: Bounds) -> bool:
    return bounds[0] >= -LARGEST_WORD - 1 and bounds[1] <= LARGEST_WORD


def column_bounds(model: NeuronModel) -> list[Bounds]:
    scales = (2.0 ** (column.bits or 0) for column in model.columns)
    return [
        (round(column.least * scale), round(column.most * scale))
        for column, scale in zip(model.columns, scales, strict=True)
    ]


def all_bounds(model: NeuronModel) -> list[Bounds]:
    """Of each node. Raises ValueError unless the step is safe to run, whatever made it."""
    step, columns = model.step, column_bounds(model)
    found: list[Bounds] = []
    for node in step.nodes:
        _require(N_OPERANDS.get(node.op) == len(node.args), "an unknown operation")
        _require(all(0 <= arg < len(found) for arg in node.args), "an operand that is not there")
        found.append(bounds_of(node, [found[arg] for arg in node.args], columns, step.tables))
    _require(all(0 <= result < len(found) for result in step.results), "a missing result")
    _require(len(step.updates) <= len(columns) and all(map(is_word, columns)), "a wide column")
    counts = -MOST_SPIKES * model.is_signed, MOST_SPIKES
    rooms = [counts if model.is_spiking else (-LARGEST_WORD, LARGEST_WORD), *columns]
    for result, (least, most) in zip(step.results, rooms, strict=False):
        _require(least <= found[result][0] and found[result][1] <= most, "a result out of range")
    return found


def bounds_of(
    node: Node, given: Sequence[Bounds], columns: Sequence[Bounds], words: Sequence[int]
) -> Bounds:
    """`given` has those of its operands, and `words` the step's tables."""
    op, value = node.op, node.value
    most_value = {
        "column": len(columns),
        "input": len(INPUTS),
        "table": len(words),
        "random": 2**16,
    }
    _require(op == "number" or 0 <= value < most_value.get(op, 63), "a number out of range")
    takes_words = {"table": given, "quotient": given[1:], "random": given, "knuth": given}
    _require(all(map(is_word, takes_words.get(op, ()))), "a wide operand")
    if op in _MONOTONIC:
        corners = [_MONOTONIC[op](*corner, value) for corner in product(*given)]
        _require(max(map(abs, corners)) <= LARGEST_WIDE, "a value that can overflow")
        return min(corners), max(corners)
    if op in LOGIC:
        return 0, 1
    if op == "where":
        return min(given[1][0], given[2][0]), max(given[1][1], given[2][1])
    if op == "saturate":
        (least, same), (most, also) = given[1:]
        _require(least == same <= most == also, "a limit that is not a number")
        return min(max(given[0][0], least), most), max(min(given[0][1], most), least)
    if op == "quotient":
        most = max(map(abs, given[0])) // given[1][0] if given[1][0] > 0 else LARGEST_WORD
        most = min(most, LARGEST_WORD)
        return -most * (min(given[0][0], given[1][0]) < 0), most
    if op == "poisson":
        _require(given[0][0] >= 0 and given[0][1] <= MOST_SPIKES << CHANCE_BITS, "a large mean")
        _require(given[1][0] >= 0 and given[1][1] < 2**CHANCE_BITS, "a number out of range")
        return 0, 12 * ((given[0][1] >> CHANCE_BITS) + 1)
    if op == "knuth":
        _require(min(given[0][0], given[1][0]) >= 0 and given[1][1] <= MOST_ROUNDS, "many rounds")
        return 0, MOST_SPIKES
    if op == "table":
        return tables.bounds(words, value)
    if op == "input":
        return -LARGEST_WORD * (INPUTS[value] == "current"), LARGEST_WORD
    return columns[value] if op == "column" else (0, 2**CHANCE_BITS - 1)


_MONOTONIC: dict[str, Callable[..., int]] = {
    "number": lambda value: value,
    "add": lambda a, b, _: a + b,
    "subtract": lambda a, b, _: a - b,
    "multiply": lambda a, b, _: a * b,
    "minimum": lambda a, b, _: min(a, b),
    "maximum": lambda a, b, _: max(a, b),
    "left_shift": lambda a, bits: a << bits,
    "right_shift": lambda a, bits: a >> bits,
}


def _require(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(f"a neuron model's step has {fault}")


class Fixed(NamedTuple):
    """A node whose integer counts in units of 2 ** -bits, and the bounds of that integer."""

    node: int
    bits: int
    low: int
    high: int

    @property
    def size(self) -> int:
        return max(-self.low, self.high)

    @property
    def is_truth(self) -> bool:
        return self[1:] == (0, 0, 1)


class Writer:
    """Collects the nodes of a step, leaving out those that the bounds show to be needless."""

    def __init__(self, columns: Sequence[Bounds]) -> None:
        self.nodes: dict[Node, int] = {}
        self.tables: list[int] = []
        self._columns = columns

    def write(self, op: str, *operands: Fixed, bits: int = 0, value: int = 0) -> Fixed:
        node = Node(op, tuple(operand.node for operand in operands), value)
        low, high = bounds_of(node, [each[2:] for each in operands], self._columns, self.tables)
        if low == high and op not in ("number", "saturate"):
            return self.number(low, bits)
        return Fixed(self.nodes.setdefault(node, len(self.nodes)), bits, low, high)

    def number(self, value: int, bits: int = 0) -> Fixed:
        return self.write("number", bits=bits, value=value)

    def add(self, a: Fixed, b: Fixed, sign: int = 1) -> Fixed:
        if b.size == 0 or (a.size == 0 and sign > 0):
            return b if b.size else a
        return self.write("add" if sign > 0 else "subtract", a, b, bits=a.bits)

    def multiply(self, a: Fixed, b: Fixed) -> Fixed:
        if a.is_truth or b.is_truth:
            truth, other = (a, b) if a.is_truth else (b, a)
            return self.write("where", truth, other, self.number(0), bits=other.bits)
        return self.write("multiply", a, b, bits=a.bits + b.bits)

    def rescale(self, x: Fixed, bits: int, down: bool = False) -> Fixed:
        """To the nearest, with halves upwards. A value too large for 61 bits is held to them."""
        shift = min(abs(bits - x.bits), 62)
        if bits > x.bits:
            x = self.limit(x, -(2**60 >> shift), 2**60 >> shift, is_counted=True)
            return self.write("left_shift", x, bits=bits, value=shift)
        if bits == x.bits:
            return x
        half = 0 if down else 1 << shift >> 1
        room = LARGEST_WORD if is_word(x[2:]) else LARGEST_WIDE
        if x.high + half > room and shift > 1:  # then it is quicker to add the half afterwards
            return self.rescale(self.rescale(x, bits + 1, down=True), bits)
        return self.write("right_shift", self.add(x, self.number(half)), bits=bits, value=shift)

    def limit(self, x: Fixed, least: int, most: int, is_counted: bool) -> Fixed:
        if least <= x.low and x.high <= most:
            return x
        if is_counted:
            return self.write("saturate", x, self.number(least), self.number(most), bits=x.bits)
        return self.extreme(
            "minimum", self.extreme("maximum", x, self.number(least)), self.number(most)
        )

    def extreme(self, op: str, a: Fixed, b: Fixed) -> Fixed:
        if a.high <= b.low or b.high <= a.low:
            return (a if (a.high <= b.low) == (op == "minimum") else b)._replace(bits=a.bits)
        return self.write(op, a, b, bits=a.bits)
