/* 2^24 / x, rounded down, for the end of each of 256 ranges of x from 256 to 512. */
#include "runtime.h"

#define ONE(x) (1 << 24) / (x)
#define FOUR(x) ONE(x), ONE(x + 1), ONE(x + 2), ONE(x + 3)
#define SIXTEEN(x) FOUR(x), FOUR(x + 4), FOUR(x + 8), FOUR(x + 12)
#define SIXTY_FOUR(x) SIXTEEN(x), SIXTEEN(x + 16), SIXTEEN(x + 32), SIXTEEN(x + 48)
const uint32_t reciprocals[] = {SIXTY_FOUR(257), SIXTY_FOUR(321), SIXTY_FOUR(385), SIXTY_FOUR(449)};
