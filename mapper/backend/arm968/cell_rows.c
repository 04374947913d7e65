/* From a cell's spike to the ring buffer, with STDP on the way.
 * See mapper/ir/cell_rows.py and emulator/fixed/plasticity.py. */
#include "runtime.h"

#define WHOLE (1 << FACTOR_BITS)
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

INLINE uint32_t fraction_of(uint32_t a, uint32_t b) { return (uint64_t)a * b >> FACTOR_BITS; }

APART static uint32_t faded(uint32_t trace, uint32_t ticks, uint32_t forgetting) {
    uint64_t halvings = (uint64_t)ticks * forgetting;
    if (halvings >= 31 << FACTOR_BITS) return 0;
    uint32_t x = halvings & (WHOLE - 1);
    uint32_t slope = 11603095 - fraction_of(x, 3878238 - fraction_of(x, 663750));
    return fraction_of(trace, WHOLE - fraction_of(x, slope)) >> ((uint32_t)halvings >> FACTOR_BITS);
}

INLINE uint32_t raised(uint32_t trace, uint32_t ticks, uint32_t forgetting) {
    return least(faded(trace, ticks, forgetting) + (1 << CELL_BITS), LARGEST_CELL_STATE);
}

APART static int32_t change_of(uint32_t amount, uint32_t trace, int32_t room) {
    uint64_t share = shifted((uint64_t)amount * trace, CELL_BITS);
    return shifted((int64_t)(share < WHOLE ? (int32_t)share : WHOLE) * room, FACTOR_BITS);
}

INLINE PastSpike *past_spike(History *history, uint32_t number) {
    return (PastSpike *)(history + 1) + number % HISTORY;
}

APART void remember_spike(History *history) {
    uint32_t count = history->n_fired;
    PastSpike before = *past_spike(history, count - 1);
    uint32_t trace = raised(before.trace, core.step - before.tick, history->forgetting);
    *past_spike(history, count) = (PastSpike){core.step, trace};
    history->n_fired = count + 1;
}

/* Gives the weight that the spike then has. */
APART static int32_t pair_spikes(PlasticSynapse *synapse) {
    const PlasticRule *rule = synapse->rule;
    History *history = synapse->history;
    uint32_t sent = core.step - 1, delay = synapse->delay, last = synapse->heard_at;
    uint32_t end = history->n_fired, oldest = end > HISTORY ? end - HISTORY : 0;
    while (end > oldest && past_spike(history, end - 1)->tick + delay > sent) end--;
    uint32_t first = end, before = end;
    if (end > oldest && past_spike(history, end - 1)->tick + delay == sent) before--;
    int32_t weight = synapse->weight;
    if (synapse->heard_trace) {
        while (first > oldest && past_spike(history, first - 1)->tick + delay > last) first--;
        if (oldest && first == oldest) rule->piece->saturations++;
    }
    for (; first != end; first++) {
        uint32_t ticks = past_spike(history, first)->tick + delay - last;
        uint32_t trace = faded(synapse->heard_trace, ticks, rule->forgetting);
        int32_t room = rule->is_multiplicative ? rule->most - weight : rule->most;
        weight = least(weight + change_of(rule->potentiation, trace, room), rule->most);
    }
    if (before > oldest) {
        PastSpike latest = *past_spike(history, before - 1);
        uint32_t trace = faded(latest.trace, sent - delay - latest.tick, history->forgetting);
        int32_t room = rule->is_multiplicative ? weight - rule->least : rule->most;
        weight -= change_of(rule->depression, trace, room);
        weight = weight > rule->least ? weight : rule->least;
    }
    synapse->heard_trace = raised(synapse->heard_trace, sent - last, rule->forgetting);
    synapse->weight = weight, synapse->heard_at = sent;
    return rule->shift ? ((weight >> (rule->shift - 1)) + 1) >> 1 : weight;
}

APART static void add_plastic_row(uint32_t address, uint32_t left) {
    for (uint32_t count; left; left -= count, address += sizeof scratch.plastic) {
        count = least(left, PLASTIC_BLOCK);
        start_dma(address, scratch.plastic, count * sizeof(PlasticSynapse));
        finish_dma();
        for (PlasticSynapse *own = scratch.plastic; own != scratch.plastic + count; own++)
            add_to_ring(core.next_input, core.ring_end, own->place, pair_spikes(own));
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
