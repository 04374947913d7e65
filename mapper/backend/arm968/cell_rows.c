/* From a cell's spike to the ring buffer, with STDP on the way.
 * See mapper/ir/cell_rows.py. */
#include "plasticity.h"

#define PLASTIC_BLOCK (sizeof scratch.plastic / sizeof *scratch.plastic)

INLINE void add_to_ring(int32_t *now, const int32_t *end, uint32_t place, int32_t weight) {
    int32_t *word = now + place;
    if (word >= end) word -= core.ring_length;
    *word = saturating_sum(*word, weight);
}

/* They are laid out as the synapses of a `Row` are. */
INLINE void add_fixed(const void *start, uint32_t count, uint32_t width) {
    const uint16_t *places = width == 32 ? start + 4 * count : start;
    const uint8_t *weights = width == 32 ? start : start + 2 * count;
    const uint8_t *exponents = weights + (count * width + 7) / 8;
    int32_t *now = core.next_input, *end = core.ring_end;
    uint32_t i = 0;
    do {
        int32_t weight = weight_at(weights, i, width);
        add_to_ring(now, end, places[i], width < 32 ? weight << exponents[i] : weight);
    } while (++i != count);
}

APART static void add_plastic_row(uint32_t address, uint32_t left) {
    for (uint32_t count; left; left -= count, address += sizeof scratch.plastic) {
        count = least(left, PLASTIC_BLOCK);
        start_dma(address, scratch.plastic, count * sizeof(PlasticSynapse));
        finish_dma();
        for (PlasticSynapse *own = scratch.plastic; own != scratch.plastic + count; own++)
            add_to_ring(core.next_input, core.ring_end, own->place, learnt_weight(own));
        start_dma(address, scratch.plastic, count * sizeof(PlasticSynapse) | DMA_TO_SDRAM);
        finish_dma();
    }
}

APART void add_cell_spike(uint32_t key) {
    const CellKey *keys = core.cell_keys, *entry = keys;
    uint32_t n_keys = core.n_cell_keys;
    if (n_keys) {
        uint64_t bucket = bucket_of(key, core.spike_multiplier, n_keys);
        entry += entry_of(bucket, keys[bucket >> 32].displacement & ~0xffu, n_keys);
    }
    if (!n_keys || entry->key != key) {
        core.stray_packets++;
        return;
    }
    uint32_t address = entry->address, counts = entry->counts, width = (uint8_t)entry->displacement;
    for (uint32_t left = counts & 0xffff, count; left; left -= count) {
        uint32_t bytes = synapse_bytes(count = least(left, ROW_BLOCK), width);
        start_dma(address, scratch.row_blocks[0], bytes);
        address += bytes;
        finish_dma();
        FOR_WIDTH(width, add_fixed, scratch.row_blocks[0], count);
    }
    if (counts >> 16) add_plastic_row(address, counts >> 16);
}
