"""One tick of one neuron, as a small graph of expressions. Operations have NumPy's names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

DUE = "due_excitation", "due_inhibition", "due_second"
"""The weights of the spikes that are due at each of a cell's receptors. Few cells have the last."""
INPUTS = "current", *DUE, "tick"
"""What a step is given."""
SYNAPSE_BITS = 20
"""Below the point, of what is due, on the machine."""
SEED = "(seed)"
"""The column from which a neuron draws its random numbers."""
FUNCTIONS = (
    *("exp", "expm1", "exp2", "log", "log1p", "log2", "log10", "sqrt", "cbrt"),
    *("sin", "cos", "tan", "arctan", "sinh", "cosh", "tanh", "arcsinh", "arctanh"),
)
"""The machine looks these up in a table."""
COMPARISONS = "greater", "greater_equal", "equal"
LOGIC = *COMPARISONS, "logical_and", "logical_or", "logical_not"
DRAWS = "uniform", "normal", "poisson"
"""In float these come from NumPy's generator, as in Nengo. The machine hashes the neuron's seed."""
HINTS = "within", "rounded", "floored", "approximated"
"""These tell the machine how to hold or work out their first operand, which float leaves as it is.
"""


class Node(NamedTuple):
    op: str
    args: tuple[int, ...] = ()  # earlier nodes
    value: Any = 0  # a number itself; the place of a column, an input, a draw or a table; or bits


@dataclass(frozen=True)
class Step:
    nodes: tuple[Node, ...]
    activity: int  # the node of the neuron's output, in units of its model's amplitude
    updates: tuple[int, ...]  # the node of the new value of each state
    tables: tuple[int, ...] = ()  # end to end, in a step of integers

    @property
    def results(self) -> tuple[int, ...]:
        return self.activity, *self.updates

    def uses(self, *ops: str) -> bool:
        return any(node.op in ops for node in self.nodes)

    def reads(self, name: str) -> bool:
        return Node("input", (), INPUTS.index(name)) in self.nodes


def reachable(
    nodes: Sequence[Node],
    roots: Sequence[int],
    operands: Callable[[Node], Sequence[int]] = lambda node: node.args,
) -> list[int]:
    """The nodes that these need, in order."""
    needed = set(roots)
    for number in range(max(roots, default=-1), -1, -1):
        if number in needed:
            needed.update(operands(nodes[number]))
    return sorted(needed)


def pruned(step: Step) -> Step:
    """Without the nodes that no result needs. Draws stay, since each moves the generator on."""
    draws = [number for number, node in enumerate(step.nodes) if node.op in DRAWS]
    place = {old: new for new, old in enumerate(reachable(step.nodes, [*step.results, *draws]))}
    nodes = tuple(
        step.nodes[old]._replace(args=tuple(place[arg] for arg in step.nodes[old].args))
        for old in place
    )
    return Step(nodes, place[step.activity], tuple(place[old] for old in step.updates), step.tables)


def calculate(op: str, operands: Sequence[Any]) -> Any:
    """In float, where false and true are 0 and 1."""
    if op in HINTS:
        return operands[0]
    result = getattr(np, op)(*operands)
    return result * 1.0 if op in LOGIC else result


def evaluate(
    step: Step,
    inputs: Mapping[str, Any],
    columns: Sequence[np.ndarray],
    rng: np.random.RandomState | None = None,
) -> list[Any]:
    """The value of each node of a float step, for arrays of neurons."""
    values: list[Any] = []
    with np.errstate(all="ignore"):  # what a mask leaves out is worked out too
        for op, args, value in step.nodes:
            operands = [values[arg] for arg in args]
            if op == "number":
                values.append(value)
            elif op == "column":
                values.append(columns[value])
            elif op == "input":
                values.append(inputs.get(INPUTS[value], 0.0))
            elif op in DRAWS:
                assert rng is not None
                values.append(_draw(op, rng, *operands))
            else:
                values.append(calculate(op, operands))
    return values


def _draw(op: str, rng: np.random.RandomState, seeds: np.ndarray, mean: Any = 0) -> np.ndarray:
    if op == "poisson":
        return 1.0 * rng.poisson(np.fmax(mean, 0), len(seeds))
    return (rng.random_sample if op == "uniform" else rng.standard_normal)(len(seeds))
