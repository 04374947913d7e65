/* A core's life: sleep until the timer ticks, and then take one step of the model. */
#include "runtime.h"

Packet *queue_into(Packet *start, Packet *end);

/* The monitor pings each core for its watchdog, and wakes it when a barrier opens. */
INLINE int answers_monitor(void) {
    if (!core.guest.block || !(REGISTER(VIC_IRQS) & VIC_MONITOR)) return 0;
    REGISTER(CHIP_END_INTERRUPT) = CHIP_KEY | core.guest.line;
    BYTE(core.guest.block + BLOCK_MAIL) = 0;
    return 1;
}

/* Packets go on queueing through a tick in which the core takes no step, or if it has not yet
 * taken those of the last. */
__attribute__((interrupt("IRQ"))) void timer_interrupt(void) {
    if (answers_monitor()) return;
    REGISTER(TIMER1_CLEAR) = 0;
    uint32_t tick = ++core.ticks;
    if (core.arrived_end || tick < core.first_tick || tick > core.last_tick) return;
    Packet *emptied = core.arrived;
    core.arrived_end = queue_into(emptied, emptied + core.queue_size);
    core.arrived = core.filling;
    core.filling = emptied;
}

/* Stands for the functions of a feature that the program lacks. Of those, only `add_cell_spike`
 * can be reached, by a key that the core does not listen for. */
void left_out(void) { core.stray_packets++; }

APART static void idle_for_tick(uint32_t tick) {
    for (;;) {
        mask_timer(); /* or it could tick between the test and the sleep */
        if ((int32_t)(core.ticks - tick) >= 0) break;
        wait_for_interrupt();
        unmask_timer();
    }
    unmask_timer();
}

static void emit_spikes(const Chunk *chunk) {
    if (chunk->piece->n_rows) decode_spikes(chunk);
    if (chunk->piece->neuron_sends) send_spikes(chunk);
}

/* A neuron is listed once for each of its spikes, so the list may fill more than once. */
APART static void list_spikes(Chunk *chunk) {
    uint32_t listed = 0;
    for (uint32_t i = 0, size = chunk->size; i < size; i++) {
        for (int32_t left = scratch.activity[i]; left > 0; left--) {
            if (listed == CHUNK) {
                chunk->n_spikes = listed;
                emit_spikes(chunk);
                listed = 0;
            }
            scratch.spikes[listed++] = i;
        }
    }
    chunk->n_spikes = listed;
}

APART static void run_neurons(Piece *piece) {
    int32_t headroom = raise_inputs(piece);
    for (uint32_t row = 0, n_rows = piece->n_rows; row < n_rows; row++) piece->rows[row] = 0;
    const Send *next = piece->neuron_sends;
    for (Chunk chunk = {piece, 0, 0, 0, 0}; chunk.first < piece->size; chunk.first += CHUNK) {
        chunk.size = least(piece->size - chunk.first, CHUNK);
        if (piece->bias) encode(&chunk, headroom);
        if (piece->watched & WATCH_CURRENT)
            record(piece, WATCH_CURRENT, 4 * chunk.first, scratch.current, 4 * chunk.size);
        steps[piece->model->step](&chunk);
        if (piece->watched) record_neurons(&chunk);
        if (piece->sends_spikes) {
            if (!piece->model->is_tuned) list_spikes(&chunk);
            emit_spikes(&chunk);
        } else {
            if (piece->n_rows) decode_rates(&chunk);
            if (next) next = send_activities(&chunk, next);
        }
    }
    /* Slots that no channel fills hold 0, and the rest are filled afresh. Only rules look again. */
    if (piece->n_rules) lower_inputs(piece, headroom);
}

static void run_piece(Piece *piece) {
    if (piece->watched & WATCH_RECORDED) {
        record(piece, WATCH_RECORDED, 0, piece->drive, 4 * piece->size);
        return;
    }
    if (piece->last_inputs) learn(piece, 1);
    if (piece->watched & WATCH_WEIGHTS)
        record(piece, WATCH_WEIGHTS, 0, piece->weights, 8 * piece->size * piece->dims);
    run_neurons(piece);
    if (core.team.n_peers && piece->n_rows) share_rows(piece);
    send_rows(piece);
}

APART static void take_step(void) {
    take_packets();
    weigh_values();
    if (core.team.n_peers) share_sums();
    fill_slots();
    Piece *pieces = core.pieces, *end = pieces + core.n_pieces;
    if (core.team.n_peers) share_inputs(pieces);
    for (Piece *piece = pieces; piece != end; piece++) run_piece(piece);
    for (Piece *piece = pieces; piece != end; piece++)
        if (piece->n_rules) learn(piece, 0);
    if (core.n_plays) play();
    if (core.ring_length && ++core.next_input == core.ring_end) core.next_input -= core.ring_length;
    core.step++;
}

/* Sources begin and end a tick before the neurons, and recorders a tick after. So a run that stops
 * at barriers gives the same results as one that does not. */
void run_core(void) {
    queue_into(core.filling, core.filling + core.queue_size);
    enable_interrupts();
    for (;;) {
        core.last_tick = core.guest.block ? core.first_tick + idle_at_barrier() - 1 : ~0u;
        core.ticks = core.guest.drifted = 0;
        __asm__ volatile("" : : : "memory");
        start_timers(core.tick_cycles);
        for (uint32_t tick = core.first_tick; tick <= core.last_tick; tick++) {
            idle_for_tick(tick);
            core.tick_start = tick * core.tick_cycles + core.guest.drifted;
            if (core.guest.block) follow_drift();
            take_step();
            core.overruns += *(volatile uint32_t *)&core.ticks != tick;
        }
        stop_timer();
    }
}
