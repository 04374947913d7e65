"""From slots to outboxes: encode, update, decode.

Linear stages and the tuned kernel do all three in one stage. Other models' kernels run between two.
"""

from typing import Any, NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, stage
from spikeloom.common.compiler.lanes import LANES, aligned_zeros, padded
from spikeloom.emulator.fixed.decoding import send_rates, send_spikes
from spikeloom.emulator.fixed.encoding import Scratch, charge_exact_currents, encode, start_encoding
from spikeloom.emulator.fixed.lif import reset_spiking, step_lif, time_spikes
from spikeloom.emulator.fixed.segments import SegmentTables
from spikeloom.emulator.kernels import clear, copy, list_active
from spikeloom.emulator.rendered import Runs, step_stages
from spikeloom.emulator.rest import all_rest, is_held_down
from spikeloom.emulator.stages import Stage, Turn
from spikeloom.mapper.ir.image import Image
from spikeloom.neurons.model import Role

_TIMED_AT_ONCE = 8 * LANES  # spikes


class _Family(NamedTuple):
    """The items are teams, so that only one thread counts a core's cycles."""

    team_start: np.ndarray
    members: np.ndarray  # segments
    tables: SegmentTables
    scratch: Scratch


def neuron_stages(image: Image, t: SegmentTables, threads: int) -> list[list[Stage]]:
    """Those before the rendered kernels, those kernels, and those after them."""
    neurons, (population, offset, size, team) = image.neurons, image.program.segments
    longest = np.max([t.size, 2 * t.dims + 2, t.n_rows], axis=(0, 1), initial=0)
    length = int(padded(longest)) + _TIMED_AT_ONCE + LANES
    arrays = {name: aligned_zeros(threads * length, np.int32) for name in Scratch._fields[:-2]}
    scratch = Scratch(**arrays, sums=aligned_zeros(threads * length, np.int64), length=length)
    work = padded(t.size) * (2 + t.dims / 12 + t.n_rows / 50) + 100

    def stages(kernel: Any, chosen: np.ndarray) -> list[Stage]:
        members = np.flatnonzero(chosen[population])
        family = _Family(ragged.group_offsets(team[members], 0), members, t, scratch)
        return [Stage(kernel, family, np.bincount(team[members], work[members]))][: len(members)]

    is_rendered, is_cell = neurons.is_rendered, neurons.is_cell
    runs = Runs(population, offset, size, t.watch_start, np.arange(len(size)))
    runs = ragged.take(runs, is_rendered[population])
    return [
        stages(_step_linear, neurons.roles == Role.LINEAR)
        + stages(_step_tuned, neurons.is_tuned)
        + stages(_start_step, is_rendered & ~is_cell),
        step_stages(neurons, runs, t.shared, t.saturations, image.host.dt),
        stages(_finish_step, is_rendered & ~is_cell),
    ]


@stage
def _step_tuned(f: _Family, turn: Turn) -> None:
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
        charge_exact_currents(t, s)
        held_down = is_held_down(t.rest, s, t.slots[t.slot_start[s] :][: t.dims[s]])
        if held_down and t.rest.is_resting[s]:  # its outbox is zero already
            continue
        count = step_lif(t, s, f.scratch, own, start_encoding(t, s, f.scratch, own))
        waiting, model = reset_spiking(t, s, f.scratch, own, count, waiting), t.model[s]
        send_spikes(t, s, spikes[:count], None, f.scratch.parts[own:])
        first, last = t.first[s], t.first[s + 1]
        t.rest.is_resting[s] = (
            held_down and count == 0 and all_rest(t.voltage[first:last], t.owed[first:last])
        )
        if t.watch_start[s] >= 0:
            _keep(t, s, current, t.shared.current)
            kept = t.shared.activity[t.watch_start[s] :]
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
        _keep(t, s, current, t.shared.current)
        _keep(t, s, current, t.shared.activity)
        send_rates(t, s, current[: t.size[s]])


@stage
def _start_step(f: _Family, turn: Turn) -> None:
    t, own = f.tables, turn.thread * f.scratch.length
    for member in range(f.team_start[turn.first], f.team_start[turn.last]):
        encode(t, f.members[member], f.scratch, own)
        _keep(t, f.members[member], f.scratch.current[own:], t.shared.current)


@stage
def _finish_step(f: _Family, turn: Turn) -> None:
    t, own = f.tables, turn.thread * f.scratch.length
    for member in range(f.team_start[turn.first], f.team_start[turn.last]):
        s, spikes = f.members[member], f.scratch.spikes[own:]
        activity = t.shared.activity[t.watch_start[s] :][: t.size[s]]
        if t.sends_spikes[s]:
            count = list_active(activity, spikes)
            send_spikes(t, s, spikes[:count], activity, f.scratch.parts[own:])
        else:
            send_rates(t, s, activity)


@inlined
def _keep(t: SegmentTables, s: int, values: np.ndarray, kept: np.ndarray) -> None:
    if t.watch_start[s] >= 0:
        copy(values[: t.size[s]], kept[t.watch_start[s] :])
