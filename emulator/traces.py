"""The arithmetic of STDP, in float and in fixed point. Traces have a state's format."""

from spikeloom.common.compiler import by_type, inlined
from spikeloom.emulator.fixed.arithmetic import shifted
from spikeloom.emulator.kernels import widen
from spikeloom.emulator.operations import hashed
from spikeloom.mapper.ir.cells import FACTOR_BITS, LARGEST_STATE, STATE_BITS

_WHOLE, _ONE = 1 << FACTOR_BITS, 1 << STATE_BITS
_COARSE_BITS = 11
_CUBIC = 11603095, 3878238, 663750  # 2 ** -x, to within 1e-4 from 0 to 1


@by_type(lambda like: 1.0)
def one(like: int) -> int:
    """A trace of 1, of the same type."""
    return _ONE


@by_type(lambda value: value)
def bounded(value: int) -> int:
    return max(min(widen(value), LARGEST_STATE), -LARGEST_STATE)


@by_type(lambda trace, ticks, forgetting: trace * 2.0 ** (-ticks * forgetting))
def faded(trace: int, ticks: int, forgetting: int) -> int:
    halvings = ticks * forgetting
    if not 0 <= halvings < 31 << FACTOR_BITS:
        return 0
    x = halvings & (_WHOLE - 1)
    slope = _CUBIC[0] - (x * (_CUBIC[1] - (x * _CUBIC[2] >> FACTOR_BITS)) >> FACTOR_BITS)
    kept = _WHOLE - (x * slope >> FACTOR_BITS)
    return trace * kept >> FACTOR_BITS >> (halvings >> FACTOR_BITS)


@inlined
def raised(trace: int, ticks: int, forgetting: int) -> int:
    return bounded(faded(trace, ticks, forgetting) + one(trace))


@by_type(lambda value, trace: value * trace)
def product(value: int, trace: int) -> int:
    return bounded(shifted(value * trace, STATE_BITS))


@by_type(lambda amount, trace, room: amount * trace * room)
def change(amount: int, trace: int, room: int) -> int:
    """A share of `room`. More than all of it would reach the bound as well."""
    share = max(min(shifted(amount * trace, STATE_BITS), _WHOLE), -_WHOLE)
    return shifted(share * room, FACTOR_BITS)


@by_type(lambda trace, number: trace * _ONE > hashed(number) >> (32 - STATE_BITS))
def is_drawn(trace: int, number: int) -> bool:
    """With the chance `trace`. Both engines draw the same for a number."""
    return trace > hashed(number) >> (32 - STATE_BITS)


@by_type(lambda trace: trace // 2.0**-_COARSE_BITS * 2.0**-_COARSE_BITS)
def coarse(trace: int) -> int:
    """Rounded down as in sPyNNaker, which matters for a small dose of dopamine."""
    return trace & -(_ONE >> _COARSE_BITS)
