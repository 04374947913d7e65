"""From slots to outboxes: encode, update, decode.

LIF neurons and linear stages are most of most models. Each has a kernel of its own, which spares
those models the compiling of all the other kinds.
"""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, stage
from spikeloom.common.compiler.lanes import LANES, aligned_zeros, padded
from spikeloom.emulator.fixed.decoding import send_rates, send_spikes
from spikeloom.emulator.fixed.encoding import Scratch, encode, start_encoding
from spikeloom.emulator.fixed.firing import fire
from spikeloom.emulator.fixed.lif import reset_spiking, step_lif, time_spikes
from spikeloom.emulator.fixed.neurons import update
from spikeloom.emulator.fixed.segments import SegmentTables, is_plain_lif
from spikeloom.emulator.kernels import clear, copy, list_active
from spikeloom.emulator.rest import all_rest, is_held_down
from spikeloom.emulator.stages import Stage, Turn
from spikeloom.mapper.ir.neurons import CELLS, NOT_NEURONS, Kind

_TIMED_AT_ONCE = 8 * LANES  # spikes


class _Family(NamedTuple):
    """The items are teams, so that only one thread counts a core's cycles."""

    team_start: np.ndarray
    members: np.ndarray  # segments
    tables: SegmentTables
    scratch: Scratch


def neuron_stages(t: SegmentTables, team: np.ndarray, threads: int) -> list[Stage]:
    """`team` is each segment's."""
    longest = np.max([t.size, 2 * t.dims + 2, t.n_rows], axis=(0, 1), initial=0)
    length = int(padded(longest)) + _TIMED_AT_ONCE + LANES
    arrays = {name: aligned_zeros(threads * length, np.int32) for name in Scratch._fields[:-2]}
    scratch = Scratch(**arrays, sums=aligned_zeros(threads * length, np.int64), length=length)
    kind, is_lif = t.constants.kind[t.model], is_plain_lif(t.constants)[t.model]
    is_other = ~is_lif & ~np.isin(kind, (*NOT_NEURONS, *CELLS))
    stages = []
    for kernel, chosen, cycles in (
        (_step_linear, kind == Kind.LINEAR, 4),
        (_step_others, is_other, 10),
        (_step_lif, is_lif, 2),
    ):
        if len(members := np.flatnonzero(chosen)):
            work = padded(t.size) * (cycles + t.dims / 12 + t.n_rows / 50) + 100
            family = _Family(ragged.group_offsets(team[members], 0), members, t, scratch)
            stages.append(Stage(kernel, family, np.bincount(team[members], work[members])))
    return stages


@stage
def _step_lif(f: _Family, turn: Turn) -> None:
    t, own = f.tables, turn.thread * f.scratch.length
    current, spikes = f.scratch.current[own:], f.scratch.spikes[own:]
    end, waiting, model = f.team_start[turn.last], 0, 0
    for member in range(f.team_start[turn.first], end + 1):
        if waiting and (
            member == end or waiting >= _TIMED_AT_ONCE or t.model[f.members[member]] != model
        ):
            time_spikes(t, model, f.scratch, own, waiting)
            waiting = 0
        if member == end:
            break
        s = f.members[member]
        held_down = is_held_down(t.rest, s, t.slots[t.slot_start[s] :][: t.dims[s]])
        if held_down and t.rest.is_resting[s]:  # its outbox is zero already
            continue
        count = step_lif(t, s, f.scratch, own, start_encoding(t, s, f.scratch, own))
        waiting, model = reset_spiking(t, s, f.scratch, own, count, waiting), t.model[s]
        send_spikes(t, s, spikes[:count], None, f.scratch.parts[own:])
        first, last = t.first[s], t.first[s + 1]
        t.rest.is_resting[s] = (
            held_down and count == 0 and all_rest(t.voltage[first:last], t.refractory[first:last])
        )
        if t.watch_start[s] >= 0:
            _keep(t, s, current, t.last_current)
            kept = t.last_activity[t.watch_start[s] :]
            clear(kept[: t.size[s]])
            for spike in range(count):
                kept[spikes[spike]] = 1


@stage
def _step_linear(f: _Family, turn: Turn) -> None:
    t, own = f.tables, turn.thread * f.scratch.length
    current = f.scratch.current[own:]
    for member in range(f.team_start[turn.first], f.team_start[turn.last]):
        s = f.members[member]
        encode(t, s, f.scratch, own)
        _keep(t, s, current, t.last_current)
        _keep(t, s, current, t.last_activity)
        send_rates(t, s, current[: t.size[s]])


@stage
def _step_others(f: _Family, turn: Turn) -> None:
    t, own = f.tables, turn.thread * f.scratch.length
    for member in range(f.team_start[turn.first], f.team_start[turn.last]):
        s = f.members[member]
        current, spikes = f.scratch.current[own:][: t.size[s]], f.scratch.spikes[own:]
        activity = f.scratch.activity[own:][: t.size[s]]
        encode(t, s, f.scratch, own)
        _keep(t, s, current, t.last_current)
        t.saturations[s] += update(t, s, f.scratch, own)
        if t.constants.kind[t.model[s]] != t.constants.inner_kind[t.model[s]]:
            _keep(t, s, activity, t.last_inner_activity)
            t.saturations[s] += fire(t, s, turn.tick, activity)
        _keep(t, s, activity, t.last_activity)
        if t.sends_spikes[s]:
            count = list_active(activity, spikes)
            send_spikes(t, s, spikes[:count], activity, f.scratch.parts[own:])
        else:
            send_rates(t, s, activity)


@inlined
def _keep(t: SegmentTables, s: int, values: np.ndarray, kept: np.ndarray) -> None:
    """For monitors."""
    if t.watch_start[s] >= 0:
        copy(values[: t.size[s]], kept[t.watch_start[s] :])
