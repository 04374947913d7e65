"""Weights in as few bits as the runtime can read them in."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.ir.quantised import Neurons

WORD = 4
WIDTHS = np.array([2, 4, 8, 16, 32])


def bit_length(values: np.ndarray) -> np.ndarray:
    return np.frexp(values)[1]


def signed_bits(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The bits of two's complement that hold all the integers of each row."""
    most, least = (ragged.reduce_rows(end, values, counts) for end in (np.maximum, np.minimum))
    return 1 + bit_length(np.maximum(most, ~least))


def width_for(bits: np.ndarray | int, narrowest: np.ndarray | int) -> np.ndarray:
    return WIDTHS[np.searchsorted(WIDTHS, np.maximum(bits, narrowest))]


def decoder_widths(neurons: Neurons, narrowest: int) -> np.ndarray:
    """By decoded row."""
    populations, decoders = neurons.populations, neurons.numbers.decoders
    sizes, n_rows = np.maximum(decoders, ~decoders), populations.n_rows
    peaks = np.zeros(n_rows.sum(), np.int64)
    for count in np.unique(n_rows[n_rows > 0]):
        like = n_rows == count
        matrix = sizes[np.repeat(like, populations.n_decoders)].reshape(-1, count)
        starts = ragged.offsets(populations.size[like])[:-1]
        peaks[np.repeat(like, n_rows)] = np.maximum.reduceat(matrix, starts).ravel()
    return width_for(1 + bit_length(peaks), narrowest)


def as_mantissas(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each int32 as an odd number and the exponent of a power of two. Zero has two zeros."""
    exponents = (bit_length(weights & -weights) - 1).clip(0)
    return weights >> exponents, exponents


def mantissa_bits(weights: np.ndarray, group: np.ndarray, n_groups: int) -> np.ndarray:
    """For each group of synapses, the bits that hold all their mantissas."""
    mantissas, bits = as_mantissas(weights)[0], np.zeros(n_groups, np.int32)
    np.maximum.at(bits, group, 1 + bit_length(np.maximum(mantissas, ~mantissas)))
    return bits


def packed(values: np.ndarray, width: int) -> bytes:
    """Along the last axis, the first in the lowest bits. Each row ends on a whole byte."""
    if width >= 8:
        return values.astype(f"<i{width // 8}").tobytes()
    bits = values[..., None] >> np.arange(width) & 1
    rows = bits.reshape(*values.shape[:-1], values.shape[-1] * width).astype(np.uint8)
    return np.packbits(rows, axis=-1, bitorder="little").tobytes()


def whole_words(n_bytes: float) -> int:
    """In bytes."""
    return -int(-n_bytes // WORD) * WORD


def most_padding(step: np.ndarray) -> np.ndarray:
    """The most bytes that any multiple of `step` bytes can lack of a whole word."""
    return WORD - np.gcd(np.rint(8 * step).astype(np.int64), 8 * WORD) / 8


def synapse_bytes(width: np.ndarray | int) -> np.ndarray:
    """A channel's place, a mantissa and an exponent; or a place and a whole weight."""
    return np.where(width == 32, 6, 3 + width / 8)
