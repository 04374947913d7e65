"""Nengo's leaky integrate-and-fire neuron, with the time of each spike kept within its tick.

A tick closes the share `leak` of the gap between voltage and current. A neuron's `owed` is the leak
that is still to be withheld from it: a whole one for each tick that it must sit out, and a part for
the tick in which it wakes. So all neurons take the same step, and only those that spike divide.

Most neurons are of this model, so each back end has a tuned kernel for it. Those give the bits of
the step below, whose roundings are all stated.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.neurons.lif_rate import curve
from spikeloom.neurons.model import (
    Column,
    Neuron,
    NeuronModel,
    define,
    restart_voltage,
    rounded,
    up_to,
    within,
)

COSTS = {"lif_neuron": 22.2, "untuned_lif": 49.4}  # the second is paid as well by a rendered step
SPIKE_COSTS = {"spike_time": 97, "untuned_spike_time": 37}

LEAK_BITS = 30
LARGEST_STATE = 2**29 - 1
"""Of a current or a voltage. In S16.15 it is 16,384 thresholds, far into the flat of the rate."""
_LARGEST = LARGEST_STATE / 2**15
_LONGEST_REST = 2**15 - 1  # ticks
_MOST_TIME_CONSTANTS = 600  # exp() of more than this is too near the end of float64


class Tuned(NamedTuple):
    """For the tuned kernels. In an image the first two have LEAK_BITS, and the floor is a state."""

    leak: Any
    waking_decay: Any  # for the time from tau_ref to the next whole tick
    ticks: Any  # the whole ones in tau_ref
    shift: Any  # low bits of the leak that are dropped, so that `owed` fits in a word
    floor: Any
    fresh_recovery: Any = 0  # exp((tau_ref + dt) / tau_rc). Only float has this and the next
    decay: Any = 0

    def as_integers(self, point: int, largest: int) -> tuple[int, ...]:
        floor = round(max(self.floor * 2**point, -min(largest, LARGEST_STATE)))
        shares = (round(math.ldexp(share, LEAK_BITS)) for share in self[:2])
        return *shares, self.ticks, self.shift, floor


@lru_cache(maxsize=256)
def lif(
    dt: float,
    tau_rc: float,
    tau_ref: float,
    min_voltage: float,
    amplitude: float,
    shift: int | None = None,
    shows_time: bool = False,
) -> NeuronModel:
    """With `shows_time` it also keeps Nengo's `refractory_time`, for a probe."""
    if tau_ref + dt > min(_MOST_TIME_CONSTANTS * tau_rc, _LONGEST_REST * dt):
        raise InputError(
            f"A LIF neuron's tau_ref + dt is over {_MOST_TIME_CONSTANTS} times tau_rc, or over "
            f"{_LONGEST_REST:,} time steps."
        )
    leak, ticks = -math.expm1(-dt / tau_rc), math.floor(tau_ref / dt + 1e-9)
    waking_decay = math.exp(-min((ticks + 1) * dt - tau_ref, dt) / tau_rc)
    shift = shift_for(dt, tau_rc, tau_ref) if shift is None else shift
    bits, whole = LEAK_BITS - shift, 1 << LEAK_BITS
    undo_decay = whole * whole // max(whole - round(leak * whole), 1) / whole

    def step(n: Neuron) -> Any:
        full_leak = rounded(n, leak, LEAK_BITS)
        a_tick = rounded(n, full_leak, bits, down=True)
        withheld = np.clip(n.owed, 0, a_tick)
        current, before = (within(x, -_LARGEST, _LARGEST, True) for x in (n.current, n.voltage))
        voltage = np.maximum(before + (current - before) * (a_tick - withheld), min_voltage)
        fires = voltage > 1

        # Since the spike, the gap to the current has shrunk by this ratio. The leak of the waking
        # tick is linear in it, so no logarithm is needed.
        gap = within(current - voltage, 0, 2 * _LARGEST, True)
        ratio = rounded(n, gap / (current - 1), LEAK_BITS, down=True)
        ratio = within(np.where(gap > 0, ratio, 0), 0, 1, True)
        part = rounded(n, ratio * rounded(n, waking_decay, LEAK_BITS), LEAK_BITS) - (1 - full_leak)
        # With a negative part it wakes in the last of the whole ticks, and not in the one after.
        early = rounded(n, np.minimum(part, 0) * rounded(n, undo_decay, LEAK_BITS), LEAK_BITS)
        rest = ticks * a_tick + rounded(n, np.maximum(part, 0) + early, bits)
        n.voltage, n.owed = np.where(fires, 0, voltage), np.where(fires, rest, n.owed - withheld)
        if shows_time:
            since = -tau_rc * np.log(np.maximum(ratio, 1 - leak))
            n.refractory_time = np.where(fires, tau_ref + dt - since, n.refractory_time - dt)
        return fires

    state = {"voltage": Column(), "owed": up_to((2**31 - 1) / 2**bits, bits)}
    recovery = math.exp((tau_ref + dt) / tau_rc), math.exp(-dt / tau_rc)
    model = define(
        "lif",
        step,
        state | ({"refractory_time": up_to(127)} if shows_time else {}),
        amplitude=amplitude,
        is_spiking=True,
        tuned=Tuned(leak, waking_decay, ticks, shift, min_voltage, *recovery),
        costs=("lif_neuron",),
        spike_costs=("spike_time",),
        untuned_costs=("untuned_lif", "untuned_spike_time"),
        curve=curve(tau_rc, tau_ref, amplitude)._replace(is_single=True),
        waiting=(("owed", leak),),
        restart=restart_voltage,
    )
    return model.untuned() if shows_time else model


def shift_for(dt: float, tau_rc: float, longest: float) -> int:
    """So that there is room for a neuron to rest for that many seconds."""
    ticks = min(math.floor(longest / dt + 1e-9), _LONGEST_REST)
    leak = round(math.ldexp(-math.expm1(-dt / tau_rc), LEAK_BITS))
    return max(((ticks + 1) * leak).bit_length() - LEAK_BITS, 0)


def owed_for(refractory_time: np.ndarray, dt: float, tau_rc: float) -> np.ndarray:
    """Nengo counts that time from the start of the tick that has just ended."""
    ticks, part = np.divmod(np.maximum(refractory_time - dt, 0), dt)
    return np.expm1((part - dt) / tau_rc) - (ticks + 1) * np.expm1(-dt / tau_rc)


def recovery_for(owed: np.ndarray, leak: Any, decay: Any) -> np.ndarray:
    """exp(refractory time / tau_rc), which the tuned float kernel keeps in the place of `owed`."""
    ticks, withheld = np.divmod(owed, leak)
    exponent = np.minimum(-(ticks + 2) * np.log(decay), 700)
    return np.where(owed > 0, np.exp(exponent) * (decay + withheld), 1.0)
