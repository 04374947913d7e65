/* What the parts of the runtime share. They compute what emulator/fixed/ does, bit for bit. */
#pragma once

#include "hardware.h"
#include "layout.h"

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("clang loop unroll_count(4)")
/* Keeps a function's name in the profile, and its registers to itself. */
#define APART __attribute__((noinline))

typedef struct {
    union {
        struct {
            int32_t current[CHUNK];
            int32_t activity[CHUNK];
            uint32_t spikes[CHUNK]; /* a neuron of the chunk for each spike */
        };
        uint32_t row_blocks[2][ROW_BLOCK * 6 / 4];
        int32_t rounded_states[LARGEST_ORDER];
        Partial partials[CHUNK];
        PlasticSynapse plastic[CHUNK * 3 / 7];
        struct {
            wide old_weights[LEARNING_BLOCK];
            wide deltas[LEARNING_BLOCK];
        };
    };
    int32_t staging[CHUNK]; /* on its way to or from SDRAM */
} Scratch;

_Static_assert(sizeof(Core) <= SCRATCH_OFFSET, "the core's record runs into the scratch");
_Static_assert(SCRATCH_OFFSET + sizeof(Scratch) + 128 <= IRQ_STACK_TOP, "no room for a stack");

#define core (*(Core *)DTCM_BASE)
#define scratch (*(Scratch *)(DTCM_BASE + SCRATCH_OFFSET))

/* Some neurons of a piece, whose currents, activities and spikes are in the scratch. */
typedef struct {
    Piece *piece;
    uint32_t first;
    uint32_t size;
    uint32_t n_spikes;
    int is_large; /* some current may be beyond QUICK_CURRENT */
} Chunk;

INLINE void *at_place(uint32_t place) { return (uint32_t *)DTCM_BASE + place; }
INLINE uint32_t least(uint32_t a, uint32_t b) { return a < b ? a : b; }
INLINE uint32_t bit_length(uint32_t value) { return value ? 32 - __builtin_clz(value) : 0; }

INLINE int needs_exact(int32_t shift) { return shift < -NEEDS_EXACT / 2; }

/* value / 2^shift to the nearest integer, halves upwards. */
INLINE int64_t shifted(int64_t value, uint32_t shift) {
    if (__builtin_constant_p(shift)) return (value + ((1ll << shift) >> 1)) >> shift;
    return shift ? ((value >> (shift - 1)) + 1) >> 1 : value;
}

/* The low word of value >> shift. A loop that knows which side of 32 the shift is on is quicker. */
INLINE int32_t low_word(int64_t value, uint32_t shift, int is_long) {
    int32_t high = value >> 32;
    return is_long ? high >> (shift - 32) : (uint32_t)value >> shift | high << 1 << (31 - shift);
}

INLINE int64_t clipped(int64_t value, int64_t largest) {
    if (__builtin_expect((uint64_t)value + largest <= 2 * (uint64_t)largest, 1)) return value;
    return value < 0 ? -largest : largest;
}

/* Clips to a state, and counts it if that changes the value. */
INLINE int32_t saturated(int64_t value, uint32_t *saturations) {
    int32_t largest = core.largest;
    if (__builtin_expect((uint64_t)(value + (uint32_t)largest) <= 2u * largest, 1)) return value;
    ++*saturations;
    return value < 0 ? -largest : largest;
}

INLINE int32_t weight_at(const void *weights, uint32_t index, uint32_t width) {
    if (width == 32) return ((const int32_t *)weights)[index];
    if (width == 16) return ((const int16_t *)weights)[index];
    if (width == 8) return ((const int8_t *)weights)[index];
    uint32_t bit = index * width, byte = ((const uint8_t *)weights)[bit / 8];
    return (int32_t)(byte >> bit % 8 << (32 - width)) >> (32 - width);
}

/* Each of `count` buckets gets an equal range of hashes, and what is left over picks the entry. */
INLINE uint64_t bucket_of(uint32_t key, uint32_t multiplier, uint32_t count) {
    return (uint64_t)(key * multiplier) * count;
}

INLINE uint32_t entry_of(uint64_t bucket, uint32_t displacement, uint32_t count) {
    return (uint64_t)((uint32_t)bucket + displacement) * count >> 32;
}

INLINE uint32_t synapse_bytes(uint32_t count, uint32_t width) {
    uint32_t bits = count * (width == 32 ? 48 : 24 + width);
    return (bits + 31) / 32 * 4;
}

INLINE int32_t saturating_sum(int32_t a, int32_t b) {
    __asm__("qadd %0, %0, %1" : "+r"(a) : "r"(b));
    return a;
}

INLINE uint32_t high_product(uint32_t a, uint32_t b) { return (uint64_t)a * b >> 32; }

extern const uint32_t reciprocals[];

/* The processor cannot divide. Two of Newton's steps approach 2^63 / divisor from below, for one
 * whose top bit is set. */
INLINE uint32_t inverse_of(uint32_t divisor) {
    uint32_t inverse = reciprocals[(divisor >> 23) - 256] << 16;
    inverse += high_product(inverse, ~high_product(divisor, inverse) << 1);
    return inverse + high_product(inverse, ~high_product(divisor, inverse) << 1);
}

/* Runs an inlined function with its last argument, the width, as a constant. */
#define FOR_WIDTH(width, function, ...)                                                            \
    ((width) == 16  ? function(__VA_ARGS__, 16)                                                    \
     : (width) == 8 ? function(__VA_ARGS__, 8)                                                     \
     : (width) == 4 ? function(__VA_ARGS__, 4)                                                     \
     : (width) == 2 ? function(__VA_ARGS__, 2)                                                     \
                    : function(__VA_ARGS__, 32))

/* guest.c */
uint32_t idle_at_barrier(void);
void follow_drift(void);
/* receive.c */
void take_packets(void);
void weigh_values(void);
/* filters.c */
void fill_slots(void);
/* encode.c */
int32_t raise_inputs(Piece *piece);
void lower_inputs(Piece *piece, int32_t headroom);
void encode(Chunk *chunk, int32_t headroom);
/* Each takes a chunk from its currents to its activities, or if it is tuned to a list of spikes. */
extern void (*const steps[])(Chunk *chunk);
/* cell_rows.c */
void add_cell_spike(uint32_t key);
void remember_spike(History *history);
/* decode.c */
void decode_spikes(const Chunk *chunk);
void decode_rates(const Chunk *chunk);
/* send.c */
void send_spikes(const Chunk *chunk);
const Send *send_activities(const Chunk *chunk, const Send *next);
void send_rows(const Piece *piece);
void play(void);
/* record.c */
void record(const Piece *piece, uint32_t watch, uint32_t offset, const void *data, uint32_t bytes);
void record_in(const Ring *ring, uint32_t offset, const void *data, uint32_t bytes);
void record_neurons(const Chunk *chunk);
/* learning.c */
void learn(Piece *piece, int early);
/* team.c */
void share_sums(void);
void share_inputs(Piece *piece);
void share_rows(Piece *piece);
