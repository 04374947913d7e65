/* Add a chunk's spikes or rates to its piece's decoded rows. */
#include "runtime.h"

INLINE const void *weights_from(const Decoder *decoder, uint32_t first, uint32_t width) {
    return at_place(decoder->weights) + first / 8 * width;
}

INLINE int32_t sum_spikes(const Decoder *decoder, uint32_t first, const uint32_t *end,
                          uint32_t width) {
    const void *weights = weights_from(decoder, first, width);
    int32_t total = 0;
    for (const uint32_t *spike = scratch.spikes; spike != end; spike++)
        total += weight_at(weights, *spike, width);
    return total;
}

APART void decode_spikes(const Chunk *chunk) {
    const Decoder *decoder = chunk->piece->decoders;
    const uint32_t *end = scratch.spikes + chunk->n_spikes, first = chunk->first;
    for (int32_t *row = chunk->piece->rows, *last = row + chunk->piece->n_rows; row != last; row++) {
        *row += FOR_WIDTH(decoder->width, sum_spikes, decoder, first, end);
        decoder++;
    }
}

/* Each product is rounded alone, so that the sums do not depend on how neurons are split.
 * Only its low word is needed, since the whole sum fits in one. */
INLINE int32_t sum_rates(const Decoder *decoder, const Chunk *chunk, int is_long, uint32_t width) {
    const void *weights = weights_from(decoder, chunk->first, width);
    uint32_t shift = decoder->shift, total = 0, size = chunk->size, i = 0;
    int64_t half = (1ll << shift) >> 1;
    do {
        int64_t product = (int64_t)weight_at(weights, i, width) * scratch.activity[i] + half;
        total += low_word(product, shift, is_long);
    } while (++i != size);
    return total;
}

APART void decode_rates(const Chunk *chunk) {
    const Decoder *decoder = chunk->piece->decoders;
    for (int32_t *row = chunk->piece->rows, *last = row + chunk->piece->n_rows; row != last; row++) {
        *row += decoder->shift >= 32 ? FOR_WIDTH(decoder->width, sum_rates, decoder, chunk, 1)
                                     : FOR_WIDTH(decoder->width, sum_rates, decoder, chunk, 0);
        decoder++;
    }
}
