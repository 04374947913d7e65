/* The steps of what has no dynamics. */
#include "runtime.h"

void step_linear(Chunk *chunk) {
    for (uint32_t i = 0, size = chunk->size; i < size; i++) scratch.activity[i] = scratch.current[i];
}

void step_schedule(Chunk *chunk) {
    Schedule *own = (Schedule *)chunk->piece->columns + chunk->first;
    for (uint32_t i = 0, size = chunk->size, tick = core.step; i < size; i++, own++) {
        uint32_t count = 0;
        for (; own->next == tick; count++) own->next = *own->later++;
        scratch.activity[i] = count;
    }
}
