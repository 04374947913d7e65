"""sPyNNaker's alpha cell. A lone input's current has its weight for an area.

A receptor has one curve, a line times an exponential. A new input merges with the curve so far, and
the line goes on with the slope of the newest alone. So currents do not simply add up.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from spikeloom.neurons import cell
from spikeloom.neurons.model import Column, Neuron, NeuronModel, within

COSTS = {"merged_alpha_cell": 397.3}


def _take_input(n: Neuron, receptor: str) -> None:
    """`envelope` is the exponential, and `latest` the weight of the newest input."""
    names = receptor, f"{receptor}_envelope", f"{receptor}_latest"
    current, envelope, latest = (getattr(n, name) for name in names)
    due, decay, slope = (
        getattr(n, name.format(receptor)) for name in ("due_{}", "{}_decay", "{}_slope")
    )

    def risen(current: Any, weight: Any, envelope: Any) -> Any:
        rise = within(weight, 0, 1023) * within(slope * envelope, 0, 127)
        return cell.decayed(n, decay * within(current + rise, 0, 2047))

    current = risen(current, latest, envelope)
    envelope = cell.decayed(n, decay * envelope)
    news = risen(current, due, envelope), cell.decayed(n, decay * envelope) + 1, due
    for name, new, old in zip(names, news, (current, envelope, latest), strict=True):
        setattr(n, name, np.where(due > 0, new, old))


@lru_cache
def merged_alpha_cell(is_driven: bool) -> NeuronModel:
    def step(n: Neuron) -> Any:
        for receptor in cell.RECEPTORS:
            _take_input(n, receptor)
        return cell.integrate_and_fire(
            n, cell.leak(n) + cell.offset(n, is_driven) + cell.synaptic(n)
        )

    envelopes = cell.of_receptors("_envelope", Column(0, cell.VOLTAGE.most, cell.VOLTAGE.bits))
    state = cell.LEAKY | envelopes | cell.of_receptors("_latest", cell.SYNAPTIC)
    slopes = cell.of_receptors("_slope", Column(0, cell.FACTOR.most, cell.FACTOR.bits))
    return cell.define_cell("merged_alpha_cell", step, is_driven, state, slopes)
