"""Seeded random instructions do what they do in unicorn, which is QEMU's ARM."""

import numpy as np
import pytest

from spikeloom.emulator.arm.instructions import PC, WORD, Kind, decode
from spikeloom.emulator.arm.processors import CoreError, Processors, Program
from spikeloom.emulator.arm.state import DTCM_START, SATURATED

unicorn = pytest.importorskip("unicorn")
ARM = unicorn.arm_const
REGISTERS = [getattr(ARM, f"UC_ARM_REG_R{i}") for i in range(15)]
DTCM, BASE, INDEX = 64 * 1024, 11, 12  # the last two are kept for addresses
SLEEP = 0xEE070F90
EDGES = 0, 1, 2, 31, 32, 33, 255, 256, 0x7FFF, 0x8000, 0xFFFF, 2**30, 2**31 - 1, 2**31, 0x80008000
# Each family of instructions: the bits that are fixed, and those that are drawn.
FAMILIES = {
    "data with a constant": (0x02000000, 0x01FFFFFF),
    "data with a shift": (0x00000000, 0x01FFFFEF),
    "data shifted by 0": (0x00000000, 0x01FFF06F),
    "data shifted by a register": (0x00000010, 0x01FFFF6F),
    "moves": (0x01A00000, 0x0250FFFF),
    "comparisons": (0x01100000, 0x026F0FFF),
    "multiplications": (0x00000090, 0x00FFFF0F),
    "plain multiplications": (0x00000090, 0x001F0F0F),
    "multiplications of halves": (0x01000080, 0x006FFF6F),
    "plain multiplications of halves": (0x01200080, 0x004F0F6F),
    "saturating sums": (0x01000050, 0x006FF00F),
    "leading zeros": (0x016F0F10, 0x0000F00F),
    "writing flags": (0x0128F000, 0x0000000F),
    "words and bytes": (0x04000000 | BASE << 16, 0x01F0F03F),
    "indexed words and bytes": (0x06000000 | BASE << 16 | INDEX, 0x01F0F180),
    "halves and doubles": (0x00400090 | BASE << 16, 0x01B0F36F),
    "indexed halves and doubles": (0x00000090 | BASE << 16 | INDEX, 0x01B0F060),
    "multiples": (0x08000000 | BASE << 16, 0x01B067FF),
    "swaps": (0x01000090 | BASE << 16, 0x0040F00F),
    "branches": (0x0A000000, 0x01000001),
}
ALIGN_BASE = 0xE3C00007 | BASE << 16 | BASE << 12  # bic


def arm926(code):
    """The nearest to the ARM968 that unicorn has: ARMv5TEJ."""
    machine = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_ARM)
    machine.ctl_set_cpu_model(ARM.UC_CPU_ARM_926)
    machine.mem_map(0, 32 * 1024)
    machine.mem_map(DTCM_START, DTCM)
    machine.mem_write(0, code)
    return machine


def usable(rng, family, count):
    """Random words of a family that are defined, and that leave the addresses valid."""
    fixed, drawn = FAMILIES[family]
    condition = np.where(rng.random(count) < 0.6, 14, rng.integers(0, 15, count))
    words = condition << 28 | fixed | rng.integers(0, 2**28, count) & drawn
    op = decode(words)
    moves = np.isin(op["kind"], [Kind.LOAD, Kind.STORE])
    written = np.where(moves, op["mask"] * (op["kind"] == Kind.LOAD), 1 << op["rd"].astype(int))
    written |= 1 << op["rd_high"].astype(int)
    keep = (op["kind"] != Kind.UNKNOWN) & (written & (1 << BASE | 1 << INDEX | 1 << PC) == 0)
    keep &= ~moves | (op["constant"] & op["alignment"] == 0)
    keep &= ~np.isin(op["kind"], [Kind.READ_STATUS, Kind.WRITE_STATUS]) | ("flags" in family)
    keep &= ~op["jumps"] | (family == "branches")
    keep &= ~(moves | (op["kind"] == Kind.SWAP)) | (op["rn"] == BASE) & (fixed >> 16 & 15 == BASE)
    return words[keep].tolist()


def random_registers(rng):
    edges = rng.choice(EDGES, 15) * rng.choice([1, -1], 15) & WORD
    registers = np.where(rng.random(15) < 0.5, edges, rng.integers(0, 2**32, 15))
    registers[[BASE, INDEX]] = DTCM_START + DTCM // 2, 8 * rng.integers(0, 4)
    return registers.tolist()


def compare(rng, streams):
    """Runs each stream from random registers, one after another in the same memory."""
    words = [word for stream in streams for word in (*stream, SLEEP)]
    code, data = np.array(words, "<u4").tobytes(), rng.bytes(DTCM)
    ours, theirs, start = Processors([Program(code)]), arm926(code), 0
    core = ours.cores[0]
    ours.write(0, DTCM_START, data)
    theirs.mem_write(DTCM_START, data)
    for stream in streams:
        registers, flags = random_registers(rng), int(rng.integers(16))
        core["r"][:15], core["flags"], core["status"] = registers, flags, 0xD3
        core["pc"], core["is_asleep"] = start, False
        theirs.reg_write(ARM.UC_ARM_REG_CPSR, flags << 28 | 0xD3)
        for register, value in zip(REGISTERS, registers, strict=True):
            theirs.reg_write(register, value)
        ours.run(range(1), 10**9)
        theirs.emu_start(start, start + 4 * len(stream))
        shown = [f"{word:08x}" for word in stream]
        assert core["r"][:15].tolist() == [theirs.reg_read(r) for r in REGISTERS], shown
        status = theirs.reg_read(ARM.UC_ARM_REG_CPSR) & (15 << 28 | SATURATED | 255)
        assert core["flags"] << 28 | core["status"] == status, shown
        start += 4 * len(stream) + 4
    assert ours.read(0, DTCM_START, DTCM) == theirs.mem_read(DTCM_START, DTCM)


@pytest.mark.parametrize("family", [family for family in FAMILIES if family != "branches"])
def test_each_instruction_alone(family):
    rng = np.random.default_rng(list(family.encode()))
    words = usable(rng, family, 1500)[:600]
    assert len(words) > 150
    compare(rng, [[word] for word in words])


@pytest.mark.parametrize("seed", range(3))
def test_streams_of_all_kinds(seed):
    rng = np.random.default_rng(seed)
    pools = [usable(rng, family, 300) for family in FAMILIES]
    streams = []
    for _ in range(60):
        stream = []
        for family in rng.integers(len(pools), size=30):
            # A branch skips one or two of these, so the last of them always runs.
            stream += [int(rng.choice(pools[family])), ALIGN_BASE, ALIGN_BASE, ALIGN_BASE]
        streams.append(stream)
    compare(rng, streams)


def test_each_mode_keeps_its_own_registers():
    rng, streams = np.random.default_rng(0), []
    for _ in range(40):
        stream = []
        for mode in rng.choice([0xD1, 0xD2, 0xD3, 0xDF], 12).tolist():
            stream.append(0xE321F000 | mode)  # msr cpsr_c
            for source, result in rng.integers(0, 15, (4, 2)).tolist():
                stream.append(0xE2800001 | source << 16 | result << 12)  # add 1
            stream.append(0xE10F0000)  # mrs r0, cpsr
            stream.append(0xE20000FF)  # and r0, r0, #255, as unicorn has bits of later ARMs there
        streams.append([*stream, 0xE321F0D3])
    compare(rng, streams)


def test_any_word_is_run_or_refused():
    """With every register at 0, nothing can reach memory but the code."""
    rng, outcomes = np.random.default_rng(1), set()
    for word in rng.integers(0, 2**28, 150).tolist():
        processors = Processors([Program(np.array([0xE << 28 | word], "<u4").tobytes())], dtcm=256)
        try:
            processors.run(range(1), 1000)
            outcomes.add("ran")
        except CoreError as error:
            assert "core 0" in str(error)
            outcomes.add("refused")
    assert outcomes == {"ran", "refused"}
