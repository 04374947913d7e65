"""The cores and the routers of a board, side by side. Times are the cores' cycles."""

from typing import NamedTuple

import numpy as np

from spikeloom.emulator.arm.state import TABLE_SIZE, State
from spikeloom.emulator.cycle.fabric import Fabric, Settings

ENTRIES_A_CHIP = TABLE_SIZE + 1  # the last is the fixed route
UNTIL_READ = 2**48
"""To a router, a core takes this long over each packet. Its code then cuts that short."""

SCHEDULE = np.dtype(
    [
        ("due", np.int64),  # when the core next has something to do
        ("is_idle", np.int64),  # it runs the monitor's own program, which discards packets
        # See `turns._is_steady`.
        *((name, np.int64) for name in ("effects", "tick", "quiet_ticks", "digest", "is_steady")),
    ]
)
CLOCK = np.dtype(
    [(name, np.int64) for name in ("now", "network_due", "n_live", "is_disturbed", "has_news")]
)
"""It `is_disturbed` if any chip is, and `has_news` for the monitor: mail, or a fault."""


class BoardState(NamedTuple):
    """Core `18 * chip + physical` has that number in every array."""

    arm: State
    network: Fabric
    settings: Settings
    schedules: np.ndarray  # by core
    live: np.ndarray  # the first `n_live` are the cores whose clocks are on
    clock: np.ndarray  # one record
    drops: np.ndarray  # 7 * chip + link, where link 6 is the chip's own cores
    ratio: float  # a router's cycles to one of a core's
