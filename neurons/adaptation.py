"""Any neuron, with a current against its input that follows its own output."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from spikeloom.neurons.model import Neuron, NeuronModel, around, up_to

COSTS = {"adaptation": 30}
_FASTEST = 2**12  # Hz, of a neuron that does not spike


@lru_cache(maxsize=256)
def adapting(inner: NeuronModel, dt: float, tau_n: float, inc_n: float) -> NeuronModel:
    gain = inc_n * inner.height(dt)

    def step(n: Neuron, step_inner: Callable[[Any], Any]) -> Any:
        activity = step_inner(n.current - n.adaptation)
        n.adaptation += dt / tau_n * (gain * activity - n.adaptation)
        return activity

    most = max(gain * (1 if inner.is_spiking else _FASTEST) * max(1, 4 * dt / tau_n), 1)
    state, curve = (
        {"adaptation": up_to(most)},
        inner.curve and inner.curve._replace(is_steady=False),
    )
    return around(inner, f"adaptive_{inner.name}", step, state, tuple(COSTS), curve=curve)
