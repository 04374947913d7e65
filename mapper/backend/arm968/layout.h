/* The records in a core's memory. records.py reads this file, so that the mapper writes exactly
 * what the runtime reads: keep to numeric #defines, and to one field a line with no gaps between.
 *
 * A "state" is a fixed-point number with `Core.point` bits below the point. A "place" is an
 * offset into DTCM, in words. Weights are packed at a "width" of 2, 4, 8, 16 or 32 bits, the first
 * in the lowest bits. */
#pragma once

/* DTCM starts with the Core, then has scratch memory and the stacks. The network's data follows. */
#define SCRATCH_OFFSET 256
#define IRQ_STACK_TOP 2432
#define RUNTIME_BYTES 4096

#define CHUNK 128         /* neurons that are encoded, updated and decoded together */
#define ROW_BLOCK 128     /* synapses that one DMA fetches */
#define LEARNING_BLOCK 32 /* weights of a neuron that a rule changes together */
#define LARGEST_ORDER 384 /* of a filter */
#define NOT_SENT 0xffff
#define LOW_HALF_BITS 10  /* of an input that is encoded in halves */
#define HALVED_DIMS 64    /* the most inputs whose low halves' products then fit in a word */
#define QUICK_BIAS 0x0ffffffe /* the largest that the quick way to a current can take */
/* A neuron's shift is negative if it stands for a boost, which its bias then has too. If that
 * cannot be, or its bias is too large, it is never worked out the quick way and has this less. */
#define NEEDS_EXACT 128
#define SIMPLE_SHIFT 30    /* both shifts of a first-order filter that takes the short way */

/* As in mapper/ir/cells.py. */
#define CELL_BITS 20
#define FACTOR_BITS 24
#define LARGEST_CELL_STATE 0x3fffffff
#define HISTORY 1024
#define SHORT_HISTORY 15

/* As in mapper/ir/graph.py. */
#define RULE_PES 0
#define RULE_BCM 1
#define RULE_OJA 2
#define RULE_VOJA 3
#define RULE_RLS 4
#define RULE_INVERSE 5

/* As in mapper/ir/quantised.py. */
#define COEFFICIENT_BITS 30
#define LEARNT_BITS 44

#define QUICK_CURRENT 0x1fffffff /* the largest that the quick way gives, and a tuned step takes */

/* What a piece can record, as bits of `Piece.watched`. Its rings are in this order. */
#define WATCH_RECORDED 0x01
#define WATCH_CURRENT 0x02
#define WATCH_ACTIVITY 0x04
#define WATCH_SPIKES 0x08 /* the activity, as one bit a neuron */
#define WATCH_WEIGHTS 0x10
#define WATCH_STATE 0x20 /* the first of its columns. The higher bits are for the others */

#ifndef __ASSEMBLER__
#include <stdint.h>

/* Aligned to a word only, so that no record needs padding before it. */
typedef int64_t wide __attribute__((aligned(4)));

typedef struct {
    int32_t payload;
    uint32_t key;
} Packet;

/* Keys are found by a perfect hash. A key's bucket has a displacement, which leads to its entry. */
typedef struct {
    uint32_t key;
    uint16_t displacement; /* of the bucket with this entry's number */
    uint16_t row;          /* place */
} ValueKey;

/* These lie in SDRAM. So do their rows, as blocks of up to ROW_BLOCK synapses. */
typedef struct {
    uint32_t key;
    uint32_t address;
    uint16_t n_synapses;
    uint8_t width;
    uint8_t is_graded; /* its packets carry a value */
} SpikeKey;

/* Its synapses follow, and end on a word: the places of their channels, their mantissas, and a
 * byte of exponent each. At a width of 32 the weights come first, and need no exponents. */
typedef struct {
    int32_t payload; /* the sum of a tick's packets */
    uint16_t n_synapses;
    uint16_t width;
} Row;

/* With a delay, an index and that many states follow. Then come the filter's wide states. */
typedef struct {
    wide sum;
    uint16_t slot;   /* place */
    uint16_t filter; /* place, or 0 for none */
    uint16_t delay;
    uint8_t shift;
    uint8_t ends_slot;
} Channel;

/* Its square matrix follows, and then a byte of shift for each row. */
typedef struct {
    uint16_t order;
    uint16_t is_simple;
} Filter;

typedef struct {
    uint32_t key;
    uint16_t release; /* cycles into the tick, shifted down by `Core.release_shift` */
    uint16_t output;  /* a decoded row or a neuron of its piece, or NOT_SENT */
} Send;

/* A value that the host has put in SDRAM, for a source to send. */
typedef struct {
    uint32_t key;
    uint32_t address; /* in the first frame */
    uint16_t release;
    uint16_t frame_words;
    uint32_t is_graded; /* it is not sent if it is 0 */
} Play;

/* Frames in SDRAM, one for each step, which the host must read before they are used again. */
typedef struct {
    uint32_t address; /* or 0 for none */
    uint32_t frame_bytes;
    uint32_t last_frame; /* one less than a power of two */
} Ring;

typedef struct {
    uint16_t weights; /* place: one for each neuron */
    uint8_t width;
    uint8_t shift;
} Decoder;

/* mantissa * 2^exponent */
typedef struct {
    wide mantissa;
    int32_t exponent;
} Factor;

typedef struct {
    Factor rate;
    Factor beta;
    Factor rate_now; /* this and the next two: working space */
    Factor grow;
    Factor decay;
    Ring deltas;
    uint16_t pre;
    uint16_t gate;
    uint16_t lane;
    uint8_t kind;
    uint8_t is_early;
} Rule;

/* The tables and constants of its step follow, or a `Tuned`. */
typedef struct {
    uint16_t step; /* in the program's list */
    uint8_t integrates;
    uint8_t is_tuned;
} Model;

/* From `Tuned` in neurons/lif.py. kernels.S reads the first four. */
typedef struct {
    int32_t shifted_leak;
    int32_t floor;
    int32_t threshold;
    int32_t shift;
    int32_t waking_decay;
    int32_t decay;       /* 1 - leak */
    int32_t whole_ticks; /* the leak that is withheld in them */
    wide undo_decay;     /* 1 / decay */
} Tuned;

/* The neurons of one population that lie on this core. What it does not need is null. */
typedef struct {
    const Model *model;
    uint32_t saturations;
    uint32_t first; /* neuron, within the population */
    uint32_t size;
    uint32_t dims;
    uint32_t n_inputs;
    uint32_t n_channels;
    uint32_t n_rows;
    uint32_t watched;
    uint16_t n_row_sends;
    uint16_t n_neuron_sends;
    uint16_t n_rules;
    uint8_t sends_spikes;
    uint8_t state_words;   /* from one neuron's columns to the next's */
    uint8_t encoder_width;
    uint8_t encoder_bits;  /* that a mantissa has; it lies at the top of its width */
    uint8_t learnt_bits;   /* of the magnitude that a learnt weight is rounded to */
    uint8_t learnt_spare;  /* more bits, that its width and its sums have room for */
    int32_t *inputs;
    int32_t *drive;
    int32_t *lanes;
    uint8_t *encoders; /* for each pair of neurons, for each dimension, the two weights */
    int8_t *shift;
    int32_t *bias;
    uint8_t *boost; /* of the neurons that need exact currents */
    int32_t *gain;
    int32_t *columns;
    Decoder *decoders;
    int32_t *rows;
    Send *row_sends;
    Send *neuron_sends; /* of spikes, one for each neuron; of values, only those that are sent */
    Rule *rules;
    wide *weights; /* learnt */
    int32_t *last_inputs;
    Ring *rings;
} Piece;

typedef struct {
    uint32_t tick;
    uint32_t trace;
} PastSpike;

/* The same for sPyNNaker's rules. */
typedef struct {
    uint32_t tick;
    int32_t trace;
    int32_t slow;
    uint32_t is_dopamine;
} PastEvent;

/* In SDRAM, for a cell with plastic synapses. Its last spikes or events follow. */
typedef struct {
    uint32_t n_fired;
    uint32_t forgetting;
    uint32_t pairing; /* this and the rest: `Tracing` in mapper/ir/cell_rows.py */
    uint32_t slow_forgetting;
    uint32_t has_dopamine;
    uint32_t seed;
} History;

typedef struct {
    uint32_t next;         /* tick */
    const uint32_t *later; /* in SDRAM */
} Schedule;

/* In SDRAM, as is its row: the fixed synapses in blocks, and then the plastic ones. */
typedef struct {
    uint32_t key;
    uint32_t displacement; /* of the bucket with this entry's number. Its lowest byte is instead
                              the width of this row's mantissas */
    uint32_t address;
    uint32_t counts; /* of the fixed synapses, and in the upper half of the plastic ones */
} CellKey;

/* The fields of `Plasticity` in mapper/ir/cells.py. */
typedef struct {
    uint32_t forgetting;
    uint32_t potentiation;
    uint32_t depression;
    int32_t least;
    int32_t most;
    uint16_t is_multiplicative;
    uint16_t shift;
    uint32_t pairing;
    uint32_t slow_forgetting;
    uint32_t cell_forgetting;
    uint32_t slow_potentiation;
    uint32_t slow_depression;
    int32_t target_trace;
    int32_t dopamine_gain;
    int32_t lightest;
    int32_t heaviest;
    int32_t rises_needed;
    int32_t falls_needed;
    Piece *piece;
} PlasticRule;

typedef struct {
    int32_t weight;
    uint32_t heard_at; /* this and the next two: of its source's last spike */
    int32_t heard_trace;
    int32_t heard_slow;
    History *history;
    const PlasticRule *rule;
    uint16_t place; /* in the ring buffer */
    uint16_t delay;
} PlasticSynapse;

/* What a member of a team adds to a channel that another filters. */
typedef struct {
    wide sum;
    Channel *channel; /* in the other's memory */
} Partial;

/* Where in SDRAM another member leaves what it has for this one. */
typedef struct {
    uint32_t meetings; /* the address of its count of them */
    uint32_t partials;
    uint32_t n_partials;
    uint32_t rows;
} Peer;

typedef struct {
    Peer *peers;
    uint32_t n_peers;
    uint32_t n_meetings;
    uint32_t meetings; /* this and the next three: addresses in SDRAM */
    uint32_t shared_partials;
    uint32_t shared_inputs;
    uint32_t shared_rows;
    Partial *partials;
    uint32_t n_partials;
    uint32_t first_input; /* that it filters */
    uint32_t n_inputs;
    uint32_t first_row; /* that it sums and sends */
    uint32_t n_rows;
} Team;

/* All is 0 for a core that has no monitor, as under instruction timing. */
typedef struct {
    uint32_t block;  /* the address of the monitor's for this core */
    uint32_t data;   /* that of the copy of DTCM in SDRAM */
    uint32_t orders; /* that of the number of steps to take before the next barrier */
    uint32_t flag;   /* this and the next: its bit by its virtual number, and by its physical one */
    uint32_t line;
    uint32_t barriers;
    uint32_t fraction; /* of a cycle of drift */
    int32_t drifted;   /* cycles, since the timers were started */
} Guest;

typedef struct {
    uint32_t lost_packets; /* start.S counts these, and expects them first */
    uint32_t stray_packets;
    uint32_t overruns;
    uint32_t step;       /* of the model: how many it has finished */
    uint32_t ticks;      /* that the timer has ended */
    uint32_t tick_start; /* cycles */
    uint32_t tick_cycles;
    uint32_t tick_micros;
    uint32_t first_tick;
    uint32_t last_tick; /* before the next barrier */
    uint32_t release_shift;
    uint32_t point;
    int32_t largest; /* state */
    uint32_t queue_size;
    Packet *filling; /* the queue has two halves, which change places at each tick */
    Packet *arrived;
    Packet *arrived_end; /* null once they have been dealt with */
    ValueKey *value_keys;
    uint32_t n_value_keys; /* at least 1 */
    uint32_t value_multiplier;
    uint16_t *spike_displacements;
    SpikeKey *spike_keys;
    uint32_t n_spike_keys;
    uint32_t spike_multiplier;
    Row *rows;
    uint32_t n_rows;
    Channel *channels; /* of all its pieces, in order */
    Piece *pieces;
    uint32_t n_pieces;
    Play *plays;
    uint32_t n_plays;
    uint32_t last_played_frame;
    Team team;
    const CellKey *cell_keys;
    uint32_t n_cell_keys;
    int32_t *next_input; /* between steps, that of place 0 of the ring buffer */
    int32_t *ring_end;
    uint32_t ring_length; /* words */
    Guest guest;
} Core;
#endif
