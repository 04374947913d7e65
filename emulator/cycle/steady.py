"""A tick of `Traffic` that repeats the one before, with no Python. See `repeats.py`."""

from typing import NamedTuple

import numpy as np

from spikeloom.common.compiler import stage
from spikeloom.emulator.cycle.host_packets import Flows, plan_flows
from spikeloom.emulator.cycle.receivers import Receivers
from spikeloom.emulator.cycle.repeats import STEPPED, Clocks, repeats
from spikeloom.emulator.cycle.senders import TICK_SHIFT, Plan, Sends, plan_sends
from spikeloom.emulator.fixed.segments import DECODING
from spikeloom.emulator.stages import Turn
from spikeloom.mapper.backend.workloads import Workload, WorkTables, share_out


class Steady(NamedTuple):
    n_ticks: np.ndarray  # one number
    first_traced: int
    last_traced: int
    bin_width: np.ndarray  # of the timeline
    counts: np.ndarray  # this and the next two: what the tick asks for
    cycles: np.ndarray
    host_packets: np.ndarray
    receivers: Receivers
    work: WorkTables
    speed: np.ndarray
    workload: Workload
    sends: Sends
    room: np.ndarray
    plan: Plan
    flows: Flows
    waiting: np.ndarray  # zeros
    clocks: Clocks
    sent: np.ndarray  # this and the rest: tallies
    total_cycles: np.ndarray
    peak_cycles: np.ndarray


@stage
def repeat_tick(t: Steady, turn: Turn) -> None:
    tick, length, plan, queues = t.n_ticks[0], t.clocks.length, t.plan, t.receivers
    is_noted = t.first_traced <= tick < t.last_traced or tick % t.bin_width[0] == 0
    if is_noted or t.clocks.counts[STEPPED]:
        return
    share_out(t.work, queues.cycles, queues.row_bytes, t.cycles[DECODING], t.speed, t.workload)
    for send in range(len(t.counts)):
        plan.left_out[send] = t.counts[send]
    used = plan_sends(t.sends, t.workload, tick << TICK_SHIFT, tick * length, t.room, plan)
    used = plan_flows(
        t.flows, (tick, length), t.host_packets, t.waiting, plan.cores, plan.items, used
    )
    unsent = 0
    for send in range(len(t.counts)):
        unsent |= plan.left_out[send]
    if unsent or not repeats(t.clocks, plan.cores, plan.items, used, tick):
        return
    for send in range(len(t.counts)):
        t.sent[send] += t.counts[send]
    for core in range(len(plan.cycles)):
        t.total_cycles[core] += plan.cycles[core]
        t.peak_cycles[core] = max(t.peak_cycles[core], plan.cycles[core])
    t.n_ticks[0] += 1
