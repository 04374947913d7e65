"""Check the indices of spans when NUMBA_BOUNDSCHECK is 1, as numba then does for its own arrays."""

import ctypes
from typing import Any

import numba
from llvmlite import binding, ir
from numba.core import cgutils

IS_CHECKED = bool(numba.config.BOUNDSCHECK)

# A call by address brings back no exception, so the message is left here too.
_SYMBOL, _message = "spikeloom_index_error", ctypes.create_string_buffer(300)
binding.add_symbol(_SYMBOL, ctypes.addressof(_message))


def check(context: Any, builder: Any, first: Any, count: Any, size: Any) -> None:
    """Make the function raise an IndexError unless `count` items from `first` lie within `size`."""
    starts_outside = builder.icmp_unsigned(">", first, size)  # as a negative number does
    ends_outside = builder.icmp_unsigned(">", count, builder.sub(size, first))
    with builder.if_then(builder.or_(starts_outside, ends_outside), likely=False):
        text, module = f"{context.fndesc.qualname} reaches outside an array", builder.module
        place = module.globals.get(_SYMBOL) or ir.GlobalVariable(module, ir.IntType(8), _SYMBOL)
        details = f"{text.replace('%', '%%')}: [%lld:%lld] of %lld items"
        numbers = first, builder.add(first, count), size
        cgutils.snprintf(builder, place, size.type(len(_message)), details, *numbers)
        context.call_conv.return_user_exc(builder, IndexError, (text,))


def failure(kernel: Any) -> Exception:
    """What to raise for a kernel that was called by its address, and failed."""
    details, _message.value = _message.value.decode(errors="replace"), b""
    text = f"The stage {kernel.__module__}.{kernel.__qualname__} failed"
    if not IS_CHECKED:
        return RuntimeError(f"{text}.")
    return IndexError(f"{text}, since {details or 'an index is out of range, or it raised'}.")
