"""The tuned kernel of `neurons/lif.py`, in fixed point."""

import numpy as np

from spikeloom.common.compiler import inlined
from spikeloom.common.compiler.lanes import (
    LANES,
    convert,
    fraction,
    list_true,
    load,
    prefetch,
    rounded_product,
    store,
)
from spikeloom.emulator.fixed.arithmetic import clipped, shifted
from spikeloom.emulator.fixed.encoding import Quick, Scratch, quick_currents
from spikeloom.emulator.fixed.segments import SegmentTables
from spikeloom.emulator.kernels import AHEAD
from spikeloom.neurons.lif import LARGEST_STATE, LEAK_BITS

_WHOLE = 1 << LEAK_BITS


@inlined
def step_lif(t: SegmentTables, s: int, scratch: Scratch, own: int, quick: Quick | None) -> int:
    """From the scratch's `current` to its list of `spikes`. Gives their number.

    With `quick` it finishes their encoding too, which fills the waits for memory.
    """
    c, model, count = t.tuned, t.model[s], 0
    current, spikes = scratch.current[own:], scratch.spikes[own:]
    voltage, refractory = t.voltage[t.first[s] :], t.owed[t.first[s] :]
    shift, bound = c.shift[model] & 31, min(t.largest, LARGEST_STATE)
    leak, floor, threshold = c.leak[model] >> shift, c.floor[model], 1 << t.point
    decoders, n_rows = t.decoders[t.decoder_start[s] :], t.n_rows[s]
    for i in range(0, t.size[s], LANES):
        if quick is not None and quick[0] >= 0:
            store(current, i, quick_currents(quick, i))
        prefetch(voltage, i + AHEAD)
        prefetch(refractory, i + AHEAD)
        prefetch(decoders, i * n_rows)
        before, owed = load(voltage, i), load(refractory, i)
        withheld = min(max(owed, 0), leak)
        gap = clipped(load(current, i), bound) - before
        rise = rounded_product(gap, (leak - withheld) << shift, LEAK_BITS)
        reached = max(before + rise, floor)
        store(voltage, i, reached)
        store(refractory, i, owed - withheld)
        count = list_true(spikes, count, reached > threshold, i)
    return count


@inlined
def reset_spiking(
    t: SegmentTables, s: int, scratch: Scratch, own: int, count: int, waiting: int
) -> int:
    """Reset the scratch's `spikes`, and add them to those waiting for `time_spikes`.

    Gives their new number.
    """
    decoders, n_rows, first = t.decoders[t.decoder_start[s] :], t.n_rows[s], t.first[s]
    for spike in range(count):
        i, place = scratch.spikes[own + spike], own + waiting + spike
        prefetch(decoders, i * n_rows)
        scratch.waiting[place], scratch.drives[place] = first + i, scratch.current[own + i]
        scratch.states[place], t.voltage[first + i] = t.voltage[first + i], 0
    return waiting + count


@inlined
def time_spikes(t: SegmentTables, model: int, scratch: Scratch, own: int, count: int) -> None:
    """Start each waiting neuron's refractory period at its spike. It is quicker for many at once.

    In the time s since the spike, the gap to the current has shrunk by exp(-s / tau_rc). The leak
    of the waking tick is linear in that ratio, so no logarithm is needed.
    """
    c, one, bound = t.tuned, 1 << t.point, min(t.largest, LARGEST_STATE)
    drives, states = scratch.drives[own:], scratch.states[own:]
    shift, decay = c.shift[model] & 31, max(_WHOLE - c.leak[model], 1)
    whole_ticks = c.ticks[model] * (c.leak[model] >> shift)
    for spike in range(0, count, LANES):
        drive = min(load(drives, spike), bound)
        gap, gap_at_spike = max(drive - load(states, spike), 0), max(drive - one, 1)
        ratio = fraction(min(gap, gap_at_spike), gap_at_spike, LEAK_BITS)
        part = rounded_product(ratio, c.waking_decay[model], LEAK_BITS) - decay
        # With a negative part it wakes in the last of the whole ticks, and not in the one after.
        early = convert(min(part, 0), np.int64) * t.inverse_decay[model]
        part = max(part, 0) + convert(shifted(early, LEAK_BITS), np.int32)
        store(states, spike, whole_ticks + shifted(part, shift))
    for spike in range(count):
        t.owed[scratch.waiting[own + spike]] = states[spike]
