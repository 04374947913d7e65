"""Find nodes that may close a loop behind the network's back, through an object that both hold."""

import dis
import gc
from collections import deque
from collections.abc import Iterator
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import nengo
import numpy as np

from spikeloom.common.copying import is_users, names_in

_CONTAINERS = list, dict, set, deque, bytearray
_WRAPPERS = tuple, partial, MethodType, CellType, classmethod, staticmethod, property
_MOST_OBJECTS = 10_000  # to look at for one node


def hidden_loops(network: nengo.Network, live: set[nengo.Node]) -> list[tuple[Any, Any]]:
    """Each node with no input that shares state with one that has an input, and that other."""
    coded = [n for n in network.all_nodes if callable(n.output) or _is_own_process(n.output)]
    sensors = [node for node in coded if not node.size_in and node not in live]
    driven: dict[Any, nengo.Node] = {}
    for node in (node for node in coded if node.size_in and sensors):
        driven |= dict.fromkeys(_state(node.output, assigned_only=True), node)
    pairs = []
    for sensor in sensors if driven else ():
        drivers = (driven[key] for key in _state(sensor.output) if key in driven)
        pairs += [(sensor, driver) for driver in [next(drivers, None)] if driver is not None]
    return pairs


def _is_own_process(output: Any) -> bool:
    return isinstance(output, nengo.Process) and is_users(type(output).__module__)


def _state(code: Any, assigned_only: bool = False) -> Iterator[Any]:
    """A key for each object that the code could change, and each variable that it names."""
    seen: set[int] = set()
    waiting = deque([code])
    while waiting and len(seen) < _MOST_OBJECTS:
        if id(obj := waiting.popleft()) in seen:
            continue
        seen.add(id(obj))
        if isinstance(obj, FunctionType):
            assigned = set(_assigned(obj.__code__))
            cells = dict(zip(obj.__code__.co_freevars, obj.__closure__ or (), strict=True))
            yield from (id(c) for name, c in cells.items() if name in assigned or not assigned_only)
            waiting += [*cells.values(), *(obj.__defaults__ or ())]
            if is_users(obj.__module__):
                named = set(names_in(obj.__code__))
                yield from ((obj.__module__, n) for n in (assigned if assigned_only else named))
                waiting += [obj.__globals__[name] for name in named & obj.__globals__.keys()]
        elif isinstance(obj, np.ndarray):
            yield from [id(obj if obj.base is None else obj.base)] * obj.flags.writeable
        elif isinstance(obj, type | ModuleType):
            yield from [id(obj)] * (isinstance(obj, ModuleType) and is_users(obj.__name__))
        elif isinstance(obj, _WRAPPERS):
            waiting += gc.get_referents(obj)
        elif isinstance(obj, _CONTAINERS):
            yield id(obj)
            waiting += gc.get_referents(obj)[:_MOST_OBJECTS]
        elif _may_be_a_plant(obj):
            yield id(obj)
            if is_users(type(obj).__module__) and not isinstance(obj, nengo.Network):
                waiting += [*getattr(obj, "__dict__", {}).values(), *vars(type(obj)).values()]


def _may_be_a_plant(obj: Any) -> bool:
    package = type(obj).__module__.partition(".")[0]
    return package not in ("builtins", "nengo", "nengo_spa", "numpy", "scipy", "_abc", "typing")


def _assigned(code: CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("STORE_GLOBAL", "STORE_DEREF"):
            yield instruction.argval
