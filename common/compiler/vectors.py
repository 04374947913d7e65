"""Operations on bits, and on the spans of a network's tables, in portable LLVM."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from spikeloom.common.compiler.spans import vector_in

MATCH_LANES = 32
_CACHE_LINE = 64  # bytes


def _counting_zeros(operation: str) -> Any:
    @intrinsic
    def count(typing: Any, number: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, operation)(arguments[0], cgutils.false_bit)

        return (number(number), generate) if isinstance(number, types.Integer) else None

    return count


leading_zeros, trailing_zeros = _counting_zeros("ctlz"), _counting_zeros("cttz")


def hint(builder: Any, span: Any, index: Any, cache_level: int) -> None:
    """Have an item fetched into a cache, for reading."""
    word, pointer = ir.IntType(32), cgutils.voidptr_t
    kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
    fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    address = builder.bitcast(builder.gep(builder.extract_value(span, 0), [index]), pointer)
    builder.call(fetch, [address, word(0), word(4 - cache_level), word(1)])


@intrinsic
def prefetch(typing: Any, array: Any, start: Any, count: Any) -> Any:
    """Ask for items that will be wanted soon. It is only a hint, so they need not exist.

    A large model's arrays are read in runs too short for the processor to see them coming.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values, start, count = arguments
        item = context.get_abi_sizeof(context.get_data_type(array.dtype))
        line = start.type(max(_CACHE_LINE // item, 1))
        with cgutils.for_range_slice(builder, start, builder.add(start, count), line) as (index, _):
            hint(builder, values, index, cache_level=2)
        return context.get_dummy_value()

    return types.void(array, types.int64, types.int64), generate


@intrinsic
def matches(typing: Any, keys: Any, masks: Any, first: Any, key: Any) -> Any:
    """A bit for each of MATCH_LANES routing entries: whether `key & masks[i] == keys[i]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, start = ir.IntType(32), arguments[2]
        vector = ir.VectorType(word, MATCH_LANES)
        own_keys, own_masks = (
            builder.load(vector_in(context, builder, span, start, vector), align=1)
            for span in arguments[:2]
        )
        zeros = ir.Constant(own_keys.type, None)
        wanted = builder.insert_element(zeros, builder.trunc(arguments[3], word), word(0))
        wanted = builder.shuffle_vector(wanted, wanted, zeros)
        equal = builder.icmp_unsigned("==", builder.and_(wanted, own_masks), own_keys)
        return builder.zext(builder.bitcast(equal, ir.IntType(MATCH_LANES)), start.type)

    return types.int64(keys, masks, types.int64, types.int64), generate
