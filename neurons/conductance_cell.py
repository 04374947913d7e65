"""Leaky integrate-and-fire, with synaptic conductances that decay exponentially."""

from functools import lru_cache
from typing import Any

import numpy as np

from spikeloom.neurons import cell
from spikeloom.neurons.model import Neuron, NeuronModel, approximated, within

COSTS = {"conductance_cell": 326}
_SMOOTH, _MOST_HALVINGS = 0.95, 3
_MOST = 511  # of a conductance, as a leak in a tick


@lru_cache
def conductance_cell(is_driven: bool, halvings: int = 0) -> NeuronModel:
    def step(n: Neuron) -> Any:
        up = within(n.excitation_gain * n.excitation, 0, _MOST)
        down = within(n.inhibition_gain * n.inhibition, 0, _MOST)
        offset = cell.offset(n, is_driven)
        exact = _in_parts(n, up, down, offset, halvings)
        fires = cell.integrate_and_fire(n, approximated(exact, _at_once(n, up, down, offset)))
        cell.take_input(n)
        return fires

    return cell.define_cell("conductance_cell", step, is_driven, cell.LEAKY, cell.REVERSALS)


def halvings_for(least_decay: float) -> int:
    """Float halves a tick until the conductances fall only a little in each part."""
    smooth = (n for n in range(_MOST_HALVINGS) if least_decay ** (0.5**n) >= _SMOOTH)
    return next(smooth, _MOST_HALVINGS)


def _at_once(n: Neuron, up: Any, down: Any, offset: Any) -> Any:
    """Exact for the tick's mean conductances, so that it is stable however large they are."""
    leak = within(n.leak + up + down, 0, 2047, is_harmless=True)
    share = -np.expm1(-leak) / leak
    rise = within(share * up, 0, 1, is_harmless=True) * (n.excitation_reversal - n.voltage)
    fall = within(share * down, 0, 1, is_harmless=True) * (n.inhibition_reversal - n.voltage)
    # A conductance does most early in the tick, so more of what it does has leaked by the end.
    early = rise * (1 - n.excitation_decay) + fall * (1 - n.inhibition_decay)
    lost = early * (np.clip(n.leak, 0, 1) / 12)
    return share * within(cell.leak(n) + offset, -2047, 2047) + rise + fall - lost


def _in_parts(n: Neuron, up: Any, down: Any, offset: Any, halvings: int) -> Any:
    """Each part is exact for its mean conductances, with Magnus's next term for their fall."""
    keep_up, keep_down, parts, v = n.excitation_decay, n.inhibition_decay, 2**halvings, n.voltage
    for _ in range(halvings):
        keep_up, keep_down = np.sqrt(keep_up), np.sqrt(keep_down)
        up, down = up / (1 + keep_up), down / (1 + keep_down)
    for _ in range(parts):
        pull_up, pull_down = n.excitation_reversal - v, n.inhibition_reversal - v
        leak = n.leak / parts + up + down
        change = (n.leak * (n.rest - v) + offset) / parts + up * pull_up + down * pull_down
        fall_up = up * ((1 - keep_up) / (1 + keep_up))
        fall_down = down * ((1 - keep_down) / (1 + keep_down))
        skew = change * (fall_up + fall_down) - leak * (fall_up * pull_up + fall_down * pull_down)
        v = v + (change + skew / np.maximum(6, 3 * leak)) * -np.expm1(-leak) / leak
        up, down = up * keep_up, down * keep_down
    return v - n.voltage
