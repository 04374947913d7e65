"""Random numbers for kernels, with the state in a local variable: a 64-bit congruential series."""

import numpy as np
from numba.extending import register_jitable


def kernel_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))


@register_jitable
def draw(state: int, n: int) -> tuple[int, int]:
    """Return the next state and an integer below `n`, which is at most 2**31."""
    mixed = np.uint64(state) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return np.int64(mixed), np.int64(mixed >> np.uint64(33)) * n >> 31  # type: ignore[return-value]
