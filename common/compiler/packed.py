"""Let Python hand a block (see `spans`) to a kernel as an argument."""

from typing import Any

from numba.extending import NativeValue, typeof_impl, unbox

from spikeloom.common.compiler.spans import WORD, Block, pack


class Packed:
    """In a kernel, this has the fields of the named tuple that it was made of."""

    def __init__(self, tables: Any) -> None:
        self.tables = tables
        self._numba_type_, self._words = pack(tables)
        self.address = self._words.ctypes.data

    def __reduce__(self) -> tuple[Any, ...]:
        return Packed, (self.tables,)  # addresses mean nothing to a copy


def packed(tables: Any) -> Any:
    """To a type checker, as to a kernel, it is as good as the tuple."""
    return Packed(tables)


typeof_impl.register(Packed, lambda given, context: given._numba_type_)


@unbox(Block)
def _unbox(kind: Block, given: Any, context: Any) -> NativeValue:
    number = context.pyapi.object_getattr_string(given, "address")
    address = context.pyapi.long_as_voidptr(number)
    context.pyapi.decref(number)
    return NativeValue(context.builder.bitcast(address, WORD.as_pointer()))
