/* STDP, for cell_rows.c. See emulator/plasticity.py and emulator/traces.py. */
#include "steps.h"

#define WHOLE (1 << FACTOR_BITS)
#define ONE (1 << CELL_BITS)
#define EVENTS 32 /* the short history, and room for those that are still on their way */
#define SLOW -4u  /* this and the next: masks of ticks */
#define ELIGIBLE -16u
#define COARSE -(ONE >> 11)
enum { NEST, PAIR, NEAREST, TRIPLET, VOGELS, RECURRENT, REWARD, PUNISHMENT };

INLINE uint32_t fraction_of(uint32_t a, uint32_t b) { return (uint64_t)a * b >> FACTOR_BITS; }

INLINE int32_t held_to(wide value, int32_t most) {
    return value > most ? most : value < -most ? -most : value;
}

INLINE int32_t bounded_sum(int32_t a,
                           int32_t b) { /* of two that are bounded, which cannot overflow */
    int32_t sum = a + b, most = LARGEST_CELL_STATE;
    return sum > most ? most : sum < -most ? -most : sum;
}

APART static int32_t faded(int32_t trace, uint32_t ticks, uint32_t forgetting) {
    uint64_t halvings = (uint64_t)ticks * forgetting;
    if (halvings >= 31 << FACTOR_BITS) return 0;
    uint32_t x = halvings & (WHOLE - 1);
    uint32_t slope = 11603095 - fraction_of(x, 3878238 - fraction_of(x, 663750));
    int32_t kept = WHOLE - fraction_of(x, slope);
    return (int32_t)((wide)trace * kept >> FACTOR_BITS) >> ((uint32_t)halvings >> FACTOR_BITS);
}

INLINE int32_t raised(int32_t trace, uint32_t ticks, uint32_t forgetting) {
    return least(faded(trace, ticks, forgetting) + ONE, LARGEST_CELL_STATE);
}

APART static int32_t trace_product(int32_t value, int32_t trace) {
    return held_to(shifted((wide)value * trace, CELL_BITS), LARGEST_CELL_STATE);
}

INLINE int32_t change_of(int32_t amount, int32_t trace, int32_t room) {
    return shifted((wide)held_to(shifted((wide)amount * trace, CELL_BITS), WHOLE) * room,
                   FACTOR_BITS);
}

APART static int32_t change_up(const PlasticRule *rule, int32_t weight, int32_t amount,
                               int32_t trace) {
    weight += change_of(amount, trace, rule->is_multiplicative ? rule->most - weight : rule->most);
    return weight < rule->most ? weight : rule->most;
}

APART static int32_t change_down(const PlasticRule *rule, int32_t weight, int32_t amount,
                                 int32_t trace) {
    weight -= change_of(amount, trace, rule->is_multiplicative ? weight - rule->least : rule->most);
    return weight > rule->least ? weight : rule->least;
}

INLINE int is_drawn(int32_t trace, uint32_t number) {
    return trace > (int32_t)(hash(number) >> (32 - CELL_BITS));
}

INLINE PastSpike *past_spike(History *history, uint32_t number) {
    return (PastSpike *)(history + 1) + number % HISTORY;
}

INLINE PastEvent *past_event(History *history, uint32_t number) {
    return (PastEvent *)(history + 1) + number % EVENTS;
}

INLINE PastEvent faded_event(const History *history, const PastEvent *before, uint32_t tick) {
    uint32_t ticks = tick - before->tick;
    int32_t slow = before->slow;
    if (slow) slow = faded(slow, ticks & SLOW, history->slow_forgetting) & COARSE;
    return (PastEvent){tick, faded(before->trace, ticks, history->forgetting), slow, 0};
}

APART void remember_spike(History *history) {
    uint32_t count = history->n_fired;
    history->n_fired = count + 1;
    if (history->pairing == NEST) {
        PastSpike before = *past_spike(history, count - 1);
        uint32_t trace = raised(before.trace, core.step - before.tick, history->forgetting);
        *past_spike(history, count) = (PastSpike){core.step, trace};
        return;
    }
    PastEvent event = faded_event(history, past_event(history, count - 1), core.step);
    event.trace = bounded_sum(event.trace, ONE);
    if (history->slow_forgetting && !history->has_dopamine)
        event.slow = bounded_sum(event.slow, ONE);
    *past_event(history, count) = event;
}

APART static void pair_dopamine(PlasticSynapse *synapse, uint32_t sent) {
    History *history = synapse->history;
    PastEvent *event = past_event(history, history->n_fired - 1);
    if (event->tick > sent) sent = event->tick; /* its packet is late */
    if (!event->is_dopamine || event->tick != sent) {
        PastEvent next = faded_event(history, event, sent);
        event = past_event(history, history->n_fired++);
        *event = next, event->is_dopamine = 1;
    }
    int32_t amount = trace_product(synapse->weight, synapse->rule->dopamine_gain);
    event->slow = bounded_sum(event->slow, synapse->rule->pairing == REWARD ? amount : -amount);
}

INLINE void pair_as_nest(PlasticSynapse *synapse, uint32_t sent) {
    const PlasticRule *rule = synapse->rule;
    History *history = synapse->history;
    uint32_t delay = synapse->delay, last = synapse->heard_at;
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
        int32_t trace = faded(synapse->heard_trace, ticks, rule->forgetting);
        weight = change_up(rule, weight, rule->potentiation, trace);
    }
    if (before > oldest) {
        PastSpike latest = *past_spike(history, before - 1);
        int32_t trace = faded(latest.trace, sent - delay - latest.tick, history->forgetting);
        weight = change_down(rule, weight, rule->depression, trace);
    }
    synapse->weight = weight;
}

APART static int32_t pair_modulate(PlasticSynapse *synapse, int32_t value, int32_t dopamine,
                                   uint32_t ticks) {
    const PlasticRule *rule = synapse->rule;
    int32_t left = faded(dopamine, ticks & SLOW, rule->cell_forgetting);
    int32_t spent = dopamine - faded(left, ticks & ELIGIBLE, rule->slow_forgetting);
    int32_t more = trace_product(value, trace_product(spent, rule->dopamine_gain));
    synapse->weight = bounded_sum(synapse->weight, more);
    return faded(value, ticks & ELIGIBLE, rule->slow_forgetting);
}

INLINE int32_t after_own_spike(PlasticSynapse *synapse, int32_t value, const PastEvent *event,
                               uint32_t before) {
    const PlasticRule *rule = synapse->rule;
    uint32_t pairing = rule->pairing, last = synapse->heard_at;
    if (pairing == NEAREST && before > last) return value;
    int32_t trace = pairing == NEAREST || pairing == RECURRENT ? ONE : synapse->heard_trace;
    trace = faded(trace, event->tick + synapse->delay - last, rule->forgetting);
    if (pairing == RECURRENT) {
        uint32_t draw = last + STRIDE * (2 * synapse->history->seed + 1);
        synapse->heard_slow += synapse->heard_trace && is_drawn(trace, draw);
        if (synapse->heard_slow < rule->rises_needed) return value;
        synapse->heard_slow = 0, trace = ONE;
    }
    if (pairing == TRIPLET)
        value = change_up(rule, value, rule->slow_potentiation,
                          trace_product(trace, event->slow - ONE));
    return change_up(rule, value, rule->potentiation, trace);
}

INLINE int32_t after_input(PlasticSynapse *synapse, int32_t value, const PastEvent *event,
                           uint32_t sent) {
    const PlasticRule *rule = synapse->rule;
    uint32_t pairing = rule->pairing, tick = event->tick;
    int32_t trace = pairing == NEAREST || pairing == RECURRENT ? ONE : event->trace;
    trace = faded(trace, sent - synapse->delay - tick, synapse->history->forgetting);
    if (pairing == VOGELS) {
        value = change_up(rule, value, rule->potentiation, trace - rule->target_trace);
        return value > 0 ? value : 0;
    }
    if (pairing == RECURRENT) {
        synapse->heard_slow -= is_drawn(trace, tick + STRIDE * 2 * synapse->history->seed);
        if (synapse->heard_slow > -rule->falls_needed) return value;
        synapse->heard_slow = 0, trace = ONE;
    }
    if (pairing == TRIPLET) {
        int32_t earlier =
            faded(synapse->heard_slow, (sent - synapse->heard_at) & SLOW, rule->slow_forgetting);
        value = change_down(rule, value, rule->slow_depression, trace_product(trace, earlier));
    }
    return change_down(rule, value, rule->depression, trace);
}

APART static void pair_as_spynnaker(PlasticSynapse *synapse, uint32_t sent) {
    const PlasticRule *rule = synapse->rule;
    History *history = synapse->history;
    uint32_t delay = synapse->delay, since = synapse->heard_at, end = history->n_fired, before = 0;
    const PastEvent *event = past_event(history, end - 1);
    int is_modulated = rule->dopamine_gain != 0;
    if (history->has_dopamine && event->is_dopamine && event->tick == sent) end--;
    uint32_t oldest = end > SHORT_HISTORY ? end - SHORT_HISTORY : 0;
    while (end > oldest && past_event(history, end - 1)->tick + delay > sent) end--;
    uint32_t first = end;
    while (first > oldest && (before = past_event(history, first - 1)->tick) + delay > since)
        first--;
    int32_t value = is_modulated ? synapse->heard_slow : synapse->weight, dopamine = 0;
    if (first == oldest) before = 0;
    else if (is_modulated)
        dopamine = faded(past_event(history, first - 1)->slow, (since - before) & SLOW,
                         rule->cell_forgetting) &
                   COARSE;
    for (; first != end; first++) {
        event = past_event(history, first);
        uint32_t tick = event->tick;
        if (is_modulated) {
            value = pair_modulate(synapse, value, dopamine, tick + delay - since);
            dopamine = event->slow, since = tick + delay;
        }
        if (!is_modulated || !event->is_dopamine)
            value = after_own_spike(synapse, value, event, before);
        before = tick;
    }
    if (end > oldest) {
        if (is_modulated) value = pair_modulate(synapse, value, dopamine, sent - since);
        value = after_input(synapse, value, past_event(history, end - 1), sent);
    }
    if (is_modulated) {
        synapse->heard_slow = value;
        value = synapse->weight > rule->lightest ? synapse->weight : rule->lightest;
        value = value < rule->heaviest ? value : rule->heaviest;
    } else if (rule->pairing == TRIPLET)
        synapse->heard_slow =
            raised(synapse->heard_slow, (sent - synapse->heard_at) & SLOW, rule->slow_forgetting);
    synapse->weight = value;
}

/* For a spike of the last tick. Gives the weight that it then has. */
APART static int32_t learnt_weight(PlasticSynapse *synapse) {
    const PlasticRule *rule = synapse->rule;
    uint32_t sent = core.step - 1;
    if (rule->pairing == NEST) pair_as_nest(synapse, sent);
    else if (rule->pairing < REWARD) pair_as_spynnaker(synapse, sent);
    else return pair_dopamine(synapse, sent), 0;
    synapse->heard_trace = raised(synapse->heard_trace, sent - synapse->heard_at, rule->forgetting);
    synapse->heard_at = sent;
    return rule->shift ? ((synapse->weight >> (rule->shift - 1)) + 1) >> 1 : synapse->weight;
}
