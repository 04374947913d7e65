"""Run the cores on what the network really brought them."""

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import kernel
from spikeloom.emulator.ahead import InputsAhead
from spikeloom.emulator.counters import Counters, Timings, above_planned_rate, by_label
from spikeloom.emulator.cycle import receivers as R
from spikeloom.emulator.cycle.host_packets import HOST_LABEL
from spikeloom.emulator.cycle.traffic import Amendment, Traffic, Wiring
from spikeloom.emulator.fixed.cores import Cores
from spikeloom.emulator.hard_ticks import HardTicks
from spikeloom.emulator.host_meter import HostMeter
from spikeloom.emulator.options import RunOptions
from spikeloom.emulator.stages import Step
from spikeloom.mapper.backend.host_plan import plan_host
from spikeloom.mapper.backend.spike_prices import synaptic_events
from spikeloom.mapper.ir.durations import router_cycles
from spikeloom.mapper.ir.image import Image
from spikeloom.neurons.model import Role

_HISTORY = R.OLDEST + 2  # outboxes


class CycleTiming:
    """Packets carry only a tag; their payloads wait in the outboxes of the last few ticks.

    That lets the sources send a tick ahead, before the host has worked out what they are sending.
    Only those that keep quiet for a 0 must know sooner, and their inputs are never the user's code.
    """

    _amend: Amendment | None = None  # for a timing that knows better than the prices

    def __init__(self, image: Image, options: RunOptions) -> None:
        program = image.program
        self._image, self._options = image, options
        n_rows = len(program.rows.core)
        self.cores = Cores(image, options.threads)
        self._tick_seconds, host = image.host.dt * options.time_scale, plan_host(image)
        self._host = HostMeter(image, host, options.time_scale)
        wiring = Wiring(image, host, self._host.paths, self._host.most_packets)
        tick_length = router_cycles(image.target, self._tick_seconds)
        self.traffic = Traffic(wiring, image.target, tick_length, options.traced)
        self._outboxes = np.stack([self.cores.new_outbox()] * _HISTORY)
        self._payloads = np.zeros(n_rows, np.int64)
        self._hard = HardTicks(image, self.cores.fired)

        sends, team = program.sends, ragged.owners(program.team_size)
        self._spiking = np.flatnonzero(image.short_sends())
        self._spike_places = sends.output[self._spiking]
        self._places = np.where(image.short_sends(), -1, sends.output.astype(np.int64))
        self._counts = np.ones(len(sends.key), np.int64)  # of each send's packets
        self._graded, self._coming = np.flatnonzero(image.graded_sends()), self.cores.from_host
        _, _, self._graded_inputs = np.intersect1d(
            sends.output[self._graded], self.cores.source_places, return_indices=True
        )
        self._ahead = (
            InputsAhead(image.host, image.boundary.to_machine) if len(self._graded) else None
        )
        self._look_ahead()

        kinds = image.neurons.roles[program.segments.population]
        is_source, is_recorder = (
            np.isin(team, program.segments.team[kinds == kind])
            for kind in (Role.SOURCE, Role.RECORDER)
        )
        self._recorded_rows = is_recorder[program.rows.core]
        self._other_rows = ~self._recorded_rows
        first_sends = self._counts * is_source[sends.core]
        work = self.traffic.work(np.zeros(program.n_cores))
        self._arrivals = self.traffic.tick(first_sends, work, self._host.packets, idle=~is_source)

    @property
    def steps(self) -> list[Step]:
        """One tick: from the cores' `from_host` to their `to_host`."""
        return [self._step]

    def corrections(self, values: np.ndarray) -> list[Step]:
        """For a timing that knows better than `cores` what the monitors' signals should be."""
        return []

    def _step(self, _: int) -> None:
        tick, from_host = self.traffic.n_ticks, self.cores.from_host
        outbox = self._outboxes[tick % _HISTORY]
        self._compute(tick, from_host, outbox)
        self._look_ahead()
        self._carry(outbox)
        to_host = self._record(tick)
        self._hard.note(outbox, self.cores.cycles)
        if self.traffic.losses or self.traffic.latest > self.traffic.tick_length:
            self._hard.keep_if_first(outbox)
        self._host.count(from_host, to_host)
        self.traffic.timeline.after_tick(tick, self.traffic.totals)

    def _compute(self, tick: int, from_host: np.ndarray, outbox: np.ndarray) -> None:
        self.cores.play(from_host, self._outboxes[(tick - 1) % _HISTORY])
        self.cores.work(tick - 1, self._payloads_of(self._other_rows, tick - 1), outbox)

    def _look_ahead(self) -> None:
        if self._ahead:
            self._coming = self._ahead.take(1)[0]
            sizes = self._coming[self._graded_inputs] * 2**self._image.target.formats.fraction_bits
            self._counts[self._graded] = np.rint(sizes) != 0

    def _carry(self, outbox: np.ndarray) -> None:
        if len(self._spiking):
            self._counts[self._spiking] = outbox[self._spike_places]
        work = self.traffic.work(self.cores.cycles[Cores.DECODING].astype(float))
        self._arrivals = self.traffic.tick(
            self._counts, work, self._host.packets, amend=self._amend
        )

    def _record(self, tick: int) -> np.ndarray:
        return self.cores.record(tick - 1, self._payloads_of(self._recorded_rows, tick))

    def _payloads_of(self, rows: np.ndarray, tick: int) -> np.ndarray:
        """For each of the marked rows, the sum of what has arrived, in that tick."""
        _add_payloads(self._arrivals, rows, self._places, self._outboxes, tick, self._payloads)
        return self._payloads

    def counters(self) -> Counters:
        image, ticks = self._image, self.traffic.n_ticks - 1
        traffic = self.traffic.drained()
        receivers, names = traffic.receivers, image.host.labels
        labels = image.program.rows.label[receivers.subscriptions[:, R.ROW]]
        listener, late = receivers.subscriptions[:, R.CORE], receivers.subscriptions[:, R.LATE]
        edges = 2 ** (np.arange(R.N_BINS + 1) / R.BINS_AN_OCTAVE) / image.target.router.clock
        timings = Timings(
            losses=dict(traffic.losses),
            late_by_core=np.bincount(listener, late, image.program.n_cores),
            reinjected=traffic.reinjected,
            link_peaks=traffic.network.link_peaks,
            latency_edges=edges,
            latency_counts=receivers.latencies.copy(),
            longest_latency=receivers.totals[R.LONGEST] / image.target.router.clock,
        )
        dropped, host = by_label(names, labels, traffic.missing), self._host.use()
        if traffic.host_losses:
            dropped[HOST_LABEL] = traffic.host_losses
        totals = traffic.totals()._replace(missing=sum(dropped.values()))
        return Counters(
            ticks=ticks,
            mean_cycles=traffic.total_cycles / max(ticks, 1),
            peak_cycles=np.ceil(traffic.peak_cycles),
            overrun_ticks=traffic.overruns.copy(),
            packets_sent=np.bincount(image.short_sends(), traffic.sent, 2),
            synaptic_events=synaptic_events(image, traffic.sent),
            above_planned_rate=above_planned_rate(image, traffic.sent, ticks),
            link_packets=traffic.network.link_packets,
            saturations=self.cores.saturations(),
            dropped_packets=dropped,
            late_packets=by_label(names, labels, late),
            stray_packets=int(receivers.totals[R.STRAY]),
            queue_peaks=receivers.queue_peak.copy(),
            timeline=traffic.timeline.bins(ticks, totals),
            hardest=self._hard.demand(host.peak_packets, ticks * self._tick_seconds),
            peaks=self._hard.peaks(ticks),
            host=host,
            options=self._options,
            timings=timings,
        )


@kernel
def _add_payloads(
    arrivals: np.ndarray,
    is_wanted: np.ndarray,
    places: np.ndarray,
    outboxes: np.ndarray,
    tick: int,
    payloads: np.ndarray,
) -> None:
    """`places` has each send's place in an outbox, or -1 for a spike, which counts as one."""
    for row in range(len(payloads)):
        payloads[row] = 0
    for i in range(len(arrivals)):
        row = arrivals[i, R.ARRIVAL_ROW]
        if is_wanted[row]:
            place = places[arrivals[i, R.ARRIVAL_SEND]]
            sent = np.uint64(tick - arrivals[i, R.ARRIVAL_AGE]) % np.uint64(_HISTORY)
            payloads[row] += 1 if place < 0 else outboxes[sent, np.uint64(place)]
