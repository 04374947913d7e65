"""Cells with no input. Both engines give them the same spikes."""

from functools import lru_cache
from typing import Any

import numpy as np

from spikeloom.neurons.cell import TICKS
from spikeloom.neurons.model import Column, Neuron, NeuronModel, Role, define, draw
from spikeloom.neurons.render.expressions import Node, Step

COSTS = {"poisson_cell": 42.5, "scheduled_cell": 12.1}
SPIKE_COSTS = {"poisson_spike": 20, "scheduled_spike": 32}

SCHEDULED = NeuronModel(
    Role.SCHEDULE,
    "scheduled_cell",
    Step((Node("number"),), 0, ()),
    is_spiking=True,
    costs=("scheduled_cell",),
    spike_costs=("scheduled_spike",),
)
"""It takes no step. Its spikes are listed in the graph's `cells`."""


@lru_cache
def poisson_cell() -> NeuronModel:
    """A large mean is drawn in several `rounds`, each with the chance `silence` of no spike."""

    def step(n: Neuron) -> Any:
        is_on = (n.tick >= n.start) & (n.tick < n.stop)
        return draw(n, "knuth", n.silence, np.where(is_on, n.rounds, 0))

    return define(
        "poisson_cell",
        step,
        {},
        {"silence": Column(0, 1), "rounds": Column(0, 255, 0), "start": TICKS, "stop": TICKS},
        Role.GENERATOR,
        is_spiking=True,
        costs=("poisson_cell",),
        spike_costs=("poisson_spike",),
    )
