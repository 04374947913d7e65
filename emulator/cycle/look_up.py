"""Find a key in a routing table, many entries at a time."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from spikeloom.emulator.kernels import inlined, vector_at

LANES = 32


@inlined
def look_up(keys: np.ndarray, masks: np.ndarray, first: int, last: int, key: int) -> int:
    """The first of these entries that matches, or -1. The arrays must end in LANES spare ones."""
    while first < last:
        found = _matches(keys, masks, first, key)
        if found:
            entry = first + trailing_zeros(found)
            return entry if entry < last else -1
        first += LANES
    return -1


@intrinsic
def _matches(typing: Any, keys: Any, masks: Any, first: Any, key: Any) -> Any:
    """A bit for each of LANES entries."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, start = ir.IntType(32), arguments[2]
        own_keys, own_masks = (
            builder.load(vector_at(context, builder, keys, array, start, LANES), align=1)
            for array in arguments[:2]
        )
        zeros = ir.Constant(own_keys.type, None)
        wanted = builder.insert_element(zeros, builder.trunc(arguments[3], word), word(0))
        wanted = builder.shuffle_vector(wanted, wanted, zeros)
        equal = builder.icmp_unsigned("==", builder.and_(wanted, own_masks), own_keys)
        return builder.zext(builder.bitcast(equal, ir.IntType(LANES)), start.type)

    return types.int64(keys, masks, types.int64, types.int64), generate
