/* What a step that is rendered from a neuron model may use. emulator/operations.py has the same. */
#pragma once

#include "runtime.h"

#pragma clang diagnostic ignored "-Wtautological-compare" /* a user may well write one */

#define STRIDE 0x61c88647u /* between the numbers that are hashed */
#define CHANCE_BITS 30
#define MOST_SPIKES 0x20000

#define IS_WITHIN(type, value, least, most) ((type)(value) - (least) <= (type)(most) - (least))
#define SATURATED(value, least, most)                                                              \
    (__builtin_expect(sizeof((value) + (least) + (most)) == 4                                      \
                          ? IS_WITHIN(uint32_t, value, least, most)                                \
                          : IS_WITHIN(uint64_t, value, least, most),                               \
                      1)                                                                           \
         ? (value)                                                                                 \
         : (piece->saturations++, (value) < (least) ? (least) : (most)))

/* Takes a receptor's input from the ring buffer, and goes on to the next one's. */
INLINE int32_t take_input(int32_t **next, uint32_t depth) {
    int32_t value = **next;
    **next = 0;
    *next += depth;
    if (__builtin_expect(*next >= core.ring_end, 0)) *next -= core.ring_length;
    return value;
}

/* See neurons/render/tables.py. */
INLINE int32_t look_up(const int32_t *table, int32_t x) {
    uint32_t sign = x >> 31, size = (x ^ sign) + 1, zeros = __builtin_clz(size);
    uint32_t head = table[(sign & 32) + 31 - zeros], bits = head & 31, fraction = size << zeros << 1;
    const int32_t *entry = table + (head >> 5) + (fraction >> 1 >> (31 - bits));
    int32_t between = fraction << bits >> 1;
    return entry[0] + shifted((int64_t)(entry[1] - entry[0]) * between, 31);
}

/* The estimate falls short by a few at most, which the remainder shows. */
INLINE int32_t quotient(int64_t a, int32_t b) {
    uint64_t part = a < 0 ? -a : a;
    uint32_t whole = b < 0 ? -b : b, size = INT32_MAX;
    if (part >> 31 < whole) {
        uint32_t zeros = __builtin_clz(whole);
        size = high_product(part << zeros >> 31, inverse_of(whole << zeros));
        for (uint64_t rest = part - (uint64_t)size * whole; rest >= whole; rest -= whole) size++;
    }
    return (a < 0) != (b < 0) ? -size : size;
}

INLINE uint32_t hash(uint32_t value) {
    value = (value ^ value >> 16) * 0x21f0aaad;
    value = (value ^ value >> 15) * 0x735a2d97;
    return value ^ value >> 15;
}

INLINE int32_t random_bits(uint32_t seed, uint32_t tick, uint32_t draw) {
    return hash(hash(tick + draw * STRIDE) + seed) >> (32 - CHANCE_BITS);
}

/* A silent neuron takes a round too, so that a tick's time hardly depends on the input. */
INLINE int32_t poisson(int64_t mean, uint32_t random) {
    /* The chance of at most n events where one is expected, times 2^30. The last is certain. */
    static const uint32_t at_most[] = {
        0x178b5636, 0x2f16ac6c, 0x3adc5787, 0x3ec8e5e6, 0x3fc4097d, 0x3ff643cf, 0x3ffea2dc,
        0x3fffd503, 0x3ffffb48, 0x3fffff88, 0x3ffffff5, 0x3fffffff, 0x40000000,
    };
    int32_t count = 0;
    do {
        for (const uint32_t *level = at_most, first = random; first >= *level; level++) {
            random = hash(random + STRIDE) >> (32 - CHANCE_BITS);
            count += random < mean;
        }
        if ((mean -= 1 << CHANCE_BITS) > 0) random = hash(random + STRIDE) >> (32 - CHANCE_BITS);
    } while (mean > 0);
    return count;
}

INLINE int32_t knuth(uint32_t silence, uint32_t rounds, uint32_t seed, uint32_t tick) {
    uint32_t count = 0, random = hash(tick) + seed;
    for (; rounds; rounds--) {
        random = hash(random + STRIDE);
        for (uint32_t chance = random >> (32 - CHANCE_BITS); chance > silence; count++) {
            random = hash(random + STRIDE);
            chance = high_product(chance, random);
        }
    }
    return least(count, MOST_SPIKES);
}
