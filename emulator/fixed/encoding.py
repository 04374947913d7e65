"""From a segment's slots to its neurons' currents.

Processors multiply pairs of 16-bit numbers fastest, so inputs are cut into parts that short, and
the parts' sums are put together again. The result is that of plain 64-bit arithmetic.
"""

from typing import Any, NamedTuple

import numpy as np

from spikeloom.common.compiler import inlined, leading_zeros
from spikeloom.common.compiler.lanes import (
    LANES,
    convert,
    load,
    pair_products,
    prefetch,
    store,
    zeros,
)
from spikeloom.emulator.fixed.arithmetic import clipped, shifted
from spikeloom.emulator.fixed.segments import DECODING, SegmentTables, words_a_neuron
from spikeloom.emulator.kernels import AHEAD

_THIRD = 11  # bits of an input
_WORDS_A_SUM = 16  # the products of so many words with thirds fit in 32 bits

Quick = tuple[int, int, np.ndarray, np.ndarray, np.ndarray, np.ndarray]
"""A segment's low bits (or -1), words a neuron, encoders, inputs' parts, late shifts and biases."""


class Scratch(NamedTuple):
    """Each thread has `length` items of each, which are int32 unless noted."""

    parts: np.ndarray
    current: np.ndarray
    spikes: np.ndarray
    waiting: np.ndarray  # neurons whose spikes are still to be timed, with the next two
    drives: np.ndarray
    states: np.ndarray
    sums: np.ndarray  # int64
    length: int


@inlined
def encode(t: SegmentTables, s: int, scratch: Scratch, own: int) -> None:
    """Fill the scratch's `current` from `own`, to the end of the segment's last vector."""
    charge_exact_currents(t, s)
    quick = start_encoding(t, s, scratch, own)
    for i in range(0, t.size[s] if quick[0] >= 0 else 0, LANES):
        store(scratch.current, own + i, quick_currents(quick, i))


@inlined
def charge_exact_currents(t: SegmentTables, s: int) -> None:
    """A core pays for them even while its neurons are held at rest."""
    total = 1
    for dim in range(t.dims[s]):
        total += abs(t.slots[t.slot_start[s] + dim])
    if total >= t.exact.least_sum[s]:
        bits = min(64 - leading_zeros(total), 32)
        cycles, each = t.exact.by_bits[s, bits], t.exact.each_learning[s]
        for i in range(t.first[s], t.first[s] + t.size[s] if each else 0):
            cycles += each * (bits > t.exact.unshifted_bits[s] + t.encoder_shift[i] - t.boost[i])
        _charge(t, s, cycles)


@inlined
def _charge(t: SegmentTables, s: int, cycles: int) -> None:
    for core in range(t.first_core[s], t.first_core[s] + t.n_cores[s]):
        t.cycles[DECODING, core] += cycles


@inlined
def start_encoding(t: SegmentTables, s: int, scratch: Scratch, own: int) -> Quick:
    """Get ready for `quick_currents` or, if that cannot serve, do all of `encode`."""
    inputs, parts, magnitude = t.slots[t.slot_start[s] :], scratch.parts[own:], 0
    bits, n_words = t.low_bits[s], words_a_neuron(t.dims[s], 1)
    for dim in range(t.dims[s]):
        magnitude += abs(inputs[dim])
    if bits >= 0 and magnitude >> bits < 2**15:
        mask = (1 << bits) - 1
        for word in range(n_words):
            one, other = inputs[2 * word], inputs[2 * word + 1]
            parts[2 * word] = _pair(one >> bits, other >> bits)
            parts[2 * word + 1] = _pair(one & mask, other & mask)
    else:
        bits = -1
        _wide_sums(t, s, inputs, parts, scratch.sums[own:])
        _currents(t, s, scratch.sums[own:], scratch.current[own:])
    encoders, first = t.encoders[t.encoder_start[s] :], t.first[s]
    return bits, n_words, encoders, parts, t.late_shift[first:], t.bias[first:]


@inlined
def _pair(first: int, second: int) -> int:
    return second << 16 | first & 0xFFFF


@inlined
def quick_currents(quick: Quick, i: int) -> Any:
    """Of the vector of neurons from i, which have no drive or boost, and no shift of few bits.

    The sum is shifted by the low bits early, which leaves it below 2**30, as a bias is.
    """
    bits, n_words, encoders, parts, shifts, bias = quick
    own = encoders[i * n_words :]
    prefetch(own, 2 * AHEAD)
    high, low = pair_products(load(own, 0), parts[0]), pair_products(load(own, 0), parts[1])
    for word in range(1, n_words):  # most neurons have only the first
        prefetch(own, word * LANES + 2 * AHEAD)
        weights = load(own, word * LANES)
        high += pair_products(weights, parts[2 * word])
        low += pair_products(weights, parts[2 * word + 1])
    prefetch(shifts, i + AHEAD)
    prefetch(bias, i + AHEAD)
    halves = (high + (low >> bits)) >> convert(load(shifts, i), np.int32)
    return load(bias, i) + ((halves + 1) >> 1)


@inlined
def _wide_sums(
    t: SegmentTables, s: int, inputs: np.ndarray, parts: np.ndarray, sums: np.ndarray
) -> None:
    n_words, encoders = words_a_neuron(t.dims[s], t.pairing), t.encoders[t.encoder_start[s] :]
    mask = (1 << _THIRD) - 1
    for word in range(n_words * t.pairing):
        one, other = inputs[2 * word], inputs[2 * word + 1]
        parts[3 * word] = _pair(one & mask, other & mask)
        parts[3 * word + 1] = _pair(one >> _THIRD & mask, other >> _THIRD & mask)
        parts[3 * word + 2] = _pair(one >> 2 * _THIRD, other >> 2 * _THIRD)
    for i in range(0, t.size[s], LANES):
        total, own = zeros(np.int64), encoders[i * n_words :]
        for word in range(n_words * (1 - t.pairing)):
            total += convert(load(own, word * LANES), np.int64) * inputs[word]
        for start in range(0, n_words * t.pairing, _WORDS_A_SUM):
            low = middle = high = zeros(np.int32)
            for word in range(start, min(start + _WORDS_A_SUM, n_words)):
                prefetch(own, word * LANES + 2 * AHEAD)
                weights = load(own, word * LANES)
                low += pair_products(weights, parts[3 * word])
                middle += pair_products(weights, parts[3 * word + 1])
                high += pair_products(weights, parts[3 * word + 2])
            upper = convert(middle, np.int64) + (convert(high, np.int64) << _THIRD)
            total += convert(low, np.int64) + (upper << _THIRD)
        store(sums, i, total)


@inlined
def _currents(t: SegmentTables, s: int, sums: np.ndarray, current: np.ndarray) -> None:
    first, largest, size, saturations = t.first[s], t.largest, t.size[s], 0
    # A neuron that is held far below threshold is as silent as it would have been.
    is_signed, n_large = t.integrates[s], 0
    store(current, (size - 1) // LANES * LANES, zeros(np.int32))
    boosts, biases, shifts = t.boost[first:], t.bias[first:], t.encoder_shift[first:]
    for i in range(size):
        sums[i] = (
            clipped(biases[i] + shifted(sums[i], shifts[i]), (1 << 62) >> boosts[i]) << boosts[i]
        )
    if t.drive_start[s] >= 0:
        gains, drives = t.gain[first:], t.slots[t.drive_start[s] :]
        for i in range(size):
            sums[i] += shifted(gains[i] * drives[i], t.point)
    for i in range(size):
        exact = sums[i]
        current[i] = clipped(exact, largest)
        saturations += (exact > largest) | (is_signed & (exact < -largest))
        n_large += abs(exact) > t.exact.largest
    t.saturations[s] += saturations
    _charge(t, s, n_large * t.exact.each_large[s])
