"""When each core gets through its work in a tick, and so when it can send each packet."""

import math
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, kernel, packed
from spikeloom.emulator.cycle import fabric as F
from spikeloom.mapper.backend.host_plan import Answers
from spikeloom.mapper.backend.workloads import Workload
from spikeloom.mapper.ir.image import FRACTION, Image

TICK_SHIFT = 32
"""A packet's tag is the tick that it belongs to, shifted by this, and its send."""
SEND_MASK = (1 << TICK_SHIFT) - 1


class Sends(NamedTuple):
    """In the order in which each core sends them."""

    start: np.ndarray  # by core
    send: np.ndarray
    word: np.ndarray
    after: np.ndarray
    release: np.ndarray  # router cycles
    ratio: float  # router cycles to one of a core's


class Plan(NamedTuple):
    cores: np.ndarray  # this and the next: for `Network.submit`
    items: np.ndarray
    left_out: np.ndarray  # packets, by send
    cycles: np.ndarray  # of work, by core, whether or not it has room


class Senders:
    def __init__(self, image: Image, answers: Answers, tick_length: int, spare: int) -> None:
        """`tick_length` is in the routers' cycles. `items` has room for some `spare` ones."""
        program, target = image.program, image.target
        sends = program.sends
        # A longer tick stretches the timetable. A shorter one cannot make the work any quicker.
        timetable = max(tick_length, image.host.dt * target.router.clock)
        order = np.lexsort((sends.after, sends.core))
        answered = answers.earliest(len(order), tick_length / target.router.clock)
        release = np.maximum(sends.release * (timetable / FRACTION), answered * target.router.clock)
        in_order = Sends(
            ragged.group_offsets(sends.core, program.n_cores).astype(np.uint32),
            order.astype(np.uint32),
            sends.key[order] | np.where(image.short_sends()[order], 0, F.HAS_PAYLOAD),
            sends.after[order] / FRACTION,
            np.ceil(release[order]).astype(np.int64),
            target.router.clock / target.core.clock,
        )
        self.sends, self._sends = in_order, packed(in_order)
        # Room for two ticks. Some neurons spike many times in one, so allow for twice the plan.
        most = np.bincount(sends.core, np.ceil(2 * image.planned_packets()), program.n_cores)
        self.backlog = 2 * (most.astype(np.int64) + 2)
        self.items = np.zeros((self.backlog.sum() + spare, 4), np.int64)
        self.cores = np.zeros(len(self.items), np.int64)

    def call(self) -> tuple:
        cycles = np.zeros(0)
        plan = Plan(self.cores, self.items, self.cores, cycles)
        return _plan, self._sends, Workload(cycles, cycles, cycles), 0, 0, self.backlog, plan

    def plan(
        self, tick: int, start: int, workload: Workload, counts: np.ndarray, room: np.ndarray
    ) -> Plan:
        """`counts` has the packets of each send. A core with no `room` sits this tick out."""
        plan = Plan(self.cores, self.items, counts.astype(np.int64), np.empty(len(room)))
        used = _plan(self._sends, workload, tick << TICK_SHIFT, start, room, plan)
        return Plan(plan.cores[:used], plan.items[:used], plan.left_out, plan.cycles)


@inlined
def plan_sends(
    sends: Sends, workload: Workload, tag: int, start: int, room: np.ndarray, plan: Plan
) -> int:
    """`left_out` starts as the packets of each send. Gives the number of items."""
    receiving, computing, each_send = workload.receiving, workload.computing, workload.each_send
    cores, items, left_out, cycles = plan.cores, plan.items, plan.left_out, plan.cycles
    used = 0
    for core in range(len(room)):
        first_send, last_send = sends.start[core], sends.start[core + 1]
        overhead, work, sending, packets = receiving[core], computing[core], each_send[core], 0
        for i in range(first_send, last_send):
            packets += left_out[np.uint64(sends.send[i])]
        cycles[core] = overhead + work + sending * packets
        first, last, spent = used, used + room[core] - 1, 0
        if last <= first:
            continue
        used = _add(items, used, F.PAUSE, tag, start, 0)
        for i in range(first_send, last_send):
            send = np.uint64(sends.send[i])
            while left_out[send] and used < last:
                left_out[send] -= 1
                overhead += sending
                done = math.ceil((overhead + sends.after[i] * work) * sends.ratio)
                earliest = start + sends.release[i]
                used = _add(items, used, sends.word[i], tag + sends.send[i], earliest, done - spent)
                spent = done
        done = math.ceil((overhead + work) * sends.ratio)
        used = _add(items, used, F.PAUSE | F.REPORT, tag, start, done - spent)
        for item in range(first, used):
            cores[np.uint64(item)] = core
    return used


@inlined
def _add(items: np.ndarray, used: int, word: int, tag: int, earliest: int, work: int) -> int:
    item = items[np.uint64(used)]
    item[F.WORD], item[F.TAG], item[F.READY], item[F.SENT] = word, tag, earliest, work
    return used + 1


_plan = kernel(plan_sends)  # for Python to call
