"""Rounding and saturation, the same everywhere."""

from spikeloom.emulator.kernels import kernel


@kernel
def shifted(value: int, shift: int) -> int:
    """`value / 2**shift` to the nearest integer, halves upwards. `shift` is 0 to 62."""
    return (value + ((1 << shift) >> 1)) >> shift


@kernel
def clipped(value: int, largest: int) -> int:
    return min(max(value, -largest), largest)


@kernel
def bit_length(value: int) -> int:
    """Of a value that is not negative."""
    length = 0
    for step in (32, 16, 8, 4, 2, 1):
        if value >> step:
            value >>= step
            length += step
    return length + value
