/* The vectors, the start after a reset, and the interrupt that queues packets. */
#include "hardware.h"
#include "layout.h"

#define FIQ_MODE 0xd1 /* each with both interrupts masked */
#define IRQ_MODE 0xd2
#define SUPERVISOR_MODE 0xd3

    .section .vectors, "ax"
    .global vectors
    .type vectors, %function
vectors:
    b reset
    b . /* faults stop the core */
    b .
    b .
    b .
    b .
    b timer_interrupt
    .size vectors, . - vectors

/* This is the last vector, so it needs no branch. Its mode has registers of its own:
 * r8 is the controller, r9 the next free entry of the queue, r10 its end and sp the Core. */
    .type packet_interrupt, %function
packet_interrupt:
    ldr r11, [r8, #COMMS_RX_DATA - COMMS_TX_CONTROL]
    ldr r12, [r8, #COMMS_RX_KEY - COMMS_TX_CONTROL]
    cmp r9, r10
    stmialo r9!, {r11, r12}
    subslo pc, lr, #4
    ldr r11, [sp]
    add r11, r11, #1
    str r11, [sp]
    subs pc, lr, #4
    .size packet_interrupt, . - packet_interrupt

/* Where an APLX starts. */
    .global guest_start
    .type guest_start, %function
guest_start:
    msr cpsr_c, #SUPERVISOR_MODE
    mov sp, #DTCM_BASE
    add sp, sp, #RUNTIME_BYTES
    bl join_monitor
    .size guest_start, . - guest_start

    .type reset, %function
reset:
    mov r0, #DTCM_BASE
    msr cpsr_c, #FIQ_MODE
    mov r8, #COMMS_TX_CONTROL
    mov sp, r0
    msr cpsr_c, #IRQ_MODE
    add sp, r0, #IRQ_STACK_TOP
    msr cpsr_c, #SUPERVISOR_MODE
    add sp, r0, #RUNTIME_BYTES
    b run_core
    .size reset, . - reset

/* Packet *queue_into(Packet *start, Packet *end): gives the end of what was queued before. */
    .global queue_into
    .type queue_into, %function
queue_into:
    mrs r2, cpsr
    msr cpsr_c, #FIQ_MODE
    mov r3, r9
    mov r9, r0
    mov r10, r1
    msr cpsr_c, r2
    mov r0, r3
    bx lr
    .size queue_into, . - queue_into
