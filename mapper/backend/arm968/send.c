/* Send packets, each no sooner than its time in the mapper's timetable. */
#include "runtime.h"

INLINE int is_before(uint32_t time) { return (int32_t)(cycles_now() - time) < 0; }

APART static void idle_until(uint32_t time) {
    while (is_before(time)) {}
}

APART static void idle_for_router(void) {
    while (!can_send()) {}
}

INLINE void await_turn(uint32_t release) {
    uint32_t time = core.tick_start + (release << core.release_shift);
    if (is_before(time)) idle_until(time);
    if (__builtin_expect(!can_send(), 0)) idle_for_router();
}

APART void send_spikes(const Chunk *chunk) {
    const Send *sends = chunk->piece->neuron_sends + chunk->first;
    for (const uint32_t *spike = scratch.spikes, *end = spike + chunk->n_spikes; spike != end;) {
        const Send *send = sends + *spike++;
        if (send->output == NOT_SENT) continue;
        await_turn(send->release);
        send_spike(send->key);
    }
}

/* Gives the first send that belongs to a later chunk. */
APART const Send *send_activities(const Chunk *chunk, const Send *next) {
    const Send *end = chunk->piece->neuron_sends + chunk->piece->n_neuron_sends;
    const int32_t *activity = scratch.activity - chunk->first;
    for (uint32_t after = chunk->first + CHUNK; next != end && next->output < after; next++) {
        await_turn(next->release);
        send_value(next->key, activity[next->output]);
    }
    return next;
}

APART void send_rows(const Piece *piece) {
    for (const Send *send = piece->row_sends, *end = send + piece->n_row_sends; send != end; send++) {
        await_turn(send->release);
        send_value(send->key, piece->rows[send->output]);
    }
}

/* A value is read only when it is due, since the host's answer may have come in this very tick. */
APART void play(void) {
    uint32_t frame = core.step & core.last_played_frame;
    for (const Play *play = core.plays, *end = play + core.n_plays; play != end; play++) {
        volatile int32_t *value = (int32_t *)play->address + frame * play->frame_words;
        if (play->is_graded && !*value) continue;
        await_turn(play->release);
        send_value(play->key, *value);
    }
}
