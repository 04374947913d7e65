"""Labelled samples from an NPZ file, from arrays or from any iterable, read one at a time."""

import math
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sized
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any, NamedTuple

import numpy as np

from spikeloom.common.errors import InputError

_NAMES = "inputs", "labels"
MOST_SAMPLE_BYTES = 2**30
_DAMAGE = zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError


class Sample(NamedTuple):
    number: int
    values: np.ndarray  # real and finite, in any shape
    label: int


class DataSet:
    """`size` is None if it is not known. `title` names it in messages."""

    def __init__(self, source: Any, title: str = "the data") -> None:
        self.title, self.size, self._pairs = title, None, source
        if isinstance(source, str | Path):
            self._pairs = _File(Path(source).expanduser())
            self.title = str(source)
        elif isinstance(source, Mapping):
            if not all(name in source for name in _NAMES):
                raise InputError(f"In {title}, 'inputs' or 'labels' is missing.")
            self._pairs = _Arrays(source["inputs"], source["labels"], title)
        elif isinstance(source, tuple) and len(source) == 2 and hasattr(source[0], "shape"):
            self._pairs = _Arrays(source[0], source[1], title)
        elif not isinstance(source, Iterable) and not hasattr(source, "__getitem__"):
            raise InputError(
                f"Give {title} as an NPZ file, or as pairs of an input and a label, and not as "
                f"{type(source).__name__}."
            )
        if isinstance(self._pairs, Sized):
            self.size = len(self._pairs)

    @property
    def is_stored(self) -> bool:
        """Whether it can be read again, and cheaply."""
        return isinstance(self._pairs, _File | _Arrays | list | tuple)

    @property
    def can_be_read_again(self) -> bool:
        return self.is_stored or (self.size is not None and hasattr(self._pairs, "__getitem__"))

    def __iter__(self) -> Iterator[Sample]:
        pairs, number = self._pairs, -1
        if not isinstance(pairs, Iterable) and self.size is not None:  # as PyTorch's data sets are
            pairs = map(pairs.__getitem__, range(self.size))
        for number, pair in enumerate(pairs):
            yield self._checked(number, pair)
        if number < 0:
            raise InputError(f"There are no samples in {self.title}.")

    def refuse(self, number: int, cause: str) -> InputError:
        return InputError(f"Sample {number} of {self.title} {cause}")

    def _checked(self, number: int, pair: Any) -> Sample:
        try:
            values, label = (np.asarray(_detached(part)) for part in pair)
        except (TypeError, ValueError):
            raise self.refuse(number, "is not a pair of an array and a label.") from None
        if values.dtype.names:
            raise self.refuse(number, "holds events. Make frames of them, as Tonic's ToFrame does.")
        if values.dtype.kind not in "biuf":
            raise self.refuse(number, f"has the type {values.dtype}. It must hold real numbers.")
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            place = tuple(np.argwhere(~np.isfinite(values))[0].tolist())
            raise self.refuse(number, f"has NaN or infinity at {place}.")
        if label.size != 1:
            raise self.refuse(
                number,
                f"has {label.size:,} labels. Give the number of its class, not a one-hot vector, "
                "and give single samples, not batches.",
            )
        if label.dtype.kind not in "biuf" or not float(label.item()).is_integer():
            raise self.refuse(number, f"has the label {label.item()!r:.40}, not a whole number.")
        return Sample(number, values.copy(), int(label.item()))  # a reader may reuse its buffer


def _detached(value: Any) -> Any:
    return value.detach().cpu() if hasattr(value, "detach") else value


class _Arrays:
    def __init__(self, inputs: Any, labels: Any, title: str) -> None:
        try:
            _check_lengths(len(inputs), len(labels), title)
        except TypeError:
            raise InputError(f"In {title}, the inputs and labels must be arrays.") from None
        self._columns = inputs, labels

    def __len__(self) -> int:
        return len(self._columns[0])

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        return zip(*self._columns, strict=True)


class _File:
    def __init__(self, path: Path) -> None:
        self._path = path
        with self._opened() as (inputs, labels):
            _check_lengths(inputs.length, labels.length, str(path))
            self._length = inputs.length

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[tuple[Any, Any]]:
        with self._opened() as columns:
            yield from zip(*columns, strict=True)

    @contextmanager
    def _opened(self) -> Iterator[list["_Column"]]:
        try:
            with zipfile.ZipFile(self._path) as file:
                held = {name.removesuffix(".npy").strip().lower(): name for name in file.namelist()}
                for name in (name for name in _NAMES if name not in held):
                    raise InputError(
                        f"{self._path} has no array '{name}'. It has: {', '.join(held):.200}. Save "
                        "it with numpy.savez(FILE, inputs=..., labels=...)."
                    )
                yield [_Column(file, held[name], f"'{name}' in {self._path}") for name in _NAMES]
        except OSError as error:
            raise InputError(f"Cannot read {self._path}: {error.strerror or error}.") from None
        except _DAMAGE:
            raise InputError(
                f"{self._path} is not an NPZ file, or is damaged. Save it with numpy.savez."
            ) from None


class _Column:
    """An array in a file, which is read along its first axis."""

    def __init__(self, archive: zipfile.ZipFile, name: str, title: str) -> None:
        self._file: IO[bytes] = archive.open(name)
        try:
            is_first = np.lib.format.read_magic(self._file) == (1, 0)
            read = np.lib.format.read_array_header_1_0
            read = read if is_first else np.lib.format.read_array_header_2_0
            self._shape, self._is_fortran, self._dtype = read(self._file)
        except (ValueError, TypeError, SyntaxError, TokenError, RecursionError):
            raise zipfile.BadZipFile from None
        if self._dtype.hasobject:
            raise InputError(
                f"{title} is a pickled array of objects, from sample 0 on, and reading it could "
                "run code. Save an array of numbers. Samples of different lengths can be given to "
                "spikeloom.evaluate as a list of pairs."
            )
        if not self._shape:
            raise InputError(f"{title} is one number. Its first axis must count the samples.")
        self.length, self._each = self._shape[0], math.prod(self._shape[1:]) * self._dtype.itemsize
        if self._each * (self.length if self._is_fortran else 1) > MOST_SAMPLE_BYTES:
            raise InputError(
                f"{title} is too large. The limit is {MOST_SAMPLE_BYTES >> 30} GiB for a sample, "
                "or for the whole of an array that is in Fortran's order."
            )
        if self.length * self._each != archive.getinfo(name).file_size - self._file.tell():
            raise zipfile.BadZipFile

    def __iter__(self) -> Iterator[np.ndarray]:
        if self._is_fortran:
            yield from np.ndarray(self._shape, self._dtype, self._file.read(), order="F")
            return
        for _ in range(self.length):
            yield np.ndarray(self._shape[1:], self._dtype, self._file.read(self._each))


def _check_lengths(inputs: int, labels: int, title: str) -> None:
    if inputs != labels:
        raise InputError(
            f"In {title} there are {inputs:,} inputs and {labels:,} labels, so sample "
            f"{min(inputs, labels)} lacks one of them. The first axis must count the samples."
        )
