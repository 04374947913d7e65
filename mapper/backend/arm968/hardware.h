/* All that the runtime knows of the SpiNNaker chip: one core's memory map and its devices.
 * Sections are those of the SpiNNaker datasheet v2.02. Devices are at their unbuffered addresses. */
#pragma once

#define ITCM_BASE 0x00000000
#define DTCM_BASE 0x00400000
#define SDRAM_BASE 0x70000000
#define SDRAM_FIRST_BLOCK 0x70240018 /* that the monitor gives out */

/* Section 5: the interrupt controller. Each source is one bit. */
#define VIC_IRQS 0x1f000000
#define VIC_SELECT 0x1f00000c /* set for FIQ, clear for IRQ */
#define VIC_ENABLE 0x1f000010
#define VIC_DISABLE 0x1f000014
#define VIC_TIMER1 0x00000010
#define VIC_MONITOR 0x00040000
#define VIC_MULTICAST 0x01000000

/* Section 6: two timers, which count the core's cycles downwards. */
#define TIMER1_LOAD 0x11000000
#define TIMER1_CONTROL 0x11000008
#define TIMER1_CLEAR 0x1100000c
#define TIMER1_NEXT_LOAD 0x11000018
#define TIMER2_LOAD 0x11000020
#define TIMER2_COUNT 0x11000024
#define TIMER2_CONTROL 0x11000028
#define TIMER_32_BITS 0x02
#define TIMER_INTERRUPTS 0x20
#define TIMER_PERIODIC 0x40
#define TIMER_ENABLED 0x80

/* Section 7: DMA. Writing the description starts a transfer. */
#define DMA_SDRAM_ADDRESS 0x30000004
#define DMA_TCM_ADDRESS 0x30000008
#define DMA_DESCRIPTION 0x3000000c /* these flags, and the bytes: whole words */
#define DMA_CONTROL 0x30000010
#define DMA_STATUS 0x30000014 /* its top byte is the core's physical number */
#define DMA_INTERRUPTS 0x30000018
#define DMA_ABANDON 0x0000003f /* whatever is under way, and forget what has ended */
#define DMA_RESTART 0x0000000d
#define DMA_LONGEST 0x00010000
#define DMA_TO_SDRAM 0x00080000
#define DMA_LONG_BURSTS 0x01800000 /* of 16 double words */
#define DMA_BUSY 0x00000005        /* a transfer is in progress, or queued */

/* Section 8: the communications controller. Writing a key sends, and reading one receives. */
#define COMMS_TX_CONTROL 0x10000000
#define COMMS_TX_DATA 0x10000004
#define COMMS_TX_KEY 0x10000008
#define COMMS_RX_DATA 0x10000010
#define COMMS_RX_KEY 0x10000014
#define COMMS_HAS_PAYLOAD 0x00020000
#define COMMS_TX_NOT_FULL 0x10000000

/* Section 14: the system controller. */
#define CHIP_END_INTERRUPT 0xf200000c /* this key, and a mask of physical cores */
#define CHIP_KEY 0x5ec00000
#define CHIP_FLAGS 0xf2000058 /* the monitor opens barriers with them */

/* What the monitor keeps in System RAM: its variables, and a block for each core. */
#define MONITOR_DRIFT 0xf5007f38
#define MONITOR_TO_VIRTUAL 0xf5007f94
#define MONITOR_BLOCKS 0xf5007000
#define DRIFT_BITS 17
#define BLOCK_BYTES 128
#define BLOCK_STATE 46
#define BLOCK_MAIL 56
#define BLOCK_NAME 72
#define BLOCK_DATA 112 /* three words from the host: the data's address, its bytes, and `orders` */
#define STATE_RUNNING 7
#define STATE_SYNC0 8
#define STATE_FINISHED 11

#ifndef __ASSEMBLER__
#include <stdint.h>

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define BYTE(address) (*(volatile uint8_t *)(address))

/* Wakes when an interrupt is pending, even one that the processor has masked. */
static inline void wait_for_interrupt(void) {
    __asm__ volatile("mcr p15, 0, %0, c7, c0, 4" : : "r"(0) : "memory");
}

static inline void mask_timer(void) { __asm__ volatile("msr cpsr_c, #0x93" : : : "memory"); }
static inline void unmask_timer(void) { __asm__ volatile("msr cpsr_c, #0x13" : : : "memory"); }

/* Cycles since the timers were started, modulo 2^32. */
static inline uint32_t cycles_now(void) { return ~REGISTER(TIMER2_COUNT); }

static inline void start_timers(uint32_t tick_cycles) {
    REGISTER(TIMER1_LOAD) = tick_cycles - 1;
    REGISTER(TIMER2_LOAD) = ~0u;
    REGISTER(TIMER1_CONTROL) = TIMER_ENABLED | TIMER_32_BITS | TIMER_PERIODIC | TIMER_INTERRUPTS;
    REGISTER(TIMER2_CONTROL) = TIMER_ENABLED | TIMER_32_BITS;
}

static inline void stop_timer(void) { REGISTER(TIMER1_CONTROL) = 0; }

/* Another program has had the core before. */
static inline void reset_devices(void) {
    REGISTER(VIC_DISABLE) = ~0u;
    stop_timer();
    REGISTER(TIMER1_CLEAR) = 0;
    REGISTER(TIMER2_CONTROL) = 0;
    REGISTER(DMA_CONTROL) = DMA_ABANDON;
    REGISTER(DMA_CONTROL) = DMA_RESTART;
    REGISTER(DMA_INTERRUPTS) = 0;
}

static inline void enable_interrupts(void) {
    REGISTER(VIC_DISABLE) = ~0u;
    REGISTER(VIC_SELECT) = VIC_MULTICAST;
    REGISTER(VIC_ENABLE) = VIC_MULTICAST | VIC_TIMER1 | VIC_MONITOR;
    unmask_timer();
}

/* The transfer before it must have ended. */
static inline void start_dma(uint32_t sdram, const void *tcm, uint32_t description) {
    __asm__ volatile("" : : : "memory");
    REGISTER(DMA_SDRAM_ADDRESS) = sdram;
    REGISTER(DMA_TCM_ADDRESS) = (uint32_t)tcm;
    REGISTER(DMA_DESCRIPTION) = description | DMA_LONG_BURSTS;
}

static inline void finish_dma(void) {
    while (REGISTER(DMA_STATUS) & DMA_BUSY) {}
    __asm__ volatile("" : : : "memory");
}

/* Waits for the end of it. `direction` is 0 or DMA_TO_SDRAM. */
static inline void copy_by_dma(uint32_t sdram, const void *tcm, uint32_t bytes, uint32_t direction) {
    while (bytes) {
        uint32_t part = bytes < DMA_LONGEST ? bytes : DMA_LONGEST;
        start_dma(sdram, tcm, part | direction);
        finish_dma();
        sdram += part, tcm += part, bytes -= part;
    }
}

static inline int can_send(void) { return REGISTER(COMMS_TX_CONTROL) & COMMS_TX_NOT_FULL; }

static inline void send_value(uint32_t key, int32_t payload) {
    REGISTER(COMMS_TX_CONTROL) = COMMS_HAS_PAYLOAD;
    REGISTER(COMMS_TX_DATA) = payload;
    REGISTER(COMMS_TX_KEY) = key;
}

static inline void send_spike(uint32_t key) {
    REGISTER(COMMS_TX_CONTROL) = 0;
    REGISTER(COMMS_TX_KEY) = key;
}
#endif
