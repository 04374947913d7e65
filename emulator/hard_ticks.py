"""Keep the hardest of a run's ticks, so that dry runs can find how much room it had."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, stage
from spikeloom.emulator.firing_rates import Peaks
from spikeloom.emulator.stages import Stage, Turn
from spikeloom.mapper.backend import spike_prices
from spikeloom.mapper.backend.workloads import Work
from spikeloom.mapper.ir.image import Image


@dataclass(frozen=True)
class Demand:
    """What some hard ticks ask of a machine."""

    packets: np.ndarray  # (ticks, sends); a fraction is the chance of one more
    work: Work  # what each core has to do in each of them
    host_packets: np.ndarray  # (2, chips), in and out
    machine_seconds: float = 0.0  # parts that fail before this time have failed


# Each core's totals are for spikes alone. See `Cores.cycles`.
_CORE = np.dtype(
    [(name, np.int64) for name in ("queued", "row_bytes", "sent", "total", "peak", "overruns")]
    + [(name, np.int64) for name in ("spare", "most_queued", "most_row_bytes")]
    + [(name, np.int64) for name in ("most_receiving", "most_decoding", "values")]
)
_SEND = np.dtype([(name, np.int64) for name in ("output", "core", "first", "last", "most")])
_FIRING = np.dtype([(name, np.int64) for name in ("now", "most", "total")])
_RECEIVING, _DECODING, _SENDING = range(3)
# The ticks that are kept: with the most spikes in all, into one core and out of one.
_N_KEPT = 3


class _Tables(NamedTuple):
    sends: np.ndarray
    listeners: np.ndarray
    cores: np.ndarray
    kept: np.ndarray
    outbox: np.ndarray
    cycles: np.ndarray
    fired: np.ndarray  # this and the next: by segment
    population: np.ndarray
    firing: np.ndarray  # by population


class HardTicks:
    def __init__(self, image: Image, fired: np.ndarray, spare_cycles: np.ndarray | int = 0) -> None:
        """`fired` is `Cores.fired`, which this clears in each tick. A core that spends more than
        `spare_cycles` on spikes is counted as overrunning."""
        self._image, program = image, image.program
        sends, rows = program.sends, ragged.take(program.rows, program.subscriptions.row)
        self._spiking = np.flatnonzero(sends.is_spike)
        heard = np.flatnonzero(rows.is_spike)
        send = program.subscription_sends()[heard]
        heard, start = heard[np.argsort(send)], ragged.group_offsets(send, len(sends.key))
        row_bytes = spike_prices.row_bytes(image)[program.subscriptions.row[heard]]
        self._listeners = np.column_stack([rows.core[heard], row_bytes]).astype(np.int32)
        self._sends = np.zeros(len(self._spiking), _SEND)
        most = np.where(image.graded_sends(), 1, 2**62)  # packets, whatever is in the outbox
        columns = sends.output, sends.core, start[:-1], start[1:], most
        for name, column in zip(_SEND.names or (), columns, strict=True):
            self._sends[name] = column[self._spiking]
        self.cores = np.zeros(program.n_cores, _CORE)
        self.cores["spare"] = spare_cycles
        self.cores["values"] = np.bincount(rows.core, ~rows.is_spike, program.n_cores)
        self._kept = np.zeros((_N_KEPT, 1 + len(self._spiking)), np.int64)  # a score, then spikes
        firing = np.zeros(len(image.neurons.populations.size), _FIRING)
        self._counting = fired, np.array(program.segments.population), firing
        self._troubled: list[np.ndarray] = []

    def noting(self, outbox: np.ndarray, cycles: np.ndarray) -> Stage:
        """It takes each tick's `Cores.cycles`, and clears them."""
        own = self._sends, self._listeners, self.cores, self._kept
        return Stage(_note_each_tick, _Tables(*own, outbox, cycles, *self._counting))

    def peaks(self, ticks: int) -> Peaks:
        firing, cores = self._counting[-1], self.cores
        most = firing["most"], cores["most_receiving"], cores["most_decoding"]
        return Peaks(firing["total"] / max(ticks, 1), *(1.0 * it for it in most))

    def keep_if_first(self, outbox: np.ndarray) -> None:
        """For a tick in which something went wrong."""
        self._troubled = self._troubled or [
            np.minimum(np.abs(outbox[self._sends["output"]]), self._sends["most"])
        ]

    @property
    def queue_peaks(self) -> np.ndarray:
        return self.cores["values"] + self.cores["most_queued"]

    def demand(self, host_packets: np.ndarray, machine_seconds: float) -> Demand:
        """Every core has its own hardest tick at once, which errs on the safe side."""
        cores, sends, costs = self.cores, self._image.program.sends, self._image.target.costs
        spikes = list({row.tobytes(): row for row in self._kept[:, 1:]}.values()) + self._troubled
        packets = np.ones((len(spikes), len(sends.key)))
        packets[:, self._spiking] = spikes
        most_sent = np.max(
            [np.bincount(self._sends["core"], s, len(cores)) for s in spikes], axis=0
        )
        # Its total is that of its worst tick, with as much of it first as it ever had.
        rest = np.maximum(cores["peak"] - costs.send_packet * most_sent, 0.0)
        receiving = np.minimum(cores["most_receiving"], rest)
        values = costs.receive_packet * cores["values"]
        work = Work(receiving + values, 1.0 * cores["most_row_bytes"], rest - receiving)
        return Demand(packets, work, host_packets, machine_seconds)


@stage
def _note_each_tick(t: _Tables, turn: Turn) -> None:
    _note(t.sends, t.listeners, t.cores, t.kept, t.outbox, t.cycles)
    _count(t.fired, t.population, t.firing)


@inlined
def _count(fired: np.ndarray, population: np.ndarray, firing: np.ndarray) -> None:
    for segment in range(len(fired)):
        firing[population[segment]].now += fired[segment]
        fired[segment] = 0
    for i in range(len(firing)):
        own = firing[i]
        own.most, own.total, own.now = max(own.most, own.now), own.total + own.now, 0


@inlined
def _note(
    sends: np.ndarray,
    listeners: np.ndarray,
    cores: np.ndarray,
    kept: np.ndarray,
    outbox: np.ndarray,
    cycles: np.ndarray,
) -> None:
    in_all = into_one = out_of_one = 0
    for i in range(len(sends)):
        send = sends[i]
        spikes = min(abs(outbox[send.output]), send.most)
        if spikes:
            cores[send.core].sent += spikes
            for listener in range(send.first, send.last):
                core = cores[listeners[listener, 0]]
                core.queued += spikes
                core.row_bytes += spikes * listeners[listener, 1]
    for i in range(len(cores)):
        core = cores[i]
        spent = cycles[_RECEIVING, i] + cycles[_DECODING, i] + cycles[_SENDING, i]
        core.total += spent
        core.peak = max(core.peak, spent)
        core.overruns += spent > core.spare
        core.most_receiving = max(core.most_receiving, cycles[_RECEIVING, i])
        core.most_decoding = max(core.most_decoding, cycles[_DECODING, i])
        core.most_queued = max(core.most_queued, core.queued)
        core.most_row_bytes = max(core.most_row_bytes, core.row_bytes)
        in_all += core.queued
        into_one = max(into_one, (core.queued + core.values) * (core.queued > 0))
        out_of_one = max(out_of_one, core.sent)
        core.queued = core.row_bytes = core.sent = 0
        cycles[_RECEIVING, i] = cycles[_DECODING, i] = cycles[_SENDING, i] = 0
    for row, score in enumerate((in_all, into_one, out_of_one)):
        if score > kept[row, 0]:
            kept[row, 0] = score
            for i in range(len(sends)):
                kept[row, 1 + i] = min(abs(outbox[sends[i].output]), sends[i].most)
