/* Learning rules. See emulator/fixed/learning.py for the formats.
 * Every rule is `delta[j] = grow * pre[j] - decay * weights[j]` for one neuron. */
#include "runtime.h"

#define LARGEST_WEIGHT (1ll << 61)
#define LARGEST_DELTA (1ll << 59)
#define MANTISSA_BITS 30

INLINE uint64_t size_of(int64_t value) { return value < 0 ? -value : value; }

/* How many bits a size has beyond `kept`. */
INLINE uint32_t excess_bits(uint64_t size, uint32_t kept) {
    uint32_t bits = size >> 32 ? 32 + bit_length(size >> 32) : bit_length(size);
    return bits > kept ? bits - kept : 0;
}

/* The result's mantissa fits in a word. */
APART static void times(Factor *result, const Factor *factor, int64_t mantissa, int32_t exponent) {
    int64_t product = factor->mantissa * mantissa;
    uint32_t excess = excess_bits(size_of(product), MANTISSA_BITS);
    *result = (Factor){shifted(product, excess), factor->exponent + exponent + excess};
}

/* Rounded down, one bit at a time. It is needed once a tick. */
APART static int64_t quotient(int64_t dividend, int64_t divisor) {
    uint64_t bits = size_of(dividend), size = size_of(divisor), rest = 0;
    for (int i = 0; i < 64; i++) {
        rest = rest << 1 | bits >> 63;
        bits <<= 1;
        if (rest >= size) rest -= size, bits++;
    }
    return (dividend < 0) == (divisor < 0) ? bits : -bits - (rest != 0);
}

/* rate / (1 + rate * pre . gate). Only rounding could make the product negative. */
APART static void normalise_rate(const Piece *piece, Rule *rule) {
    const int32_t *pre = piece->inputs + rule->pre, *gate = piece->last_inputs + rule->gate;
    int64_t total = 0;
    for (uint32_t j = 0; j < piece->dims; j++)
        total += shifted((int64_t)pre[j] * gate[j], core.point);
    Factor product = {1, 0};
    times(&product, &product, total > 0 ? total : 0, -core.point);
    times(&product, &rule->rate, product.mantissa, product.exponent);
    int32_t unit = -MANTISSA_BITS;
    if (product.mantissa && product.exponent > unit) unit = product.exponent;
    int64_t divisor = shifted(product.mantissa, least(__builtin_abs(unit - product.exponent), 62));
    if (unit <= 0) divisor += 1 << -unit;
    rule->rate_now.mantissa = quotient(rule->rate.mantissa << MANTISSA_BITS, divisor);
    rule->rate_now.exponent = rule->rate.exponent - MANTISSA_BITS - unit;
}

INLINE int decays(const Rule *rule) { return rule->kind == RULE_OJA || rule->kind == RULE_VOJA; }

APART static void find_factors(const Piece *piece, Rule *rule, uint32_t neuron) {
    const int32_t *lane = piece->lanes + rule->lane * piece->size + neuron;
    Factor *grow = &rule->grow, *decay = &rule->decay;
    int32_t down = -core.point;
    times(grow, &rule->rate_now, lane[0], down);
    if (rule->kind == RULE_BCM) {
        times(grow, grow, (int64_t)lane[0] - lane[piece->size], down);
    } else if (rule->kind == RULE_OJA) {
        times(decay, grow, lane[0], down);
        times(decay, decay, rule->beta.mantissa, rule->beta.exponent);
    } else if (rule->kind == RULE_VOJA) {
        times(decay, grow, (int64_t)(1 << core.point) + piece->last_inputs[rule->gate], down);
        times(grow, decay, piece->gain[neuron], down);
        times(grow, grow, rule->beta.mantissa, rule->beta.exponent);
    } else {
        grow->mantissa = -grow->mantissa;
    }
}

/* Adds to a weight, and keeps in `peak` as many bits as the largest of the results has. */
INLINE void add_to(wide *weight, int64_t delta, uint64_t *peak) {
    int64_t sum = *weight += delta, sign = sum >> 63;
    *peak |= (sum ^ sign) - sign;
}

INLINE uint64_t add_shifted(wide *sums, const int32_t *values, uint32_t count, int32_t factor,
                            uint32_t shift, int is_long) {
    int64_t half = 1ll << (shift - 1);
    uint64_t peak = 0;
    do {
        int64_t product = (int64_t)factor * *values++ + half;
        uint32_t high = (int32_t)(product >> 32) >> (is_long ? 31 : shift);
        add_to(sums++, (uint64_t)high << 32 | (uint32_t)low_word(product, shift, is_long), &peak);
    } while (--count);
    return peak;
}

/* sums[j] += factor * values[j] * 2^exponent, rounded, and saturated at about LARGEST_DELTA.
 * Gives the peak of the sums. */
APART static uint64_t add_scaled(wide *sums, const int32_t *values, uint32_t count, int32_t factor,
                                 int32_t exponent) {
    if (exponent < -62) factor = 0, exponent = -62;
    if (exponent <= -32) return add_shifted(sums, values, count, factor, -exponent, 1);
    if (exponent <= -3) return add_shifted(sums, values, count, factor, -exponent, 0);
    uint32_t up = exponent > 0 ? least(exponent, 59) : 0, down = exponent > 0 ? 0 : -exponent;
    uint64_t peak = 0;
    for (uint32_t j = 0; j < count; j++) {
        int64_t delta = shifted((int64_t)factor * values[j], down);
        add_to(sums + j, clipped(delta, LARGEST_DELTA >> up) << up, &peak);
    }
    return peak;
}

APART static uint64_t peak_of(const wide *weights, uint32_t count) {
    uint64_t peak = 0;
    for (const wide *end = weights + count; weights != end; weights++) peak |= size_of(*weights);
    return peak;
}

APART static void subtract_decay(const Rule *rule, const wide *weights, uint32_t count,
                                 uint32_t excess) {
    int32_t *rounded = scratch.staging;
    wide *lost = (wide *)(scratch.staging + LEARNING_BLOCK);
    for (uint32_t j = 0; j < count; j++) rounded[j] = shifted(weights[j], excess), lost[j] = 0;
    add_scaled(lost, rounded, count, rule->decay.mantissa, rule->decay.exponent + excess);
    for (uint32_t j = 0; j < count; j++) scratch.deltas[j] -= lost[j];
}

APART static void clear_deltas(uint32_t count) {
    for (uint32_t j = 0; j < count; j++) scratch.deltas[j] = 0;
}

APART static uint64_t add_deltas(wide *weights, uint32_t count) {
    uint64_t peak = 0;
    for (uint32_t j = 0; j < count; j++) add_to(weights + j, scratch.deltas[j], &peak);
    return peak;
}

APART static uint64_t limit_weights(wide *weights, uint32_t count, uint32_t *saturations) {
    for (uint32_t j = 0; j < count; j++) {
        *saturations += size_of(weights[j]) > LARGEST_WEIGHT;
        weights[j] = clipped(weights[j], LARGEST_WEIGHT);
    }
    return peak_of(weights, count);
}

/* All the rules that are due see the weights as they were before any of them. Gives their peak. */
APART static uint64_t change_weights(Piece *piece, uint32_t neuron, int early, int any_decays) {
    uint32_t dims = piece->dims, start = neuron * dims;
    wide *weights = piece->weights + start;
    uint32_t excess = any_decays ? excess_bits(peak_of(weights, dims), MANTISSA_BITS) : 0;
    uint64_t peak_of_all = 0;
    for (uint32_t done = 0; done < dims; done += LEARNING_BLOCK) {
        uint32_t count = least(dims - done, LEARNING_BLOCK);
        wide *block = weights + done, *old = block;
        if (any_decays && piece->n_rules > 1) {
            for (uint32_t j = 0; j < count; j++) scratch.old_weights[j] = old[j];
            old = scratch.old_weights;
        }
        uint64_t peak = 0;
        for (const Rule *rule = piece->rules, *end = rule + piece->n_rules; rule != end; rule++) {
            if (rule->is_early != early) continue;
            /* An early rule pairs what has only now arrived with the last tick's values. */
            const int32_t *inputs = rule->kind == RULE_VOJA ? piece->last_inputs : piece->inputs;
            int keeps_deltas = decays(rule) || rule->deltas.address;
            if (keeps_deltas) clear_deltas(count);
            peak = add_scaled(keeps_deltas ? scratch.deltas : block, inputs + rule->pre + done, count,
                              rule->grow.mantissa, rule->grow.exponent - core.point + LEARNT_BITS);
            if (decays(rule)) subtract_decay(rule, old, count, excess);
            if (rule->deltas.address)
                record_in(&rule->deltas, 8 * (start + done), scratch.deltas, 8 * count);
            if (keeps_deltas) peak = add_deltas(block, count);
            if (peak >= LARGEST_WEIGHT) peak = limit_weights(block, count, &piece->saturations);
        }
        peak_of_all |= peak;
    }
    return peak_of_all;
}

typedef struct {
    uint32_t dropped; /* bits of a learnt weight */
    int32_t most;     /* that the rest may be */
    uint32_t raised;  /* bits that are put below it */
} Rounding;

INLINE void round_all(const Piece *piece, uint32_t neuron, Rounding how, int is_long, int width) {
    uint32_t dims = piece->dims;
    const wide *weights = piece->weights + neuron * dims;
    uint8_t *encoder = piece->encoders + (neuron / 2 * 2 * dims + neuron % 2) * (width / 8);
    int64_t half = (1ll << how.dropped) >> 1;
    do {
        int32_t mantissa = low_word(*weights++ + half, how.dropped, is_long);
        mantissa = mantissa > how.most ? how.most : mantissa < -how.most ? -how.most : mantissa;
        if (width == 16) *(int16_t *)encoder = mantissa << how.raised;
        else *(int32_t *)encoder = mantissa << how.raised;
        encoder += width / 4;
    } while (--dims);
}

/* For weights that have outgrown what a shift can express. */
APART static void raise_encoders(Piece *piece, uint32_t neuron, uint32_t shift) {
    uint32_t width = piece->encoder_width, index = neuron / 2 * 2 * piece->dims + neuron % 2;
    for (uint32_t j = 0; j < piece->dims; j++, index += 2) {
        int64_t exact = (int64_t)weight_at(piece->encoders, index, width) << shift;
        int32_t value = clipped(exact, (1u << (width - 1)) - 1);
        piece->saturations += value != exact;
        if (width == 16) ((int16_t *)piece->encoders)[index] = value;
        else ((int32_t *)piece->encoders)[index] = value;
    }
}

/* Sets a neuron's encoders from its learnt weights, with the exponent that suits them now. */
APART static void round_encoders(Piece *piece, uint32_t neuron, uint64_t peak) {
    int32_t unit = LEARNT_BITS + (piece->boost ? piece->boost[neuron] : 0);
    int32_t shift = unit - excess_bits(peak, piece->learnt_bits);
    shift = shift < 62 ? shift : 62;
    /* Spare bits go below the mantissa, which keeps encoding on its quick way. */
    uint32_t spare = shift < 0 ? 0 : least(piece->learnt_spare, 62 - shift);
    Rounding how = {unit - shift, (1u << piece->learnt_bits) - 1, spare};
    int32_t flag = needs_exact(piece->shift[neuron]) ? NEEDS_EXACT : 0;
    piece->shift[neuron] = (shift < 0 ? 0 : shift + spare) - flag;
    int is_long = how.dropped >= 32;
    if (piece->encoder_width == 16) {
        is_long ? round_all(piece, neuron, how, 1, 16) : round_all(piece, neuron, how, 0, 16);
    } else {
        is_long ? round_all(piece, neuron, how, 1, 32) : round_all(piece, neuron, how, 0, 32);
    }
    if (shift < 0) raise_encoders(piece, neuron, -shift);
}

/* Applies the rules that follow the neurons' step, or with `early` those that precede it. */
APART void learn(Piece *piece, int early) {
    Rule *rules = piece->rules, *end = rules + piece->n_rules;
    int is_due = 0, any_decays = 0;
    for (Rule *rule = rules; rule != end; rule++) {
        if (rule->is_early != early) continue;
        is_due = 1, any_decays |= decays(rule);
        if (rule->kind == RULE_RLS || rule->kind == RULE_INVERSE) normalise_rate(piece, rule);
    }
    for (uint32_t neuron = 0; is_due && neuron < piece->size; neuron++) {
        for (Rule *rule = rules; rule != end; rule++)
            if (rule->is_early == early) find_factors(piece, rule, neuron);
        round_encoders(piece, neuron, change_weights(piece, neuron, early, any_decays));
    }
    for (uint32_t j = 0; early && j < piece->n_inputs; j++) piece->last_inputs[j] = piece->inputs[j];
}
