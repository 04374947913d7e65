"""Call kernels by their addresses, and let threads meet, without Python."""

import ctypes
import os
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from spikeloom.common.compiler.spans import WORD, address_in

_STATUS = ir.IntType(32)
# numba's convention: places for the result and for an exception, and then the arguments. It
# returns a status, which is positive if the function raised.
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 4)
_UNREAD = ctypes.create_string_buffer(64)

GIVE_WAY: Any = ctypes.cast(
    ctypes.CDLL("kernel32").SwitchToThread if os.name == "nt" else ctypes.CDLL(None).sched_yield,
    ctypes.c_void_p,
).value
"""The address of the system's function that lets another thread have the processor."""


def bound(function: int, first: int, second: int) -> Callable[[], int]:
    """What calls the function at an address with two blocks, with the interpreter's lock freed."""
    unread = ctypes.addressof(_UNREAD)
    return partial(_PROTOTYPE(function), *map(ctypes.c_void_p, (unread, unread, first, second)))


@intrinsic
def call(typing: Any, function: Any, first: Any, second: Any) -> Any:
    """The same from a kernel. All three are addresses. Gives the status."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = WORD.as_pointer()
        kind = ir.FunctionType(_STATUS, [pointer] * 4)
        with builder.goto_entry_block():
            unread = builder.alloca(WORD)
        blocks = [builder.inttoptr(address, pointer) for address in arguments[1:]]
        callee = builder.inttoptr(arguments[0], kind.as_pointer())
        return builder.call(callee, [unread, unread, *blocks])

    return types.int32(types.int64, types.int64, types.int64), generate


@intrinsic
def call_plain(typing: Any, function: Any) -> Any:
    """Call the C function at an address, with no arguments."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.call(builder.inttoptr(arguments[0], ir.FunctionType(_STATUS, []).as_pointer()), [])
        return context.get_dummy_value()

    return types.void(types.int64), generate


@intrinsic
def read_shared(typing: Any, span: Any, index: Any) -> Any:
    """An int64 that other threads write. All that they did before writing it is then seen too."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(address_in(context, builder, *arguments), "acquire", 8)

    return types.int64(span, types.int64), generate


def _shared_change(operation: str) -> Any:
    @intrinsic
    def change(typing: Any, span: Any, index: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            place = address_in(context, builder, *arguments[:2])
            return builder.atomic_rmw(operation, place, arguments[2], "acq_rel")

        return types.int64(span, types.int64, types.int64), generate

    return change


add_shared, write_shared = _shared_change("add"), _shared_change("xchg")
"""Each changes `span[index]` in one step, and gives what it was."""
