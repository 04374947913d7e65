"""Cells with no input. Both engines give them the same spikes."""

from functools import lru_cache
from typing import Any

import numpy as np

from spikeloom.neurons.cell import TICKS
from spikeloom.neurons.model import MOST_COLUMNS, Column, Neuron, NeuronModel, Role, define, draw
from spikeloom.neurons.render.expressions import Node, Step

COSTS = {"poisson_cell": 42.5, "poisson_spell": 14.5, "scheduled_cell": 12.1}
SPIKE_COSTS = {"poisson_spike": 20, "scheduled_spike": 32}
_SPELL = {"start": TICKS, "stop": TICKS, "silence": Column(0, 1)}
MOST_SPELLS = (MOST_COLUMNS - 2) // len(_SPELL)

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
def poisson_cell(n_later: int = 0) -> NeuronModel:
    """A large mean is drawn in several `rounds`, each with the chance `silence` of no spike.

    It may have later spells, such as that from `start_1` to `stop_1` with `silence_1`.
    """
    later = range(1, n_later + 1)

    def step(n: Neuron) -> Any:
        is_on, silence = (n.tick >= n.start) & (n.tick < n.stop), n.silence
        for start, stop, own in ([getattr(n, f"{x}_{i}") for x in _SPELL] for i in later):
            is_now = (n.tick >= start) & (n.tick < stop)
            is_on, silence = is_on | is_now, np.where(is_now, own, silence)
        return draw(n, "knuth", silence, np.where(is_on, n.rounds, 0))

    return define(
        "poisson_cell",
        step,
        {},
        {**_SPELL, "rounds": Column(0, 255, 0)}
        | {f"{name}_{i}": column for i in later for name, column in _SPELL.items()},
        Role.GENERATOR,
        is_spiking=True,
        costs=("poisson_cell", *["poisson_spell"] * n_later),
        spike_costs=("poisson_spike",),
    )
