/* From the packets in the queue to the sums of the channels. */
#include "runtime.h"

/* Gives the end of the synapses, of which there is at least one. */
INLINE const void *add_synapses(const void *start, uint32_t count, int32_t payload, uint32_t width) {
    const uint16_t *channels = width == 32 ? start + 4 * count : start;
    const uint8_t *weights = width == 32 ? start : start + 2 * count;
    const uint8_t *exponents = weights + (count * width + 7) / 8;
    uint32_t i = 0;
    do {
        int32_t weight = weight_at(weights, i, width);
        if (width < 32) weight <<= exponents[i];
        *(wide *)at_place(channels[i]) += (int64_t)weight * payload;
    } while (++i != count);
    return start + synapse_bytes(count, width);
}

/* The block of synapses that is on its way from SDRAM. */
typedef struct {
    uint32_t buffer;
    uint32_t count;
    uint32_t width;
    int32_t size; /* of its spike */
} Fetch;

APART static void add_spike(const Fetch *row) {
    const void *synapses = scratch.row_blocks[row->buffer];
    if (row->size == 1) FOR_WIDTH(row->width, add_synapses, synapses, row->count, 1);
    else FOR_WIDTH(row->width, add_synapses, synapses, row->count, row->size);
}

/* Each block is added while the next one is fetched. */
APART static void fetch_row(const Packet *packet, Fetch *fetch) {
    uint32_t key = packet->key, n_keys = core.n_spike_keys;
    if (!n_keys) return add_cell_spike(key);
    uint64_t bucket = bucket_of(key, core.spike_multiplier, n_keys);
    uint32_t displacement = core.spike_displacements[bucket >> 32] << 16;
    SpikeKey entry = core.spike_keys[entry_of(bucket, displacement, n_keys)];
    if (entry.key != key) {
        core.stray_packets++;
        return;
    }
    for (uint32_t left = entry.n_synapses; left;) {
        Fetch last = *fetch;
        *fetch = (Fetch){!last.buffer, least(left, ROW_BLOCK), entry.width,
                         entry.is_graded ? packet->payload : 1};
        uint32_t bytes = synapse_bytes(fetch->count, entry.width);
        finish_dma();
        start_dma(entry.address, scratch.row_blocks[!last.buffer], bytes);
        entry.address += bytes;
        left -= fetch->count;
        if (last.count) add_spike(&last);
    }
}

APART void take_packets(void) {
    const Packet *end = *(Packet *volatile *)&core.arrived_end;
    if (!end) return;
    __asm__ volatile("" : : : "memory");
    const ValueKey *keys = core.value_keys;
    uint32_t n_keys = core.n_value_keys, multiplier = core.value_multiplier;
    Fetch fetch = {0, 0, 0, 0};
    for (const Packet *packet = core.arrived; packet != end; packet++) {
        uint64_t bucket = bucket_of(packet->key, multiplier, n_keys);
        const ValueKey *entry = keys + entry_of(bucket, keys[bucket >> 32].displacement << 16, n_keys);
        if (__builtin_expect(entry->key == packet->key, 1)) {
            Row *row = at_place(entry->row);
            row->payload = saturating_sum(row->payload, packet->payload);
        } else {
            fetch_row(packet, &fetch);
        }
    }
    __asm__ volatile("" : : : "memory");
    *(Packet *volatile *)&core.arrived_end = 0;
    if (fetch.count) {
        finish_dma();
        add_spike(&fetch);
    }
}

APART void weigh_values(void) {
    Row *row = core.rows;
    for (uint32_t left = core.n_rows; left; left--) {
        int32_t payload = row->payload;
        row->payload = 0;
        row = (Row *)FOR_WIDTH(row->width, add_synapses, row + 1, row->n_synapses, payload);
    }
}
