"""The bytes of everything in a core's memory: what the layout sets aside and the partitioner adds.

Amounts are by population unless noted. A *piece* is the part of a population that one core holds.
"""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.backend.arm968.programs import step_code, words_a_neuron
from spikeloom.mapper.backend.arm968.records import CONSTANTS, size_of
from spikeloom.mapper.backend.memory.streams import n_rings
from spikeloom.mapper.ir.cells import HISTORY
from spikeloom.mapper.ir.graph import EARLY, RuleKind
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.quantised import INVERSE_BITS, Filters, Neurons
from spikeloom.mapper.ir.words import (
    WORD,
    bit_length,
    decoder_widths,
    most_padding,
    signed_bits,
    width_for,
)
from spikeloom.neurons.model import Role

WIDE = 8
SPIKE_DISPLACEMENT = 2
QUEUE_SLOT = 2 * size_of("Packet")
"""One half of the queue fills while the other is dealt with."""
HISTORY_BYTES = size_of("History") + HISTORY * size_of("PastSpike")


class Shapes(NamedTuple):
    """How the runtime holds each population. Weights take only the bits that they use."""

    encoder_bits: np.ndarray
    encoder_width: np.ndarray
    decoder_width: np.ndarray  # by decoded row
    learnt_bits: np.ndarray  # of magnitude
    learnt_spare: np.ndarray  # the bits of an encoder's width below those
    state_words: np.ndarray
    has_boost: np.ndarray
    learns_early: np.ndarray


def shapes_of(neurons: Neurons, narrowest: int) -> Shapes:
    """`narrowest` is the fewest bits in which the target stores a weight."""
    p, numbers = neurons.populations, neurons.numbers
    # What is learnt may grow, and is rounded so that a dot product cannot wrap.
    bits = np.where(
        neurons.n_rules > 0,
        8 * numbers.encoders.itemsize,
        signed_bits(numbers.encoders, p.n_encoders),
    )
    learnt = np.where(neurons.has_rule(RuleKind.INVERSE), INVERSE_BITS, neurons.weight_bits)
    width, most = width_for(bits, narrowest), 31 - bit_length(p.dims)
    learnt = np.minimum(learnt - 1, most)
    return Shapes(
        encoder_bits=bits,
        encoder_width=width,
        decoder_width=decoder_widths(neurons, narrowest),
        learnt_bits=learnt,
        learnt_spare=np.minimum(width - 1, most) - learnt,
        state_words=neurons.of_models(words_a_neuron, np.int64),
        has_boost=ragged.reduce_rows(np.maximum, numbers.boost * needs_exact(neurons), p.size) > 0,
        learns_early=neurons.has_rule(*EARLY),
    )


def needs_exact(neurons: Neurons) -> np.ndarray:
    """A mask of the neurons whose currents are always worked out the slow way, in 64 bits.

    The quick way can take a boost only as a negative shift, which learning would not keep.
    """
    numbers, most = neurons.numbers, CONSTANTS["QUICK_BIAS"]
    may_shift = (numbers.encoder_shift > 0) | np.repeat(
        neurons.n_rules > 0, neurons.populations.size
    )
    return (numbers.boost > 0) & may_shift | (
        np.abs(numbers.bias) > np.int32(most) >> numbers.boost
    )


class Array(NamedTuple):
    """One that a piece points to. It has room for a whole number of pairs of neurons."""

    purpose: str
    fixed: np.ndarray  # bytes
    a_pair: np.ndarray


def piece_arrays(neurons: Neurons, shapes: Shapes) -> dict[str, Array]:
    """By their names in the runtime's `Piece`. Its channels and sends are counted one by one."""
    p, none = neurons.populations, np.zeros(len(neurons.roles), np.int64)
    encodes, learns = neurons.encodes, neurons.n_rules > 0
    is_driven = p.drive >= 0

    def fixed(purpose: str, n_bytes: np.ndarray) -> Array:
        return Array(purpose, n_bytes, none)

    def each(purpose: str, n_bytes: np.ndarray) -> Array:
        return Array(purpose, none, 2 * n_bytes)

    return {
        "inputs": fixed("vectors", WORD * p.n_inputs),
        "last_inputs": fixed("vectors", WORD * p.n_inputs * shapes.learns_early),
        "rows": fixed("vectors", WORD * p.n_rows),
        "decoders": fixed("vectors", size_of("Decoder") * p.n_rows),
        "rules": fixed("vectors", size_of("Rule") * neurons.n_rules),
        "rings": fixed("vectors", size_of("Ring") * n_rings(neurons)),
        "encoders": Array("encoders", none, -(-p.dims * shapes.encoder_width // 4)),
        "shift": each("neuron state", encodes),
        "boost": each("neuron state", shapes.has_boost),
        "bias": each("neuron state", WORD * encodes),
        "gain": each("neuron state", WORD * (encodes & is_driven | learns)),
        "drive": each("neuron state", WORD * is_driven),
        "lanes": each("neuron state", WORD * p.n_lanes),
        "columns": each("neuron state", WORD * shapes.state_words),
        "weights": each("learnt weights", WIDE * p.dims * learns),
    }


def decoder_pair_bytes(shapes: Shapes) -> np.ndarray:
    """By decoded row. Each has an array of its own."""
    return shapes.decoder_width / 4


def piece_bytes(neurons: Neurons, shapes: Shapes) -> tuple[dict[str, np.ndarray], ...]:
    """By purpose: the bytes of a piece, and those of each pair of neurons in it."""
    n_rows, decoders = neurons.populations.n_rows, decoder_pair_bytes(shapes)
    piece = {
        "vectors": size_of("Piece") * (neurons.roles != Role.SOURCE),
        "padding": ragged.reduce_rows(np.add, most_padding(decoders), n_rows),
    }
    pair = {"decoders": ragged.reduce_rows(np.add, decoders, n_rows)}
    for array in piece_arrays(neurons, shapes).values():
        piece["padding"] = piece["padding"] + most_padding(array.a_pair)
        for total, n_bytes in (piece, array.fixed), (pair, array.a_pair):
            total[array.purpose] = total.get(array.purpose, 0) + n_bytes
    return piece, pair


def model_bytes(neurons: Neurons) -> np.ndarray:
    """By neuron model, which a core holds once, with its tables and its constants."""
    own = (size_of("Tuned") if m.tuned else WORD * len(step_code(m).words) for m in neurons.models)
    return size_of("Model") + np.fromiter(own, np.int64)


def channel_bytes(order: np.ndarray, delay: np.ndarray) -> np.ndarray:
    """With its delay line and its filter's states."""
    return size_of("Channel") + WORD * (delay + (delay > 0)) + WIDE * order


def filter_bytes(order: np.ndarray) -> np.ndarray:
    """Of coefficients, which a core holds once however many of its channels use them."""
    shifts = -(-(order + 1) // WORD)
    return (size_of("Filter") + WORD * ((order + 1) ** 2 + shifts)) * (order > 0)


def is_simple(filters: Filters) -> np.ndarray:
    """A mask of the filters that take the runtime's short way."""
    is_usual = filters.shift == CONSTANTS["SIMPLE_SHIFT"]
    return (filters.order == 1) & ragged.reduce_rows(np.minimum, is_usual, filters.order + 1)


def queue_sizes(image: Image) -> np.ndarray:
    """Packets, by core. A queue has what was set aside for it, and whatever DTCM is free."""
    core, dtcm = image.target.core, image.loads.dtcm
    if "packet queue" not in dtcm:  # it lies in the system's reserve
        return np.full(image.program.n_cores, core.receive_queue)
    free = core.dtcm - np.sum([used for use, used in dtcm.items() if use != "packet queue"], axis=0)
    return np.minimum(core.receive_queue, (free + 1e-6) // QUEUE_SLOT).astype(np.int64)
