"""Run the cores on what the network really brought them."""

from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.compiler import inlined, stage
from spikeloom.emulator.ahead import InputsAhead
from spikeloom.emulator.counters import Counters, Timings, above_planned_rate, by_label
from spikeloom.emulator.cycle import receivers as R
from spikeloom.emulator.cycle.host_packets import HOST_LABEL
from spikeloom.emulator.cycle.traffic import Amendment, Traffic, Wiring
from spikeloom.emulator.fixed.cores import Cores
from spikeloom.emulator.hard_ticks import HardTicks
from spikeloom.emulator.host_meter import HostMeter
from spikeloom.emulator.options import RunOptions
from spikeloom.emulator.stages import Stage, Step, Turn
from spikeloom.mapper.backend.host_plan import plan_host
from spikeloom.mapper.backend.spike_prices import synaptic_events
from spikeloom.mapper.ir.durations import router_cycles
from spikeloom.mapper.ir.image import Image
from spikeloom.neurons.model import Role

_HISTORY = R.OLDEST + 2  # outboxes


class _Mail(NamedTuple):
    arrivals: np.ndarray  # of the latest tick: see `receivers.ARRIVAL_ROW`
    n_arrivals: np.ndarray
    is_recorded: np.ndarray  # by row
    places: np.ndarray  # by send: in an outbox, or -1 for a spike, which counts as one
    outboxes: np.ndarray
    outbox: np.ndarray  # this and the next two: the cores'
    payloads: np.ndarray
    source_places: np.ndarray
    spiking: np.ndarray  # this and the next: the sends of spikes
    spike_places: np.ndarray
    counts: np.ndarray  # by send


class CycleTiming:
    """Packets carry only a tag; their payloads wait in the outboxes of the last few ticks.

    That lets the sources send a tick ahead, before the host has worked out what they are sending.
    Only those that keep quiet for a 0 must know sooner, and their inputs are never the user's code.
    """

    _amend: Amendment | None = None  # for a timing that knows better than the prices

    def __init__(self, image: Image, options: RunOptions) -> None:
        program = image.program
        self._image, self._options = image, options
        self.cores = Cores(image, options.threads)
        self._tick_seconds, host = image.host.dt * options.time_scale, plan_host(image)
        self._host = HostMeter(image, host, options.time_scale)
        wiring = Wiring(image, host, self._host.paths, self._host.most_packets)
        tick_length = router_cycles(image.target, self._tick_seconds)
        self.traffic = Traffic(wiring, image.target, tick_length, options.traced)
        self._outboxes = np.zeros((_HISTORY, len(self.cores.outbox)), self.cores.outbox.dtype)
        self._hard = HardTicks(image, self.cores.fired)

        sends, team = program.sends, ragged.owners(program.team_size)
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
        self._mail = _Mail(
            arrivals=np.zeros((self.traffic.receivers.queue_size.sum(), 3), np.uint32),
            n_arrivals=np.zeros(1, np.int64),
            is_recorded=is_recorder[program.rows.core],
            places=np.where(image.short_sends(), -1, sends.output.astype(np.int64)),
            outboxes=self._outboxes,
            outbox=self.cores.outbox,
            payloads=self.cores.payloads,
            source_places=self.cores.source_places.astype(np.int64),
            spiking=np.flatnonzero(image.short_sends()),
            spike_places=sends.output[image.short_sends()].astype(np.int64),
            counts=self._counts,
        )
        first_sends = self._counts * is_source[sends.core]
        work = self.traffic.work(np.zeros(program.n_cores))
        self._arrive(self.traffic.tick(first_sends, work, self._host.packets, idle=~is_source))

    @property
    def steps(self) -> list[Step]:
        """One tick: from the cores' `from_host` to their `to_host`."""
        cores, mail, packets = self.cores, self._mail, self._host.packets
        played, worked, recorded = self._checks()
        return [
            *(*cores.playing, Stage(_keep_played, mail), *played),
            *(Stage(_deliver_to_workers, mail), *cores.working, *worked, Stage(_keep_sent, mail)),
            *[self._look_ahead] * bool(self._ahead),
            *([] if self._amend else [self.traffic.steady(self._counts, cores.cycles, packets)]),
            self._carry,
            *(Stage(_deliver_to_recorders, mail), *cores.recording, *recorded),
            self._hard.noting(cores.outbox, cores.cycles),
            self._host.counting(cores.from_host, cores.to_host),
        ]

    def _checks(self) -> tuple[list[Step], list[Step], list[Step]]:
        """For a timing that knows better: what follows the sources, workers and recorders."""
        return [], [], []

    def corrections(self, values: np.ndarray) -> list[Step]:
        """For a timing that knows better than `cores` what the monitors' signals should be."""
        return []

    def _look_ahead(self, _: int = 0) -> None:
        if self._ahead:
            self._coming = self._ahead.take(1)[0]
            sizes = self._coming[self._graded_inputs] * 2**self._image.target.formats.fraction_bits
            self._counts[self._graded] = np.rint(sizes) != 0

    def _carry(self, step: int) -> None:
        """Unless the tick has merely repeated the last."""
        traffic, tick = self.traffic, step + 1
        if traffic.n_ticks > tick:
            return
        work = traffic.work(self.cores.cycles[Cores.DECODING])
        self._arrive(traffic.tick(self._counts, work, self._host.packets, amend=self._amend))
        if traffic.losses or traffic.latest > traffic.tick_length:
            self._hard.keep_if_first(self.cores.outbox)
        traffic.timeline.after_tick(tick, traffic.totals)

    def _arrive(self, arrivals: np.ndarray) -> None:
        self._arrivals, self._mail.n_arrivals[0] = arrivals, len(arrivals)
        self._mail.arrivals[: len(arrivals)] = arrivals

    def counters(self) -> Counters:
        image, ticks = self._image, self.traffic.n_ticks - 1
        traffic = self.traffic.drained()
        receivers, names = traffic.receivers, image.host.labels
        rows, row, late = image.program.rows, receivers.subscriptions["row"], receivers.late
        labels, listener = rows.label[row], rows.core[row]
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


# The traffic's tick is one more than a turn's, and each has the outbox of its number.
@stage
def _keep_played(m: _Mail, turn: Turn) -> None:
    """The sources sent these in the tick before."""
    for i in range(len(m.source_places)):
        place = m.source_places[i]
        m.outboxes[turn.tick % _HISTORY, place] = m.outbox[place]


@stage
def _keep_sent(m: _Mail, turn: Turn) -> None:
    kept = m.outboxes[(turn.tick + 1) % _HISTORY]
    for place in range(len(m.outbox)):
        kept[place] = m.outbox[place]
    for i in range(len(m.spiking)):
        m.counts[m.spiking[i]] = m.outbox[m.spike_places[i]]


@stage
def _deliver_to_workers(m: _Mail, turn: Turn) -> None:
    _add_payloads(m, False, turn.tick)


@stage
def _deliver_to_recorders(m: _Mail, turn: Turn) -> None:
    _add_payloads(m, True, turn.tick + 1)


@inlined
def _add_payloads(m: _Mail, is_recorded: bool, tick: int) -> None:
    """For each row of that kind, the sum of what has arrived in that tick."""
    for row in range(len(m.payloads)):
        m.payloads[row] = 0
    arrivals, latest = m.arrivals, m.outboxes[tick % _HISTORY]
    for i in range(np.uint64(m.n_arrivals[0])):
        row, age = arrivals[i, R.ARRIVAL_ROW], arrivals[i, R.ARRIVAL_AGE]
        if m.is_recorded[row] == is_recorded:
            place = m.places[arrivals[i, R.ARRIVAL_SEND]]
            if place < 0:
                m.payloads[row] += 1
            else:
                outbox = m.outboxes[(tick - age) % _HISTORY] if age else latest
                m.payloads[row] += outbox[np.uint64(place)]
