"""Sum up all that goes into a kernel, since numba notices only edits to the kernel's own file."""

import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import llvmlite
import numba
import numpy as np
from numba.core import config
from numba.core.extending import _Intrinsic
from numba.core.registry import cpu_target

_CONSTANTS = (int, float, str, bytes, type(None), np.generic, np.dtype, numba.types.Type)
_SETTINGS = "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT"


class Fingerprint(NamedTuple):
    digest: bytes
    size: int  # of its description, which grows with the time that compiling takes


def fingerprint(function: Any, options: dict[str, Any]) -> Fingerprint:
    """Of its code, of the functions and constants that it names, and so on down."""
    text = "\n".join(_describe(function, set()))
    return Fingerprint(hashlib.sha256(f"{options}{text}{_tools()}".encode()).digest(), len(text))


def describe_types(kinds: Any) -> list[Any]:
    """With the fields of named tuples, which numba's names leave out."""
    return [
        (str(kind), kind.fields, describe_types(kind.types))
        if isinstance(kind, numba.types.BaseNamedTuple)
        else str(kind)
        for kind in kinds
    ]


@cache
def platform() -> str:
    """What tells apart the installations, computers and modes that may share a folder."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    return repr((__file__, sys.implementation.cache_tag, processor, config.BOUNDSCHECK))


@cache
def _tools() -> str:
    """This package is among them, since it defines operators that no kernel names."""
    own = hashlib.sha256()
    with suppress(OSError):
        for file in sorted(Path(__file__).parent.glob("*.py")):
            own.update(file.read_bytes())
    versions = [library.__version__ for library in (llvmlite, numba, np)]
    return repr((own.hexdigest(), versions, [getattr(config, name) for name in _SETTINGS]))


def _describe(thing: Any, seen: set[int]) -> Iterator[str]:
    thing = getattr(thing, "py_func", thing)
    if isinstance(thing, _CONSTANTS):
        yield repr(thing)
    elif isinstance(thing, np.ndarray):
        yield repr((thing.dtype, thing.shape, hashlib.sha256(thing.tobytes()).hexdigest()))
    elif isinstance(thing, frozenset):
        yield repr(sorted(map(repr, thing)))
    elif isinstance(thing, tuple):
        yield repr((len(thing), getattr(thing, "_fields", ())))
        for item in thing:
            yield from _describe(item, seen)
    elif isinstance(thing, CodeType):
        yield thing.co_code.hex()
        yield from _describe((thing.co_argcount, thing.co_names, thing.co_consts), seen)
    elif isinstance(thing, EnumMeta):
        yield repr(list(thing))
    elif isinstance(thing, type):
        yield repr((thing.__name__, getattr(thing, "_fields", ())))
    elif not _is_ours(thing):
        yield getattr(thing, "__name__", "")
    elif id(thing) not in seen:
        seen.add(id(thing))
        for part in _parts(thing):
            yield from _describe(part, seen)


def _is_ours(thing: object) -> bool:
    return (getattr(thing, "__module__", None) or "").startswith("spikeloom.")


def _parts(thing: Any) -> Iterator[Any]:
    if isinstance(thing, _Intrinsic):  # its module may define operators too, which no kernel names
        yield thing._defn
        for other in thing._defn.__globals__.values():
            if isinstance(other, FunctionType) and other.__module__ == thing.__module__:
                yield other
    elif isinstance(thing, FunctionType):
        yield thing.__code__, thing.__defaults__
        yield from (cell.cell_contents for cell in thing.__closure__ or ())
        names = list(_names(thing.__code__))
        for value in (thing.__globals__.get(name) for name in names):
            if isinstance(value, ModuleType) and value.__name__.startswith("spikeloom."):
                yield from (vars(value).get(name) for name in names)
            else:
                yield value


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
