"""NIR's spiking neurons: in each tick the voltage decays, and the current is added to it."""

from functools import lru_cache
from typing import Any

import numpy as np

from spikeloom.neurons.model import Column, Columns, Neuron, NeuronModel, define, up_to

COSTS = {"stepped_neuron": 33.4}


@lru_cache(maxsize=256)
def stepped(dt: float, decay: float | None, reset: float | None, subtracts: bool) -> NeuronModel:
    """With None, each neuron has its own. If it `subtracts`, a spike keeps its overshoot."""

    def step(n: Neuron) -> Any:
        voltage = (n.decay if decay is None else decay) * n.voltage + n.current
        fires = voltage > n.threshold
        after_spike = n.reset if reset is None else reset
        if subtracts:
            after_spike += voltage - n.threshold
        n.voltage = np.where(fires, after_spike, voltage)
        return fires

    return define(
        "stepped",
        step,
        {"voltage": Column()},
        {"threshold": Column(ties_with_weights=True), "decay": up_to(1), "reset": Column()},
        amplitude=dt,
        is_spiking=True,
        integrates=True,
        costs=tuple(COSTS),
        restart=_restart,
    )


def _restart(columns: Columns, phase: np.ndarray) -> None:
    columns["voltage"] = phase * columns["threshold"]
