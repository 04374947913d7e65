"""From the payloads that rows have received to the slots that populations read."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, stage
from spikeloom.emulator.fixed.arithmetic import clipped
from spikeloom.emulator.fixed.channels import Channels, load_channels, step_channels
from spikeloom.emulator.fixed.segments import RECEIVING, SegmentTables
from spikeloom.emulator.kernels import copy
from spikeloom.emulator.scattering import has_sparse_input, in_integers, scatter
from spikeloom.emulator.stages import Stage, Turn, read_only
from spikeloom.mapper.backend import spike_prices
from spikeloom.mapper.ir.image import Image

_LONG_RUN = 16  # synapses


class _Synapses(NamedTuple):
    """In groups. Where the places in a long group are consecutive, as a dense transform's are, it
    is a run, and takes a vector loop."""

    start: np.ndarray
    is_run: np.ndarray
    place: np.ndarray
    weight: np.ndarray


class Inputs(NamedTuple):
    """Values come every tick, so channels fetch them. Spikes are rare, so rows hand them out."""

    payloads: np.ndarray  # int64
    of_values: _Synapses  # by channel; the places are payloads
    of_spikes: _Synapses  # by row of a spike; the places are channels
    team_row_start: np.ndarray
    row_payload: np.ndarray  # this and the next three: by row of a spike
    row_is_graded: np.ndarray
    row_core: np.ndarray
    row_cycles: np.ndarray  # for each packet
    channels: Channels
    team_slot_start: np.ndarray
    is_one_to_one: np.ndarray  # by team: whether each of its slots has one channel
    first_channel: np.ndarray  # this and the next three: by slot
    n_channels: np.ndarray
    slots: np.ndarray
    saturations: np.ndarray
    cycles: np.ndarray
    largest: int


def load_inputs(
    image: Image, tables: SegmentTables, row_payload: np.ndarray, n_working: int
) -> tuple[Inputs, list[Stage]]:
    """Rows that always get the same may share a payload. `row_payload` numbers these from 0.

    Also gives what must come before the stage of the first `n_working` teams.
    """
    program, costs = image.program, image.target.costs
    rows, n_teams = program.rows, len(program.team_size)
    team_slot_start = tables.slot_start[ragged.group_offsets(program.segments.team, n_teams)]
    slot_start = ragged.group_offsets(program.channels.slot, tables.slot_start[-1])
    channels, place = load_channels(image, slot_start[team_slot_start], tables.largest)

    row, weight = ragged.owners(rows.n_synapses), program.synapses.weight
    channel, is_spike = place[program.synapses.channel], rows.is_spike[row]
    payloads = np.zeros(row_payload.max(initial=-1) + 1, np.int64)
    is_left, before = np.ones(len(row), bool), []
    if has_sparse_input(image.host):
        own = np.flatnonzero(channel < channels.team_start[n_working])
        if found := scatter(row_payload[row[own]], channel[own], weight[own]):
            before.append(in_integers(found, payloads, channels.sums))
            is_left[own[found.is_taken]] = False
    values, is_spike = np.flatnonzero(~is_spike & is_left), is_spike & is_left
    values = values[np.argsort(channel[values].astype(np.int64) << 32 | row_payload[row[values]])]
    is_fetched = rows.is_spike & (rows.n_synapses > 0)  # the others are those of cells
    spiking = ragged.take(rows, is_fetched)
    n_values = np.bincount(channel[values], minlength=len(channels.sums))
    n_spiking = np.bincount(row[is_spike], minlength=len(rows.core))[is_fetched]
    fetching = spike_prices.row_cycles(image)[is_fetched]
    return Inputs(
        payloads=payloads,
        of_values=_grouped(n_values, row_payload[row[values]], weight[values]),
        of_spikes=_grouped(n_spiking, channel[is_spike], weight[is_spike]),
        team_row_start=ragged.group_offsets(
            ragged.owners(program.team_size)[spiking.core], n_teams
        ),
        row_payload=row_payload[is_fetched].astype(np.int32),
        row_is_graded=spike_prices.graded_rows(image)[is_fetched],
        row_core=spiking.core,
        row_cycles=costs.receive_packet + fetching,
        channels=channels,
        team_slot_start=team_slot_start,
        is_one_to_one=ragged.reduce_rows(
            np.logical_and, np.diff(slot_start) == 1, np.diff(team_slot_start)
        ),
        first_channel=np.append(place, 0)[slot_start[:-1]].astype(np.int32),
        n_channels=np.diff(slot_start).astype(np.int32),
        slots=tables.slots,
        saturations=np.zeros(tables.slot_start[-1], np.int64),
        cycles=tables.cycles[RECEIVING],
        largest=tables.largest,
    ), before


def _grouped(counts: np.ndarray, place: np.ndarray, weight: np.ndarray) -> _Synapses:
    start, jumps = ragged.offsets(counts), np.diff(place, prepend=0) != 1
    jumps[start[:-1][counts > 0]] = False
    is_run = ~ragged.reduce_rows(np.logical_or, jumps, counts) & (counts >= _LONG_RUN)
    return _Synapses(*read_only(start, is_run, place.astype(np.int32), weight))


def input_stage(t: Inputs, first_team: int, last_team: int) -> list[Stage]:
    by_team = (
        2 * t.of_values.start[t.channels.team_start]
        + t.of_spikes.start[t.team_row_start] // 8
        + 4 * t.team_row_start
        + 8 * (t.channels.team_start + t.team_slot_start)
    )
    work = np.diff(by_team)[first_team:last_team]
    return [Stage(_fill_slots, t, work, first_team)] if len(work) else []


def slot_saturations(t: Inputs) -> np.ndarray:
    in_channels = t.channels.saturations[ragged.ranges(t.first_channel, t.n_channels)]
    return t.saturations + ragged.reduce_rows(np.add, in_channels, t.n_channels)


@stage
def _fill_slots(t: Inputs, turn: Turn) -> None:
    """The items are teams."""
    for row in range(t.team_row_start[turn.first], t.team_row_start[turn.last]):
        spikes = t.payloads[t.row_payload[row]]
        if spikes:
            t.cycles[t.row_core[row]] += (1 if t.row_is_graded[row] else spikes) * t.row_cycles[row]
            _hand_out(t.of_spikes, row, spikes, t.channels.sums)
    for team in range(turn.first, turn.last):
        first, last = t.channels.team_start[team], t.channels.team_start[team + 1]
        if t.of_values.start[first] < t.of_values.start[last]:
            for channel in range(first, last):
                t.channels.sums[channel] += _fetched(t.of_values, channel, t.payloads)
    step_channels(t.channels, turn)
    for team in range(turn.first, turn.last):
        first, last = t.team_slot_start[team], t.team_slot_start[team + 1]
        if t.is_one_to_one[team]:
            copy(t.channels.values[t.channels.team_start[team] :][: last - first], t.slots[first:])
            continue
        for slot in range(first, last):
            total, values = 0, t.channels.values[t.first_channel[slot] :]
            for channel in range(t.n_channels[slot]):
                total += values[channel]
            t.slots[slot] = clipped(total, t.largest)
            if abs(total) > t.largest:
                t.saturations[slot] += 1


@inlined
def _hand_out(synapses: _Synapses, row: int, spikes: int, sums: np.ndarray) -> None:
    start, end = synapses.start[row], synapses.start[row + 1]
    if synapses.is_run[row]:
        run = sums[synapses.place[start] :]
        for i in range(end - start):
            run[i] += synapses.weight[start + i] * spikes
    else:
        for i in range(start, end):
            sums[synapses.place[i]] += synapses.weight[i] * spikes


@inlined
def _fetched(synapses: _Synapses, channel: int, payloads: np.ndarray) -> int:
    start, end, total = synapses.start[channel], synapses.start[channel + 1], 0
    if synapses.is_run[channel]:
        run = payloads[synapses.place[start] :]
        for i in range(end - start):
            total += synapses.weight[start + i] * run[i]
    else:
        for i in range(start, end):
            total += synapses.weight[i] * payloads[synapses.place[i]]
    return total
