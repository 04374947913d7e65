"""Try remedies before they are advised."""

from collections.abc import Callable
from dataclasses import replace

from spikeloom.common.errors import CapacityError
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.pipeline import MapOptions
from spikeloom.results.schema.verdict import VerificationReport

AtStep = Callable[[float], VerificationReport | None]
"""Verifies the model again with another time step, if it can be built with that."""

_WHOLE_BYTES = 8, 16, 32  # memory is charged by the byte
_SHORTER = 2, 4, 10


def enough_bits(graph: Graph, image: Image, mends: Callable[[Image], bool] | None) -> int | None:
    """The fewest that mend the run, if no weight has fewer. Without `mends`, just the next up."""
    whole, target = image.neurons.weight_bits, image.target
    shortest = min([whole, *graph.word_lengths.values()])
    longer = {min(bits, target.formats.max_weight_bits) for bits in _WHOLE_BYTES}
    for bits in sorted(bits for bits in longer if bits > shortest):
        own = {name: max(bits, length) for name, length in graph.word_lengths.items()}
        options = MapOptions(max(bits, whole), rounding=image.losses.rounding)
        try:
            if not mends or mends(map_graph(replace(graph, word_lengths=own), target, options)):
                return bits
        except CapacityError:
            return bits  # the mapper's refusal then says what else it takes
    return None


def short_enough_step(dt: float, at_step: AtStep) -> float | None:
    """The longest at which the added ticks are within the tolerance."""
    for step in (dt / share for share in _SHORTER):
        if (verdict := at_step(step)) is None:
            break
        splits = (probe.split for probe in verdict.probes if not probe.passed)
        if all(split and split.delays <= verdict.tolerance / 2 for split in splits):
            return step
    return None
