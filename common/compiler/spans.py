"""Hand a kernel all its tables as one pointer.

numba passes each array as seven words, converts them at every call, and guards every index and
slice. That takes most of the time of compiling a kernel, and of calling a short one. Here a named
tuple is packed once into a block of words, and the kernel reads its fields from there. A flat array
becomes a *span*: it has `len`, indices and slices, none of which may be negative or out
of range, and its integers read as int64. Any other array is numba's own.
"""

import operator
import zlib
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from spikeloom.common.compiler import bounds

WORD = ir.IntType(64)


class Span(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.item = types.int64 if isinstance(dtype, types.Integer) else dtype
        super().__init__(f"Span({dtype})")


class Block(types.Type):
    """A packed named tuple."""

    def __init__(self, fields: tuple[tuple[str, Any], ...]) -> None:
        self.fields, self.size = {}, 0  # each one's type and place, in words
        for name, kind in fields:
            self.fields[name] = kind, self.size
            self.size += _n_words(kind)
        super().__init__(f"Block({', '.join(f'{name}: {kind}' for name, kind in fields)})")

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        """Keeps the names of compiled functions short."""
        return "Block", (zlib.crc32(self.name.encode()),)


def _n_words(kind: Any) -> int:
    if isinstance(kind, Block):
        return kind.size
    return 2 if isinstance(kind, Span) else 1 + getattr(kind, "ndim", 0)


def pack(tables: Any) -> tuple[Block, np.ndarray]:
    """The type and the words of a named tuple of arrays, numbers and more such tuples.

    The words hold the arrays' addresses, so the caller must keep `tables` for as long as them.
    """
    words: list[int] = []

    def add(value: Any) -> Any:
        if isinstance(value, tuple):
            return _block(tuple(zip(value._fields, map(add, value), strict=True)))  # type: ignore[attr-defined]
        if isinstance(value, np.ndarray):
            if not value.flags.c_contiguous:
                raise ValueError("A kernel's arrays must be contiguous.")
            words.extend((value.ctypes.data, *value.shape))
            return _array_type(value.dtype, value.ndim)
        is_float = isinstance(value, float)
        words.append(int(np.float64(value).view(np.int64) if is_float else value))
        return types.float64 if is_float else types.int64

    return add(tables), np.array(words, np.int64)


_block = cache(Block)


@cache
def _array_type(dtype: np.dtype, ndim: int) -> Any:
    item = numba.from_dtype(dtype)
    return Span(item) if ndim == 1 else types.Array(item, ndim, "C")


@register_model(Span)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, kind: Span) -> None:
        members = [("data", types.CPointer(kind.dtype)), ("size", types.int64)]
        super().__init__(manager, kind, members + [("room", types.int64)] * bounds.IS_CHECKED)


@register_model(Block)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Block) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = Block

    def generic_resolve(self, block: Block, name: str) -> Any:
        return block.fields[name][0] if name in block.fields else None


@lower_getattr_generic(Block)
def _field(context: Any, builder: Any, block: Block, words: Any, name: str) -> Any:
    kind, place = block.fields[name]
    if isinstance(kind, Block):
        return builder.gep(words, [WORD(place)])

    def read(offset: int, wanted: Any) -> Any:
        address = builder.gep(words, [WORD(place + offset)])
        value = builder.load(builder.bitcast(address, wanted.as_pointer()))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, types.Number):
        return read(0, context.get_value_type(kind))
    item = context.get_data_type(kind.dtype)
    if isinstance(kind, Span):
        parts = [read(0, item.as_pointer()), size := read(1, WORD)]
        return cgutils.make_anonymous_struct(builder, parts + [size] * bounds.IS_CHECKED)
    shape = [read(1 + axis, WORD) for axis in range(kind.ndim)]
    strides: list[Any] = []
    stride = size = WORD(context.get_abi_sizeof(item))
    for length in reversed(shape):
        strides, stride = [stride, *strides], builder.mul(stride, length)
    array = context.make_array(kind)(context, builder)
    data = read(0, item.as_pointer())
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()


def address_in(context: Any, builder: Any, span: Any, index: Any, count: Any = 1) -> Any:
    """Of so many items. All that reads, writes or slices a span comes through here."""
    if bounds.IS_CHECKED:
        count = WORD(count) if isinstance(count, int) else count
        bounds.check(context, builder, index, count, builder.extract_value(span, 1))
    return builder.gep(builder.extract_value(span, 0), [index], inbounds=True)


@type_callable(len)
def _type_len(context: Any) -> Any:
    return lambda span: types.int64 if isinstance(span, Span) else None


@lower_builtin(len, Span)
def _len(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@type_callable(operator.getitem)
def _type_get(context: Any) -> Any:
    def typer(span: Any, index: Any) -> Any:
        if isinstance(span, Span) and isinstance(index, types.Integer):
            return span.item(span, types.int64)
        if isinstance(span, Span) and types.unliteral(index) == types.slice2_type:
            return span(span, types.slice2_type)
        return None

    return typer


@type_callable(operator.setitem)
def _type_set(context: Any) -> Any:
    def typer(span: Any, index: Any, value: Any) -> Any:
        return types.none(span, types.int64, span.item) if isinstance(span, Span) else None

    return typer


@lower_builtin(operator.getitem, Span, types.Integer)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span = signature.args[0]
    value = context.unpack_value(builder, span.dtype, address_in(context, builder, *arguments))
    return context.cast(builder, value, span.dtype, span.item)


@lower_builtin(operator.setitem, Span, types.Integer, types.Any)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span = signature.args[0]
    value = context.cast(builder, arguments[2], span.item, span.dtype)
    context.pack_value(builder, span.dtype, value, address_in(context, builder, *arguments[:2]))
    return context.get_dummy_value()


@lower_builtin(operator.getitem, Span, types.SliceType)
def _slice(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span, ends = arguments[0], context.make_helper(builder, signature.args[1], arguments[1])
    is_open = builder.icmp_signed("==", ends.stop, WORD(types.int64.maxval))
    stop = builder.select(is_open, builder.extract_value(span, 1), ends.stop)
    count = builder.sub(stop, ends.start)
    parts = [address_in(context, builder, span, ends.start, count), count]
    if bounds.IS_CHECKED:
        parts.append(builder.sub(builder.extract_value(span, 2), ends.start))
    return cgutils.make_anonymous_struct(builder, parts)


def vector_in(context: Any, builder: Any, span: Any, index: Any, vector: Any) -> Any:
    """The address of a vector of that LLVM type. It may run on past the end of a slice, into the
    `room` that is left in the whole array, which is padded for that."""
    if bounds.IS_CHECKED:
        bounds.check(context, builder, index, WORD(vector.count), builder.extract_value(span, 2))
    return builder.bitcast(address_in(context, builder, span, index, 0), vector.as_pointer())
