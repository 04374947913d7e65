"""Pass messages between the host, the monitors and the cores, and let time go by in between."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from spikeloom.emulator.arm.memory import LOADING
from spikeloom.emulator.board.booting import board_version
from spikeloom.emulator.board.commands import COUNT, IP_TAG, Call, perform
from spikeloom.emulator.board.ethernet import Ethernet, loopback
from spikeloom.emulator.board.hardware import BadAddress, Hardware
from spikeloom.emulator.board.layout import CoreState, Variable
from spikeloom.emulator.board.messages import (
    ETHERNET,
    ROOT,
    WANTS_REPLY,
    Message,
    Refusal,
    Request,
    Result,
)
from spikeloom.emulator.board.monitor import Monitor
from spikeloom.emulator.board.observations import Observations
from spikeloom.targets import Target

_BUSY = CoreState.STARTING, CoreState.IN_MAIN, CoreState.RUNNING
_AWAITED = CoreState.READY, CoreState.SYNC0, CoreState.SYNC1, CoreState.PAUSED, CoreState.FINISHED
_GRACE = 5.0  # seconds that sPyNNaker allows a run beyond its time
_REMINDER, _LONGEST_SLEEP, _MOST_SAVED = 0.1, 0.5, 0.02  # seconds. Our loader waits 0.25
_BATCH = 64  # datagrams


@dataclass
class _Held:
    """A count of cores, which waits for the board to catch up with the host's clock."""

    message: Message
    application: int
    until: int
    reminded: float


class Board:
    """It never runs ahead of the host's clock, but may well fall behind."""

    def __init__(
        self, target: Target, address: str, seed: int = 0, say: Callable[[str], None] = print
    ) -> None:
        self.address = loopback(address)
        self._hardware = hardware = Hardware(target, seed)
        self.version = board_version(hardware)
        self._monitor = Monitor(hardware, self.address, say)
        hardware.use_router(0, 0, LOADING)  # to compile now, and not while a host waits
        self._monitor.run(0)
        self._ethernet = Ethernet(self.address)
        self._held: dict[tuple[int, bytes], _Held] = {}
        self._clock, self._allowed, self._lag = time.monotonic(), 0.0, 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._ethernet.close()

    def serve(self, is_over: Callable[[], bool]) -> None:
        hardware, monitor, ethernet = self._hardware, self._monitor, self._ethernet
        while not is_over():
            is_at_rest = monitor.is_at_rest
            self._answer_held(is_at_rest)
            is_ahead = hardware.now >= self._allowed
            pause = _LONGEST_SLEEP if is_at_rest else 1e-3 * is_ahead
            for _ in range(min(ethernet.listen(0 if monitor.outgoing else pause), _BATCH)):
                if message := ethernet.take():
                    self._deliver(message)
            self._follow_clock(is_at_rest)
            monitor.run(int(self._allowed))
            for _ in range(len(monitor.outgoing)):
                self._deliver(monitor.outgoing.popleft())

    def observations(self) -> Observations:
        self._monitor.note_all()
        return self._monitor.observer.observations()

    def _follow_clock(self, was_at_rest: bool) -> None:
        """Time that the board has lost is not made up for, but is kept as its lag."""
        before, self._clock = self._clock, time.monotonic()
        now, rate = self._hardware.now, self._hardware.target.core.clock
        wanted = self._allowed + (self._clock - before) * rate
        self._allowed = now + 1e-3 * rate if was_at_rest else min(wanted, now + _MOST_SAVED * rate)
        self._lag = 0 if was_at_rest else self._lag + wanted - self._allowed

    def _deliver(self, message: Message) -> None:
        if message.to_chip == ROOT:
            message = message._replace(to_chip=0)
        if message.to_port == ETHERNET:
            self._ethernet.send(message)
        elif not self._hold(message):
            self._answer(message)

    def _answer(self, message: Message) -> None:
        try:
            data = self._receive(message)
            reply = None if data is None else message.reply(Result.OK, data)
        except Refusal as refusal:
            reply = message.reply(refusal.result)
        except BadAddress:
            reply = message.reply(Result.NO_BUFFER)
        if reply and message.flags & WANTS_REPLY:
            self._monitor.outgoing.append(reply)

    def _receive(self, message: Message) -> bytes | None:
        """Gives the data of a reply, unless it is for a core's program to give one."""
        monitor, (port, core) = self._monitor, divmod(message.to_port, 32)
        if not (chip := monitor.chips.get(message.to_chip)):
            raise Refusal(Result.ROUTE)
        if core >= min(chip.get(Variable.N_CORES, "B"), len(chip.cores)):
            raise Refusal(Result.CORE)
        if core and monitor.states[chip.number, core] != CoreState.IDLE:
            monitor.post(chip, core, message)
            return None
        if port:
            raise Refusal(Result.PORT)
        request = Request.parse(message.body)
        if request.command == IP_TAG and not core:
            return self._ethernet.use_tag(request, message.tag)
        return perform(Call(monitor, chip, core, request))

    def _hold(self, message: Message) -> bool:
        """A host that counts the cores which have finished gives up by its own clock."""
        with suppress(Refusal):
            command, application, state, _, _ = Request.parse(message.body)
            is_poll = command == COUNT and state in _AWAITED and len(self._held) < _BATCH
            if is_poll and (message.to_port, message.from_port) == (0, ETHERNET):
                until = self._hardware.now + int(self._lag) + self._monitor.cycles(_GRACE)
                held = _Held(message, application, until, time.monotonic())
                self._held.setdefault((message.to_chip, message.body), held).message = message
                return True
        return False

    def _answer_held(self, is_at_rest: bool) -> None:
        for key, held in list(self._held.items()):
            states = set(
                self._monitor.states[self._monitor.applications == held.application].tolist()
            )
            has_ended = states.isdisjoint(_BUSY) or states & {CoreState.ERROR, CoreState.WATCHDOG}
            if is_at_rest or has_ended or self._hardware.now >= held.until:
                self._answer(self._held.pop(key).message)
            elif time.monotonic() > held.reminded + _REMINDER:
                # A reply to no request is ignored, but it restarts the host's wait.
                held.reminded, body = time.monotonic(), held.message.body
                stray = held.message._replace(body=body[:3] + bytes([body[3] ^ 0x80]))
                self._ethernet.send(stray.reply(Result.OK, bytes(4)))
