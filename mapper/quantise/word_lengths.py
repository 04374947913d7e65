"""How many bits each weight gets."""

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.quantised import WordLengths
from spikeloom.targets import Target


def check_weight_bits(target: Target, weight_bits: int | None) -> int:
    """The word length to use: the target's own if none is given."""
    if weight_bits is None:
        return target.formats.weight_bits
    most = target.formats.max_weight_bits
    if not isinstance(weight_bits, int | np.integer) or not 2 <= weight_bits <= most:
        raise InputError(
            f"Weight bits must be a whole number from 2 to {most} on {target.name}, "
            f"not {weight_bits!r}."
        )
    return int(weight_bits)


def word_lengths(graph: Graph, target: Target, default: int) -> WordLengths:
    """Encoders follow their population's label. Decoders follow the edges that read them."""
    most = target.formats.max_weight_bits
    for name, bits in graph.word_lengths.items():
        if bits > most:
            raise InputError(f"{name} asks for {bits} weight bits, and {target.name} has {most}.")
    by_label = graph.bits_by_label(default)
    populations, edges = graph.populations, graph.edges
    encoders = by_label[populations.label]
    for label in graph.learnt_labels[by_label[graph.learnt_labels] != default][:1]:
        raise InputError(
            f"{graph.labels[label]} learns, and what learns has the whole model's word length, "
            f"{default} bits, not {by_label[label]}. Set its weight_bits to None, or change the "
            "whole model's."
        )
    widest = np.zeros(graph.n_signals, by_label.dtype)
    np.maximum.at(widest, edges.pre, by_label[edges.label])
    decoders = widest[populations.rows]
    return WordLengths(by_label, encoders, np.where(decoders > 0, decoders, default), widest)
