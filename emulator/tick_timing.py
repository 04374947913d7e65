"""Tick timing: every packet that the routing tables deliver arrives in time."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import stage
from spikeloom.emulator.counters import Counters, above_planned_rate, by_label
from spikeloom.emulator.fixed.payloads import wired_cores
from spikeloom.emulator.hard_ticks import HardTicks
from spikeloom.emulator.host_meter import HostMeter
from spikeloom.emulator.options import RunOptions
from spikeloom.emulator.stages import Stage, Step, Turn
from spikeloom.emulator.timeline import Timeline, Totals, close_bin
from spikeloom.mapper.backend.host_plan import plan_host
from spikeloom.mapper.backend.spike_prices import synaptic_events
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.multicast import deliveries, follow_keys, link_totals


class _Ending(NamedTuple):
    timeline: Timeline
    ticks: np.ndarray  # one number
    cores: np.ndarray  # see `HardTicks`
    spikes_sent: np.ndarray
    missed_spikes: np.ndarray  # their places in that
    missed_values: int  # a tick


class TickTiming:
    def __init__(self, image: Image, options: RunOptions) -> None:
        self._options, threads = options, options.threads
        self._image, program = image, image.program
        self._trees = follow_keys(image)
        self._send, self._row = deliveries(image, self._trees)
        heard = self._row >= 0
        places = program.sends.output[self._send[heard]]
        self.cores, working, recording = wired_cores(image, self._row[heard], places, threads)
        cores = self.cores

        listeners = self._trees.cores[~program.sends.is_spike[self._send]]
        values = np.bincount(listeners[listeners >= 0], minlength=program.n_cores)
        steady = sum(image.loads.cycles.values()) + image.target.costs.receive_packet * values
        self._steady_cycles = np.ceil(steady).astype(np.int64)
        self._tick_seconds = image.host.dt * options.time_scale
        tick_cycles = int(image.target.core.clock * self._tick_seconds + 1e-6)
        self._hard = HardTicks(image, cores.fired, tick_cycles - self._steady_cycles)
        self._host = HostMeter(image, plan_host(image), options.time_scale)
        self._timeline = Timeline.empty()

        # A core that listens for a key which the tables never bring it misses all its packets.
        subscriptions = program.subscriptions
        delivered = (self._row.astype(np.int64) << 32) | program.sends.key[self._send]
        missed = ~np.isin((subscriptions.row.astype(np.int64) << 32) | subscriptions.key, delivered)
        self._missed_send = program.subscription_sends()[missed]
        self._missed_label = program.rows.label[subscriptions.row[missed]]

        lost = ragged.take(program.sends, self._missed_send)
        self._ticks = np.zeros(1, np.int64)
        ending = _Ending(
            *(self._timeline, self._ticks, self._hard.cores, cores.spikes_sent),
            *(lost.output[lost.is_spike], int((~lost.is_spike).sum())),
        )
        self.steps: list[Step] = [
            *(*cores.playing, working, *cores.working, recording, *cores.recording),
            self._hard.noting(cores.outbox, cores.cycles),
            self._host.counting(cores.from_host, cores.to_host),
            Stage(_end_tick, ending),
        ]
        """One tick: from the cores' `from_host` to their `to_host`."""

    @property
    def _tick(self) -> int:
        return self._ticks.item()

    def counters(self) -> Counters:
        image, cores, host = self._image, self._hard.cores, self._host.use()
        sent = self._sent(slice(None))
        link_packets = link_totals(image, self._trees, sent).astype(float)
        link_packets[..., 0] += host.paths.link_packets(host.packets)
        return Counters(
            ticks=self._tick,
            mean_cycles=self._steady_cycles + cores["total"] / max(self._tick, 1),
            peak_cycles=self._steady_cycles + cores["peak"],
            overrun_ticks=cores["overruns"].copy(),
            packets_sent=np.bincount(image.short_sends(), sent, 2),
            synaptic_events=synaptic_events(image, sent),
            above_planned_rate=above_planned_rate(image, sent, self._tick),
            link_packets=link_packets.astype(np.int64),
            saturations=self.cores.saturations(),
            dropped_packets=by_label(
                image.host.labels, self._missed_label, sent[self._missed_send]
            ),
            late_packets={},
            stray_packets=int(sent[self._send[self._row < 0]].sum()),
            queue_peaks=self._hard.queue_peaks,
            timeline=self._timeline.bins(self._tick, self._totals()),
            hardest=self._hard.demand(host.peak_packets, self._tick * self._tick_seconds),
            peaks=self._hard.peaks(self._tick),
            host=host,
            options=self._options,
        )

    def _sent(self, chosen: np.ndarray | slice) -> np.ndarray:
        sends = self._image.program.sends
        spikes = self.cores.spikes_sent[sends.output[chosen]]
        return np.where(sends.is_spike[chosen], spikes, self._tick)

    def _totals(self) -> Totals:
        dropped = self._sent(self._missed_send).sum()
        return Totals(int(dropped), 0, int(self._hard.cores["overruns"].sum()))


@stage
def _end_tick(t: _Ending, turn: Turn) -> None:
    t.ticks[0] = ticks = t.ticks[0] + 1
    if ticks % t.timeline.width[0] == 0:
        dropped, overruns = ticks * t.missed_values, 0
        for i in range(len(t.missed_spikes)):
            dropped += t.spikes_sent[t.missed_spikes[i]]
        for core in range(len(t.cores)):
            overruns += t.cores[core].overruns
        close_bin(t.timeline, ticks, (dropped, 0, overruns))
