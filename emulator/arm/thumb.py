"""Decode Thumb. Each instruction becomes the ARM one that does the same, and takes its cycles."""

import numpy as np

from spikeloom.emulator.arm.instructions import (
    DISCARD,
    LR,
    PC,
    SP,
    UNDEFINED,
    WORD,
    Fields,
    as_records,
    fields_of,
)

UNDEFINED_THUMB = 0xDE00
_LINK = {"skip": 1}  # back to the next halfword, in Thumb
_STAYS = {"clears": 0, "sets": 1}

# ARM words, for their registers and constants to be filled in.
_MOV, _ADD, _SUB, _CMP = 0xE1A00000, 0xE0800000, 0xE0400000, 0xE1500000
_FLAGS, _CONSTANT, _TIMES_FOUR, _LOADS = 1 << 20, 1 << 25, 1 << 25 | 15 << 8, 1 << 20
_STR, _STRB, _STRH = 0xE5800000, 0xE5C00000, 0xE1C000B0
_INDEXED = (  # str, strh, strb, ldrsb, ldr, ldrh, ldrb, ldrsh
    *(0xE7800000, 0xE18000B0, 0xE7C00000, 0xE19000D0),
    *(0xE7900000, 0xE19000B0, 0xE7D00000, 0xE19000F0),
)
_BX, _BLX, _MULS, _RSBS = 0xE12FFF10, 0xE12FFF30, 0xE0100090, 0xE2700000
_PUSH, _POP, _STMIA = 0xE92D0000, 0xE8BD0000, 0xE8A00000

Translation = tuple[int, Fields]
"""An ARM word, and the fields in which the instruction differs from it."""


def decode_thumb(halves: np.ndarray) -> np.ndarray:
    """A record for each halfword, which has yet to be given its address."""
    return as_records(fields_of(word) | own for word, own in map(_translate, halves.tolist()))


def aligns_pc(halves: np.ndarray) -> np.ndarray:
    """Loading a constant, and taking an address, round the pc down to a word."""
    return np.isin(halves >> 11, (0b01001, 0b10100))


def _signed(value: int, bits: int) -> int:
    return (value & (1 << bits) - 1) - (value & 1 << bits - 1) * 2


def _translate(half: int) -> Translation:
    group, register, byte = half >> 11, half >> 8 & 7, half & 255
    loads = _LOADS * (group & 1)
    if group < 8:
        return _arithmetic(half) | _FLAGS, {}
    if group == 8:
        return _high_registers(half) if half & 0x400 else (_two_registers(half), {})
    if group == 9:
        return _STR | loads | PC << 16 | register << 12 | 4 * byte, {}
    if group < 18:
        return _transfer(half) | (half >> 3 & 7) << 16 | (half & 7) << 12, {}
    if group < 20:
        return _STR | loads | SP << 16 | register << 12 | 4 * byte, {}
    if group < 22:
        return _ADD | _TIMES_FOUR | (SP if group & 1 else PC) << 16 | register << 12 | byte, {}
    if group < 24:
        return _stack(half), {}
    if group < 26:
        if not byte >> register & 1:
            return _STMIA | loads | register << 16 | byte, {}
        # A base that is loaded is not written back. One may be stored only as the first.
        is_defined = loads or not byte & (1 << register) - 1
        word = _STMIA & ~(1 << 21) | loads | register << 16 | byte
        return word if is_defined else UNDEFINED, {"rd": DISCARD if loads else register}
    return _branch(half)


def _arithmetic(half: int) -> int:
    """Shifts by a constant, sums of three operands, and operations with a byte."""
    group, source, result = half >> 11, half >> 3 & 7, half & 7
    if group < 3:
        return _MOV | result << 12 | (half >> 6 & 31) << 7 | group << 5 | source
    if group == 3:
        word = (_SUB if half & 0x200 else _ADD) | _CONSTANT * (half >> 10 & 1)
        return word | source << 16 | result << 12 | half >> 6 & 7
    return _in_place((_MOV, _CMP, _ADD, _SUB)[group & 3], half >> 8 & 7) | _CONSTANT | half & 255


def _in_place(word: int, register: int) -> int:
    """Make a register the first operand, unless it is a move, and the result, unless a test."""
    operation = word >> 21 & 15
    is_move, is_test = operation in (13, 15), 8 <= operation < 12
    return word | (0 if is_move else register << 16) | (0 if is_test else register << 12)


def _two_registers(half: int) -> int:
    operation, other, register = half >> 6 & 15, half >> 3 & 7, half & 7
    if operation in (2, 3, 4, 7):
        shift = min(operation - 2, 3)
        return _MOV | _FLAGS | register << 12 | other << 8 | shift << 5 | 0x10 | register
    if operation == 9:
        return _RSBS | other << 16 | register << 12
    if operation == 13:
        return _MULS | register << 16 | register << 8 | other
    return _in_place(0xE0000000 | operation << 21 | _FLAGS, register) | other  # numbered as in ARM


def _high_registers(half: int) -> Translation:
    operation, other, register = half >> 8 & 3, half >> 3 & 15, half >> 4 & 8 | half & 7
    if operation < 3:
        return _in_place((_ADD, _CMP, _MOV)[operation], register) | other, _STAYS
    return UNDEFINED if half & 7 else (_BLX if half & 0x80 else _BX) | other, _LINK


def _transfer(half: int) -> int:
    if half >> 12 == 5:
        return _INDEXED[half >> 9 & 7] | half >> 6 & 7
    offset, loads = half >> 6 & 31, _LOADS * (half >> 11 & 1)
    if half >> 12 == 8:
        return _STRH | loads | (offset >> 3) << 8 | 2 * offset & 15
    return loads | (_STRB | offset if half >> 12 & 1 else _STR | 4 * offset)


def _stack(half: int) -> int:
    if half >> 8 == 0xB0:
        return _in_place(_SUB if half & 0x80 else _ADD, SP) | _TIMES_FOUR | half & 127
    if half & 0x600 != 0x400:
        return UNDEFINED
    word, extra = (_POP, PC) if half & 0x800 else (_PUSH, LR)
    return word | (half >> 8 & 1) << extra | half & 255


def _branch(half: int) -> Translation:
    """A call has two halves, of which the first leaves most of the target in lr."""
    group, condition = half >> 11, half >> 8 & 15
    if group < 28:
        word = condition << 28 | 0x0A000000 if condition < 14 else UNDEFINED
        return word, _STAYS | {"constant": 2 * _signed(half, 8)}
    if group == 28:
        return 0xEA000000, _STAYS | {"constant": 2 * _signed(half, 11)}
    if group == 30:
        return _ADD | _CONSTANT | PC << 16 | LR << 12, {"constant": _signed(half, 11) << 12 & WORD}
    word = UNDEFINED if group == 29 and half & 1 else _BLX | LR
    state = _STAYS if group == 31 else {"clears": 3}
    return word, _LINK | state | {"constant": 2 * (half & 0x7FF)}
