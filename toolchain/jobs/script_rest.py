"""Tell from a script's text whether it would simulate more, after the point that it has reached."""

import ast
import inspect
import linecache
from collections.abc import Iterator
from contextlib import suppress

_RUNS = frozenset({"run", "run_for", "run_until"})
_LOOPS = ast.For, ast.While, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp


def may_run_again(outermost: str) -> bool:
    """For the calls now under way, within that of the function with this name."""
    places, frame = [], inspect.currentframe()
    while (frame := frame and frame.f_back) and frame.f_code.co_name != outermost:
        module = frame.f_globals.get("__name__", "").partition(".")[0]
        if module == "pyNN" and frame.f_code.co_name in _RUNS:  # a run is calling back
            return True
        if module not in ("pyNN", "spikeloom"):
            with suppress(SyntaxError):
                linecache.checkcache(file := frame.f_code.co_filename)
                places.append((ast.parse("".join(linecache.getlines(file))), frame.f_lineno))
    runs = _functions_that_run([tree for tree, _ in places])
    return any(_name(call) in runs for place in places for call in _calls_to_come(*place))


def _functions_that_run(trees: list[ast.Module]) -> set[str]:
    functions = [n for tree in trees for n in ast.walk(tree) if isinstance(n, ast.FunctionDef)]
    called = [(f.name, {_name(node) for node in ast.walk(f)}) for f in functions]
    runs = set(_RUNS)
    while more := {name for name, names in called if names & runs} - runs:
        runs |= more
    return runs


def _calls_to_come(tree: ast.Module, line: int) -> Iterator[ast.AST]:
    """What follows the line, or shares a loop with it, in the function that holds it."""
    functions = [n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef) and _holds(n, line)]
    for node in _own_nodes(functions[-1] if functions else tree):
        if isinstance(node, _LOOPS) and _holds(node, line):
            yield from _own_nodes(node)
        elif isinstance(node, ast.Call) and node.lineno > line:
            yield node


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """Without those of the functions that it defines."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef):
            yield child
            yield from _own_nodes(child)


def _holds(node: ast.stmt | ast.expr, line: int) -> bool:
    return node.lineno <= line <= (node.end_lineno or 0)


def _name(node: ast.AST) -> str:
    """Of the function that it calls, if it is a call."""
    called = getattr(node, "func", None)
    return getattr(called, "attr", getattr(called, "id", ""))
