"""Decode ARMv5TE's ARM instructions once, into records that are quick to perform.

Many instructions become one `Kind`. A missing operand is the register ZERO, and a result that
nobody wants goes to DISCARD. What the architecture leaves unpredictable is UNKNOWN, as are software
interrupts and most of the coprocessor's instructions.
"""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from spikeloom.emulator.arm import cycles as C

SP, LR, PC, ZERO, DISCARD = range(13, 18)
WORD = 2**32 - 1
UNDEFINED = 0xE7F000F0  # a word that no ARM will ever take
N, Z, CARRY, OVERFLOW = 8, 4, 2, 1  # the flags, as the top four bits of a status register


class Kind(IntEnum):
    UNKNOWN = 0
    ADD = 1
    AND = 2
    EOR = 3
    ORR = 4
    LOAD = 5
    STORE = 6
    SWAP = 7
    BRANCH = 8
    MULTIPLY = 9
    SATURATE = 10
    COUNT_ZEROS = 11
    READ_STATUS = 12
    WRITE_STATUS = 13
    SLEEP = 14
    LEAP = 15  # a plain branch within the program: it skips `constant` records


class Shift(IntEnum):
    LSL = 0
    LSR = 1
    ASR = 2
    ROR = 3
    RRX = 4
    NONE = 5
    CARRY_ONLY = 6  # a rotated constant, whose top bit is the carry


# A mask of registers has 16 bits for each way of reading one, since each waits differently.
_AS_OPERAND, _TO_STORE, _TO_ACCUMULATE = 1, 1 << 16, 1 << 32
_ANYHOW = _AS_OPERAND | _TO_STORE | _TO_ACCUMULATE

_DEFAULTS: dict[type, dict[str, int]] = {
    np.int64: {
        "reads": 0,
        "late": 0,  # results that the next cycle cannot have
        "later": 0,  # nor the one after it
        "constant": 0,  # the second operand is `rm` plus this, shifted by `rs` plus `amount`
        "flip_first": 0,  # this and the next: to exclusive-or an operand with
        "flip_second": 0,
        "mask": 0,  # of the registers to transfer, or of the status bits to write
    },
    np.uint32: {"address": 0, "pc": 0},  # `pc` is what the instruction reads in that register
    np.uint16: {"passes": 0, "function": 0},  # `passes` has a bit for each value of the flags
    np.uint8: {
        "kind": Kind.UNKNOWN,
        "cycles": 1,
        "rd": DISCARD,  # for a transfer, the base that is written back
        "rd_high": DISCARD,
        "rn": ZERO,
        "rn_high": ZERO,
        "rm": ZERO,
        "rs": ZERO,
        "shift": Shift.NONE,
        "amount": 0,
        "size": 4,  # bytes
        "alignment": 3,  # the bits of the address that must be clear
        "skip": 0,  # bytes before a transfer's first, or from a branch's link to its `pc`
        "clears": 0,  # this and the next: bits of a jump's target, whose lowest asks for Thumb
        "sets": 0,
        # A multiplier takes its factors from 64-bit copies, shifted left and then right.
        "left": 0,
        "right": 0,
        "other_left": 0,
        "other_right": 0,
    },
    np.bool_: dict.fromkeys(
        (
            *("sets_flags", "adds_carry", "subtracts", "doubles", "is_signed", "is_indexed"),
            *("notes_overflow", "is_saved", "jumps", "returns", "is_waiting"),
        ),
        False,
    ),
}
INSTRUCTION = np.dtype([(f, kind) for kind, fields in _DEFAULTS.items() for f in fields], True)
_BLANK = {name: value for fields in _DEFAULTS.values() for name, value in fields.items()}
_WAIT_FOR_INTERRUPT = 0x0E070F90  # mcr p15, 0, rd, c7, c0, 4
_IGNORED = 0x0E010F10, 0x0E070F9A  # mcr: write the control register, and drain the write buffer
_ALWAYS, _UNCONDITIONAL = 14, 15

Fields = dict[str, int]


def decode(words: np.ndarray) -> np.ndarray:
    """A record for each word, which has yet to be given its address."""
    return as_records(map(fields_of, words.tolist()))


def as_records(rows: Iterable[Fields]) -> np.ndarray:
    return np.array([tuple(row.values()) for row in rows], INSTRUCTION)


def _passes(condition: int, flags: int) -> bool:
    n, z, c, v = (bool(flags & flag) for flag in (N, Z, CARRY, OVERFLOW))
    tests = z, c, n, v, c and not z, n == v, n == v and not z
    return condition >= _ALWAYS or tests[condition >> 1] != condition & 1


_PASSES = [sum(_passes(code, flags) << flags for flags in range(16)) for code in range(16)]


def fields_of(word: int) -> Fields:
    condition = word >> 28
    fields = _BLANK | {"passes": _PASSES[condition]}
    fields |= _unconditional(word) if condition == _UNCONDITIONAL else _by_group(word)
    operands = ["rm", "rs"] if fields["kind"] == Kind.MULTIPLY else ["rm", "rs", "rn"]
    fields["reads"] |= _mask(*(fields[name] for name in operands))
    return fields


def _mask(*registers: int) -> int:
    return sum({1 << register for register in registers if register < PC})


def _registers(word: int) -> tuple[int, int, int, int]:
    """The four places in which a register may be named, from the highest."""
    return word >> 16 & 15, word >> 12 & 15, word >> 8 & 15, word & 15


def _unconditional(word: int) -> Fields:
    if word >> 25 & 7 == 5:  # blx, whose link bit picks the halfword
        return _by_group(word | 1 << 24) | {"sets": 1 | word >> 23 & 2}
    return {"kind": Kind.ORR} if word & 0x0D70F000 == 0x0550F000 else {}  # pld does nothing


def _by_group(word: int) -> Fields:
    group = word >> 25 & 7
    if group == 0 and word & 0x90 == 0x90:
        if word & 0x60:
            return _half_or_double(word)
        return _swap(word) if word >> 24 & 1 else _multiply(word)
    if group < 2:
        return _miscellaneous(word) if word & 0x01900000 == 0x01000000 else _data(word)
    if group < 4:
        return _word_or_byte(word)
    if group == 4:
        return _multiple(word)
    if group == 5:
        offset = ((word & 0xFFFFFF ^ 0x800000) - 0x800000) << 2
        return _branch(PC, word >> 24 & 1) | {"constant": offset}
    if word & 0x0FFF0FFF in _IGNORED:
        return {"kind": Kind.ORR}
    return {"kind": Kind.SLEEP} if word & 0x0FFF0FFF == _WAIT_FOR_INTERRUPT else {}


def _branch(register: int, links: int) -> Fields:
    link = {"rd": LR, "skip": 4} if links else {}
    return {"kind": Kind.BRANCH, "rm": register, "jumps": True, "cycles": C.BRANCH} | link


def _rotated_constant(word: int) -> Fields:
    turn = 2 * (word >> 8 & 15)
    value = (word & 255) * (2**32 + 1) >> turn & WORD
    return {"constant": value, "shift": Shift.CARRY_ONLY if turn else Shift.NONE}


def _shifted_register(word: int) -> Fields:
    shift, amount = word >> 5 & 3, word >> 7 & 31
    if word & 0x10:
        return {"rm": word & 15, "shift": shift, "rs": word >> 8 & 15}
    if not amount:
        shift, amount = (Shift.NONE, Shift.LSR, Shift.ASR, Shift.RRX)[shift], 32
    return {"rm": word & 15, "shift": shift, "amount": amount}


def _data(word: int) -> Fields:
    names = "and eor sub rsb add adc sbc rsc tst teq cmp cmn orr mov bic mvn"
    name, sets_flags = names.split()[word >> 21 & 15], word >> 20 & 1
    rn, rd, _, _ = _registers(word)
    fields = _rotated_constant(word) if word >> 25 & 1 else _shifted_register(word)
    logic = {Kind.AND: "and tst bic", Kind.EOR: "eor teq", Kind.ORR: "orr mov mvn"}
    kind = next((kind for kind, group in logic.items() if name in group), Kind.ADD)
    compares, moves, by_register = name in "tst teq cmp cmn", name in "mov mvn", "rs" in fields
    if (compares and rd) or (moves and rn):
        return {}
    if by_register and PC in _registers(word):
        return {}
    cycles = C.DATA + by_register * C.SHIFT_BY_REGISTER
    if rd == PC:
        is_plain = kind == Kind.ADD and (word >> 25 & 1 or fields["shift"] == Shift.NONE)
        cycles = C.ADD_TO_PC if is_plain else C.OTHER_DATA_TO_PC
    return fields | {
        "kind": kind,
        "cycles": cycles,
        "rd": DISCARD if compares else rd,
        "rn": ZERO if moves else rn,
        "flip_first": WORD * (name in "rsb rsc"),
        "flip_second": WORD * (name in "sub sbc cmp bic mvn"),
        "subtracts": name in "sub rsb cmp",
        "adds_carry": name in "adc sbc rsc",
        "sets_flags": sets_flags,
        "jumps": rd == PC,
        "clears": rd == PC,
        "returns": rd == PC and sets_flags,
    }


def _miscellaneous(word: int) -> Fields:
    rn, rd, _, rm = _registers(word)
    is_saved = word >> 22 & 1
    if word & 0x0FB0F000 == 0x0320F000 or word & 0x0FB0FFF0 == 0x0120F000:
        mask = sum(255 << 8 * byte for byte in range(4) if rn >> byte & 1)
        cycles = C.WRITE_STATUS if rn & 7 else C.WRITE_FLAGS
        source = _rotated_constant(word) if word >> 25 & 1 else {"rm": rm}
        writing = {"kind": Kind.WRITE_STATUS, "mask": mask, "is_saved": is_saved, "cycles": cycles}
        return source | writing if mask else {}
    if word & 0x0FFFFFD0 == 0x012FFF10:
        return _branch(rm, word >> 5 & 1)
    if rd == PC or rm == PC:
        return {}
    if word & 0x0FBF0FFF == 0x010F0000:
        return {"kind": Kind.READ_STATUS, "rd": rd, "is_saved": is_saved, "cycles": C.READ_STATUS}
    if word & 0x0FFF0FF0 == 0x016F0F10:
        return {"kind": Kind.COUNT_ZEROS, "rd": rd, "rm": rm}
    if word & 0x0F900FF0 == 0x01000050 and rn != PC:
        options = {"subtracts": word >> 21 & 1, "doubles": word >> 22 & 1, "late": _mask(rd)}
        return {"kind": Kind.SATURATE, "rd": rd, "rn": rn, "rm": rm} | options
    return _multiply_halves(word) if word & 0x0F900090 == 0x01000080 else {}


def _product(word: int, accumulates: bool, is_long: bool) -> Fields:
    """The registers of any multiplication."""
    high, low, rs, rm = _registers(word)
    if PC in (high, low, rs, rm) or (high == low if is_long else low and not accumulates):
        return {}
    fields = {"rd": low, "rd_high": high} if is_long else {"rd": high}
    if accumulates:
        added = {"rn": low, "rn_high": high} if is_long else {"rn": low}
        fields |= added | {"reads": _mask(*added.values()) * _TO_ACCUMULATE}
    late = _mask(high) * (_AS_OPERAND | _TO_STORE)
    return fields | {"kind": Kind.MULTIPLY, "rm": rm, "rs": rs, "late": late}


def _multiply(word: int) -> Fields:
    is_long, is_signed, sets_flags = word >> 23 & 1, word >> 22 & 1, word >> 20 & 1
    fields = _product(word, bool(word >> 21 & 1), bool(is_long))
    if not fields or (is_signed and not is_long):
        return {}
    cycles = C.MULTIPLY_LONG if is_long else C.MULTIPLY
    if sets_flags:
        fields |= {"sets_flags": True, "late": 0}
    shifts = dict.fromkeys(("left", "right", "other_left", "other_right"), 32 * is_signed)
    return fields | shifts | {"cycles": cycles + sets_flags * C.MULTIPLY_FLAGS}


def _multiply_halves(word: int) -> Fields:
    form, first_top, second_top = word >> 21 & 3, word >> 5 & 1, word >> 6 & 1
    by_word, is_long = form == 1, form == 2
    accumulates = not first_top if by_word else form != 3
    first = {"left": 32, "right": 32, "amount": 16} if by_word else {"left": 48 - 16 * first_top}
    fields = {"right": 48, "other_left": 48 - 16 * second_top, "other_right": 48} | first
    fields["cycles"] = C.MULTIPLY_HALVES_LONG if is_long else C.MULTIPLY_HALVES
    fields["notes_overflow"] = accumulates and not is_long
    return fields | _product(word, accumulates, is_long)


def _transfer(word: int, loads: bool, registers: int, writes_back: bool) -> Fields:
    """What all loads and stores share. `registers` is a mask."""
    base, jumps = word >> 16 & 15, loads and registers >> PC
    if not registers or (registers >> PC and not loads) or (writes_back and base == PC):
        return {}
    if writes_back and registers >> base & 1:
        return {}
    first, last = registers & -registers, 1 << registers.bit_length() - 1
    count = registers.bit_count()
    return {
        "kind": Kind.LOAD if loads else Kind.STORE,
        "cycles": count * C.TRANSFER + jumps * C.LOAD_TO_PC,
        "rn": base,
        "rd": base if writes_back else DISCARD,
        "mask": registers,
        "subtracts": not word >> 23 & 1,
        "is_indexed": word >> 24 & 1,
        "jumps": jumps,
        "reads": 0 if loads else first * _TO_STORE,
        "late": last * _ANYHOW if loads and not jumps else 0,
    }


def _single(word: int, loads: bool, size: int, offset: Fields) -> Fields:
    rd, is_indexed, writes_back = word >> 12 & 15, word >> 24 & 1, word >> 21 & 1
    if (writes_back and not is_indexed) or offset.get("rm") == PC or (rd == PC and size != 4):
        return {}
    if size == 8 and (rd & 1 or rd == LR):
        return {}
    registers = (3 if size == 8 else 1) << rd
    fields = _transfer(word, loads, registers, bool(writes_back or not is_indexed))
    if fields and offset.get("shift", Shift.NONE) != Shift.NONE:
        fields["cycles"] += C.SCALED_OFFSET
    later = _mask(rd) if loads and size < 4 else 0
    return fields | offset | {"size": min(size, 4), "alignment": size - 1, "later": later}


def _word_or_byte(word: int) -> Fields:
    by_register = word >> 25 & 1
    if by_register and word & 0x10:
        return {}
    offset = _shifted_register(word) if by_register else {"constant": word & 0xFFF}
    return _single(word, bool(word >> 20 & 1), 1 if word >> 22 & 1 else 4, offset)


def _half_or_double(word: int) -> Fields:
    form, loads, high = word >> 5 & 3, word >> 20 & 1, word >> 8 & 15
    if high and not word >> 22 & 1:
        return {}
    offset = {"constant": high << 4 | word & 15} if word >> 22 & 1 else {"rm": word & 15}
    if form > 1 and not loads:
        return _single(word, form == 2, 8, offset)
    return _single(word, bool(loads), 1 if form == 2 else 2, offset) | {"is_signed": form > 1}


def _multiple(word: int) -> Fields:
    before, upwards, returns = word >> 24 & 1, word >> 23 & 1, word >> 22 & 1
    fields = _transfer(word, bool(word >> 20 & 1), word & 0xFFFF, bool(word >> 21 & 1))
    if not fields or fields["rn"] == PC or (returns and not fields["jumps"]):
        return {}
    count = fields["mask"].bit_count()
    if count == 1 and not fields["jumps"]:
        fields |= {"cycles": C.MULTIPLE_OF_ONE, "late": 0}
    places = {"constant": 4 * count, "is_indexed": not upwards, "skip": 4 * (before == upwards)}
    return fields | places | {"returns": returns}


def _swap(word: int) -> Fields:
    rn, rd, _, rm = _registers(word)
    if word & 0x0FB00FF0 != 0x01000090 or PC in (rn, rd, rm) or rn in (rd, rm):
        return {}
    size = 1 if word >> 22 & 1 else 4
    fields = {"rn": rn, "rd": rd, "rm": rm, "size": size, "alignment": size - 1}
    fields["later"] = _mask(rd) * (size == 1)
    return fields | {"kind": Kind.SWAP, "cycles": C.SWAP, "late": _mask(rd) * _ANYHOW}
