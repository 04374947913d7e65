"""Vectors for kernels, in portable LLVM, which uses the widest registers that the processor has.

`load` gives *lanes*: 16 integers or 8 floats from a span. They have `+`, `-`, `*`, shifts,
`>`, `min` and `max`, lane by lane, with other lanes of their type or with a number. Unlike numba's
integers, they keep their width, and wrap.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from spikeloom.common.compiler.spans import WORD, vector_in
from spikeloom.common.compiler.vectors import hint

LANES, FLOAT_LANES = 16, 8
_INT = ir.IntType(32)
_LINE, _HUGE_PAGE = 64, 2**21  # bytes
_FIRST_LINES = cycle(range(0, 1000, 37))


class Lanes(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        item = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(item, kind.count))


def _lanes_of(dtype: Any) -> Lanes:
    return Lanes(dtype, FLOAT_LANES if dtype == types.float64 else LANES)


def _pick(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, len(lanes))(lanes))


def _spread(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    if isinstance(kind, Lanes):
        return value
    item = context.cast(builder, value, kind, lanes.dtype)
    first = builder.insert_element(context.get_value_type(lanes)(None), item, _INT(0))
    return _pick(builder, first, [0] * lanes.count)


def _operation(functions: list[Any], for_integers: Any, for_floats: Any = None) -> None:
    def typer(first: Any, second: Any) -> Any:
        lanes, other = (first, second) if isinstance(first, Lanes) else (second, first)
        if not isinstance(lanes, Lanes) or not (other == lanes or isinstance(other, types.Number)):
            return None
        return Lanes(types.boolean, lanes.count) if operator.gt in functions else lanes

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = next(kind for kind in signature.args if isinstance(kind, Lanes))
        make = for_floats if lanes.dtype == types.float64 else for_integers
        given = zip(arguments, signature.args, strict=True)
        return make(builder, *(_spread(context, builder, *one, lanes) for one in given))

    for function in functions:
        type_callable(function)(lambda context: typer)
        for kinds in (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes):
            lower_builtin(function, *kinds)(generate)


def _choice(compare: Callable[..., Any], relation: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(compare(builder, relation, a, b), a, b)


_B = ir.IRBuilder
_operation([operator.add, operator.iadd], _B.add, _B.fadd)
_operation([operator.sub], _B.sub, _B.fsub)
_operation([operator.mul], _B.mul, _B.fmul)
_operation([operator.lshift], _B.shl)
_operation([operator.rshift], _B.ashr)
_operation([min], _choice(_B.icmp_signed, "<"), _choice(_B.fcmp_ordered, "<"))
_operation([max], _choice(_B.icmp_signed, ">"), _choice(_B.fcmp_ordered, ">"))
_operation(
    [operator.gt],
    lambda builder, a, b: builder.icmp_signed(">", a, b),
    lambda builder, a, b: builder.fcmp_ordered(">", a, b),
)


@intrinsic
def load(typing: Any, span: Any, start: Any) -> Any:
    lanes = _lanes_of(span.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = context.get_value_type(lanes)
        return builder.load(
            vector_in(context, builder, arguments[0], arguments[1], vector), align=1
        )

    return lanes(span, types.int64), generate


@intrinsic
def store(typing: Any, span: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        span, start, vector = arguments
        builder.store(vector, vector_in(context, builder, span, start, vector.type), align=1)
        return context.get_dummy_value()

    return types.void(span, types.int64, _lanes_of(span.dtype)), generate


@intrinsic
def zeros(typing: Any, dtype: Any) -> Any:
    lanes = _lanes_of(dtype.instance_type)
    return lanes(dtype), lambda context, *_: context.get_value_type(lanes)(None)


@intrinsic
def convert(typing: Any, lanes: Any, dtype: Any) -> Any:
    """To another width of integer."""
    result = _lanes_of(dtype.instance_type)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_wider = result.dtype.bitwidth > lanes.dtype.bitwidth
        change = builder.sext if is_wider else builder.trunc
        return change(arguments[0], context.get_value_type(result))

    return result(lanes, dtype), generate


@intrinsic
def pair_products(typing: Any, lanes: Any, pair: Any) -> Any:
    """Dot products of the two int16 in each int32 lane with the two in `pair`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shorts, wide = (ir.VectorType(ir.IntType(bits), 2 * LANES) for bits in (16, 32))
        both = arguments[0], _spread(context, builder, arguments[1], pair, lanes)
        products = builder.mul(*(builder.sext(builder.bitcast(v, shorts), wide) for v in both))
        even, odd = (_pick(builder, products, list(range(k, 2 * LANES, 2))) for k in (0, 1))
        return builder.add(even, odd)

    return lanes(lanes, pair), generate


@intrinsic
def rounded_product(typing: Any, first: Any, second: Any, bits: Any) -> Any:
    """`first * second / 2**bits` of int32 lanes, to the nearest, halves upwards. `bits` is 1 to 32.

    Even and odd lanes are multiplied where they lie, which spares the shuffles of widening them.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = Lanes(types.int64, LANES // 2)
        shift = _spread(context, builder, arguments[2], types.int64, wide)
        one, word = (shift.type([n] * wide.count) for n in (1, 32))
        half = builder.shl(one, builder.sub(shift, one))

        def product(pairs: list[Any]) -> Any:
            return builder.add(builder.mul(*(builder.ashr(it, word) for it in pairs)), half)

        factors = arguments[0], _spread(context, builder, arguments[1], second, first)
        both = [builder.bitcast(vector, shift.type) for vector in factors]
        even = builder.lshr(product([builder.shl(it, word) for it in both]), shift)
        odd = builder.shl(product(both), builder.sub(word, shift))
        blend = ir.VectorType(_INT, LANES)([lane + lane % 2 * LANES for lane in range(LANES)])
        even, odd = (builder.bitcast(it, arguments[0].type) for it in (even, odd))
        return builder.shuffle_vector(even, odd, blend)

    return first(first, second, types.int64), generate


@intrinsic
def fraction(typing: Any, part: Any, whole: Any, bits: Any) -> Any:
    """`(part << bits) // whole` of int32 lanes, where 0 <= part <= whole and `bits` is up to 30.

    Only floats have a vector division. It may round up to a whole number, as the remainder shows.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        top, bottom, floats = arguments[0], arguments[1], Lanes(types.float64, LANES)
        unit, real = builder.shl(WORD(1), arguments[2]), context.get_value_type(floats)
        whole_unit, real_unit = (
            _spread(context, builder, unit, types.int64, lanes) for lanes in (part, floats)
        )
        scaled = builder.fmul(builder.sitofp(top, real), real_unit)
        guess = builder.fptosi(builder.fdiv(scaled, builder.sitofp(bottom, real)), top.type)
        remainder = builder.sub(builder.mul(top, whole_unit), builder.mul(guess, bottom))
        return builder.add(guess, builder.ashr(remainder, top.type([31] * LANES)))

    return part(part, part, types.int64), generate


_SET_BITS = bytes(
    np.argsort(np.arange(256)[:, None] >> np.arange(8) & 1 == 0, kind="stable").astype(np.uint8)
)


def _has_avx512() -> bool:
    if config.CPU_NAME is None and config.CPU_FEATURES is None and config.ENABLE_AVX:
        with suppress(RuntimeError):  # LLVM cannot tell on some systems
            return "+avx512vl" in binding.get_host_cpu_features().flatten()
    return False


@intrinsic
def list_true(typing: Any, found: Any, count: Any, chosen: Any, first: Any) -> Any:
    """Append the numbers of the true lanes, from `first`, to the `count` in the int32 span `found`.

    Gives the new count. It has no branch, and may write as many items as there are lanes.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        found, count, mask, first = arguments
        bits = builder.zext(builder.bitcast(mask, ir.IntType(chosen.count)), WORD)
        if _has_avx512():  # it has an instruction for this
            base = _spread(context, builder, first, types.int64, Lanes(types.int32, chosen.count))
            numbers = builder.add(base, base.type(list(range(chosen.count))))
            kind = ir.FunctionType(base.type, [base.type, base.type, mask.type])
            name = f"llvm.x86.avx512.mask.compress.v{chosen.count}i32"
            compress = cgutils.get_or_insert_function(builder.module, kind, name)
            packed = builder.call(compress, [numbers, numbers, mask])
            builder.store(packed, vector_in(context, builder, found, count, base.type), align=1)
            return builder.add(count, builder.ctpop(bits))
        text = cgutils.make_bytearray(_SET_BITS)
        table = context.insert_unique_const(builder.module, "set_bits", text)
        rows = builder.bitcast(table, ir.VectorType(ir.IntType(8), 8).as_pointer())
        base = _spread(context, builder, first, types.int64, Lanes(types.int32, 8))
        for lane in range(0, chosen.count, 8):
            byte = builder.and_(builder.lshr(bits, WORD(lane)), WORD(255))
            numbers = builder.zext(builder.load(builder.gep(rows, [byte]), align=1), base.type)
            numbers = builder.add(numbers, builder.add(base, base.type([lane] * 8)))
            builder.store(numbers, vector_in(context, builder, found, count, base.type), align=1)
            count = builder.add(count, builder.ctpop(byte))
        return count

    return types.int64(found, types.int64, chosen, types.int64), generate


@intrinsic
def prefetch(typing: Any, span: Any, index: Any) -> Any:
    """Ask for an item that will be wanted soon. It is only a hint, so the item need not exist."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        hint(builder, arguments[0], arguments[1], cache_level=1)
        return context.get_dummy_value()

    return types.void(span, types.int64), generate


def padded(counts: np.ndarray, lanes: int = LANES) -> np.ndarray:
    """Rounded up to whole vectors."""
    return -(-counts.astype(np.int64) // lanes) * lanes


def aligned_zeros(size: int, dtype: Any) -> np.ndarray:
    """An array that starts a cache line, so that no vector in it lies across two.

    NumPy asks for huge pages only for 4 MiB or more, so a fairly large array is cut from that much.
    Each starts at another line of its page, or they would all compete for one part of the cache.
    """
    length = size * np.dtype(dtype).itemsize
    is_large = length > _HUGE_PAGE // 8
    spare = np.zeros(length + (2 * _HUGE_PAGE if is_large else _LINE), np.uint8)
    start = -spare.ctypes.data % (_HUGE_PAGE if is_large else _LINE)
    return spare[start + is_large * _LINE * next(_FIRST_LINES) :][:length].view(dtype)


def aligned_copy(values: np.ndarray) -> np.ndarray:
    """With a vector of zeros after them, so that one may be loaded from any item."""
    result = aligned_zeros(len(values) + LANES, values.dtype)
    result[: len(values)] = values
    return result
