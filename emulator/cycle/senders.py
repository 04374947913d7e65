"""When each core gets through its work in a tick, and so when it can send each packet."""

import numpy as np

from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.kernels import inlined, kernel
from spikeloom.mapper import ragged
from spikeloom.mapper.durations import Workload
from spikeloom.mapper.image import FRACTION, Image

TICK_SHIFT = 32
"""A packet's tag is the tick that it belongs to, shifted by this, and its send."""


class Senders:
    def __init__(self, image: Image, tick_length: int) -> None:
        """`tick_length` is in the routers' cycles."""
        program, target = image.program, image.target
        sends = program.sends
        self._target = target
        # A longer tick stretches the timetable. A shorter one cannot make the work any quicker.
        timetable = max(tick_length, image.host.dt * target.router.clock)
        order = np.lexsort((sends.after, sends.core))
        self._sends = (
            ragged.group_offsets(sends.core, program.n_cores),
            order,
            sends.key[order] | np.where(sends.is_spike[order], 0, F.HAS_PAYLOAD),
            sends.after[order] / FRACTION,
            np.ceil(sends.release[order] * (timetable / FRACTION)).astype(np.int64),
        )
        # Room for two ticks. Some neurons spike many times in one, so allow for twice the plan.
        most = np.bincount(sends.core, np.ceil(2 * image.planned_packets()), program.n_cores)
        self.backlog = 2 * (most.astype(np.int64) + 2)
        self._items = np.zeros((self.backlog.sum(), 4), np.int64)
        self._cores = np.zeros(len(self._items), np.int64)

    def plan(
        self, tick: int, start: int, workload: Workload, counts: np.ndarray, room: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cores and the items for `Network.submit`, and the packets of each send left out.

        `counts` has the packets of each send. A core with no `room` sits this tick out.
        """
        left_out = counts.astype(np.int64)
        ratio = self._target.router.clock / self._target.core.clock
        costs = float(self._target.costs.send_packet), ratio
        outputs = self._cores, self._items, left_out
        used = _plan(*self._sends, *workload, *costs, tick << TICK_SHIFT, start, room, *outputs)
        return self._cores[:used], self._items[:used], left_out


@kernel
def _plan(
    send_start: np.ndarray,
    send: np.ndarray,
    word: np.ndarray,
    after: np.ndarray,
    release: np.ndarray,
    receiving: np.ndarray,
    computing: np.ndarray,
    send_cycles: float,
    ratio: float,
    tag: int,
    start: int,
    room: np.ndarray,
    cores: np.ndarray,
    items: np.ndarray,
    left_out: np.ndarray,
) -> int:
    used = 0
    for core in range(len(room)):
        if room[core] < 2:
            continue
        first, overhead, spent = used, receiving[core], 0
        used = _add(items, used, F.PAUSE, tag, start, 0)
        for i in range(send_start[core], send_start[core + 1]):
            while left_out[send[i]] and used - first < room[core] - 1:
                left_out[send[i]] -= 1
                overhead += send_cycles
                done = int(np.ceil((overhead + after[i] * computing[core]) * ratio))
                used = _add(items, used, word[i], tag + send[i], start + release[i], done - spent)
                spent = done
        done = int(np.ceil((overhead + computing[core]) * ratio))
        used = _add(items, used, F.PAUSE | F.REPORT, tag, start, done - spent)
        for item in range(first, used):
            cores[item] = core
    return used


@inlined
def _add(items: np.ndarray, used: int, word: int, tag: int, earliest: int, work: int) -> int:
    item = items[used]
    item[F.WORD], item[F.TAG], item[F.READY], item[F.SENT] = word, tag, earliest, work
    return used + 1
