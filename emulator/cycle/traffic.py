"""An image's packets on the network, tick after tick. Only their timing: no payloads."""

from collections import Counter
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from spikeloom.common.compiler import packed, prepare_calls
from spikeloom.emulator.cycle import fabric as F
from spikeloom.emulator.cycle import receivers as R
from spikeloom.emulator.cycle.fabric import Event
from spikeloom.emulator.cycle.host_packets import HostPackets
from spikeloom.emulator.cycle.network import Network
from spikeloom.emulator.cycle.repeats import Repeats
from spikeloom.emulator.cycle.senders import SEND_MASK, TICK_SHIFT, Plan, Senders
from spikeloom.emulator.cycle.steady import Steady, repeat_tick
from spikeloom.emulator.stages import Stage
from spikeloom.emulator.timeline import Timeline, Totals
from spikeloom.mapper.backend.ethernet import HostPaths
from spikeloom.mapper.backend.host_plan import HostPlan
from spikeloom.mapper.backend.workloads import Work, Workload, Workloads
from spikeloom.mapper.ir.image import Image
from spikeloom.targets import Target

Amendment = Callable[[Plan, np.ndarray], Plan]
"""From the plan as priced, and each core's room for items, to the plan that is to be followed."""


@dataclass(frozen=True)
class TracedTick:
    number: int
    start: int
    length: int
    workload: Workload
    events: np.ndarray


class Wiring:
    """Who sends to whom: what all the traffic of one image shares, however fast the machine is."""

    def __init__(self, image: Image, host: HostPlan, paths: HostPaths, most: np.ndarray) -> None:
        """`most` is (2, chips): the most packets that the host's traffic may have in a tick."""
        self.image, self.answers = image, host.answers
        self.host = HostPackets(image, paths, most)
        self.receivers = R.load_receivers(image)
        self.n_listeners = np.diff(self.receivers.subscription_start)


class Traffic:
    """Tick 0 comes before the run's first: in it the sources send what that one needs."""

    def __init__(
        self, wiring: Wiring, target: Target, tick_length: int, traced: range = range(0)
    ) -> None:
        """`tick_length` is in the routers' cycles. The ticks in `traced` keep all their events."""
        image, host = replace(wiring.image, target=target), wiring.host
        self.tick_length, self._traced, self._wiring = tick_length, traced, wiring
        self._send_core, n_cores = image.program.sends.core, image.program.n_cores
        self._to_core_cycles = target.core.clock / target.router.clock
        self._senders = Senders(image, wiring.answers, tick_length, host.backlog.sum())
        self._workloads = Workloads(image)
        self.receivers = R.afresh(wiring.receivers)
        backlog = np.append(self._senders.backlog, host.backlog)
        log_size = 2 * len(image.program.subscriptions.key)
        self.network = Network(target, host.placement, backlog, log_size, tick_length)
        self._repeats = Repeats(self.network, self.receivers, tick_length, len(self._senders.items))
        self._packed = packed(self.receivers)
        calls = self._senders.call(), self._repeats.call(), R.call(self._packed)
        prepare_calls(*calls, *self.network.calls())
        self._is_idle, self._none_waiting = True, np.zeros(len(backlog), np.int64)
        self.host_losses, self._ticks = 0, np.zeros(1, np.int64)
        self.sent = np.zeros(len(self._send_core), np.int64)
        self.total_cycles, self.peak_cycles = np.zeros((2, n_cores))
        self.overruns, self._submitted = np.zeros((2, n_cores), np.int64)
        self.losses: Counter[tuple[int, int, int]] = Counter()  # by event, place and send
        self.reinjected, self.timeline = 0, Timeline.empty()
        self.trace: list[TracedTick] = []
        self._early = np.zeros((0, 5), np.int64)  # deliveries that were logged before their tick

    @property
    def n_ticks(self) -> int:
        return self._ticks.item(0)

    def steady(self, counts: np.ndarray, cycles: np.ndarray, host_packets: np.ndarray) -> Stage:
        """A stage that does what `tick` would with these arrays, if that is to repeat the last tick
        and leave the timeline as it is. Otherwise it does nothing. `cycles` is `Cores.cycles`."""
        senders, n_cores = self._senders, len(self.overruns)
        tables = Steady(
            n_ticks=self._ticks,
            first_traced=self._traced.start,
            last_traced=self._traced.stop,
            bin_width=self.timeline.width,
            counts=counts,
            cycles=cycles,
            host_packets=host_packets,
            receivers=self.receivers,
            work=self._workloads.tables,
            speed=np.ones(n_cores),
            workload=Workload(*np.zeros((3, n_cores))),
            sends=senders.sends,
            room=senders.backlog,
            plan=Plan(senders.cores, senders.items, np.zeros_like(self.sent), np.zeros(n_cores)),
            flows=self._wiring.host.flows,
            waiting=self._none_waiting,
            clocks=self._repeats.clocks,
            sent=self.sent,
            total_cycles=self.total_cycles,
            peak_cycles=self.peak_cycles,
        )
        return Stage(repeat_tick, tables)

    def work(self, decoding: np.ndarray) -> Work:
        """Of the next tick. `decoding` is each core's cycles for its own spikes."""
        return Work(self.receivers.cycles, self.receivers.row_bytes, decoding)

    def tick(
        self,
        counts: np.ndarray,
        work: Work,
        host_packets: np.ndarray,
        speed: np.ndarray | float = 1.0,
        idle: np.ndarray | None = None,
        amend: Amendment | None = None,
    ) -> np.ndarray:
        """Send `counts` packets of each send, with each core `speed` times as fast as priced.

        Gives a row for each packet that was queued for the next tick: see `receivers.ARRIVAL_ROW`.
        They may be given again for a later tick, so they must not be changed.
        """
        tick, workload = self.n_ticks, self._workloads.of_tick(work, speed)
        waiting = self._none_waiting if self._is_idle else self.network.waiting
        cores, items = self._plan(workload, counts, self._room(waiting), idle, amend)
        if np.count_nonzero(host_packets):
            of_host = self._wiring.host.plan(tick, self.tick_length, host_packets, waiting)
            cores, items = np.append(cores, of_host[0]), np.vstack([items, of_host[1]])
        may_repeat = self._is_idle and tick not in self._traced
        if may_repeat and (arrivals := self._repeats.repeat(tick, cores, items)) is not None:
            self._ticks[0] += 1
            return arrivals
        return self._step(workload, cores, items)

    @property
    def latest(self) -> int:
        """The furthest into a tick, in the routers' cycles, that a core or a packet has taken."""
        return int(self.receivers.totals[R.LATEST])

    def drained(self) -> "Traffic":
        """A copy in which the packets that are still on their way have met their fate."""
        self._repeats.settle()
        if not self._is_busy():
            return self
        copy = deepcopy(self, {id(self.trace): self.trace, id(self._wiring): self._wiring})
        for _ in range(R.OLDEST + 1):
            if copy._is_busy():
                copy._run_tick(traced=False)
        return copy

    @property
    def is_clean(self) -> bool:
        """Whether every packet so far has come in time, and every core has kept up."""
        unfinished = self.network.waiting[: len(self.overruns)].any()
        return not (any(self.totals()) or unfinished or self.missing.any())

    @property
    def missing(self) -> np.ndarray:
        """For each subscription, the packets that were meant for it and have not come."""
        self._repeats.settle()
        wanted = np.repeat(self.sent, self._wiring.n_listeners)
        return np.maximum(wanted - self.receivers.taken, 0)

    def totals(self) -> Totals:
        self._repeats.settle()
        wanted, taken = self.sent @ self._wiring.n_listeners, self.receivers.latencies.sum()
        missing = max(int(wanted - taken), 0) + self.host_losses
        return Totals(missing, int(self.receivers.totals[R.ALL_LATE]), int(self.overruns.sum()))

    def _room(self, waiting: np.ndarray) -> np.ndarray:
        """For items, by core. One that is a whole tick behind has none, or it never catches up."""
        if self._is_idle:
            return self._senders.backlog
        n_cores, end = len(self.overruns), (self.n_ticks + 1) * self.tick_length
        free_at = self.network.fabric.cores["free_at"][:n_cores]
        behind = (waiting[:n_cores] > self._submitted[:n_cores]) | (free_at >= end)
        if behind.any():
            self._overrun(np.flatnonzero(behind), self.tick_length + 1)
        return np.where(behind, 0, self._senders.backlog - waiting[:n_cores])

    def _plan(
        self,
        workload: Workload,
        counts: np.ndarray,
        room: np.ndarray,
        idle: np.ndarray | None,
        amend: Amendment | None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cores and items of a tick. Counts its work, and its packets that find no room."""
        room = room if idle is None else np.where(idle, 0, room)
        plan = self._senders.plan(
            self.n_ticks, self.n_ticks * self.tick_length, workload, counts, room
        )
        if idle is not None:
            plan.cycles[idle] = 0
        cores, items, unsent, cycles = amend(plan, room) if amend else plan
        self.total_cycles += cycles
        np.maximum(self.peak_cycles, cycles, out=self.peak_cycles)
        self.sent += counts
        if np.count_nonzero(unsent):
            for send in np.flatnonzero(unsent).tolist():
                self.losses[Event.UNSENT, int(self._send_core[send]), send] += int(unsent[send])
        return cores, items

    def _step(self, workload: Workload, cores: np.ndarray, items: np.ndarray) -> np.ndarray:
        tick, length = self.n_ticks, self.tick_length
        beginning = self._repeats.before_stepping(self._is_idle)
        self.network.submit(cores, items)
        arrivals, events, went_well = self._run_tick(tick in self._traced)
        if tick in self._traced:
            self.trace.append(TracedTick(tick, tick * length, length, workload, events))
        self._is_idle = not len(self._early) and self.network.is_idle
        if not self._is_idle:
            self._submitted = np.bincount(cores, minlength=len(self.overruns))
        elif beginning and went_well:
            self._repeats.keep(beginning, tick, cores, items, arrivals)
        return arrivals

    def _overrun(self, cores: np.ndarray, taken: np.ndarray | int) -> None:
        """They took that many of the routers' cycles over a tick, whether working or waiting."""
        np.add.at(self.overruns, cores, 1)
        np.maximum.at(self.peak_cycles, cores, taken * self._to_core_cycles)

    def _is_busy(self) -> bool:
        return bool(self.network.in_flight or self.network.waiting.any() or len(self._early))

    def _run_tick(self, traced: bool) -> tuple[np.ndarray, np.ndarray, bool]:
        """The arrivals, the events, and whether those were all deliveries and cores in time."""
        tick, end = self.n_ticks, (self.n_ticks + 1) * self.tick_length
        events = self.network.run(end, traced)
        if len(self._early):
            events, self._early = np.concatenate([self._early, events]), self._early[:0]
        if traced:
            of_host = events[:, F.EVENT_TAG] & SEND_MASK == self._wiring.host.send
            events = events[~(of_host & (events[:, F.KIND] == Event.DELIVERED))]
        arrivals, rest = np.empty((len(events), 3), np.uint32), np.empty(len(events), np.int64)
        records = events.view(F.EVENT)[:, 0]
        n_late = self.receivers.totals[R.ALL_LATE]
        count, n_rest = R.receive(self._packed, records, tick, self.tick_length, arrivals, rest)
        self._ticks[0] += 1
        if self.receivers.totals[R.ALL_LATE] > n_late:
            ages = arrivals[:count, R.ARRIVAL_AGE].astype(np.int64)
            self.timeline.backdate(tick - ages[ages > 0], Totals(missing=-1, late=1, overruns=0))
        if n_rest:
            others = events[rest[:n_rest]]
            is_early = others[:, F.KIND] == Event.DELIVERED
            self._early = others[is_early]
            self._count_troubles(others)
            events = np.delete(events, rest[:n_rest][is_early], 0) if traced else events
        return arrivals[:count], events, not n_rest

    def _count_troubles(self, events: np.ndarray) -> None:
        kind = events[:, F.KIND]
        if len(late := events[kind == Event.FINISHED]):
            ticks = late[:, F.EVENT_TAG] >> TICK_SHIFT
            self._overrun(late[:, F.PLACE], late[:, F.TIME] - ticks * self.tick_length)
            self.timeline.backdate(ticks, Totals(missing=0, late=0, overruns=1))
        self.reinjected += int(np.count_nonzero(kind == Event.REINJECTED))
        lost = events[kind > Event.REINJECTED]
        columns = lost[:, F.KIND], lost[:, F.PLACE], lost[:, F.EVENT_TAG] & SEND_MASK
        self.host_losses += int(np.count_nonzero(columns[2] == self._wiring.host.send))
        self.losses.update(zip(*(column.tolist() for column in columns), strict=True))
