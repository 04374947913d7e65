"""The monitors of all the chips: they start and stop programs, carry mail and keep the watchdog."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from ipaddress import IPv4Address

import numpy as np

from spikeloom.emulator.arm.devices.interrupts import FROM_CORE
from spikeloom.emulator.arm.instructions import LR, SP
from spikeloom.emulator.arm.state import CORES_ON_A_CHIP, FAULTS, NEVER, Fault
from spikeloom.emulator.board import layout as L
from spikeloom.emulator.board.aplx import load_aplx
from spikeloom.emulator.board.booting import boot
from spikeloom.emulator.board.chip import Chip, field
from spikeloom.emulator.board.hardware import BadAddress, Hardware
from spikeloom.emulator.board.heaps import Heap, Routes
from spikeloom.emulator.board.layout import CoreState, Field, Mail, Signal, Variable
from spikeloom.emulator.board.messages import Message, Refusal, Result
from spikeloom.emulator.board.observations import Observer

_PING_PERIOD = 10  # milliseconds, in which each chip pings one of its cores
_MAIL_TIME, _PATIENCE = 50e-6, 1e-3  # seconds: to pass on a message (estimated), and for a core
_UNDEFINED_INSTRUCTION, _DATA_ABORT = 2, 5  # SARK's numbers for them


class Monitor:
    def __init__(
        self, hardware: Hardware, address: IPv4Address, say: Callable[[str], None]
    ) -> None:
        """`say` is told why a core has stopped."""
        self.hardware, self._say = hardware, say
        self.chips = boot(hardware, address)
        self._by_number = {chip.number: chip for chip in self.chips.values()}
        self.observer = Observer(hardware)
        self.outgoing = deque[Message]()
        """What the cores have sent."""
        self.states = self._of_every_core(Field.STATE)
        self._mailboxes = self._of_every_core(Field.COMMAND_IN)
        self.applications = np.zeros_like(self.states)
        self._usable = self.states == CoreState.IDLE
        self._monitors = hardware.chips["first_core"] + hardware.chips["monitor"]
        self._clocks = hardware.on_every_chip(Variable.MILLISECONDS, "<u8")
        self._limits = hardware.on_every_chip(Variable.WATCHDOG, "u1")[:, 0]
        self._missed = np.zeros(self.states.shape, int)
        self._pinged: list[tuple[Chip, int]] = []
        self._millisecond, self._milliseconds = self.cycles(1e-3), 0

    def cycles(self, seconds: float) -> int:
        return max(round(seconds * self.hardware.target.core.clock), 1)

    @property
    def is_at_rest(self) -> bool:
        """Whether nothing more would happen, however long it ran. Time then stands still."""
        if self.hardware.due < NEVER:
            return False
        cores, physical = self.hardware.cores, self.hardware.physical
        listens = (cores["fault"] == 0) & (cores["enabled"] & FROM_CORE > 0)
        listens = np.take_along_axis(listens.reshape(physical.shape), physical, axis=1)
        return not (self._is_watched() & (~listens | (self._mailboxes > 0))).any()

    def run(self, until: int) -> None:
        """It stops sooner if that takes more than a few milliseconds of the host's time."""
        hardware, next_millisecond = self.hardware, (self._milliseconds + 1) * self._millisecond
        hardware.run(min(until, next_millisecond))
        if hardware.state.clock["has_news"][0]:
            self._read_news()
        elif hardware.due == NEVER and not self.is_at_rest:
            hardware.skip_to(max(min(until, next_millisecond), hardware.now))
        if hardware.now >= next_millisecond:
            self._milliseconds = self._clocks[:] = self._milliseconds + 1
            self._keep_watch()

    def wait(self, is_over: Callable[[], bool], seconds: float = _PATIENCE) -> bool:
        """Let the cores run for so long at most."""
        end = self.hardware.now + self.cycles(seconds)
        while not is_over() and self.hardware.now < end and self.hardware.due < NEVER:
            self.run(min(self.hardware.now + self.cycles(1e-6 + seconds / 200), end))
        return is_over()

    def wait_for_locks(self, chip: Chip) -> None:
        """Cores hold these while they change what they share with the monitor."""
        self.wait(lambda: not chip.registers["locks"].any())

    def start(self, chip: Chip, order: int) -> None:
        """Run the binary that is staged. `order` has an application, flags and a mask of cores."""
        application, flags, mask = order >> 24, order >> 18 & 63, order & 0x3FFFF
        cores = [core for core in range(CORES_ON_A_CHIP) if mask >> core & 1]
        if not self._usable[chip.number, cores].all():
            raise Refusal
        for core in cores:
            self._make_idle(chip, core)
            self.applications[chip.number, core] = application
            chip.put(field(core, Field.STATE), "2B", CoreState.STARTING, application)
            try:
                loaded = load_aplx(self.hardware, chip.cores[core], L.STAGING)
                self.hardware.start(chip.cores[core], *loaded, flags << 8 | application)
            except BadAddress as error:
                self._halt(chip, core, CoreState.ERROR, f"did not start: {error}")
        chip.registers["flags"] |= mask
        self._update_record(chip, application)

    def signal(self, order: int) -> None:
        """`order` has the signal, a mask of applications' numbers, and an application."""
        signal, application = order >> 16 & 15, order & 255
        is_meant = np.arange(256) & (order >> 8 & 255) == application
        chosen = is_meant[self.applications] & self._usable
        if signal > Signal.STOP:
            chosen &= self._has_program()
        if signal in (Signal.SYNC0, Signal.SYNC1):
            self.hardware.begin_failures()
        elif signal > Signal.STOP:
            self.wait(lambda: not self._mailboxes[chosen].any())
        for chip in self.chips.values():
            for core in np.flatnonzero(chosen[chip.number]).tolist():
                self._signal_core(chip, core, signal)
        for chip in self.chips.values() if signal == Signal.STOP else ():
            self.wait_for_locks(chip)
            for number in np.flatnonzero(is_meant).tolist():
                with suppress(BadAddress):  # a wild core may have written over the books
                    self._free(chip, number)

    def post(self, chip: Chip, core: int, message: Message) -> None:
        if not self.wait(lambda: not self._mailboxes[chip.number, core]):
            raise Refusal(Result.TIMEOUT)
        self.wait_for_locks(chip)
        if not (address := chip.get(Variable.FREE_MESSAGE)):
            raise Refusal(Result.NO_BUFFER)
        used, data = chip.get(Variable.USED_MESSAGES, "H"), bytes(message)
        chip.put(Variable.FREE_MESSAGE, "IH", chip.get(address), used + 1 & 0xFFFF)
        chip.put(address + 4, f"H2x{len(data)}s", len(data), data)
        self._mail(chip, core, Mail.MESSAGE, address)
        self.wait(lambda: False, _MAIL_TIME)

    def note_all(self) -> None:
        """Have the observer see the programs that are still loaded."""
        for number, core in np.argwhere(self._has_program()).tolist():
            self.observer.note(self._by_number[number], core)

    def _of_every_core(self, offset: Field) -> np.ndarray:
        every = self.hardware.on_every_chip
        return every(field(0, offset), "u1", CORES_ON_A_CHIP, L.CORE_BLOCK_BYTES)

    def _has_program(self) -> np.ndarray:
        return self._usable & (self.states != CoreState.IDLE)

    def _is_watched(self) -> np.ndarray:
        is_on = self._limits[:, None] > 0
        return self._has_program() & (self.states >= CoreState.STARTING) & is_on

    def _mail(self, chip: Chip, core: int, command: Mail, word: int) -> None:
        if not self._mailboxes[chip.number, core]:  # it took the last, so it is alive, however busy
            self._missed[chip.number, core] = 0
        chip.put(field(core, Field.MAIL_IN), "I", word)
        self._mailboxes[chip.number, core] = command
        chip.interrupt(core)

    def _signal_core(self, chip: Chip, core: int, signal: int) -> None:
        if signal <= Signal.STOP:
            self._make_idle(chip, core)
            if signal == Signal.POWER_DOWN:
                self.states[chip.number, core] = CoreState.OFF
        elif signal in (Signal.SYNC0, Signal.SYNC1):
            chip.registers["flags"] &= ~(1 << core)
            chip.registers["flags"] |= (signal == Signal.SYNC1) << core
            chip.interrupt(core)
        else:
            self._mail(chip, core, Mail.SIGNAL, signal)

    def _make_idle(self, chip: Chip, core: int) -> None:
        if self.states[chip.number, core] != CoreState.IDLE:
            self.observer.note(chip, core)
        if self._mailboxes[chip.number, core] == Mail.MESSAGE:
            self._give_back(chip, chip.get(field(core, Field.MAIL_IN)))
        self.hardware.reset(chip.cores[core])
        chip.put(field(core, Field.REGISTERS), f"{Field.USER}x")
        chip.put(field(core, Field.PHYSICAL), "2B", chip.physical[core], CoreState.IDLE)
        self.applications[chip.number, core] = self._missed[chip.number, core] = 0

    def _free(self, chip: Chip, application: int) -> None:
        for heap in L.SDRAM_HEAP, L.SYSRAM_HEAP, L.SYSTEM_HEAP:
            Heap(chip, heap).free_application(application)
        Routes(chip).free_application(application)
        self._update_record(chip, application)

    def _update_record(self, chip: Chip, application: int) -> None:
        """It has a count of cores, a flag, a semaphore, the leading core and a mask of them all."""
        record = chip.get(Variable.APPLICATIONS) + 8 * application
        is_own = (self.applications[chip.number] == application) & self._usable[chip.number]
        cores = np.flatnonzero(is_own).tolist()
        semaphore, leader = chip.view(record + 2, 2)
        if not chip.get(record, "B"):
            semaphore, leader = 0, min(cores, default=0)
        mask = sum(1 << core for core in cores)
        chip.put(record, "4BI", len(cores), not cores, semaphore, leader, mask)

    def _read_news(self) -> None:
        cores = self.hardware.cores
        for core in self.hardware.live[cores["fault"][self.hardware.live] > 0].tolist():
            self._report_fault(*self._locate(core))
        for number in np.flatnonzero(cores["lines"][self._monitors] & FROM_CORE).tolist():
            if self.hardware.chips["locks"][number].any():
                self.hardware.disturb(number)  # so that this is tried again
            else:
                cores["lines"][self._monitors[number]] &= ~FROM_CORE
                self._collect(self._by_number[number])

    def _collect(self, chip: Chip) -> None:
        senders = chip.get(Variable.OUTGOING)
        chip.put(Variable.OUTGOING, "I", 0)
        for core in range(CORES_ON_A_CHIP):
            if senders >> core & 1 and chip.get(field(core, Field.COMMAND_OUT), "B"):
                chip.put(field(core, Field.COMMAND_OUT), "B", Mail.NONE)
                address = chip.get(field(core, Field.MAIL_OUT))
                with suppress(BadAddress):
                    data = bytes(chip.view(address + 8, chip.get(address + 4, "H")))
                    self.outgoing.extend(filter(None, [Message.parse(data)]))
                self._give_back(chip, address)

    def _give_back(self, chip: Chip, message: int) -> None:
        with suppress(BadAddress):
            chip.put(message, "I", chip.get(Variable.FREE_MESSAGE))
            used = chip.get(Variable.USED_MESSAGES, "H")
            chip.put(Variable.FREE_MESSAGE, "IH", message, used - 1 & 0xFFFF)

    def _locate(self, number: int) -> tuple[Chip, int]:
        chip = self._by_number[number // CORES_ON_A_CHIP]
        return chip, chip.cores.index(number)

    def _report_fault(self, chip: Chip, core: int) -> None:
        """On silicon most of these are exceptions, whose handler in SARK does the same."""
        own = self.hardware.cores[chip.cores[core]]
        if own["fault"] == Fault.STOPPED:
            self.hardware.stop(chip.cores[core])
            return
        word = int.from_bytes(chip.view(min(own["last_pc"], 2**15 - 4), 4, core), "little")
        what = FAULTS[own["fault"]].format(word=word, detail=own["fault_detail"])
        code = _UNDEFINED_INSTRUCTION if own["fault"] == Fault.INSTRUCTION else _DATA_ABORT
        status, registers = own["flags"] << 28 | own["status"], own["r"]
        saved = *registers[:8], status, registers[SP], registers[LR]
        chip.put(field(core, Field.REGISTERS), "11IB", *(word & 0xFFFFFFFF for word in saved), code)
        self._halt(chip, core, CoreState.ERROR, f"{what}, at {own['last_pc']:#06x}")

    def _halt(self, chip: Chip, core: int, state: CoreState, what: str) -> None:
        self.hardware.stop(chip.cores[core])
        self.states[chip.number, core] = state
        self._say(f"The program on {chip.core_name(core)} {what}.")

    def _keep_watch(self) -> None:
        """A core has a millisecond in which to answer a ping."""
        for chip, core in self._pinged:
            is_silent = self._mailboxes[chip.number, core] != Mail.NONE
            missed = self._missed[chip.number, core] = is_silent * (
                self._missed[chip.number, core] + 1
            )
            if missed >= self._limits[chip.number] and self._is_watched()[chip.number, core]:
                self._halt(chip, core, CoreState.WATCHDOG, "did not answer the watchdog")
        self._pinged, (turn, phase) = [], divmod(self._milliseconds, _PING_PERIOD)
        if not phase:
            core = 1 + turn % (CORES_ON_A_CHIP - 1)
            for number in np.flatnonzero(self._is_watched()[:, core]).tolist():
                self._pinged.append((self._by_number[number], core))
                if not self._mailboxes[number, core]:
                    self._mail(self._by_number[number], core, Mail.PING, 0)
        for failed in (
            self.hardware.failed_cores() if self.hardware.target.faults.failing_cores else ()
        ):
            self.hardware.stop(failed)
