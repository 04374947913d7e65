/* One tick of each kind of neuron, from the scratch's currents to its activities.
 * A new kind needs a function here, and a line in `steps`. */
#include "runtime.h"

#define EACH_NEURON(i) for (uint32_t i = 0, size = chunk->size; i < size; i++)

static void step_linear(const Chunk *chunk) {
    EACH_NEURON(i) scratch.activity[i] = scratch.current[i];
}

static void step_rectifier(const Chunk *chunk) {
    EACH_NEURON(i) scratch.activity[i] = scratch.current[i] > 0 ? scratch.current[i] : 0;
}

/* A silent neuron is looked up too, so that a tick takes the same time whatever the input. */
INLINE int32_t rate_or_silence(const int32_t *table, int32_t excess) {
    int32_t sounds = -excess >> 31;
    __asm__("" : "+r"(sounds));
    return look_up(table, (excess & sounds) | (1 & ~sounds)) & sounds;
}

static void step_lif_rate(const Chunk *chunk) {
    const int32_t *table = (const int32_t *)(chunk->piece->model + 1);
    int32_t one = 1 << core.point;
    EACH_NEURON(i) {
        int32_t current = scratch.current[i];
        scratch.activity[i] = rate_or_silence(table, (current > 0 ? current : 0) - one);
    }
}

/* The table holds the upper half of a sigmoid or a tanh. */
static void step_sigmoid(const Chunk *chunk) {
    const int32_t *table = (const int32_t *)(chunk->piece->model + 1);
    int32_t middle = chunk->piece->model->inner_kind == KIND_SIGMOID ? table[RATE_TABLE_SIZE - 1] : 0;
    EACH_NEURON(i) {
        int32_t sign = scratch.current[i] >> 31;
        int32_t rate = rate_or_silence(table, (scratch.current[i] ^ sign) - sign);
        scratch.activity[i] = middle + ((rate ^ sign) - sign);
    }
}

static void step_spiking_rectifier(const Chunk *chunk) {
    int32_t *voltage = chunk->piece->voltage + chunk->first, leak = chunk->piece->model->leak;
    uint32_t point = core.point;
    EACH_NEURON(i) {
        int32_t current = scratch.current[i] > 0 ? scratch.current[i] : 0;
        int64_t charge = voltage[i] + shifted((int64_t)leak * current, COEFFICIENT_BITS);
        scratch.activity[i] = (uint32_t)charge >> point | (uint32_t)(charge >> 32) << (32 - point);
        voltage[i] = charge & ((1 << point) - 1);
    }
}

static void step_stepped(const Chunk *chunk) {
    Piece *piece = chunk->piece;
    const Model *model = piece->model;
    int32_t *voltage = piece->voltage + chunk->first;
    const wide *raised = piece->adaptation + chunk->first;
    EACH_NEURON(i) {
        int64_t kept = shifted((int64_t)model->leak * voltage[i], COEFFICIENT_BITS);
        int32_t charge = saturated(kept + scratch.current[i], &piece->saturations);
        int64_t overshoot = (int64_t)charge - model->threshold - (raised[i] >> COEFFICIENT_BITS);
        scratch.activity[i] = overshoot > 0;
        if (overshoot > 0)
            charge = clipped(model->reset + (model->subtract ? overshoot : 0), core.largest);
        voltage[i] = charge;
    }
}

/* By digits that are short enough for the compiler to divide them by multiplying. */
INLINE uint64_t over_25(uint64_t value) {
    uint32_t high = value >> 32, middle = high % 25 << 16 | (uint32_t)value >> 16;
    uint32_t low = middle % 25 << 16 | (value & 0xffff);
    return (uint64_t)(high / 25) << 32 | (middle / 25 << 16 | low / 25);
}

/* Nengo's Euler step, in millivolts and milliseconds. */
static void step_izhikevich(const Chunk *chunk) {
    Piece *piece = chunk->piece;
    const Model *model = piece->model;
    int32_t *voltage = piece->voltage + chunk->first, one = model->threshold;
    wide *recovery = piece->adaptation + chunk->first;
    EACH_NEURON(i) {
        int32_t u = shifted(recovery[i], COEFFICIENT_BITS);
        int32_t current = scratch.current[i] > -30 * one ? scratch.current[i] : -30 * one;
        int64_t v = voltage[i];
        int64_t slope = over_25(shifted(v * v, core.point) + 12) + 5 * v + 140ll * one - u + current;
        v += shifted(model->milliseconds * clipped(slope, 1ll << 31), ADAPTATION_BITS);
        int spikes = scratch.activity[i] = v >= 30 * one;
        uint32_t clips = 0;
        voltage[i] = saturated(spikes ? model->reset : v, &clips);
        int64_t gap = shifted((int64_t)model->coupling * voltage[i], ADAPTATION_BITS) - u;
        int64_t exact = recovery[i] + (int64_t)model->recovery_rate * saturated(gap, &clips);
        exact += (int64_t)(spikes ? model->recovery_jump : 0) << COEFFICIENT_BITS;
        recovery[i] = clipped(exact, (int64_t)core.largest << COEFFICIENT_BITS);
        if (clips || recovery[i] != exact) piece->saturations++;
    }
}

static void (*const steps[])(const Chunk *) = {
    [KIND_LINEAR] = step_linear,
    [KIND_LIF_RATE] = step_lif_rate,
    [KIND_RECTIFIER] = step_rectifier,
    [KIND_SPIKING_RECTIFIER] = step_spiking_rectifier,
    [KIND_STEPPED] = step_stepped,
    [KIND_SIGMOID] = step_sigmoid,
    [KIND_TANH] = step_sigmoid,
    [KIND_IZHIKEVICH] = step_izhikevich,
};

/* Gives 0 if no current is then beyond LARGEST_LIF_STATE. */
APART static int subtract_adaptation(const Chunk *chunk) {
    const wide *adaptation = chunk->piece->adaptation + chunk->first;
    uint32_t sizes = 0;
    EACH_NEURON(i) {
        int64_t exact = scratch.current[i] - shifted(adaptation[i], COEFFICIENT_BITS);
        scratch.current[i] = saturated(exact, &chunk->piece->saturations);
        sizes |= __builtin_abs(scratch.current[i]);
    }
    return sizes > LARGEST_LIF_STATE;
}

APART static void adapt(const Chunk *chunk) {
    Piece *piece = chunk->piece;
    wide *adaptation = piece->adaptation + chunk->first;
    int64_t largest = (uint32_t)core.largest;
    EACH_NEURON(i) {
        int64_t exact = shifted(piece->model->adaptation_gain * scratch.activity[i], ADAPTATION_BITS);
        int32_t goal = saturated(exact, &piece->saturations);
        /* An adaptation is kept within range, so it rounds to a state. */
        int32_t now = shifted(adaptation[i], COEFFICIENT_BITS);
        int32_t gap = clipped((int64_t)goal - now, largest);
        adaptation[i] = clipped(adaptation[i] + (int64_t)piece->model->adaptation_rate * gap,
                                largest << COEFFICIENT_BITS);
    }
}

APART static void count_spikes(const Chunk *chunk) {
    EACH_NEURON(i) scratch.activity[i] = 0;
    for (uint32_t i = 0; i < chunk->n_spikes; i++) scratch.activity[scratch.spikes[i]] = 1;
}

/* Plain LIF neurons leave a list of spikes, and no activities. */
APART void update(Chunk *chunk, int is_large) {
    Piece *piece = chunk->piece;
    const Model *model = piece->model;
    int adapts = model->adaptation_rate != 0, fires = model->kind != model->inner_kind;
    if (adapts) is_large = subtract_adaptation(chunk);
    if (model->inner_kind == KIND_LIF) {
        step_lif(chunk, is_large);
        if (adapts || fires) count_spikes(chunk);
    } else {
        steps[model->inner_kind](chunk);
    }
    if (adapts) adapt(chunk);
    if (!fires) return;
    if (piece->watched & WATCH_INNER_ACTIVITY)
        record(piece, WATCH_INNER_ACTIVITY, 4 * chunk->first, scratch.activity, 4 * chunk->size);
    fire(chunk);
}
