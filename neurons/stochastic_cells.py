"""sPyNNaker's cells that fire by chance. Both engines draw the same numbers for them."""

from functools import lru_cache
from typing import Any

import numpy as np

from spikeloom.neurons import cell
from spikeloom.neurons.model import Column, Neuron, NeuronModel, draw, within

COSTS = {"escape_cell": 291.2, "chance_cell": 243.7, "sampling_cell": 264.9, "sigma_cell": 358.2}
_RAREST = 2.0**-20  # silence, so that a draw ends soon


def _happens(n: Neuron, chance: Any) -> Any:
    return draw(n, "knuth", np.clip(1 - chance, _RAREST, 1), 1 * (n.tick >= 0)) > 0


def _exp2(power: Any, least: float, most: float) -> Any:
    return np.exp2(within(power, least, most, is_harmless=True))


@lru_cache
def escape_cell(is_driven: bool) -> NeuronModel:
    """A conductance cell that fires above its threshold, but from `far_above` only by chance."""

    def step(n: Neuron) -> Any:
        def firing(v: Any) -> Any:
            return (v >= n.threshold) & ((v < n.far_above) | _happens(n, n.chance))

        cell.take_input(n)
        change = cell.leak(n) + cell.offset(n, is_driven) + cell.conducted(n)
        return cell.integrate_and_fire(n, change, firing)

    own = {"far_above": cell.VOLTAGE, "chance": cell.SHARE, **cell.REVERSALS}
    return cell.define_cell("escape_cell", step, is_driven, cell.LEAKY, own)


@lru_cache
def chance_cell(is_driven: bool) -> NeuronModel:
    """In each tick in which it is above its threshold, it fires with one `chance`."""

    def step(n: Neuron) -> Any:
        cell.take_input(n)
        change = cell.leak(n) + cell.offset(n, is_driven) + cell.synaptic(n)
        return cell.integrate_and_fire(
            n, change, lambda v: (v >= n.threshold) & _happens(n, n.chance)
        )

    return cell.define_cell("chance_cell", step, is_driven, cell.LEAKY, {"chance": cell.SHARE})


@lru_cache
def sampling_cell(is_sigma: bool) -> NeuronModel:
    """Once it has fired, it goes on for `refractory` ticks in all. It `keeps` its voltage, or not.

    Its chance is 2 ** (v + `threshold`), or 2 ** -2 ** -(`steepness` v) if it `is_sigma`.
    """

    def step(n: Neuron) -> Any:
        cell.take_input(n)
        is_free, kept = n.waiting == 0, n.keeps * n.voltage
        v = kept + n.offset + cell.synaptic(n)
        power = (
            -_exp2(-n.steepness * within(v, -2047, 2047), -20, 5) if is_sigma else v + n.threshold
        )
        starts = is_free & _happens(n, _exp2(power, -30, 0))
        n.voltage = np.where(starts & (n.keeps > 0), n.reset, np.where(is_free, v, kept))
        n.waiting = np.maximum(np.where(starts, n.refractory, n.waiting) - 1, 0)
        return starts | ~is_free

    own = {"keeps": Column(0, 1, 0), "steepness": cell.FACTOR}
    return cell.define_cell(
        "sigma_cell" if is_sigma else "sampling_cell", step, False, cell.LEAKY, own
    )
