/* Copy what the host is to see into rings in SDRAM. */
#include "runtime.h"

/* `offset` is in bytes, into this step's frame. */
APART void record_in(const Ring *ring, uint32_t offset, const void *data, uint32_t bytes) {
    uint32_t frame = ring->address + (core.step & ring->last_frame) * ring->frame_bytes;
    copy_by_dma(frame + offset, data, bytes, DMA_TO_SDRAM);
}

void record(const Piece *piece, uint32_t watch, uint32_t offset, const void *data, uint32_t bytes) {
    const Ring *ring = piece->rings;
    for (uint32_t before = piece->watched & (watch - 1); before; before &= before - 1) ring++;
    record_in(ring, offset, data, bytes);
}

APART static void record_spikes(const Chunk *chunk) {
    uint32_t *bits = (uint32_t *)scratch.staging;
    for (uint32_t word = 0; word < CHUNK / 32; word++) bits[word] = 0;
    if (chunk->piece->model->is_tuned) {
        for (const uint32_t *spike = scratch.spikes, *end = spike + chunk->n_spikes; spike != end;
             spike++)
            bits[*spike / 32] |= 1u << *spike % 32;
    } else {
        for (uint32_t i = 0, size = chunk->size; i < size; i++)
            bits[i / 32] |= (uint32_t)scratch.activity[i] << i % 32;
    }
    record(chunk->piece, WATCH_SPIKES, chunk->first / 8, bits, (chunk->size + 31) / 32 * 4);
}

APART static void record_states(const Chunk *chunk, uint32_t watch, const int32_t *states) {
    uint32_t stride = chunk->piece->state_words;
    states += chunk->first * stride;
    if (stride > 1) {
        for (uint32_t i = 0, size = chunk->size; i < size; i++) scratch.staging[i] = states[stride * i];
        states = scratch.staging;
    }
    record(chunk->piece, watch, 4 * chunk->first, states, 4 * chunk->size);
}

APART void record_neurons(const Chunk *chunk) {
    const Piece *piece = chunk->piece;
    uint32_t watched = piece->watched, first = chunk->first, size = chunk->size;
    if (watched & WATCH_ACTIVITY) record(piece, WATCH_ACTIVITY, 4 * first, scratch.activity, 4 * size);
    if (watched & WATCH_SPIKES) record_spikes(chunk);
    const int32_t *column = piece->columns;
    for (uint32_t watch = WATCH_STATE; watch <= watched; watch <<= 1, column++)
        if (watched & watch) record_states(chunk, watch, column);
}
