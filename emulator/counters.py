"""What a run on the machine cost, and what went wrong in it."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Counters:
    """Totals over a run. The dictionaries are by the user's label and hold no zeros."""

    ticks: int
    mean_cycles: np.ndarray  # a tick, for each core
    peak_cycles: np.ndarray
    overrun_ticks: np.ndarray
    packets_sent: int
    link_packets: np.ndarray  # (chips, 6, 2): values and spikes
    saturations: dict[str, int]
    dropped_packets: dict[str, int]
    late_packets: dict[str, int]
    stray_packets: int  # copies that reached a core with no use for them


def by_label(names: tuple[str, ...], labels: np.ndarray, counts: np.ndarray) -> dict[str, int]:
    totals = np.bincount(labels, counts)
    return {names[label]: int(totals[label]) for label in np.flatnonzero(totals)}
