/* The two loops that every LIF neuron goes through in every tick. Each takes neurons in pairs. */
#include "layout.h"

    .text

/* int encode_pairs_WIDTH(const Encoding *) and encode_halves_WIDTH: see encode.c.
 *
 * Weights are moved to the top of a word, and the inputs have been raised as far as their sum
 * allows. So the high word of a dot product holds every bit that its rounding needs.
 * The second form takes each input in two halves, whose products need no long multiplication.
 * r0 weights, r1 inputs, r2 their end, r3 biases, r4 shifts, r5 currents, r6 to r9 the two sums. */

.macro load_pair width, half /* the weights into r11 and r10, and the input into r12 */
  .if \width == 32
    ldr r11, [r0], #4
    ldr r12, [r1], #4
    ldr r10, [r0], #4
  .elseif \width == 16
    ldr r10, [r0], #4
    ldr r12, [r1], #4
    mov r11, r10, lsl #16
    sub r10, r10, r11, lsr #16
  .elseif \width == 8
    ldrb r11, [r0], #1
    ldrb r10, [r0], #1
    ldr r12, [r1], #4
    mov r11, r11, lsl #24
    mov r10, r10, lsl #24
  .else
    .if \width == 4 || \half
    ldrb r10, [r0], #1
    .else
    ldrb r10, [r0]
    .endif
    ldr r12, [r1], #4
    .if \width == 4
    mov r11, r10, lsl #28
    and r10, r10, #0xf0
    mov r10, r10, lsl #24
    .else
    mov r10, r10, lsl #28 - 4 * \half
    mov r11, r10, lsl #2
    and r10, r10, #0xc0000000
    and r11, r11, #0xc0000000
    .endif
  .endif
.endm

.macro by_halves first, x, second, y, is_first /* x and y say which half holds each weight */
  .if \is_first
    smul\x\()b r6, \first, r12
    smul\x\()t r7, \first, r12
    smul\y\()b r8, \second, r12
    smul\y\()t r9, \second, r12
  .else
    smla\x\()b r6, \first, r12, r6
    smla\x\()t r7, \first, r12, r7
    smla\y\()b r8, \second, r12, r8
    smla\y\()t r9, \second, r12, r9
  .endif
.endm

.macro add_dimension width, half, halves, is_first=0
  .if \halves && \width == 16
    ldr r10, [r0], #4
    ldr r12, [r1], #4
    by_halves r10, b, r10, t, \is_first
  .else
    load_pair \width, \half
    .if \halves
    by_halves r11, t, r10, t, \is_first
    .elseif \is_first
    smull r6, r7, r11, r12
    smull r8, r9, r10, r12
    .else
    smlal r6, r7, r11, r12
    smlal r8, r9, r10, r12
    .endif
  .endif
.endm

.macro start_pair width, halves
  .if \width == 2 /* a pair with an odd number of dimensions starts in the middle of a byte */
    mov r6, #0
    mov r7, #0
    mov r8, #0
    mov r9, #0
  .else
    add_dimension \width, 0, \halves, 1
  .endif
    bx lr
.endm

.macro encode_pairs name, width, halves
    .global \name
    .type \name, %function
\name:
    push {r4-r11, lr}
    ldmia r0, {r0-r5, r10, r11}
    mov r12, #0
    push {r1, r10, r11, r12}
    /* Enter the unrolled loop at the step that leaves a whole number of rounds. */
    sub r6, r1, r2
  .if \width != 2
    add r6, r6, #4
  .endif
    ands r6, r6, #28
    mov r7, #(3f - 2f) / 32
    adr lr, 2f
    mla lr, r6, r7, lr
  .if \width != 2
    add r6, r1, #4
    cmp r6, r2
    adreq lr, 3f
  .endif
    b 1f
2:
  .rept 4
    add_dimension \width, 0, \halves
    add_dimension \width, 1, \halves
  .endr
3:  cmp r1, r2
    bne 2b
  .if \halves
    add r7, r7, r6, asr #LOW_HALF_BITS
    add r9, r9, r8, asr #LOW_HALF_BITS
  .endif
    ldrsb r6, [r4], #1
    ldrsb r8, [r4], #1
    ldmia sp, {r1, r10, r11}
    add r6, r6, r10
    add r8, r8, r10
    ldmia r3!, {r10, r12}
    movs r7, r7, asr r6
    adc r7, r7, r10
    movs r9, r9, asr r8
    adc r9, r9, r12
    cmp r6, #1
    cmpgt r8, #1
    ble 5f
4:  stmia r5!, {r7, r9}
    cmp r5, r11
    bhs 6f
1:  start_pair \width, \halves
6:  ldr r0, [sp, #12]
    add sp, sp, #16
    pop {r4-r11, pc}
5:  cmp r6, #1 /* the current may be huge, so it is left to be worked out exactly */
    movle r7, #0x80000000
    cmp r8, #1
    movle r9, #0x80000000
    str r5, [sp, #12]
    b 4b
    .size \name, . - \name
.endm

  .irp width, 2, 4, 8, 16
    encode_pairs encode_pairs_\width, \width, 0
    encode_pairs encode_halves_\width, \width, 1
  .endr
    encode_pairs encode_pairs_32, 32, 0

/* uint32_t *integrate_lif(const Tuned *, int32_t *states, int32_t *currents, int32_t *end)
 *
 * Lists the address of each state that has passed the threshold, at `currents + 2 * CHUNK`, and
 * gives the end of that list. The leak is negated and the gap reversed, so that a whole leak fits. */

.macro integrate_one
    ldmia r1, {r9, r10}
    ldr r8, [r2], #4
    bic r10, r10, r10, asr #31
    sub r10, r10, r4
    and r11, r10, r10, asr #31 /* minus the leak that is not withheld */
    sub r8, r9, r8
    mov r8, r8, lsl #1
    mov lr, r11, lsl r7
    mov r12, #0x80000000
    smlal r12, r9, r8, lr
    sub r10, r10, r11
    cmp r9, r5
    movlt r9, r5
    cmp r9, r6
    strgt r1, [r0], #4
    stmia r1!, {r9, r10}
.endm

    .section .text.integrate_lif, "ax"
    .global integrate_lif
    .type integrate_lif, %function
integrate_lif:
    push {r4-r11, lr}
    ldmia r0, {r4-r7}
    add r0, r2, #8 * CHUNK
    add r7, r7, #1
    sub r8, r3, r2
    sub r8, r8, #4
    tst r8, #8
    beq 2f /* with an odd number of pairs */
1:  integrate_one
    integrate_one
2:  integrate_one
    integrate_one
    cmp r2, r3
    blo 1b
    pop {r4-r11, pc}
    .size integrate_lif, . - integrate_lif
