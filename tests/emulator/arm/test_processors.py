"""Cycles against the manuals' own examples, then devices and faults. Code is in machine words."""

import numpy as np
import pytest

from spikeloom.emulator.arm.processors import CoreError, Memory, Processors, Program
from spikeloom.emulator.arm.state import DTCM_START, NEVER, PACKET

SLEEP, SDRAM = 0xEE070F90, 0x7000_0000
WORDS = {
    "nop": 0xE1A0C00C,
    "add r2, r0, r3": 0xE0802003,
    "add r4, r0, r5": 0xE0804005,
    "add r2, r3, r4, lsl r5": 0xE0832514,
    "addeq r2, r3, r4, lsl r5": 0x00832514,
    "add pc, pc, #0": 0xE28FF000,
    "mov pc, r9": 0xE1A0F009,
    "ldr r0, [r1]": 0xE5910000,
    "ldr r0, [r1, r3, lsl #2]": 0xE7910103,
    "ldr r0, [r8]": 0xE5980000,
    "ldr r0, [pc, #-8]": 0xE51F0008,
    "ldr pc, [r1]": 0xE591F000,
    "ldrb r0, [r1, #1]": 0xE5D10001,
    "ldrd r2, [r1]": 0xE1C120D0,
    "str r0, [r1]": 0xE5810000,
    "ldm r1, {r0}": 0xE8910001,
    "ldm r1, {r0, r2, r3}": 0xE891000D,
    "ldm r1, {r0, r2, r4}": 0xE8910015,
    "ldm r1, {r0, r2, pc}": 0xE8918005,
    "stm r1, {r0, r2}": 0xE8810005,
    "swp r0, r2, [r1]": 0xE1010092,
    "mul r6, r7, r8": 0xE0060897,
    "mul r0, r1, r2": 0xE0000291,
    "muls r0, r1, r2": 0xE0100291,
    "mla r2, r3, r4, r0": 0xE0220493,
    "mla r0, r3, r4, r0": 0xE0200493,
    "smull r2, r0, r3, r4": 0xE0C02493,
    "smull r0, r2, r3, r4": 0xE0C20493,
    "smlabb r0, r3, r4, r0": 0xE1000483,
    "smlalbb r0, r2, r3, r4": 0xE1420483,
    "qadd r0, r4, r5": 0xE1050054,
    "mrs r0, cpsr": 0xE10F0000,
    "msr cpsr_c, #0xd3": 0xE321F0D3,
    "b next": 0xEAFFFFFF,
    "beq next": 0x0AFFFFFF,
}


def machine(words, memories=((),), functions=None):
    code = np.array(words, "<u4").tobytes()
    return Processors([Program(code, functions or {"main": (0, len(code))})], memories, 1024)


@pytest.mark.parametrize(
    ("code", "cycles"),
    [
        # DDI 0165B, page 8-22
        ("ldrb r0, [r1, #1]; add r2, r0, r3; add r4, r0, r5", 3 + 2),
        ("ldrb r0, [r1, #1]; mul r6, r7, r8; add r4, r0, r5", 4),
        ("ldr r0, [r1]; str r0, [r1]", 2 + 1),
        ("ldr r0, [r1]; mla r2, r3, r4, r0", 3 + 1),
        ("ldr r0, [r1]; nop; str r0, [r1]", 3),
        ("ldr r0, [r1]; stm r1, {r0, r2}", 3 + 1),
        # DDI 0214B, 9.9.1 and 9.10.1
        ("mul r0, r1, r2; add r2, r0, r3", 3 + 1),
        ("mla r0, r3, r4, r0; str r0, [r1]", 3 + 1),
        ("mla r0, r3, r4, r0; mla r0, r3, r4, r0", 4),
        ("muls r0, r1, r2; add r2, r0, r3", 5),
        ("qadd r0, r4, r5; add r2, r0, r3", 2 + 1),
        ("qadd r0, r4, r5; str r0, [r1]", 2),
        ("qadd r0, r4, r5; mla r0, r3, r4, r0", 3),
        # The tables of cycle counts
        ("add r2, r3, r4, lsl r5", 2),
        ("addeq r2, r3, r4, lsl r5", 1),
        ("add pc, pc, #0; nop", 3),
        ("mov pc, r9", 4),
        ("ldr r0, [r1]; add r2, r0, r3", 2 + 1),
        ("ldr r0, [r1, r3, lsl #2]; add r2, r0, r3", 3 + 1),
        ("ldrb r0, [r1, #1]; nop; add r2, r0, r3", 3 + 1),
        ("ldr pc, [r1]", 5),
        ("ldrd r2, [r1]; add r2, r0, r3", 3 + 1),
        ("ldm r1, {r0}", 2),
        ("ldm r1, {r0, r2, r3}; add r2, r0, r3", 4 + 1),
        ("ldm r1, {r0, r2, r4}; add r2, r0, r3", 4),
        ("ldm r1, {r0, r2, pc}", 3 + 4),
        ("swp r0, r2, [r1]; add r2, r0, r3", 3 + 1),
        ("smull r2, r0, r3, r4; add r4, r0, r5", 4 + 1),
        ("smull r0, r2, r3, r4; add r4, r0, r5", 4),
        ("smlabb r0, r3, r4, r0; smlabb r0, r3, r4, r0; add r2, r0, r3", 3 + 1),
        ("smlalbb r0, r2, r3, r4; smlalbb r0, r2, r3, r4", 4),
        ("mrs r0, cpsr; msr cpsr_c, #0xd3", 5),
        ("b next; beq next", 4),
        # Slower memories
        ("ldr r0, [pc, #-8]", 2),
        ("ldr r0, [r8]", 21),
    ],
)
def test_cycles(code, cycles):
    words = [WORDS[line] for line in code.split("; ")]
    processors, end = machine(words, [[Memory(SDRAM, bytes(4))]]), 4 * len(words)
    processors.cores[0]["r"][[1, 8, 9]] = DTCM_START, SDRAM, end
    processors.write(0, DTCM_START, np.full(3, end, "<u4").tobytes())
    processors.run(range(1), 100)
    assert processors.cycles_by_function(0)["main"] == cycles


def test_a_call_gives_its_result_and_the_cycles_of_each_function():
    double = [0xE0800000, 0xE12FFF1E]  # add r0, r0, r0; bx lr
    twice = [0xE52DE004, 0xEBFFFFFB, 0xEBFFFFFA, 0xE49DF004]  # push lr; bl; bl; pop pc
    processors = machine(double + twice, functions={"double": (0, 8), "twice": (8, 16)})
    assert processors.call(0, "twice", 5) == 20
    cycles = processors.cycles_by_function(0)
    assert (cycles["double"], cycles["twice"]) == (2 * 4, 1 + 2 * 3 + 5)


@pytest.mark.parametrize(
    ("word", "address", "message"),
    [
        (0xEF000000, 0, "met the instruction 0xef000000"),  # swi
        (0xE6BF0070, 0, "met the instruction 0xe6bf0070"),  # sxth, which came with ARMv6
        (0xE5910000, DTCM_START + 1024, "used the address 0x00400400, where it has no memory"),
        (0xE5910000, DTCM_START + 2, "0x00400002, which is not aligned"),
        (0xE1C120D0, DTCM_START + 4, "0x00400004, which is not aligned"),  # ldrd
        (0xE5910000, 0x1100_0FF0, "0x11000ff0, where it has no memory or register"),
        (0xE5810000, 0, "wrote over its code"),
        (0xE12FFF11, 1, "jumped to 0x00000001"),  # bx, into Thumb
        (0xEAFFFF00, 0, "jumped to 0xfffffc08"),
        (0xE321F0D0, 0, "whose mode the simulator does not know"),
        (0xEAFFFFFE, 0, "does not come to the end of its work"),
    ],
)
def test_a_fault_names_the_core_and_the_function(word, address, message):
    processors = machine([word], [(), ()])
    processors.cores[0]["is_asleep"], processors.cores[1]["r"][1] = True, address
    with pytest.raises(CoreError, match=f"In main, at 0x0000, core 1 .*{message}"):
        processors.run(range(2), 1000)


def test_each_packet_interrupts_and_can_be_sent_on():
    start = [
        0xE3A0041F,  # mov r0, #0x1f000000
        0xE3A01401,  # mov r1, #1 << 24
        0xE580100C,  # str r1, [r0, #12]: a packet is a fast interrupt
        0xE5801010,  # str r1, [r0, #16]
        0xE321F01F,  # msr cpsr_c, #0x1f
        SLEEP,
        0xEAFFFFFD,  # b the sleep
    ]
    handler = [
        0xE3A08201,  # mov r8, #0x10000000
        0xE5989010,  # ldr r9, [r8, #16]
        0xE598A014,  # ldr r10, [r8, #20]
        0xE588A004,  # str r10, [r8, #4]: the key as the payload
        0xE5889008,  # str r9, [r8, #8]
        0xE25EF004,  # subs pc, lr, #4
    ]
    processors = machine(start + handler, functions={"idle_": (0, 28), "echo": (28, 24)})
    packets = np.zeros(5000, PACKET)  # more than the outbox holds
    packets["key"], packets["payload"], packets["has_payload"] = np.arange(5000), 7, 1
    packets["time"] = NEVER
    processors.deliver(np.arange(1), packets)
    processors.run(range(1), 10**6)
    sent = processors.take_sent()
    assert sent["payload"].tolist() == list(range(5000)) and set(sent["key"]) == {7}
    each = 3 + 1 + 4 * (1 + 3) + 1 + 3  # entry, mov, four registers, an interlock, return
    assert set(np.diff(sent["work"])) == {each}
    assert processors.cycles_by_function(0)["echo"] == 5000 * each


def test_a_transfer_takes_its_time_and_cores_share_memory():
    transfer = [
        0xE3A00203,  # mov r0, #0x30000000: the DMA controller
        0xE5802004,  # str r2, [r0, #4]
        0xE5801008,  # str r1, [r0, #8]
        0xE580300C,  # str r3, [r0, #12]
        0xE5914000,  # ldr r4, [r1]: too early
        0xE5905014,  # ldr r5, [r0, #20]
        0xE3150001,  # tst r5, #1
        0x1AFFFFFC,  # bne
    ]
    shared = Memory(SDRAM, bytes(400))
    processors = machine(transfer, [[shared], [shared]])
    processors.write(0, DTCM_START, bytes(range(1, 201)) * 2)
    processors.cores["r"][:, 1:4] = [DTCM_START, SDRAM, 1 << 19 | 400], [DTCM_START, SDRAM, 400]
    processors.run(range(1), 1000)
    processors.run(range(1, 2), 1000)
    assert processors.read(1, DTCM_START, 400) == bytes(range(1, 201)) * 2
    assert processors.cores[1]["r"][4] == 0
    assert 13 + 20 + 3 * 100 < processors.cores[1]["now"] < 13 + 20 + 3 * 100 + 20
