"""Built-in models: plain Nengo or PyNN networks, which also run in other simulators."""

from collections.abc import Callable, Mapping

from spikeloom.models import (
    action_selection,
    categorisation,
    channel,
    convolution,
    delay,
    integrator,
    learned_channel,
    lorenz,
    microcircuit,
    oscillator,
    question_answering,
    spaun,
    square,
    symbolic_reasoning,
)
from spikeloom.models.delay import spaun as waiting_spaun
from spikeloom.models.model import Delay, Model, Score

BUILTIN: Mapping[str, Callable[..., Model]] = {
    "channel": channel.build,
    "integrator": integrator.build,
    "convolution": convolution.build,
    "question-answering": question_answering.build,
    "square": square.build,
    "oscillator": oscillator.build,
    "lorenz": lorenz.build,
    "learned-channel": learned_channel.build,
    "action-selection": action_selection.build,
    "symbolic-reasoning": symbolic_reasoning.build,
    "categorisation": categorisation.build,
    "delay-attractor": delay.attractor,
    "delay-ramp": delay.ramp,
    "delay-reservoir": delay.reservoir,
    "delay-spaun": waiting_spaun.build,
    "spaun": spaun.build,
}
"""For each built-in model's name, a function from a seed and its settings to a `Model`."""
SCRIPTS: Mapping[str, Callable[..., object]] = {"microcircuit": microcircuit.build}
"""The same for models in PyNN. Each first takes a PyNN simulator, and builds its network there."""

__all__ = ["BUILTIN", "SCRIPTS", "Delay", "Model", "Score"]
