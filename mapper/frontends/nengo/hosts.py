"""Wrap users' Python code as steps for the host."""

import math
from collections.abc import Callable
from typing import Any

import nengo
import numpy as np

from spikeloom.mapper.frontends.nengo.errors import SimulationError
from spikeloom.mapper.frontends.nengo.neuron_types import layers_of
from spikeloom.mapper.frontends.nengo.specs import EnsembleSpec
from spikeloom.mapper.ir.host import Step

Start = Callable[[np.random.RandomState], Step]


def function_of_time(name: str, function: Any, size_in: int, size_out: int) -> Start:
    step = function if size_in else lambda t, x: function(t)
    return lambda rng: _checked(name, step, size_out)


def function_of_value(name: str, function: Any, size_out: int) -> Start:
    return lambda rng: _checked(name, lambda t, x: function(x), size_out)


def process(
    name: str, source: nengo.Process, size_in: int, size_out: int, dt: float, is_read: bool = True
) -> Start:
    """A process has an output by default, so one that only listens may well return nothing."""

    def start(rng: np.random.RandomState) -> Step:
        shapes = (size_in,), (size_out,)
        state = {k: np.array(v) for k, v in source.make_state(*shapes, dt, np.float64).items()}
        step = source.make_step(*shapes, dt, source.get_rng(rng), state)
        return _checked(name, step if size_in else lambda t, x: step(t), size_out, is_read)

    return start


def stepped_neurons(spec: EnsembleSpec, dt: float) -> tuple[list[str], Start]:
    """For a user's neuron type in a float run: the blocks of the step's result, and the step.

    It takes the neurons' currents and calls the type's own `step`.
    """
    layers = layers_of(spec.neuron_type)

    def make_states() -> list[dict[str, Any]]:
        rngs = [np.random.RandomState(spec.seed + 1) for _ in layers]
        return [
            layer.make_state(spec.n_neurons, rng, np.float64)
            for layer, rng in zip(layers, rngs, strict=True)
        ]

    def blocks(outputs: np.ndarray, states: list[dict[str, Any]]) -> dict[str, np.ndarray]:
        arrays = {k: v for state in states for k, v in state.items() if isinstance(v, np.ndarray)}
        return {"output": outputs[-1], "rate_out": outputs[0], **arrays}

    def start(rng: np.random.RandomState) -> Step:
        outputs, states = np.zeros((len(layers), spec.n_neurons)), make_states()
        results = list(blocks(outputs, states).values())

        def step(t: float, current: np.ndarray) -> np.ndarray:
            for layer, output, state in zip(layers, outputs, states, strict=True):
                layer.step(dt, current, output, **state)
                current = output
            return np.concatenate(results)

        return step

    return list(blocks(np.zeros((1, 0)), make_states())), start


def _checked(name: str, step: Step, size_out: int, is_read: bool = True) -> Step:
    shape = (size_out,)

    def checked(t: float, x: np.ndarray) -> Any:
        value = step(t, x)
        # The usual results are passed at once, since a small model's tick takes a microsecond.
        if size_out and isinstance(value, float) and math.isfinite(value):
            return value
        is_plain = type(value) is np.ndarray and value.shape == shape and value.dtype == float
        if is_plain and np.count_nonzero(np.isfinite(value)) == size_out:
            return value
        result = np.zeros(size_out)
        if size_out and (is_read or value is not None):
            try:
                result[...] = value
            except (TypeError, ValueError) as error:
                raise SimulationError(
                    f"{name} returned a value {value!r:.80} of invalid type or size at "
                    f"t = {t:g} s. It must be {size_out} number(s)."
                ) from error
            if np.count_nonzero(np.isfinite(result)) < size_out:
                raise SimulationError(
                    f"{name} returned a non-finite value (NaN, infinity or None) at t = {t:g} s."
                )
        return result

    return checked
