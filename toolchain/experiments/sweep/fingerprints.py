"""Know a model by its numbers and by what it does, wherever its code and data come from."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from numbers import Number

import numpy as np

from spikeloom.common.progress import Progress
from spikeloom.mapper.ir.graph import Graph
from spikeloom.verification.runs import Protocol, run_in_float


def fingerprint(graph: Graph, protocol: Protocol, progress: Progress, *more: bytes) -> str:
    data, score = run_in_float(graph, protocol, progress, "Identifying the model")
    found = hashlib.sha256()
    for part in (*_numbers((graph, data, score)), *more):
        found.update(part)
    return found.hexdigest()[:16]


def _numbers(value: object) -> Iterator[bytes]:
    """Code is left out, and so is text, which may hold an object's address."""
    if isinstance(value, np.ndarray | np.generic | Number):
        yield b"" if np.asarray(value).dtype.hasobject else np.asarray(value).tobytes()
    elif isinstance(value, tuple | list | Mapping):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from _numbers(part)
    elif is_dataclass(value) and not callable(value):
        yield from _numbers([getattr(value, field.name) for field in fields(value)])
