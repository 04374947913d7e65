"""Load a program into some ARM968 cores, run it, and see where its cycles went."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeloom.common.compiler import packed
from spikeloom.common.errors import SpikeloomError
from spikeloom.emulator.arm import cycles as C
from spikeloom.emulator.arm import state as S
from spikeloom.emulator.arm.instructions import LR, SP, WORD
from spikeloom.emulator.arm.interpreter import run
from spikeloom.emulator.arm.programs import decode_program, install
from spikeloom.emulator.arm.state import DTCM_START, FAULTS, NEVER

WAITING = "idle_"
"""The cycles of a function whose name starts so are not work."""
_OUTBOX, _TURN = 4096, 32  # packets, and the cycles that one core of several may get ahead
_LONGEST_CALL = 10**10  # cycles
_SLEEP = 0xEE070F90
_UNNAMED = "(no function)"


class CoreError(SpikeloomError):
    """A core's code did what the simulator cannot follow."""


@dataclass(frozen=True, eq=False)
class Memory:
    """Some SDRAM or System RAM. Cores that are given the same object share it."""

    start: int
    content: bytes


class Program(NamedTuple):
    code: bytes
    functions: Mapping[str, tuple[int, int]] = {}  # the address and the bytes of each


class Processors:
    """Each starts as after a reset: at address 0, in supervisor mode, with no interrupts."""

    def __init__(
        self,
        programs: Sequence[Program],
        memories: Sequence[Sequence[Memory]] = ((),),
        dtcm: int = 64 * 1024,
        name: Callable[[int], str] = "core {}".format,
        has_thumb: bool = False,
    ) -> None:
        """There is a core for each item of `memories`, with a program each or one for all."""
        self._name, self._programs = name, [*programs] * (len(memories) // len(programs))
        self.function_names = [
            _UNNAMED,
            *dict.fromkeys(n for own in programs for n in own.functions),
        ]
        cores = self.cores = np.zeros(len(memories), S.CORE)
        cores["number"], cores["dtcm_size"] = np.arange(len(cores)), dtcm
        cores["chip"] = -1
        S.reset(cores)
        decoded = self._install(has_thumb)
        memory, regions = self._lay_out(memories, dtcm)
        self.profile = profile = np.zeros((len(cores), len(self.function_names)), np.int64)
        """Each core's cycles in each function, without those of its calls. It may be cleared."""
        boxes = np.zeros(1, S.PACKET), np.zeros(_OUTBOX, S.PACKET), np.zeros(1, int)
        self._state = S.State(decoded, cores, np.zeros(0, S.CHIP), memory, regions, profile, *boxes)
        self._packed = packed(self._state)
        self._sent: list[np.ndarray] = []

    @property
    def memory(self) -> np.ndarray:
        """The bytes of all the cores. See `place`."""
        return self._state.memory.view(np.uint8)

    def place(self, core: int, address: int, size: int = 4) -> int:
        """Where in `memory` a core has that many bytes."""
        own = self.cores[core]
        for start, end, place, *_ in self._state.regions[own["first_region"] : own["last_region"]]:
            if start <= address <= end - size:
                return int(place + address - start)
        raise CoreError(f"{self._name(core)} has no {size} bytes at {address:#010x}.")

    def read(self, core: int, address: int, size: int) -> bytes:
        return self.memory[self.place(core, address, size) :][:size].tobytes()

    def write(self, core: int, address: int, data: bytes) -> None:
        place = self.place(core, address, len(data))
        self.memory[place : place + len(data)] = np.frombuffer(data, np.uint8)

    def call(self, core: int, function: str, *arguments: int) -> int:
        """Run one function of up to four words, with a stack at the top of DTCM, and give r0."""
        own = self.cores[core]
        own["r"][: len(arguments)] = [argument & WORD for argument in arguments]
        own["r"][[SP, LR]] = (
            DTCM_START + own["dtcm_size"],
            len(_as_words(self._programs[core].code)) * 4,
        )
        own["pc"], own["is_asleep"] = self._programs[core].functions[function][0], False
        self.run(range(core, core + 1), own["now"] + _LONGEST_CALL)
        return int(own["r"][0])

    def run(self, cores: range, until: int) -> None:
        """Run cores side by side until all sleep with nothing to wake them, by the time `until`."""
        state, own = self._packed, self.cores[cores.start : cores.stop]
        turn = _TURN if len(cores) > 1 else NEVER // 2
        own["is_idle"] = False
        while not run(state, cores.start, cores.stop, until, turn):
            self._empty_outbox()
        if not own["is_idle"].all() or own["fault"].any():
            raise self._error(cores.start + int(np.argmax(2 * (own["fault"] > 0) - own["is_idle"])))

    def deliver(self, cores: np.ndarray, packets: np.ndarray) -> None:
        """Have PACKET records, sorted by core, wait for `run`."""
        bounds = np.searchsorted(packets["core"], [cores, cores + 1])
        self.cores["next_packet"][cores], self.cores["last_packet"][cores] = bounds
        self._state = self._state._replace(inbox=np.append(packets, np.zeros(1, S.PACKET)))
        self._packed = packed(self._state)

    def begin_tick(self, cores: slice, tick: int, delay: np.ndarray | int = 0) -> np.ndarray:
        """Set sleeping cores' clocks to `delay` after their first timer's `tick`, and raise it.

        Gives the time of that tick on each core's clock.
        """
        own = self.cores[cores]
        started = own["timer_started"][:, 0]
        if (started == NEVER).any():
            core = own["number"][np.argmax(started)]
            raise CoreError(f"The timer of {self._name(core)} is not running.")
        start = started + tick * (own["timer_load"][:, 0] + 1)
        own["now"], own["timers_raised"] = start + delay, 1
        return start

    def take_sent(self) -> np.ndarray:
        """The PACKET records that the cores have sent since this was last asked."""
        self._empty_outbox()
        sent, self._sent = np.concatenate(self._sent), []
        return sent

    def cycles_by_function(self, core: int) -> dict[str, int]:
        """One core's `profile`, most first."""
        cycles = self.profile[core]
        return {self.function_names[i]: int(cycles[i]) for i in np.argsort(-cycles) if cycles[i]}

    def _empty_outbox(self) -> None:
        self._sent.append(self._state.outbox[: self._state.n_sent[0]].copy())
        self._state.n_sent[0] = 0

    def _install(self, has_thumb: bool) -> np.ndarray:
        """Gives all the distinct programs, decoded, end to end."""
        decoded: list[np.ndarray] = []
        starts: dict[bytes, int] = {}
        for core, (code, functions) in enumerate(self._programs):
            words = np.append(_as_words(code), np.uint32(_SLEEP))  # where `call` returns to
            if code not in starts:
                starts[code] = sum(map(len, decoded))
                decoded.append(decode_program(words.tobytes(), has_thumb).copy())
                for name, (start, size) in functions.items():
                    own = decoded[-1][start // 4 : (start + size) // 4]
                    own["function"], own["is_waiting"] = (
                        self.function_names.index(name),
                        name.startswith(WAITING),
                    )
            install(self.cores[core : core + 1], starts[code], words.nbytes, has_thumb)
        return np.concatenate(decoded)

    def _lay_out(
        self, memories: Sequence[Sequence[Memory]], dtcm: int
    ) -> tuple[np.ndarray, np.ndarray]:
        codes = {code: Memory(0, code) for code, _ in self._programs}
        places: dict[Memory, int] = {}
        regions: list[tuple[int, int, int, int, bool]] = []
        used, empty = 0, bytes(dtcm)
        for core, (code, _), others in zip(self.cores, self._programs, memories, strict=True):
            itcm = codes[code]
            core["first_region"], local = len(regions), Memory(DTCM_START, empty)
            for memory in itcm, local, *others:
                if memory not in places:
                    places[memory], used = used, used + -(-len(memory.content) // 4) * 4
                cycles = {itcm: C.ITCM_DATA, local: 0}.get(memory, C.SHARED_MEMORY)
                end = memory.start + len(memory.content)
                regions.append((memory.start, end, places[memory], cycles, memory is not itcm))
            core["dtcm"], core["last_region"] = places[local], len(regions)
        words = np.concatenate([_as_words(memory.content) for memory in places])
        return words, np.array(regions, S.REGION)

    def _error(self, core: int) -> CoreError:
        own = self.cores[core]
        words = np.append(_as_words(self._programs[core].code), np.uint32(_SLEEP))
        index = min(own["last_pc"] // 4, len(words) - 1)
        what = "does not come to the end of its work"
        if own["fault"]:
            what = FAULTS[own["fault"]].format(word=words[index], detail=own["fault_detail"])
        function = self.function_names[self._state.code["function"][own["code"] + index]]
        return CoreError(f"In {function}, at {own['last_pc']:#06x}, {self._name(core)} {what}.")


def _as_words(data: bytes) -> np.ndarray:
    return np.frombuffer(data + bytes(-len(data) % 4), "<u4")
