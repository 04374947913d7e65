"""Turn rates into spikes: regularly, by chance, or as a Poisson process.

A random number is a hash of the ensemble's seed, the tick and the neuron's place in its ensemble,
so it does not depend on which core or thread draws it.
"""

import math

import numpy as np

from spikeloom.common.compiler import inlined
from spikeloom.emulator.fixed.arithmetic import clipped, shifted
from spikeloom.emulator.fixed.segments import SegmentTables
from spikeloom.emulator.kernels import STRIDE, hashed
from spikeloom.mapper.ir.neurons import Kind
from spikeloom.mapper.ir.quantised import COEFFICIENT_BITS

_WHOLE = 1 << COEFFICIENT_BITS
_AT_MOST = np.rint(np.cumsum([2**32 / math.e / math.factorial(n) for n in range(13)])).astype(int)
"""The chance of at most n events where one is expected, times 2**32. The last is certain."""


@inlined
def fire(t: SegmentTables, segment: int, tick: int, activity: np.ndarray) -> int:
    """Replace the activities of a segment's base type with spike counts, which have their signs.

    Gives the number of saturations.
    """
    c, model, voltage = t.constants, t.model[segment], t.voltage[t.first[segment] :]
    kind, most, saturations = c.kind[model], c.most_spikes[model], 0
    key = hashed(hashed(c.seed[model]) + tick) + t.place_in_population[segment] * STRIDE
    for i in range(len(activity)):
        exact = shifted(c.firing_gain[model] * activity[i], c.firing_shift[model])
        expected = clipped(exact, most << COEFFICIENT_BITS)
        if kind == Kind.REGULAR_SPIKING.value:
            charge = voltage[i] + shifted(expected, COEFFICIENT_BITS - t.point)
            count, voltage[i] = charge >> t.point, charge & ((1 << t.point) - 1)
        else:
            random = hashed(key + i * STRIDE)
            if kind == Kind.POISSON_SPIKING.value:
                count = _poisson(abs(expected), random)
            else:
                count = (abs(expected) + (random >> 2)) >> COEFFICIENT_BITS
            count = -count if expected < 0 else count
        activity[i] = clipped(count, most)
        saturations += expected != exact or activity[i] != count
    return saturations


@inlined
def _poisson(expected: int, random: int) -> int:
    """Draws for a mean of one add up, and keeping each event by chance scales the mean down."""
    count = 0
    while expected > 0:
        events = 0
        while random >= _AT_MOST[events]:
            events += 1
        for _ in range(events):
            random = hashed(random + STRIDE)
            count += (random >> 2) < expected
        random, expected = hashed(random + STRIDE), expected - _WHOLE
    return count
