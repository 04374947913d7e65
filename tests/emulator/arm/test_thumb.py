"""Seeded random Thumb instructions do what they do in unicorn."""

import numpy as np
import pytest

from spikeloom.emulator.arm.instructions import LR, PC, SP, Kind
from spikeloom.emulator.arm.processors import CoreError, Processors, Program
from spikeloom.emulator.arm.state import DTCM_START, THUMB
from spikeloom.emulator.arm.thumb import decode_thumb
from tests.emulator.arm.test_instructions import (
    ARM,
    DTCM,
    REGISTERS,
    SLEEP,
    arm926,
    random_registers,
)

NOP, BX_PC = 0x46C0, 0x4778
# The first halfword of each family, and the one after its last.
FAMILIES = {
    "shifts": (0x0000, 0x1800),
    "sums": (0x1800, 0x2000),
    "with a byte": (0x2000, 0x4000),
    "two registers": (0x4000, 0x4400),
    "high registers": (0x4400, 0x4700),
    "constants": (0x4800, 0x5000),
    "indexed transfers": (0x5000, 0x6000),
    "transfers": (0x6000, 0x9000),
    "on the stack": (0x9000, 0xA000),
    "addresses": (0xA000, 0xB100),
    "push and pop": (0xB400, 0xBE00),
    "multiples": (0xC000, 0xD000),
}


def usable(rng, family, count):
    halves = rng.integers(*FAMILIES[family], count)
    op = decode_thumb(halves)
    doubles_its_base = (op["rm"] == op["rn"]) & (family == "indexed transfers")
    return halves[(op["kind"] != Kind.UNKNOWN) & ~op["jumps"] & ~doubles_its_base].tolist()


def registers_for(rng, half):
    """Random, but for those that make up an address."""
    registers, (op,) = random_registers(rng), decode_thumb(np.array([half]))
    if op["kind"] in (Kind.LOAD, Kind.STORE) and op["rn"] != PC:
        registers[op["rn"]] = DTCM_START + DTCM // 2 + int(op["size"] * rng.integers(50))
        if op["rm"] < PC:
            registers[op["rm"]] = int(op["size"]) * int(rng.integers(-50, 50)) % 2**32
    return registers


def compare(rng, cases):
    """Each case has halfwords, and gives the registers for its own address. It ends in ARM code."""
    halves, spans = [], []
    for stream, _ in cases:
        start = 2 * len(halves)
        halves += [*stream, *[NOP] * (len(stream) % 2), BX_PC, NOP, SLEEP & 0xFFFF, SLEEP >> 16]
        spans.append((start, 2 * len(halves) - 4))
    code, data = np.array(halves, "<u2").tobytes() + rng.bytes(1024), rng.bytes(DTCM)
    ours, theirs = Processors([Program(code)], has_thumb=True), arm926(code)
    core = ours.cores[0]
    ours.write(0, DTCM_START, data)
    theirs.mem_write(DTCM_START, data)
    for (stream, registers), (start, end) in zip(cases, spans, strict=True):
        registers, flags = registers(start), int(rng.integers(16))
        core["r"][:15], core["flags"], core["status"] = registers, flags, 0xD3 | THUMB
        core["pc"], core["is_asleep"] = start, False
        theirs.reg_write(ARM.UC_ARM_REG_CPSR, flags << 28 | 0xD3)
        for register, value in zip(REGISTERS, registers, strict=True):
            theirs.reg_write(register, value)
        ours.run(range(1), 10**9)
        theirs.emu_start(start | 1, end, count=1000)
        shown = [f"{half:04x}" for half in stream]
        assert core["r"][:15].tolist() == [theirs.reg_read(r) for r in REGISTERS], shown
        status = theirs.reg_read(ARM.UC_ARM_REG_CPSR) & (15 << 28 | 255)
        assert (core["flags"] << 28 | core["status"], core["pc"]) == (status, end + 4), shown
    assert ours.read(0, DTCM_START, DTCM) == theirs.mem_read(DTCM_START, DTCM)


@pytest.mark.parametrize("family", FAMILIES)
def test_each_instruction_alone_at_either_half_of_a_word(family):
    rng = np.random.default_rng(list(family.encode()))
    halves = usable(rng, family, 1500)[:400]
    assert len(halves) > 300
    cases = [
        ([NOP] * (i % 2) + [half], lambda _, half=half: registers_for(rng, half))
        for i, half in enumerate(halves)
    ]
    compare(rng, cases)


def test_streams_with_branches():
    rng, cases = np.random.default_rng(0), []
    pool = [half for family in list(FAMILIES)[:6] for half in usable(rng, family, 200)]
    branches = [0xD000 | condition << 8 | skip for condition in range(14) for skip in range(3)]
    pool += [*branches, 0xE000, 0xE001] * 8
    for _ in range(100):
        cases.append(
            ([*rng.choice(pool, 40).tolist(), *[NOP] * 3], lambda _: random_registers(rng))
        )
    compare(rng, cases)


def arm(*words):
    return np.array(words, "<u4").view("<u2").tolist()


MARK = 0x3501  # adds r5, #1
SUBROUTINE = [0xE007, *[MARK] * 4, *arm(0xE2866001, 0xE12FFF1E), MARK]  # and a branch over it
JUMPS = {  # r0 has the address of halfword 8 as Thumb, and r1 as ARM
    "backwards": [0x2203, MARK, 0x3A01, 0xD1FC],
    "bl": [0xF000, 0xF806, *[MARK] * 8],
    "bl backwards": [0xE001, MARK, 0x4770, 0xF7FF, 0xFFFC],
    "blx to ARM": [0xF000, 0xE806, MARK, *SUBROUTINE],
    "blx from an odd half": [NOP, 0xF000, 0xE806, *SUBROUTINE],
    "blx back to Thumb": [0x4708, *[MARK] * 7, *arm(0xFBFFFFFF), *[MARK] * 4],
    "blx by a register": [0x4780, *[MARK] * 9],
    "mov stays in Thumb": [0x468F, *[MARK] * 9],
    "add to the pc": [0x2204, 0x4497, *[MARK] * 8],
    "pop to Thumb": [0xB401, 0xBD00, *[MARK] * 8],
    "pop to ARM and ldr back": [
        *(0xB401, 0xB402, 0xBD00, *[MARK] * 5),
        *(*arm(0xE280000C, 0xE58D0000, 0xE49DF004), MARK, MARK),
    ],
    "return to Thumb": [0x4708, *[MARK] * 7, *arm(0xE36FF0F3, 0xE281E00C, 0xE1B0F00E), MARK, MARK],
}


@pytest.mark.parametrize("name", JUMPS)
def test_jumps_and_changes_of_state(name):
    rng = np.random.default_rng(0)

    def registers(start):
        values = [start + 17, start + 16, *random_registers(rng)[2:]]
        values[SP], values[LR] = DTCM_START + 1024, 0
        return values

    compare(rng, [(JUMPS[name], registers)])


@pytest.mark.parametrize("half", [0xDE00, 0xDF00, 0xBE00, 0xB200, 0xB400, 0xE801, 0xC103])
def test_what_is_undefined_is_refused(half):
    processors = Processors([Program(np.array([half, NOP], "<u2").tobytes())], has_thumb=True)
    processors.cores["status"] |= THUMB
    with pytest.raises(CoreError, match="met the instruction"):
        processors.run(range(1), 100)
