"""Link directions and the tiling of 48-chip boards."""

from collections.abc import Iterator

import numpy as np

LINK_NAMES = ("e", "ne", "n", "w", "sw", "s")
LINK_STEPS = np.array([(1, 0), (1, 1), (0, 1), (-1, 0), (-1, -1), (0, -1)])
"""The change in (x, y) along each link. Link `(k + 3) % 6` is the opposite of link k."""
DIAGONAL_LINKS = [1, 4]

BOARD_SIDE = 8
CHIPS_PER_BOARD = 48
TRIAD_SIDE = 12
"""Three boards, a triad, fill a torus of this side."""
LARGEST_REAL_SIDE = 240
"""The million-core machine: 1,200 boards."""


def _board_offsets() -> np.ndarray:
    offsets = np.zeros((TRIAD_SIDE, TRIAD_SIDE, 2), np.int64)
    board = np.array([(x, y) for x in range(8) for y in range(8) if -3 <= x - y <= 4])
    for origin in ((0, 0), (4, 8), (8, 4)):
        x, y = ((board + origin) % TRIAD_SIDE).T
        offsets[x, y] = board
    return offsets


_BOARD_OFFSETS = _board_offsets()


def board_origin(xy: np.ndarray) -> np.ndarray:
    """Return the bottom-left corner of each chip's board, unwrapped. Both are (chips, 2)."""
    return xy - _BOARD_OFFSETS[xy[:, 0] % TRIAD_SIDE, xy[:, 1] % TRIAD_SIDE]


def real_torus_sizes() -> Iterator[tuple[int, int]]:
    """Yield the width and height of each near-square torus of triads, smallest first."""
    for side in range(TRIAD_SIDE, LARGEST_REAL_SIDE, TRIAD_SIDE):
        yield side, side
        yield side + TRIAD_SIDE, side
    yield LARGEST_REAL_SIDE, LARGEST_REAL_SIDE
