/* Live on a booted board beside its monitor, SC&MP: see docs/runtime.md. */
#include "runtime.h"

/* The monitor's loader calls this, on a stack of ours. The host has left the core's data in SDRAM. */
void join_monitor(void) {
    reset_devices();
    uint32_t physical = REGISTER(DMA_STATUS) >> 24 & 31;
    uint32_t number = BYTE(MONITOR_TO_VIRTUAL + physical);
    uint32_t block = MONITOR_BLOCKS + BLOCK_BYTES * number;
    uint32_t data = REGISTER(block + BLOCK_DATA), bytes = REGISTER(block + BLOCK_DATA + 4);
    copy_by_dma(data, &core, SCRATCH_OFFSET, 0);
    copy_by_dma(data + RUNTIME_BYTES, (void *)DTCM_BASE + RUNTIME_BYTES, bytes - RUNTIME_BYTES, 0);
    core.guest = (Guest){block, data, REGISTER(block + BLOCK_DATA + 8), 1 << number, 1 << physical};
    static const char name[] = "spikeloom";
    for (uint32_t i = 0; i < sizeof name; i++) BYTE(block + BLOCK_NAME + i) = name[i];
}

static void set_state(uint32_t state) { BYTE(core.guest.block + BLOCK_STATE) = state; }

/* The host reads the counters from SDRAM, since it cannot ask a core that has no SARK. */
static void show_counters(void) {
    uint32_t data = core.guest.data, pieces = (uint32_t)core.pieces - DTCM_BASE;
    copy_by_dma(data, &core, sizeof core, DMA_TO_SDRAM);
    copy_by_dma(data + pieces, core.pieces, core.n_pieces * sizeof(Piece), DMA_TO_SDRAM);
}

/* The two barriers take turns, so that a signal which comes twice opens only one. */
uint32_t idle_at_barrier(void) {
    Guest *guest = &core.guest;
    uint32_t is_second = guest->barriers++ & 1;
    show_counters();
    set_state(STATE_SYNC0 + is_second);
    for (;;) {
        mask_timer();
        if (((REGISTER(CHIP_FLAGS) & guest->flag) != 0) == is_second) break;
        wait_for_interrupt();
        unmask_timer();
    }
    unmask_timer();
    uint32_t steps = REGISTER(guest->orders);
    set_state(steps ? STATE_RUNNING : STATE_FINISHED);
    while (!steps) wait_for_interrupt();
    return steps;
}

/* Boards have clocks of their own. The monitor says by how many cycles a microsecond this one is
 * fast, and the ticks are made that much longer. */
void follow_drift(void) {
    Guest *guest = &core.guest;
    int64_t owed = guest->fraction + (int64_t)(int32_t)REGISTER(MONITOR_DRIFT) * core.tick_micros;
    int32_t whole = owed >> DRIFT_BITS;
    REGISTER(TIMER1_NEXT_LOAD) = core.tick_cycles - 1 + whole;
    guest->fraction = owed & ((1 << DRIFT_BITS) - 1);
    guest->drifted += whole;
}
