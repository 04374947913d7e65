"""Frozen values as JSON and arrays, and back. What is read is only ever data of a declared type."""

import dataclasses
import typing
from enum import IntEnum
from functools import cache
from types import UnionType
from typing import Any

import numpy as np
from pydantic import BaseModel


def encode(value: Any, name: str, arrays: dict[str, np.ndarray]) -> Any:
    """The JSON for a value. Its arrays go into `arrays`, under paths that start with `name`."""
    if isinstance(value, np.ndarray):
        arrays[name] = value
        return name
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    kind: Any = type(value)
    if fields := _fields(kind):
        return {key: encode(getattr(value, key), f"{name}.{key}", arrays) for key in fields}
    if isinstance(value, dict):
        return {k: encode(v, f"{name}.{k}", arrays) for k, v in value.items()}
    if isinstance(value, tuple):
        return [encode(item, f"{name}.{i}", arrays) for i, item in enumerate(value)]
    return value.item() if isinstance(value, np.generic) else value


def decode(kind: Any, stored: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Raises KeyError, TypeError or ValueError if `stored` is not the JSON of a `kind`."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin is UnionType:
        return None if stored is None else decode(arguments[0], stored, arrays)
    if origin is tuple:
        return tuple(decode(arguments[0], item, arrays) for item in _require(stored, list))
    if origin is dict:
        return {key: decode(arguments[1], v, arrays) for key, v in _require(stored, dict).items()}
    if kind in (str, int, float, bool):
        return kind(_require(stored, str if kind is str else int | float))
    if kind is np.ndarray:
        return arrays[stored]
    if issubclass(kind, IntEnum):
        return kind(stored)
    if issubclass(kind, BaseModel):
        return kind.model_validate(stored)
    return kind(**{key: decode(hint, stored[key], arrays) for key, hint in _fields(kind).items()})


@cache
def _fields(kind: Any) -> dict[str, Any]:
    """The stored fields of a dataclass or a named tuple, with their types."""
    if dataclasses.is_dataclass(kind):
        names = [f.name for f in dataclasses.fields(kind) if f.metadata.get("stored", True)]
    else:
        names = getattr(kind, "_fields", [])
    return {name: typing.get_type_hints(kind)[name] for name in names}


def _require(stored: Any, kind: Any) -> Any:
    if not isinstance(stored, kind):
        raise TypeError(f"{stored!r:.40} is of the wrong type")
    return stored
