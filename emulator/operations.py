"""The operations of a neuron's step that take more than one expression. steps.c has the same.

A random number is a hash of the tick and the neuron's seed, so it does not depend on which core,
thread or engine draws it.
"""

import math

import numpy as np

from spikeloom.common.compiler import inlined, leading_zeros
from spikeloom.neurons.model import MOST_SPIKES, STRIDE
from spikeloom.neurons.render.integers import CHANCE_BITS, LARGEST_WORD
from spikeloom.neurons.render.tables import OCTAVES

_WORD = 2**32 - 1
_AT_MOST = np.rint(np.cumsum([2**30 / math.e / math.factorial(n) for n in range(13)])).astype(int)
"""The chance of at most n events where one is expected, times 2**30. The last is certain."""


@inlined
def look_up(table: np.ndarray, x: int) -> int:
    size = -x if x < 0 else x + 1
    zeros = leading_zeros(np.int64(size)) - 32
    head = table[OCTAVES * (x < 0) + 31 - zeros]
    steps = (size << zeros & LARGEST_WORD) << (head & 31)
    entry, between = (head >> 5) + (steps >> 31), steps & LARGEST_WORD
    return table[entry] + (((table[entry + 1] - table[entry]) * between + (1 << 30)) >> 31)


@inlined
def quotient(a: int, b: int) -> int:
    size = min(abs(a) // abs(b), LARGEST_WORD) if b else LARGEST_WORD
    return -size if (a < 0) != (b < 0) else size


@inlined
def hashed(value: int) -> int:
    """32 well-mixed bits from the low 32. The multipliers are from Wellons's Hash Prospector."""
    value &= _WORD
    value = ((value ^ (value >> 16)) * 0x21F0AAAD) & _WORD
    value = ((value ^ (value >> 15)) * 0x735A2D97) & _WORD
    return value ^ (value >> 15)


@inlined
def random_bits(seed: int, tick: int, draw: int) -> int:
    return hashed(hashed(tick + draw * STRIDE) + seed) >> (32 - CHANCE_BITS)


@inlined
def poisson(mean: int, random: int) -> int:
    """Draws for a mean of one add up, and keeping each event by chance scales the mean down."""
    count = 0
    while mean > 0:
        events = 0
        while random >= _AT_MOST[events]:
            events += 1
        for _ in range(events):
            random = hashed(random + STRIDE) >> (32 - CHANCE_BITS)
            count += random < mean
        random, mean = hashed(random + STRIDE) >> (32 - CHANCE_BITS), mean - (1 << CHANCE_BITS)
    return count


@inlined
def knuth(silence: int, rounds: int, seed: int, tick: int) -> int:
    """In each round, multiply uniform numbers until they fall to the chance of no event."""
    count, random = 0, hashed(tick) + seed
    for _ in range(rounds):
        random = hashed(random + STRIDE)
        product = random >> (32 - CHANCE_BITS)
        while product > silence:
            random = hashed(random + STRIDE)
            count, product = count + 1, product * random >> 32
    return min(count, MOST_SPIKES)
