/* The tuned step of neurons/lif.py. */
#include "runtime.h"

uint32_t *integrate_lif(const Tuned *model, int32_t *states, int32_t *currents, int32_t *end);

/* (part << 30) / whole, rounded down, for part < whole < 2^29.
 * The remainder shows by how much, at most 3, the estimate falls short. */
INLINE uint32_t ratio_of(uint32_t part, uint32_t whole) {
    uint32_t zeros = __builtin_clz(whole);
    uint32_t ratio = high_product(part << zeros, inverse_of(whole << zeros)) >> 1;
    uint32_t rest = (part << COEFFICIENT_BITS) - ratio * whole;
    if (rest >= 2 * whole) rest -= 2 * whole, ratio += 2;
    return ratio + (rest >= whole);
}

/* Resets the neurons that have spiked, and turns their addresses in the list into numbers. */
APART static void time_spikes(const Tuned *model, const int32_t *states, const uint32_t *end) {
    for (uint32_t *spike = scratch.spikes; spike != end; spike++) {
        int32_t *state = (int32_t *)*spike;
        uint32_t neuron = *spike = (uint32_t)(state - states) / 2;
        int32_t drive = scratch.current[neuron];
        int32_t gap = drive - state[0], gap_at_spike = drive - model->threshold;
        uint32_t ratio = gap > 0 ? ratio_of(gap, gap_at_spike) : 0;
        int32_t part = shifted((uint64_t)ratio * (uint32_t)model->waking_decay, COEFFICIENT_BITS);
        part -= model->decay;
        /* If so, it wakes in the last of the whole ticks, and not in the one after. */
        if (part < 0) part = shifted(part * model->undo_decay, COEFFICIENT_BITS);
        uint32_t shift = model->shift;
        if (__builtin_expect(shift, 0)) part = ((part >> (shift - 1)) + 1) >> 1;
        state[0] = 0;
        state[1] = model->whole_ticks + part;
    }
}

APART static void limit_currents(uint32_t size) {
    for (uint32_t i = 0; i < size; i++)
        scratch.current[i] = clipped(scratch.current[i], QUICK_CURRENT);
}

void step_lif(Chunk *chunk) {
    const Tuned *model = (const Tuned *)(chunk->piece->model + 1);
    int32_t *states = chunk->piece->columns + 2 * chunk->first;
    if (chunk->is_large) limit_currents(chunk->size);
    uint32_t *end = integrate_lif(model, states, scratch.current, scratch.current + chunk->size);
    chunk->n_spikes = end - scratch.spikes;
    time_spikes(model, states, end);
}
