/* Turn rates into spikes: regularly, by chance, or as a Poisson process.
 * See emulator/fixed/firing.py, which has the same constants. */
#include "runtime.h"

/* The chance of at most n events where one is expected, times 2^32. Twelve are certain. */
static const uint32_t at_most[] = {
    0x5e2d58d9, 0xbc5ab1b1, 0xeb715e1e, 0xfb239797, 0xff1025f6, 0xffd90f3c,
    0xfffa8b72, 0xffff540c, 0xffffed1f, 0xfffffe21, 0xffffffd5, 0xfffffffc,
};

/* A silent neuron takes a round too, so that a tick's time hardly depends on the input. */
INLINE int32_t poisson(int64_t expected, uint32_t random) {
    int32_t count = 0;
    do {
        uint32_t events = 0;
        while (events < sizeof at_most / sizeof *at_most && random >= at_most[events]) events++;
        for (; events; events--) {
            random = hash(random + STRIDE);
            count += (random >> 2) < expected;
        }
        random = hash(random + STRIDE);
    } while ((expected -= 1 << COEFFICIENT_BITS) > 0);
    return count;
}

INLINE void fire_as(const Chunk *chunk, int kind) {
    Piece *piece = chunk->piece;
    const Model *model = piece->model;
    uint32_t key = hash(hash(model->seed) + core.step) + (piece->first + chunk->first) * STRIDE;
    int32_t *voltage = piece->voltage + chunk->first * piece->state_words, most = model->most_spikes;
    for (uint32_t i = 0; i < chunk->size; i++, key += STRIDE, voltage += piece->state_words) {
        int64_t exact = shifted(model->firing_gain * scratch.activity[i], model->firing_shift);
        int64_t expected = clipped(exact, (int64_t)most << COEFFICIENT_BITS);
        int32_t count;
        if (kind == KIND_REGULAR_SPIKING) {
            int64_t charge = *voltage + shifted(expected, COEFFICIENT_BITS - core.point);
            count = charge >> core.point;
            *voltage = charge & (model->threshold - 1);
        } else {
            int64_t size = expected < 0 ? -expected : expected;
            count = kind == KIND_POISSON_SPIKING ? poisson(size, hash(key))
                                                 : (size + (hash(key) >> 2)) >> COEFFICIENT_BITS;
            count = expected < 0 ? -count : count;
        }
        scratch.activity[i] = count > most ? most : count < -most ? -most : count;
        if (expected != exact || scratch.activity[i] != count) piece->saturations++;
    }
}

APART static void fire_regularly(const Chunk *chunk) { fire_as(chunk, KIND_REGULAR_SPIKING); }
APART static void fire_by_chance(const Chunk *chunk) { fire_as(chunk, KIND_STOCHASTIC_SPIKING); }
APART static void fire_as_poisson(const Chunk *chunk) { fire_as(chunk, KIND_POISSON_SPIKING); }

/* Replaces the activities of the base type with spike counts, which have their signs. */
void fire(const Chunk *chunk) {
    uint32_t kind = chunk->piece->model->kind;
    if (kind == KIND_REGULAR_SPIKING) fire_regularly(chunk);
    else if (kind == KIND_STOCHASTIC_SPIKING) fire_by_chance(chunk);
    else fire_as_poisson(chunk);
}
