"""Step populations in floating point: encode, update, decode.

As on the machine, a tuned kernel does all three. Other models' kernels run between two stages.
"""

from typing import NamedTuple

import numpy as np

from spikeloom.common.compiler import inlined, stage
from spikeloom.common.compiler.lanes import FLOAT_LANES, load, store, zeros
from spikeloom.emulator.floating.lif import Lif, step_lif
from spikeloom.emulator.kernels import clear, copy, list_active
from spikeloom.emulator.rest import Rest, all_rest, is_held_down
from spikeloom.emulator.stages import Turn


class Tables(NamedTuple):
    """Silent neurons fill each population up to a whole number of vectors."""

    is_linear: np.ndarray
    size: np.ndarray
    dims: np.ndarray
    drive: np.ndarray
    output: np.ndarray
    neuron_start: np.ndarray
    input_start: np.ndarray
    inputs: np.ndarray
    row_start: np.ndarray
    rows: np.ndarray
    encoder_start: np.ndarray
    encoders: np.ndarray  # (dims, neurons) each
    decoder_start: np.ndarray
    decoders: np.ndarray
    gain: np.ndarray
    bias: np.ndarray
    lif: Lif
    watch_start: np.ndarray  # of the populations with monitors or rendered kernels
    last_current: np.ndarray
    last_output: np.ndarray
    values: np.ndarray
    rest: Rest


class Family(NamedTuple):
    """The items are its members. Each thread has `length` of each array that follows them."""

    tables: Tables
    members: np.ndarray
    current: np.ndarray
    output: np.ndarray
    vector: np.ndarray
    spikes: np.ndarray
    length: int


@stage
def step_tuned(f: Family, turn: Turn) -> None:
    t, own = f.tables, turn.thread * f.length
    spikes, vector = f.spikes[own:], f.vector[own:]
    for member in range(turn.first, turn.last):
        p = f.members[member]
        inputs, current = _fetch_inputs(t, p, vector), f.current[own:][: t.size[p]]
        held_down = is_held_down(t.rest, p, inputs)
        if held_down and t.rest.is_resting[p]:  # its outputs are zero already
            continue
        _encode(t, p, current, inputs)
        first, last = t.neuron_start[p], t.neuron_start[p + 1]
        count = step_lif(t.lif, p, current, first, spikes)
        t.rest.is_resting[p] = held_down and all_rest(
            t.lif.voltage[first:last], t.lif.recovery[first:last]
        )
        height, output = t.lif.height[p], f.output[own:][: t.size[p]]
        is_read = t.output[p] >= 0 or t.watch_start[p + 1] > t.watch_start[p]
        if is_read:
            clear(output)
        for spike in range(count):
            output[spikes[spike]] = height
        if is_read:
            _hand_over(t, p, output)
        _decode(t, p, spikes[:count], output, vector)


@stage
def start_step(f: Family, turn: Turn) -> None:
    """Linear stages have no more of a step, and finish here."""
    t, own = f.tables, turn.thread * f.length
    spikes, vector = f.spikes[own:], f.vector[own:]
    for member in range(turn.first, turn.last):
        p = f.members[member]
        current = f.current[own:][: t.size[p]]
        _encode(t, p, current, _fetch_inputs(t, p, vector))
        if t.is_linear[p]:
            _hand_over(t, p, current)
            _decode(t, p, spikes[: list_active(current, spikes)], current, vector)


@stage
def finish_step(f: Family, turn: Turn) -> None:
    t, own = f.tables, turn.thread * f.length
    for member in range(turn.first, turn.last):
        p, spikes = f.members[member], f.spikes[own:]
        output = t.last_output[t.watch_start[p] : t.watch_start[p + 1]]
        if t.output[p] >= 0:
            copy(output, t.values[t.output[p] :])
        _decode(t, p, spikes[: list_active(output, spikes)], output, f.vector[own:])


@inlined
def _fetch_inputs(t: Tables, p: int, vector: np.ndarray) -> np.ndarray:
    for dim in range(t.dims[p]):
        vector[dim] = t.values[t.inputs[t.input_start[p] + dim]]
    return vector[: t.dims[p]]


@inlined
def _encode(t: Tables, p: int, current: np.ndarray, inputs: np.ndarray) -> None:
    """It fills `current` to the end of its last vector."""
    first, weights = t.neuron_start[p], t.encoders[t.encoder_start[p] :]
    size, totals, done = t.neuron_start[p + 1] - first, t.bias[first:], 0
    while done + 4 <= len(inputs):  # four rows a pass, to load and store the totals less often
        a, b, c, d = inputs[done], inputs[done + 1], inputs[done + 2], inputs[done + 3]
        rows = weights[done * size :]
        for i in range(0, size, FLOAT_LANES):
            half = load(rows, i) * a + load(rows, size + i) * b
            whole = half + load(rows, 2 * size + i) * c + load(rows, 3 * size + i) * d
            store(current, i, load(totals, i) + whole)
        totals, done = current, done + 4
    for row in range(done, len(inputs)):
        a = inputs[row]
        for i in range(0, size, FLOAT_LANES):
            store(current, i, load(totals, i) + load(weights, row * size + i) * a)
        totals = current
    for i in range(0, 0 if len(inputs) else size, FLOAT_LANES):
        store(current, i, load(totals, i))
    for i in range(len(current) if t.drive[p] >= 0 else 0):
        current[i] += t.gain[first + i] * t.values[t.drive[p] + i]
    if t.watch_start[p + 1] > t.watch_start[p]:
        copy(current, t.last_current[t.watch_start[p] :])


@inlined
def _hand_over(t: Tables, p: int, output: np.ndarray) -> None:
    if t.watch_start[p + 1] > t.watch_start[p]:
        copy(output, t.last_output[t.watch_start[p] :])
    if t.output[p] >= 0:
        copy(output, t.values[t.output[p] :])


@inlined
def _decode(t: Tables, p: int, active: np.ndarray, output: np.ndarray, sums: np.ndarray) -> None:
    rows, decoders = t.rows[t.row_start[p] : t.row_start[p + 1]], t.decoders[t.decoder_start[p] :]
    for row in range(0, len(rows), FLOAT_LANES):
        total = zeros(np.float64)  # lanes beyond the last row add up what is never read
        for i in range(len(active)):
            total += load(decoders, active[i] * len(rows) + row) * output[active[i]]
        store(sums, row, total)
    for row in range(len(rows)):
        t.values[rows[row]] = sums[row]
