"""Built-in models: plain Nengo networks, which also run in `nengo.Simulator`."""

from collections.abc import Callable, Mapping

from spikeloom.models import channel, convolution, integrator, question_answering, spaun
from spikeloom.models.model import Model, Score

BUILTIN: Mapping[str, Callable[..., Model]] = {
    "channel": channel.build,
    "integrator": integrator.build,
    "convolution": convolution.build,
    "question-answering": question_answering.build,
    "spaun": spaun.build,
}

__all__ = ["BUILTIN", "Model", "Score"]
