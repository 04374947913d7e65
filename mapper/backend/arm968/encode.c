/* From a piece's inputs to its neurons' currents.
 *
 * The quick way is exact for any current of less than 2^29, which it can tell. The few others are
 * marked, and then worked out in 64 bits and saturated. */
#include "runtime.h"

#define MARKED INT32_MIN
#define NO_HEADROOM (-64)
#define SPARE_BITS (16 - LOW_HALF_BITS)

/* In the order of the registers that kernels.S loads it into. */
typedef struct {
    const uint8_t *weights;
    const int32_t *inputs, *inputs_end;
    const int32_t *bias;
    const int8_t *shift;
    int32_t *current;
    int32_t more_shift;
    int32_t *current_end;
} Encoding;

/* Each gives 0 unless it has marked a current. */
typedef int Encoder(const Encoding *);
Encoder encode_pairs_2, encode_pairs_4, encode_pairs_8, encode_pairs_16, encode_pairs_32;
Encoder encode_halves_2, encode_halves_4, encode_halves_8, encode_halves_16;

/* By the bit length of the width, less 2. */
static Encoder *const whole_encoders[] = {encode_pairs_2, encode_pairs_4, encode_pairs_8,
                                          encode_pairs_16, encode_pairs_32};
static Encoder *const halving_encoders[] = {encode_halves_2, encode_halves_4, encode_halves_8,
                                            encode_halves_16};

/* Shifts the inputs up until the sum of their sizes only just fits, and gives that shift. */
APART int32_t raise_inputs(Piece *piece) {
    int32_t *inputs = piece->inputs, *end = inputs + piece->dims;
    uint64_t total = 1;
    UNROLLED for (int32_t *input = inputs; input != end; input++)
        total += (uint32_t)__builtin_abs(*input);
    if (total >> 31) return NO_HEADROOM;
    int32_t headroom = __builtin_clz(total) - 1;
    UNROLLED for (int32_t *input = inputs; input != end; input++) *input <<= headroom;
    return headroom;
}

APART void lower_inputs(Piece *piece, int32_t headroom) {
    if (headroom <= 0) return;
    int32_t *end = piece->inputs + piece->dims;
    UNROLLED for (int32_t *input = piece->inputs; input != end; input++) *input >>= headroom;
}

/* The bytes of a pair's encoders. At a width of 2, any half byte that is left over comes first. */
INLINE uint32_t pair_bytes(const Piece *piece) {
    return (piece->dims * piece->encoder_width + 3) / 4;
}

INLINE int64_t dot_product(const Piece *piece, uint32_t neuron, int32_t headroom, uint32_t width) {
    const uint8_t *weights = piece->encoders + neuron / 2 * pair_bytes(piece);
    uint32_t index = neuron % 2 + (width == 2 ? piece->dims % 2 * 2 : 0);
    uint32_t spare = width - piece->encoder_bits, raised = headroom > 0 ? headroom : 0;
    int64_t total = 0;
    for (uint32_t dim = 0; dim < piece->dims; dim++, index += 2)
        total += (int64_t)(weight_at(weights, index, width) >> spare) *
                 (piece->inputs[dim] >> raised);
    return total;
}

APART static int32_t exact_current(Piece *piece, uint32_t neuron, int32_t headroom) {
    int64_t total = FOR_WIDTH(piece->encoder_width, dot_product, piece, neuron, headroom);
    int32_t shift = piece->shift[neuron], bias = piece->bias[neuron], boost = 0;
    if (needs_exact(shift)) shift += NEEDS_EXACT, boost = piece->boost ? piece->boost[neuron] : 0;
    else if (shift < 0) boost = -shift, bias >>= boost, shift = 0;
    int64_t exact = bias + shifted(total, shift);
    exact = clipped(exact, (1ll << 62) >> boost) << boost;
    if (piece->drive)
        exact += shifted((int64_t)piece->gain[neuron] * piece->drive[neuron], core.point);
    /* A neuron that is held far below threshold is as silent as it would have been. */
    int is_signed = piece->model->integrates;
    uint32_t uncounted = 0;
    return saturated(exact, exact > 0 || is_signed ? &piece->saturations : &uncounted);
}

APART static int take_biases(const Chunk *chunk) {
    const int32_t *bias = chunk->piece->bias + chunk->first;
    const int8_t *shift = chunk->piece->shift + chunk->first;
    int is_marked = 0;
    for (uint32_t i = 0, size = (chunk->size + 1) & ~1; i < size; i++) {
        scratch.current[i] = bias[i];
        if (__builtin_expect(needs_exact(shift[i]), 0)) scratch.current[i] = MARKED, is_marked = 1;
    }
    return is_marked;
}

APART static int add_drive(const Chunk *chunk) {
    const int32_t *gain = chunk->piece->gain + chunk->first;
    const int32_t *drive = chunk->piece->drive + chunk->first;
    uint32_t point = core.point, half = 1u << (point - 1), is_marked = 0;
    for (uint32_t i = 0, size = chunk->size; i < size; i++) {
        int64_t product = (int64_t)gain[i] * drive[i] + half;
        int32_t high = product >> 32, current = scratch.current[i];
        int32_t sum = current + ((uint32_t)product >> point | high << (32 - point));
        int fits = high >> (point - 1) == high >> 31 && current != MARKED &&
                   (uint32_t)sum + QUICK_CURRENT <= 2 * QUICK_CURRENT;
        if (__builtin_expect(!fits, 0)) sum = MARKED, is_marked = 1;
        scratch.current[i] = sum;
    }
    return is_marked;
}

/* For states that are shorter than the quick way's limit. */
APART static int mark_large(const Chunk *chunk) {
    int is_marked = 0;
    for (uint32_t i = 0, size = chunk->size, largest = core.largest; i < size; i++)
        if (scratch.current[i] + largest > 2 * largest) scratch.current[i] = MARKED, is_marked = 1;
    return is_marked;
}

/* The lowest bits of a raised input are 0, and without them its low half is short enough to sum. */
INLINE const int32_t *halved(const int32_t *inputs, uint32_t dims) {
    for (uint32_t dim = 0; dim < dims; dim++)
        scratch.activity[dim] = (inputs[dim] & ~0xffff) | (uint16_t)inputs[dim] >> SPARE_BITS;
    return scratch.activity;
}

/* Also sets the chunk's `is_large`. */
APART void encode(Chunk *chunk, int32_t headroom) {
    Piece *piece = chunk->piece;
    uint32_t first = chunk->first, width = piece->encoder_width;
    int is_marked;
    if (piece->dims) {
        int halves = width <= 16 && piece->dims <= HALVED_DIMS && headroom >= SPARE_BITS;
        const int32_t *inputs = halves ? halved(piece->inputs, piece->dims) : piece->inputs;
        Encoding encoding = {
            piece->encoders + first / 2 * pair_bytes(piece),
            inputs,
            inputs + piece->dims,
            piece->bias + first,
            piece->shift + first,
            scratch.current,
            headroom - piece->encoder_bits,
            scratch.current + chunk->size,
        };
        Encoder *const *encoders = halves ? halving_encoders : whole_encoders;
        is_marked = encoders[30 - __builtin_clz(width)](&encoding);
    } else {
        is_marked = take_biases(chunk);
    }
    if (piece->drive) is_marked |= add_drive(chunk);
    if (core.largest < QUICK_CURRENT) is_marked |= mark_large(chunk);
    chunk->is_large = 0;
    if (__builtin_expect(!is_marked, 1)) return;
    for (uint32_t i = 0; i < chunk->size; i++) {
        if (scratch.current[i] != MARKED) continue;
        scratch.current[i] = exact_current(piece, first + i, headroom);
        chunk->is_large |= __builtin_abs(scratch.current[i]) > QUICK_CURRENT;
    }
    if (chunk->size % 2) scratch.current[chunk->size] = 0; /* its pair has no second neuron */
}
