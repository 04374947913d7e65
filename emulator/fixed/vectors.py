"""Two operations that numba will not vectorise by itself, in portable LLVM."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from spikeloom.emulator.kernels import vector_at

LANES = 8


@intrinsic
def add_pair_products(
    typing: Any, totals: Any, weights: Any, start: Any, first: Any, second: Any
) -> Any:
    """`totals[i] += weights[2 * i] * first + weights[2 * i + 1] * second`, for LANES values of i.

    The totals are int32, and everything else must fit in 16 bits. x86 does it in one instruction.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        short, word = ir.IntType(16), ir.IntType(32)
        totals, weights, start, *inputs = arguments

        def pick(vector: Any, lanes: list[int]) -> Any:
            mask = ir.Constant(ir.VectorType(word, len(lanes)), lanes)
            return builder.shuffle_vector(vector, vector, mask)

        def widen(vector: Any) -> Any:
            wide = ir.VectorType(word, 2 * LANES)
            return vector if vector.type == wide else builder.sext(vector, wide)

        pair = ir.Constant(ir.VectorType(short, 2), None)
        for lane, value in enumerate(inputs):
            pair = builder.insert_element(pair, builder.trunc(value, short), word(lane))
        twice = builder.add(start, start)
        source = vector_at(context, builder, signature.args[1], weights, twice, 2 * LANES)
        loaded = builder.load(source, align=1)
        products = builder.mul(widen(loaded), widen(pick(pair, [0, 1] * LANES)))
        even, odd = (pick(products, list(range(lane, 2 * LANES, 2))) for lane in (0, 1))
        place = vector_at(context, builder, signature.args[0], totals, start, LANES)
        builder.store(
            builder.add(builder.load(place, align=1), builder.add(even, odd)), place, align=1
        )
        return context.get_dummy_value()

    return types.void(totals, weights, types.int64, types.int64, types.int64), generate


@intrinsic
def shift_word(typing: Any, value: Any, shift: Any) -> Any:
    """`value >> shift` in 32 bits, where numba would widen to 64. `shift` is 0 to 31."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ashr(*arguments)

    return types.int32(types.int32, types.int32), generate
