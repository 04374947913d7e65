"""How the engines' hot loops are compiled, and the loops that both engines use."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

widen: Any = np.int64
"""Keeps an unsigned number from making numba treat what it touches as unsigned, or as a float."""
_CACHE_LINE = 64  # bytes
_ALL_BITS = np.uint64(2**64 - 1)
OVERREAD = 64


# The hot loops allocate nothing. Leaving out numba's reference counts makes their slices free, and
# stops threads from contending for the counts of the arrays that they share.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function as a part of the kernels that call it, so that tables pass for free."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


@inlined
def list_active(activity: np.ndarray, found: np.ndarray) -> int:
    """Put the indices of the non-zeros in `found`, and give their number.

    `activity` must be the start of an array that is at least OVERREAD items longer.
    """
    size, count = len(activity), 0
    for start in range(0, size, 64):
        mask = _non_zeros(activity, start) & (_ALL_BITS >> np.uint64(max(start + 64 - size, 0)))
        while mask:
            found[np.uint64(count)] = start + np.int64(trailing_zeros(mask))
            count += 1
            mask &= mask - np.uint64(1)
    return count


@intrinsic
def _non_zeros(typing: Any, array: Any, start: Any) -> Any:
    """A bit for each of 64 items."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = vector_at(context, builder, array, arguments[0], arguments[1], 64)
        values = builder.load(place, align=1)
        is_float = array.dtype in types.real_domain
        compare = builder.fcmp_unordered if is_float else builder.icmp_signed
        return builder.bitcast(compare("!=", values, values.type(None)), ir.IntType(64))

    return types.uint64(array, types.int64), generate


@inlined
def copy(source: np.ndarray, destination: np.ndarray) -> None:
    for i in range(len(source)):
        destination[i] = source[i]


@intrinsic
def prefetch(typing: Any, array: Any, start: Any, count: Any) -> Any:
    """Ask for items that will be wanted soon. It is only a hint, so they need not exist.

    A large model's arrays are read in runs too short for the processor to see them coming.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, pointer, (values, start, count) = ir.IntType(32), cgutils.voidptr_t, arguments
        data = context.make_array(array)(context, builder, values).data
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        item = context.get_abi_sizeof(context.get_data_type(array.dtype))
        line = start.type(max(_CACHE_LINE // item, 1))
        with cgutils.for_range_slice(builder, start, builder.add(start, count), line) as (index, _):
            address = builder.bitcast(builder.gep(data, [index]), pointer)
            builder.call(hint, [address, word(0), word(2), word(1)])  # read, second cache, data
        return context.get_dummy_value()

    return types.void(array, types.int64, types.int64), generate


def vector_at(context: Any, builder: Any, kind: Any, array: Any, index: Any, lanes: int) -> Any:
    """For intrinsics: a pointer to `lanes` items of an array whose numba type is `kind`."""
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), lanes)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())
