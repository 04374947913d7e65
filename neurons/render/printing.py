"""Write a step as the body of a loop over neurons, for numba or in C.

All the text comes from the tables here. A model supplies only whole numbers.
"""

from collections.abc import Callable, Mapping
from itertools import groupby
from typing import Any, NamedTuple

from spikeloom.neurons.model import NeuronModel
from spikeloom.neurons.render.expressions import FUNCTIONS, HINTS, INPUTS, Node, Step, reachable
from spikeloom.neurons.render.integers import all_bounds, is_word


class Body(NamedTuple):
    """It reads INPUTS, the neuron's columns `own[j]` and the model's numbers `k{j}` or `words[j]`.
    It writes the neuron's states, sets `activity`, and adds to `saturations`."""

    lines: tuple[str, ...]
    words: tuple[Any, ...]  # the model's tables, and then its constants
    first_constant: int


_COMMON = {
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "logical_and": "{0} & {1}",
    "logical_or": "{0} | {1}",
    "logical_not": "1 - {0}",
    "right_shift": "{0} >> {value}",
    "left_shift": "{0} * (1 << {value})",
    "quotient": "quotient({0}, {1})",
    "random": "random_bits({0}, {1}, {value})",
    "poisson": "poisson({0}, {1})",
    "knuth": "knuth({0}, {1}, {2}, {3})",
}
_SIGNS = {"greater": ">", "greater_equal": ">=", "equal": "=="}
_INTEGERS = _COMMON | {
    **{op: f"np.int64({{0}} {sign} {{1}})" for op, sign in _SIGNS.items()},
    "column": "own[at + {value}]",
    "minimum": "min({0}, {1})",
    "maximum": "max({0}, {1})",
    "where": "{1} if {0} else {2}",
    "saturate": "min(max({0}, {1}), {2}); saturations += ({0} < {1}) | ({0} > {2})",
    "table": "look_up(words[{value}:], {0})",
}
_FLOATS = _INTEGERS | {
    **{name: f"np.{name}({{0}})" for name in (*FUNCTIONS, "floor")},
    **dict.fromkeys(HINTS, "{0}"),
    "divide": "{0} / {1}",
    "power": "np.power({0}, 1.0 * {1})",
    "knuth": "knuth(round({1} * 2**30), int({2}), int({0}), tick)",
}
_C = _COMMON | {
    **{op: f"{{0}} {sign} {{1}}" for op, sign in _SIGNS.items()},
    "column": "own[{value}]",
    "left_shift": "{0} * (1ll << {value})",
    "minimum": "{0} < {1} ? {0} : {1}",
    "maximum": "{0} > {1} ? {0} : {1}",
    "where": "{0} ? {1} : {2}",
    "saturate": "SATURATED({0}, {1}, {2})",
    "table": "look_up(words + {value}, {0})",
}


def for_numba(step: Step, is_float: bool) -> Body:
    """The neuron's columns start at `own[at]`."""
    names, words = _names(step, "k{}", _is_small if is_float else _is_plain)
    lines: list[str] = []
    for is_rare, nodes in _runs(step):
        own = [
            f"v{n} = {_spelt(step, n, names, _FLOATS if is_float else _INTEGERS)}" for n in nodes
        ]
        if is_rare:
            unset = " = ".join(f"v{n}" for n in nodes)
            own = [f"{unset} = 0", f"if {names[step.activity]}:", *(f"    {line}" for line in own)]
        lines += own
    # A state that decays for long is zeroed, since denormal numbers are slow.
    stored = "0.0 if abs({0}) < 1e-290 else {0}" if is_float else "{0}"
    lines += [f"own[at + {j}] = {stored.format(names[n])}" for j, n in enumerate(step.updates)]
    return Body((*lines, f"activity = {names[step.activity]}"), words, len(step.tables))


def in_c(model: NeuronModel) -> Body:
    step, fits = model.step, list(map(is_word, all_bounds(model)))
    names, words = _names(step, "words[{}]", _is_plain)
    casts = [
        "(int64_t)" * (not is_short or (node.op == "right_shift" and node.value > 31))
        for node, is_short in zip(step.nodes, fits, strict=True)
    ]
    lines: list[str] = []
    for is_rare, nodes in _runs(step):
        lines += [f"int{32 if fits[n] else 64}_t v{n} = 0;" for n in nodes]
        own = [f"v{n} = {casts[n]}{_spelt(step, n, names, _C)};" for n in nodes]
        lines += (
            [f"if (__builtin_expect({names[step.activity]}, 0)) {{", *own, "}"] if is_rare else own
        )
    lines += [f"own[{j}] = {names[n]};" for j, n in enumerate(step.updates)]
    return Body((*lines, f"int32_t activity = {names[step.activity]};"), words, len(step.tables))


def when_firing(step: Step) -> set[int]:
    """The nodes that only a neuron which fires needs. No other work depends on the data."""

    def always(node: Node) -> tuple[int, ...]:
        is_reset = node.op == "where" and node.args[0] == step.activity
        return (node.args[0], node.args[2]) if is_reset else _operands(node)

    needed = set(reachable(step.nodes, step.results, _operands))
    return {
        n for n in needed - set(reachable(step.nodes, step.results, always)) if n > step.activity
    }


def _operands(node: Node) -> tuple[int, ...]:
    return node.args[:1] if node.op in HINTS else node.args


def _runs(step: Step) -> list[tuple[bool, list[int]]]:
    """The nodes that take work, in runs that are all `when_firing` or all not."""
    rare, needed = when_firing(step), reachable(step.nodes, step.results, _operands)
    working = (n for n in needed if step.nodes[n].op not in ("number", "input"))
    return [(is_rare, list(run)) for is_rare, run in groupby(working, rare.__contains__)]


def _names(
    step: Step, constant: str, is_literal: Callable[[Any], bool]
) -> tuple[list[str], tuple[Any, ...]]:
    """Most numbers stay data, so that models which differ only in those share their code."""
    names, words = [], list(step.tables)
    for number, (op, _, value) in enumerate(step.nodes):
        if op == "number" and is_literal(value):
            names.append(f"({int(value)})")
        elif op == "number":
            names.append(constant.format(len(words)))
            words.append(value)
        else:
            names.append(INPUTS[value] if op == "input" else f"v{number}")
    return names, tuple(words)


def _is_small(value: float) -> bool:
    return value in (-1, 0, 1, 2)


def _is_plain(value: int) -> bool:
    """Halves for rounding and limits are of this kind."""
    size = abs(value)
    return size < 256 or size >= 2**31 or size & (size - 1) == 0 or size & (size + 1) == 0


def _spelt(step: Step, number: int, names: list[str], spelling: Mapping[str, str]) -> str:
    op, args, value = step.nodes[number]
    return spelling[op].format(*(names[arg] for arg in args), value=int(value))
