/* Round, delay and filter each channel's sum, and add the results up in the slots. */
#include "runtime.h"

/* A state keeps its row's shift as extra fraction bits. */
INLINE int32_t filtered(const int32_t *matrix, wide *state, int32_t value, uint32_t *saturations,
                        uint32_t order, int32_t *rounded, int is_simple) {
    const uint8_t *shifts = (const uint8_t *)(matrix + (order + 1) * (order + 1));
    for (uint32_t row = 0; row < order; row++)
        rounded[row] = shifted(state[row], is_simple ? SIMPLE_SHIFT : shifts[row]);
    for (uint32_t row = 0; row <= order; row++, matrix += order + 1) {
        uint32_t shift = is_simple ? SIMPLE_SHIFT : shifts[row];
        int64_t exact = (int64_t)matrix[order] * value;
        for (uint32_t column = 0; column < order; column++)
            exact += (int64_t)matrix[column] * rounded[column];
        if (row == order) return saturated(shifted(exact, shift), saturations);
        exact += state[row];
        int64_t kept = clipped(exact, (int64_t)(uint32_t)core.largest << shift);
        if (__builtin_expect(kept != exact, 0)) ++*saturations;
        state[row] = kept;
    }
    __builtin_unreachable();
}

APART static int32_t filter_simply(const Filter *filter, wide *state, int32_t value,
                                   uint32_t *saturations) {
    int32_t rounded;
    return filtered((const int32_t *)(filter + 1), state, value, saturations, 1, &rounded, 1);
}

APART static int32_t filter_fully(const Filter *filter, wide *state, int32_t value,
                                  uint32_t *saturations) {
    return filtered((const int32_t *)(filter + 1), state, value, saturations, filter->order,
                    scratch.rounded_states, 0);
}

INLINE Channel *fill_piece(Piece *piece, Channel *channel) {
    uint32_t *saturations = &piece->saturations;
    int64_t total = 0;
    for (uint32_t left = piece->n_channels; left; left--) {
        int32_t value = saturated(shifted(channel->sum, channel->shift), saturations);
        int32_t *rest = (int32_t *)(channel + 1);
        channel->sum = 0;
        if (channel->delay) {
            int32_t index = rest[0] + 1, oldest = rest[index];
            rest[index] = value;
            rest[0] = index == channel->delay ? 0 : index;
            value = oldest;
            rest += 1 + channel->delay;
        }
        if (channel->filter) {
            const Filter *filter = at_place(channel->filter);
            value = filter->is_simple ? filter_simply(filter, (wide *)rest, value, saturations)
                                      : filter_fully(filter, (wide *)rest, value, saturations);
            rest += 2 * filter->order;
        }
        total += value;
        if (channel->ends_slot) {
            *(int32_t *)at_place(channel->slot) = saturated(total, saturations);
            total = 0;
        }
        channel = (Channel *)rest;
    }
    return channel;
}

APART void fill_slots(void) {
    Channel *channel = core.channels;
    for (Piece *piece = core.pieces, *end = piece + core.n_pieces; piece != end; piece++)
        channel = fill_piece(piece, channel);
}
