/* One tick of each kind of cell. See emulator/fixed/cells.py and emulator/cells.py. */
#include "runtime.h"

#define ONE_25TH 671089 /* as a factor */
#define LARGEST_CONDUCTANCE 0x1fffffff
#define FINER (FACTOR_BITS - CELL_BITS)

INLINE int64_t product(int32_t a, int32_t b) { return (int64_t)a * b; }

/* Of a value that is not negative. */
INLINE int32_t bounded(uint64_t value, uint32_t largest, uint32_t *saturations) {
    if (__builtin_expect(value <= largest, 1)) return value;
    ++*saturations;
    return largest;
}

APART static int32_t within(int64_t value, int32_t largest, uint32_t *saturations) {
    int32_t kept = clipped(value, largest);
    *saturations += kept != value;
    return kept;
}

/* Takes a receptor's input from the ring buffer, and goes on to the next one's. */
INLINE uint32_t take_input(int32_t **next, uint32_t depth) {
    uint32_t value = **next;
    **next = 0;
    *next += depth;
    if (__builtin_expect(*next >= core.ring_end, 0)) *next -= core.ring_length;
    return value;
}

/* Decay is rounded down, so that a state ends at 0 and does not stall above it. */
INLINE int32_t decayed(int32_t state, int32_t decay, uint32_t input, uint32_t *saturations) {
    uint32_t kept = product(decay, state) >> FACTOR_BITS;
    return bounded(kept + input, LARGEST_CELL_STATE, saturations);
}

INLINE void add_input(Cell *cell, uint32_t up, uint32_t down, uint32_t *saturations) {
    cell->excitation = decayed(cell->excitation, cell->excitation_decay, up, saturations);
    cell->inhibition = decayed(cell->inhibition, cell->inhibition_decay, down, saturations);
}

INLINE void add_alpha_input(AlphaCell *own, uint32_t up, uint32_t down, uint32_t *saturations) {
    Cell *cell = &own->cell;
    int64_t excitation = product(cell->excitation_decay, cell->excitation) +
                         product(own->excitation_rise, own->excitation_rising);
    int64_t inhibition = product(cell->inhibition_decay, cell->inhibition) +
                         product(own->inhibition_rise, own->inhibition_rising);
    cell->excitation = bounded(excitation >> FACTOR_BITS, LARGEST_CELL_STATE, saturations);
    cell->inhibition = bounded(inhibition >> FACTOR_BITS, LARGEST_CELL_STATE, saturations);
    own->excitation_rising = decayed(own->excitation_rising, cell->excitation_decay, up, saturations);
    own->inhibition_rising =
        decayed(own->inhibition_rising, cell->inhibition_decay, down, saturations);
}

INLINE int64_t leak_of(const Cell *cell) { return product(cell->leak, cell->rest - cell->voltage); }

INLINE int64_t current_of(const Cell *cell) {
    return product(cell->excitation_gain, cell->excitation) +
           product(cell->inhibition_gain, -cell->inhibition);
}

INLINE int64_t izhikevich(IzhikevichCell *own, uint32_t *saturations) {
    Cell *cell = &own->cell;
    int32_t v = cell->voltage, u = own->recovery;
    int64_t slope = shifted(product(shifted(product(v, ONE_25TH), FACTOR_BITS), v), CELL_BITS);
    slope += product(5, v) + ((140 << CELL_BITS) - u);
    int32_t goal = clipped(shifted(product(own->coupling, v), FACTOR_BITS), LARGEST_CELL_STATE);
    int64_t recovery = u + shifted(product(cell->leak, goal - u), FACTOR_BITS);
    own->recovery = within(recovery, LARGEST_CELL_STATE, saturations);
    return product(cell->push, within(slope, INT32_MAX, saturations)) + current_of(cell);
}

INLINE int64_t conducted(const ConductanceCell *own, int32_t offset, Piece *piece) {
    const Cell *cell = &own->cell;
    int32_t up = bounded(shifted(product(cell->excitation_gain, cell->excitation), FACTOR_BITS),
                         LARGEST_CONDUCTANCE, &piece->saturations);
    int32_t down = bounded(shifted(product(cell->inhibition_gain, cell->inhibition), FACTOR_BITS),
                           LARGEST_CONDUCTANCE, &piece->saturations);
    int64_t pull = product(up, own->excitation_reversal - cell->voltage) +
                   product(down, own->inhibition_reversal - cell->voltage);
    int64_t change = shifted((leak_of(cell) >> FINER) + pull, CELL_BITS) + offset;
    uint32_t leak = (cell->leak >> FINER) + up + down;
    return change * look_up((const int32_t *)(piece->model + 1), leak | 1);
}

APART static int32_t pushed(const Cell *cell, int32_t drive, uint32_t *saturations) {
    int64_t exact = shifted(product(cell->push, drive), FINER + core.point);
    return within(exact, LARGEST_CELL_STATE, saturations);
}

/* Tells whether it fires. */
INLINE int step_voltage(Cell *cell, Piece *piece, int32_t offset, int kind) {
    int64_t change; /* as a factor times a state */
    if (kind == KIND_IZHIKEVICH_CELL) {
        change = izhikevich((IzhikevichCell *)cell, &piece->saturations);
    } else if (kind == KIND_CONDUCTANCE_CELL) {
        change = conducted((ConductanceCell *)cell, offset, piece), offset = 0;
    } else {
        const AlphaCell *own = (AlphaCell *)cell;
        change = leak_of(cell) + current_of(cell);
        if (kind == KIND_ALPHA_CELL)
            change += product(own->excitation_lead, own->excitation_rising) +
                      product(own->inhibition_lead, -own->inhibition_rising);
    }
    int64_t voltage = shifted(change, FACTOR_BITS) + offset + cell->voltage;
    if (__builtin_expect(voltage >= cell->threshold, 0)) return 1;
    cell->voltage = voltage;
    if (__builtin_expect(voltage < -LARGEST_CELL_STATE, 0))
        cell->voltage = -LARGEST_CELL_STATE, piece->saturations++;
    return 0;
}

APART static void reset_cell(Cell *cell, int kind) {
    IzhikevichCell *own = (IzhikevichCell *)cell;
    cell->voltage = cell->reset, cell->waiting = cell->refractory;
    if (kind == KIND_IZHIKEVICH_CELL)
        own->recovery = clipped(own->recovery + own->jump, LARGEST_CELL_STATE);
    if (cell->history) remember_spike(cell->history);
}

INLINE void step_neurons(const Chunk *chunk, int kind) {
    Piece *piece = chunk->piece;
    int32_t *words = piece->voltage + chunk->first * piece->state_words, *next = core.next_input;
    int acts_at_once = kind == KIND_DELTA_CELL || kind == KIND_IZHIKEVICH_CELL;
    for (uint32_t i = 0; i < chunk->size; i++, words += piece->state_words) {
        Cell *cell = (Cell *)words;
        int32_t offset = cell->offset, fires = 0;
        if (piece->drive) offset += pushed(cell, piece->drive[chunk->first + i], &piece->saturations);
        for (int turn = 0; turn < 2; turn++) {
            if (turn != acts_at_once) {
                uint32_t up = take_input(&next, cell->excitation_depth);
                uint32_t down = take_input(&next, cell->inhibition_depth);
                if (kind == KIND_ALPHA_CELL)
                    add_alpha_input((AlphaCell *)cell, up, down, &piece->saturations);
                else add_input(cell, up, down, &piece->saturations);
            } else if (cell->waiting) {
                cell->waiting--;
            } else if ((fires = step_voltage(cell, piece, offset, kind))) {
                reset_cell(cell, kind);
            }
        }
        scratch.activity[i] = fires;
    }
    core.next_input = next;
}

/* There is room for only the commonest kind to have a loop of its own. */
APART static void step_exponential_cells(const Chunk *chunk) {
    step_neurons(chunk, KIND_EXPONENTIAL_CELL);
}

APART static void step_other_cells(const Chunk *chunk, int kind) { step_neurons(chunk, kind); }

APART static void step_poisson_cells(const Chunk *chunk) {
    const PoissonCell *cell = (PoissonCell *)chunk->piece->voltage + chunk->first;
    uint32_t tick = core.step, key = hash(tick);
    for (uint32_t i = 0, size = chunk->size; i < size; i++, cell++) {
        uint32_t count = 0, random = key + cell->seed;
        for (uint32_t left = tick >= cell->start && tick < cell->stop ? cell->rounds : 0; left; left--) {
            random = hash(random + STRIDE);
            for (uint32_t chance = random >> 2; chance > cell->silence; count++) {
                random = hash(random + STRIDE);
                chance = (uint64_t)chance * random >> 32;
            }
        }
        scratch.activity[i] = count;
    }
}

APART static void step_scheduled_cells(const Chunk *chunk) {
    ScheduledCell *cell = (ScheduledCell *)chunk->piece->voltage + chunk->first;
    for (uint32_t i = 0, size = chunk->size, tick = core.step; i < size; i++, cell++) {
        uint32_t count = 0;
        for (; cell->next == tick; count++) cell->next = *cell->later++;
        scratch.activity[i] = count;
    }
}

void step_cells(const Chunk *chunk) {
    int kind = chunk->piece->model->kind;
    if (kind == KIND_EXPONENTIAL_CELL) step_exponential_cells(chunk);
    else if (kind == KIND_POISSON_CELL) step_poisson_cells(chunk);
    else if (kind == KIND_SCHEDULED_CELL) step_scheduled_cells(chunk);
    else step_other_cells(chunk, kind);
}
