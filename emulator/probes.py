"""Keep what a probe records."""

from typing import NamedTuple

import numpy as np

from spikeloom.common.compiler import stage
from spikeloom.emulator.runner import Runner
from spikeloom.emulator.stages import Stage, Turn
from spikeloom.mapper.ir.graph import Probe


class _Tables(NamedTuple):
    values: np.ndarray
    signals: np.ndarray
    period: float
    n_samples: np.ndarray  # one number
    samples: np.ndarray  # end to end


class ProbeRecord:
    def __init__(self, probe: Probe, values: np.ndarray) -> None:
        self._probe, self._count, self._room = probe, np.zeros(1, np.int64), 0
        signals, period = probe.signals.astype(np.int32), float(probe.period)
        dtype = np.dtype(np.uint8 if probe.counts_spikes else np.float64)
        self.bytes_a_tick = dtype.itemsize * len(signals) / max(period, 1)
        self._tables = _Tables(values, signals, period, self._count, np.zeros(0, dtype))
        self.stage = Stage(_sample, self._tables)

    def clear(self) -> None:
        self._count[0] = self._room = 0  # what has been handed out is not written over

    def write_over(self) -> None:
        """Clear it, but use the same memory again."""
        self._count[0] = 0

    def reserve(self, ticks: int, runner: Runner) -> None:
        """Make room for a run. Memory is taken only as the samples come."""
        count, width = self._count.item(), len(self._probe.signals)
        needed = count + int(ticks / max(self._probe.period, 1)) + 1
        if needed > self._room:
            grown = np.empty(max(needed, 2 * count) * width, self._tables.samples.dtype)
            grown[: count * width] = self._tables.samples[: count * width]
            self._room, self._tables = max(needed, 2 * count), self._tables._replace(samples=grown)
            old, self.stage = self.stage, Stage(_sample, self._tables)
            runner.replace(old, self.stage)

    @property
    def data(self) -> np.ndarray:
        """Read-only, (samples, *shape)."""
        count = self._count.item()
        view = self._tables.samples[: count * len(self._probe.signals)]
        view = view.reshape(count, *self._probe.shape)
        view.flags.writeable = False
        return view


@stage
def _sample(t: _Tables, turn: Turn) -> None:
    start = t.n_samples[0] * len(t.signals)
    if (turn.tick + 1) % t.period < 1 and start + len(t.signals) <= len(t.samples):
        for i in range(len(t.signals)):
            t.samples[start + i] = t.values[t.signals[i]]
        t.n_samples[0] += 1
