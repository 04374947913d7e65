"""The runtime does the same on our simulator as on unicorn, and whenever its packets come."""

import numpy as np
import pytest

from spikeloom.emulator.arm.processors import Memory, Processors, Program
from spikeloom.emulator.arm.state import DTCM_START, NEVER, PACKET
from spikeloom.mapper.backend.arm968.build import core_programs
from spikeloom.mapper.backend.arm968.records import CONSTANTS
from spikeloom.mapper.backend.memory import WORKERS, lay_out_cores
from spikeloom.targets.schema.chip import Core
from tests.emulator.arm.test_instructions import ARM, SLEEP, arm926
from tests.networks import random_network, target_with
from tests.running import image_of

pytest.importorskip("ziglang")
TICKS, TICK_CYCLES = 12, 200_000
PATIENCE = 20_000_000  # microseconds, so that code which hangs does not stop the tests
NAMES = {address: name for name, address in reversed(CONSTANTS.items())}  # before their bits


def lone_cores(seed):
    """Each working core's program and memory, with random packets for it in each tick."""
    image = image_of(random_network(seed), target_with(core={"max_team": 1}))
    program, rng = image.program, np.random.default_rng(seed)
    for memory in lay_out_cores(image, stream_ticks=4):
        if memory.first_tick == WORKERS:
            rows = program.subscriptions.row
            keys = program.subscriptions.key[program.rows.core[rows] == memory.core]
            ticks = []
            for _ in range(TICKS):
                packets = np.zeros(len(keys), PACKET)
                packets["key"], packets["time"] = rng.permutation(keys), NEVER
                packets["payload"] = rng.integers(-(2**14), 2**14, len(keys)) % 2**32
                ticks.append(packets[: (len(keys) + 1) // 2])
            yield core_programs(image, [memory.core])[0], memory, ticks


def sdram_of(memory):
    return memory.sdram.tobytes().ljust(memory.sdram_bytes, b"\0")


def on_ours(runtime, memory, ticks, rng=None):
    """With `rng`, packets come at random moments of the work of the tick before."""
    sdram = Memory(memory.sdram_address, sdram_of(memory))
    core, sent = Processors([Program(runtime.code, runtime.functions)], [[sdram]]), []
    core.write(0, DTCM_START, memory.dtcm.tobytes())
    start, length = 200, 1
    for tick, packets in enumerate([*ticks, ticks[0][:0]]):
        if tick:
            start = core.begin_tick(slice(0, 1), tick)[0]
        packets = packets.copy()
        if rng:
            packets["time"] = start + 100 + np.sort(rng.integers(length, size=len(packets)))
        before = core.cores["work"][0]
        core.deliver(np.arange(1), packets)
        core.run(range(1), 10**9)
        length = core.cores["work"][0] - before
        sent += [(p["key"], p["payload"] * p["has_payload"]) for p in core.take_sent()]
    data = core.read(0, DTCM_START, len(memory.dtcm))[CONSTANTS["RUNTIME_BYTES"] :]
    return sent, data, core.read(0, memory.sdram_address, memory.sdram_bytes)


class OnUnicorn:
    """With devices that take no time."""

    def __init__(self, runtime, memory):
        self.memory = memory
        self.machine = machine = arm926(runtime.code)
        self.registers, self.sent, self.time = {}, [], 0
        machine.mem_write(DTCM_START, memory.dtcm.tobytes())
        machine.mem_map(CONSTANTS["SDRAM_BASE"], 2**25)
        machine.mem_write(memory.sdram_address, sdram_of(memory))
        for base in 0x1000_0000, 0x1100_0000, 0x1F00_0000, 0x3000_0000:
            machine.mmio_map(base, 4096, self.read, base, self.write, base)
        start, size = runtime.functions["idle_for_tick"]
        idling = np.frombuffer(runtime.code[start : start + size], "<u4")
        is_sleep = idling & 0xFFFF0FFF == SLEEP  # with any register
        (self.sleep,) = (start + 4 * np.flatnonzero(is_sleep)).tolist()
        machine.reg_write(ARM.UC_ARM_REG_CPSR, 0xD3)
        machine.emu_start(0, self.sleep)

    def read(self, machine, offset, size, base):
        self.time += 5000
        changing = {"TIMER2_COUNT": ~self.time % 2**32, "COMMS_TX_CONTROL": 1 << 28}
        return (self.registers | changing).get(NAMES[base + offset], 0)

    def write(self, machine, offset, size, value, base):
        name, held = NAMES[base + offset], self.registers
        held[name] = value
        if name == "COMMS_TX_KEY":
            self.sent.append((value, held["COMMS_TX_DATA"] if held["COMMS_TX_CONTROL"] else 0))
        elif name == "DMA_DESCRIPTION":
            ends = held["DMA_SDRAM_ADDRESS"], held["DMA_TCM_ADDRESS"]
            source, destination = ends[::-1] if value >> 19 & 1 else ends
            machine.mem_write(destination, bytes(machine.mem_read(source, value & 0x1FFFF)))

    def interrupt(self, vector, mode):
        """Take it on waking, and go on until the next sleep."""
        machine = self.machine
        status = machine.reg_read(ARM.UC_ARM_REG_CPSR)
        machine.reg_write(ARM.UC_ARM_REG_CPSR, status & ~0x1F | mode)
        machine.reg_write(ARM.UC_ARM_REG_SPSR, status)
        machine.reg_write(ARM.UC_ARM_REG_LR, self.sleep + 8)
        machine.emu_start(vector, self.sleep, PATIENCE)
        assert machine.reg_read(ARM.UC_ARM_REG_PC) == self.sleep

    def run(self, ticks):
        for tick, packets in enumerate(ticks, 1):
            for key, payload in packets[["key", "payload"]].tolist():
                self.registers |= {"COMMS_RX_KEY": key, "COMMS_RX_DATA": payload}
                self.interrupt(0x1C, 0xD1)
            self.time = tick * TICK_CYCLES
            self.interrupt(0x18, 0x92)
        memory, read = self.memory, self.machine.mem_read
        data = bytes(read(DTCM_START, len(memory.dtcm)))[CONSTANTS["RUNTIME_BYTES"] :]
        return self.sent, data, bytes(read(memory.sdram_address, memory.sdram_bytes))


@pytest.mark.parametrize("seed", range(4))
def test_unicorn_sends_the_same_packets_and_leaves_the_same_memory(seed):
    payloads = set()
    for runtime, memory, ticks in lone_cores(seed):
        ours = on_ours(runtime, memory, ticks)
        assert ours == OnUnicorn(runtime, memory).run(ticks)
        payloads |= {payload for _, payload in ours[0]}
    assert len(payloads) > 5


@pytest.mark.parametrize("seed", range(4, 6))
def test_packets_may_interrupt_the_work_anywhere(seed):
    cores = list(lone_cores(seed))
    assert cores
    for runtime, memory, ticks in cores:
        assert on_ours(runtime, memory, ticks, np.random.default_rng(seed)) == on_ours(
            runtime, memory, ticks
        )


def test_the_target_reserves_what_the_runtime_takes():
    assert Core().dtcm_reserved == CONSTANTS["RUNTIME_BYTES"]
