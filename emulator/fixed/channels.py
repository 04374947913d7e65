"""Round, delay and filter each channel's sum.

Nearly all filters are of the first order or none, and those go through one vector loop.
"""

from typing import Any, NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined
from spikeloom.common.compiler.lanes import (
    LANES,
    aligned_zeros,
    convert,
    load,
    padded,
    store,
    zeros,
)
from spikeloom.emulator.fixed.arithmetic import clipped, shifted
from spikeloom.emulator.matrices import spread
from spikeloom.emulator.stages import Turn
from spikeloom.mapper.ir.image import Image


class _FirstOrder(NamedTuple):
    """By channel: `quantised.Filters`'s matrix and shifts. For other orders it changes nothing."""

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray
    d: np.ndarray
    state_shift: np.ndarray
    output_shift: np.ndarray
    state: np.ndarray  # int64
    is_used: np.ndarray  # by vector of channels


class _Delayed(NamedTuple):
    team_start: np.ndarray
    channel: np.ndarray
    queue_start: np.ndarray
    queue: np.ndarray


class _HigherOrder(NamedTuple):
    team_start: np.ndarray
    channel: np.ndarray
    order: np.ndarray
    coefficient_start: np.ndarray
    coefficients: np.ndarray
    shift_start: np.ndarray
    shifts: np.ndarray
    state_start: np.ndarray
    state: np.ndarray  # int64, twice the order each: the wide states, then room for rounded ones


class Channels(NamedTuple):
    """Idle channels fill each team's up to a whole number of vectors."""

    team_start: np.ndarray
    sums: np.ndarray  # int64; this and the next three: by channel
    shift: np.ndarray
    values: np.ndarray  # int32 states
    saturations: np.ndarray
    delayed: _Delayed
    first_order: _FirstOrder
    higher_order: _HigherOrder
    largest: int


def load_channels(image: Image, by_team: np.ndarray, largest: int) -> tuple[Channels, np.ndarray]:
    """Also gives the place of each of the image's channels, whose offsets are `by_team`."""
    channels, filters, counts = image.program.channels, image.filters, np.diff(by_team)
    team_start = ragged.offsets(padded(counts))
    place = ragged.ranges(team_start[:-1], counts)
    order = filters.order[channels.filter]
    coefficient_start = ragged.offsets((filters.order + 1) ** 2)[channels.filter]
    shift_start = ragged.offsets(filters.order + 1)[channels.filter]

    def by_channel(values: np.ndarray) -> np.ndarray:
        return spread(values, place, aligned_zeros(team_start[-1], values.dtype))

    def first_order(table: np.ndarray, places: np.ndarray, otherwise: int = 0) -> np.ndarray:
        return by_channel(np.where(order == 1, table.take(places, mode="clip"), otherwise))

    delayed, higher = np.flatnonzero(channels.delay), np.flatnonzero(order > 1)
    queue_start = ragged.offsets(channels.delay[delayed])
    state_start = ragged.offsets(2 * order[higher])
    return Channels(
        team_start=team_start,
        sums=aligned_zeros(team_start[-1], np.int64),
        shift=by_channel(channels.shift),
        values=aligned_zeros(team_start[-1], np.int32),
        saturations=aligned_zeros(team_start[-1], np.int64),
        delayed=_Delayed(
            team_start=np.searchsorted(delayed, by_team),
            channel=place[delayed],
            queue_start=queue_start,
            queue=np.zeros(queue_start[-1], np.int32),
        ),
        first_order=_FirstOrder(
            a=first_order(filters.coefficients, coefficient_start),
            b=first_order(filters.coefficients, coefficient_start + 1),
            c=first_order(filters.coefficients, coefficient_start + 2),
            d=first_order(filters.coefficients, coefficient_start + 3, otherwise=1),
            state_shift=first_order(filters.shift, shift_start),
            output_shift=first_order(filters.shift, shift_start + 1),
            state=aligned_zeros(team_start[-1], np.int64),
            is_used=by_channel(order == 1).reshape(-1, LANES).sum(axis=1) > 0,
        ),
        higher_order=_HigherOrder(
            team_start=np.searchsorted(higher, by_team),
            channel=place[higher],
            order=order[higher],
            coefficient_start=coefficient_start[higher],
            coefficients=filters.coefficients,
            shift_start=shift_start[higher],
            shifts=filters.shift,
            state_start=state_start,
            state=np.zeros(state_start[-1], np.int64),
        ),
        largest=largest,
    ), place


@inlined
def step_channels(t: Channels, turn: Turn) -> None:
    """From the `sums` of the turn's teams, which it clears, to their `values`."""
    first, last, delayed = t.team_start[turn.first], t.team_start[turn.last], t.delayed
    for i in range(first, last, LANES):
        _set_values(t, i, shifted(load(t.sums, i), _wide(t.shift, i)), zeros(np.int64))
        store(t.sums, i, zeros(np.int64))
    for i in range(delayed.team_start[turn.first], delayed.team_start[turn.last]):
        start, channel = delayed.queue_start[i], delayed.channel[i]
        place = start + turn.tick % (delayed.queue_start[i + 1] - start)
        t.values[channel], delayed.queue[place] = delayed.queue[place], t.values[channel]
    for i in range(first, last, LANES):
        if t.first_order.is_used[i // LANES]:
            _filter_once(t, t.first_order, i)
    for i in range(t.higher_order.team_start[turn.first], t.higher_order.team_start[turn.last]):
        _filter(t, t.higher_order, i)


@inlined
def _wide(values: np.ndarray, start: int) -> Any:
    return convert(load(values, start), np.int64)


@inlined
def _differs(first: Any, second: Any) -> Any:
    return min(max(first - second, second - first), 1)


@inlined
def _set_values(t: Channels, start: int, exact: Any, saturations: Any) -> None:
    values = clipped(exact, t.largest)
    store(t.values, start, convert(values, np.int32))
    store(t.saturations, start, load(t.saturations, start) + saturations + _differs(exact, values))


@inlined
def _filter_once(t: Channels, f: _FirstOrder, i: int) -> None:
    value, state, shift = _wide(t.values, i), load(f.state, i), _wide(f.state_shift, i)
    rounded = shifted(state, shift)
    exact = state + _wide(f.a, i) * rounded + _wide(f.b, i) * value
    state = clipped(exact, t.largest << shift)
    store(f.state, i, state)
    output = shifted(_wide(f.c, i) * rounded + _wide(f.d, i) * value, _wide(f.output_shift, i))
    _set_values(t, i, output, _differs(exact, state))


@inlined
def _filter(t: Channels, f: _HigherOrder, i: int) -> None:
    channel, order, coefficients = (
        f.channel[i],
        f.order[i],
        f.coefficients[f.coefficient_start[i] :],
    )
    shifts, state, exact = f.shifts[f.shift_start[i] :], f.state[f.state_start[i] :], 0
    for row in range(order):
        state[order + row] = shifted(state[row], shifts[row])
    for row in range(order + 1):
        exact = coefficients[row * (order + 1) + order] * t.values[channel]
        for column in range(order):
            exact += coefficients[row * (order + 1) + column] * state[order + column]
        if row < order:
            exact += state[row]
            state[row] = clipped(exact, t.largest << shifts[row])
            t.saturations[channel] += state[row] != exact
    exact = shifted(exact, shifts[order])
    t.values[channel] = clipped(exact, t.largest)
    t.saturations[channel] += abs(exact) > t.largest
