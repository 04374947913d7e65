"""The tuned kernel of `neurons/lif.py`, in floating point."""

from typing import NamedTuple

import numpy as np

from spikeloom.common.compiler import inlined
from spikeloom.common.compiler.lanes import FLOAT_LANES, list_true, load, prefetch, store
from spikeloom.emulator.kernels import AHEAD

_LONG_AGO = 1e-290  # where a recovery stops decaying, short of the slow denormal numbers


class Lif(NamedTuple):
    decay: np.ndarray  # this and the next three: by population
    fresh_recovery: np.ndarray
    floor: np.ndarray
    height: np.ndarray
    voltage: np.ndarray  # this and the next: by neuron
    recovery: np.ndarray


@inlined
def step_lif(m: Lif, p: int, current: np.ndarray, first: int, spikes: np.ndarray) -> int:
    """Lists the neurons that spike, and gives their number.

    It keeps exp(refractory time / tau_rc) as `recovery`, which takes the logarithm and the
    exponential of Nengo's step out of the loop.
    """
    leak, fresh, floor = m.decay[p], m.fresh_recovery[p], m.floor[p]
    voltage, recovery, count = m.voltage[first:], m.recovery[first:], 0
    for i in range(0, len(current), FLOAT_LANES):
        prefetch(voltage, i + AHEAD // 2)
        prefetch(recovery, i + AHEAD // 2)
        before, left = load(voltage, i), max(load(recovery, i) * leak, _LONG_AGO)
        charge = before + (load(current, i) - before) * (1 - min(max(left * leak, leak), 1.0))
        store(voltage, i, max(charge, floor))
        store(recovery, i, left)
        count = list_true(spikes, count, charge > 1, i)
    for spike in range(count):
        i = spikes[spike]
        voltage[i], recovery[i] = 0.0, fresh * (1 - (voltage[i] - 1) / (current[i] - 1))
    return count
