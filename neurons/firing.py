"""Spikes at the rate that another model gives: regular, by chance, or as a Poisson process."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from spikeloom.neurons.model import (
    Column,
    Columns,
    Neuron,
    NeuronModel,
    around,
    draw,
    restart_voltage,
    within,
)

COSTS = {"rate_to_spikes": 11}
PHASE = Column(0, 1, 24)


def fire_regularly(n: Neuron, expected: Any) -> Any:
    charge = n.voltage + expected
    count = np.floor(charge)
    n.voltage = within(charge - count, 0, 1, is_harmless=True)
    return count


def fire_by_chance(n: Neuron, expected: Any) -> Any:
    certain = np.floor(expected)
    return certain + (draw(n, "uniform") < expected - certain)


def fire_as_poisson(n: Neuron, expected: Any) -> Any:
    return draw(n, "poisson", expected)


_MORE_COSTS = {
    fire_regularly: (),
    fire_by_chance: ("random_number",),
    fire_as_poisson: ("poisson_round",),
}


@lru_cache(maxsize=256)
def firing(
    inner: NeuronModel, dt: float, way: Callable[..., Any], amplitude: float, shows_rate: bool
) -> NeuronModel:
    """`way` is one of the three above. With `shows_rate` it keeps `rate_out`, for a probe."""
    is_regular = way is fire_regularly

    def step(n: Neuron, step_inner: Callable[[Any], Any]) -> Any:
        n.rate_out = step_inner(n.current) * inner.height(dt)
        if is_regular or not inner.is_signed:
            return way(n, dt * n.rate_out)
        count = way(n, abs(dt * n.rate_out))
        return np.where(n.rate_out < 0, -count, count)

    state = {"voltage": PHASE} if is_regular else {}
    fastest = abs(inner.amplitude) * (2**16 + inner.is_spiking / dt)
    return around(
        inner,
        f"{way.__name__}_{inner.name}",
        step,
        state | ({"rate_out": Column(-fastest, fastest)} if shows_rate else {}),
        ("rate_to_spikes", *_MORE_COSTS[way]),
        amplitude=amplitude,
        is_spiking=True,
        curve=inner.curve
        and inner.curve._replace(factor=inner.curve.factor * amplitude, is_single=False),
        restart=partial(_restart, inner.restart, is_regular),
    )


def _restart(inner: Any, is_regular: bool, columns: Columns, phase: np.ndarray) -> None:
    if own := restart_voltage if is_regular else inner:
        own(columns, phase)
