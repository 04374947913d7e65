"""Values as JSON and arrays, and back, by a description. What is read is only ever data.

A description is a `Record`, an `Array`, `[item]` for a list, `{str: item}` for a dictionary, an
enumeration (stored by name), a pydantic model, or one of `str`, `int`, `float` and `bool`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import EnumType
from typing import Any

import numpy as np
from pydantic import BaseModel

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Array:
    dtype: str
    axes: int = 1
    or_narrower: str = ""  # a type that it may keep
    optional: bool = False

    def typed(self, values: np.ndarray, name: str) -> np.ndarray:
        dtype = self.or_narrower if values.dtype.name == self.or_narrower else self.dtype
        result = np.ascontiguousarray(values, dtype)
        is_exact = values.dtype.name == dtype or np.array_equal(result, values)
        if values.ndim != self.axes or not is_exact:
            raise ValueError(f"{name} is not {self.axes}-dimensional {self.dtype}")
        return result


@dataclass(frozen=True)
class Record:
    cls: type
    fields: Mapping[str, Any]  # descriptions, by stored name
    attributes: Mapping[str, str] = field(default_factory=dict)  # where the class has other names
    optional: tuple[str, ...] = ()  # stored names that are left out when None or empty

    def parts(self) -> list[tuple[str, str, Any]]:
        """Each field's stored name, attribute and description."""
        return [(key, self.attributes.get(key, key), part) for key, part in self.fields.items()]


def columns(cls: type, others: Mapping[str, Any] | None = None, **by_dtype: str) -> Record:
    """A record of flat arrays, whose names are listed by type, and of any `others`."""
    arrays = {name: Array(dtype) for dtype, names in by_dtype.items() for name in names.split()}
    return Record(cls, {**arrays, **(others or {})})


def encode(kind: Any, value: Any, name: str, arrays: Arrays) -> Any:
    """The JSON for a value. Its arrays go into `arrays`, under paths that start with `name`."""
    if isinstance(kind, Array):
        if value is None:
            return None
        arrays[name] = kind.typed(value, name)
        return name
    if isinstance(kind, Record):
        return {
            key: encode(part, getattr(value, attribute), f"{name}.{key}", arrays)
            for key, attribute, part in kind.parts()
            if key not in kind.optional or getattr(value, attribute) not in (None, {})
        }
    if isinstance(kind, dict):
        return {k: encode(kind[str], v, f"{name}.{k}", arrays) for k, v in value.items()}
    if isinstance(kind, list):
        return [encode(kind[0], item, f"{name}.{i}", arrays) for i, item in enumerate(value)]
    if isinstance(kind, EnumType):
        return value.name.lower()
    return value.model_dump(mode="json") if isinstance(value, BaseModel) else kind(value)


def decode(kind: Any, stored: Any, arrays: Arrays) -> Any:
    """Raises KeyError, TypeError or ValueError if `stored` does not fit the description."""
    if isinstance(kind, Array):
        return None if stored is None and kind.optional else kind.typed(arrays[stored], stored)
    if isinstance(kind, Record):
        parts = [part for part in kind.parts() if part[0] in stored or part[0] not in kind.optional]
        return kind.cls(**{name: decode(part, stored[key], arrays) for key, name, part in parts})
    if isinstance(kind, dict):
        return {key: decode(kind[str], v, arrays) for key, v in _require(stored, dict).items()}
    if isinstance(kind, list):
        return tuple(decode(kind[0], item, arrays) for item in _require(stored, list))
    if isinstance(kind, EnumType):
        if _require(stored, str).upper() not in kind.__members__:
            raise ValueError(f"{stored!r:.40} is no role or rule that Spikeloom knows")
        return kind[stored.upper()]
    if issubclass(kind, BaseModel):
        return kind.model_validate(stored)
    return kind(_require(stored, str if kind is str else int | float))


def _require(stored: Any, kind: Any) -> Any:
    if not isinstance(stored, kind):
        raise TypeError(f"{stored!r:.40} is of the wrong type")
    return stored
