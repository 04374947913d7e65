"""One tick of each kind of neuron, in fixed point."""

import numpy as np

from spikeloom.common.compiler import inlined
from spikeloom.emulator.fixed.arithmetic import bit_length, clipped, shifted
from spikeloom.emulator.fixed.encoding import Scratch
from spikeloom.emulator.fixed.lif import reset_spiking, step_lif, time_spikes
from spikeloom.emulator.fixed.segments import SegmentTables
from spikeloom.emulator.kernels import clear
from spikeloom.mapper.ir.neurons import Kind
from spikeloom.mapper.ir.quantised import (
    ADAPTATION_BITS,
    COEFFICIENT_BITS,
    RATE_STEP_BITS,
    RATE_TABLE_SIZE,
)

_BETWEEN_BITS = 30 - RATE_STEP_BITS


@inlined
def update(t: SegmentTables, s: int, scratch: Scratch, own: int) -> int:
    """From the scratch's `current`, which may change, to its `activity`. Counts saturations."""
    c, model, first = t.constants, t.model[s], t.first[s]
    current, activity = scratch.current[own:][: t.size[s]], scratch.activity[own:][: t.size[s]]
    fraction_bits, largest = t.point, t.largest
    table = t.rate_tables[c.rate_table[model] * RATE_TABLE_SIZE :]
    voltage, adaptation = t.voltage[first:], t.adaptation[first:]
    kind, one, size, saturations = c.inner_kind[model], 1 << fraction_bits, len(current), 0
    adapts = c.adaptation_rate[model] != 0
    if adapts:
        for i in range(size):
            exact = current[i] - shifted(adaptation[i], COEFFICIENT_BITS)
            current[i] = clipped(exact, largest)
            saturations += current[i] != exact
    if kind == Kind.LIF.value:
        clear(activity)
        count = reset_spiking(t, s, scratch, own, step_lif(t, s, scratch, own, None), 0)
        time_spikes(t, model, scratch, own, count)
        for spike in range(count):
            activity[scratch.spikes[own + spike]] = 1
    elif kind == Kind.LIF_RATE.value:
        for i in range(size):
            activity[i] = look_up(table, current[i] - one)
    elif kind in (Kind.SIGMOID.value, Kind.TANH.value):
        middle = table[RATE_TABLE_SIZE - 1] if kind == Kind.SIGMOID.value else 0
        for i in range(size):
            activity[i] = middle + look_up(table, current[i]) - look_up(table, -current[i])
    elif kind == Kind.RECTIFIER.value:
        for i in range(size):
            activity[i] = max(current[i], 0)
    elif kind == Kind.SPIKING_RECTIFIER.value:
        for i in range(size):
            charge = voltage[i] + shifted(c.leak[model] * max(current[i], 0), COEFFICIENT_BITS)
            activity[i], voltage[i] = charge >> fraction_bits, charge & (one - 1)
    elif kind == Kind.STEPPED.value:
        for i in range(size):
            exact = shifted(c.leak[model] * voltage[i], COEFFICIENT_BITS) + current[i]
            charge = clipped(exact, largest)
            saturations += charge != exact
            overshoot = charge - one - (adaptation[i] >> COEFFICIENT_BITS)
            after_spike = clipped(c.reset[model] + (overshoot if c.subtract[model] else 0), largest)
            activity[i], voltage[i] = overshoot > 0, after_spike if overshoot > 0 else charge
    elif kind == Kind.IZHIKEVICH.value:
        saturations += _izhikevich(t, model, first, current, activity)
    else:
        for i in range(size):
            activity[i] = current[i]
    if adapts:
        for i in range(size):
            exact = shifted(c.adaptation_gain[model] * activity[i], ADAPTATION_BITS)
            goal = clipped(exact, largest)
            saturations += goal != exact
            gap = goal - clipped(shifted(adaptation[i], COEFFICIENT_BITS), largest)
            adaptation[i] = clipped(
                adaptation[i] + c.adaptation_rate[model] * clipped(gap, largest),
                largest << COEFFICIENT_BITS,
            )
    return saturations


@inlined
def _izhikevich(
    t: SegmentTables, model: int, first: int, current: np.ndarray, activity: np.ndarray
) -> int:
    """Nengo's Euler step, in millivolts and milliseconds. Gives the number of saturations."""
    c, one, largest, saturations = t.constants, 1 << t.point, t.largest, 0
    voltage, recovery = t.voltage[first:], t.adaptation[first:]
    for i in range(len(current)):
        v, u = voltage[i], shifted(recovery[i], COEFFICIENT_BITS)
        square = (shifted(v * v, t.point) + 12) // 25
        slope = square + 5 * v + 140 * one - u + max(current[i], -30 * one)
        v += shifted(c.milliseconds[model] * clipped(slope, 2**31), ADAPTATION_BITS)
        activity[i] = v >= 30 * one
        v = c.reset[model] if activity[i] else v
        voltage[i] = clipped(v, largest)
        gap = shifted(c.coupling[model] * voltage[i], ADAPTATION_BITS) - u
        exact = recovery[i] + c.recovery_rate[model] * clipped(gap, largest)
        exact += (c.recovery_jump[model] * activity[i]) << COEFFICIENT_BITS
        recovery[i] = clipped(exact, largest << COEFFICIENT_BITS)
        saturations += voltage[i] != v or recovery[i] != exact or abs(gap) > largest
    return saturations


@inlined
def look_up(table: np.ndarray, excess: int) -> int:
    """Interpolate the rate for a current that is `excess` over threshold."""
    if excess <= 0:
        return 0
    octave = bit_length(excess) - 1
    mantissa = (excess << (30 - octave)) - (1 << 30)
    entry = (octave << RATE_STEP_BITS) + (mantissa >> _BETWEEN_BITS)
    between = mantissa & ((1 << _BETWEEN_BITS) - 1)
    return table[entry] + shifted((table[entry + 1] - table[entry]) * between, _BETWEEN_BITS)
