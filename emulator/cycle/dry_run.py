"""Will an image keep time? Find out from its traffic alone, with no neuron simulated."""

import math
import weakref
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from spikeloom.emulator.cycle.traffic import Traffic, Wiring
from spikeloom.emulator.hard_ticks import Demand
from spikeloom.mapper.backend.activity import Spread
from spikeloom.mapper.backend.ethernet import HostPaths
from spikeloom.mapper.backend.host_plan import HostPlan, plan_host
from spikeloom.mapper.backend.workloads import REAL_TIME_MARGIN, SLOWEST, Work, planned_work, slowed
from spikeloom.mapper.ir.durations import router_cycles
from spikeloom.mapper.ir.image import Image
from spikeloom.targets import Target

MOST_MARGIN = 0.5
"""No larger margin is looked for."""
# A dry run has few ticks and a run has many. So it must end early, and have room in its buffers.
_USABLE_TICK, _USABLE_BUFFER = 0.98, 0.75
_SLOW_TICKS, _MIXED_TICKS = 3, 3
# Where packets crowd a link, a loss depends on just when each leaves, so far more cases are tried.
_CROWDED_TICKS, _CROWDED_PACKETS = 200, 100_000  # at most
_PRECISION = 1.01
_STEPS = 100  # of a margin: it is a whole percentage


class DryRuns:
    """Of one demand on one image. None is run twice."""

    def __init__(self, image: Image, demand: Demand, host: HostPlan, paths: HostPaths) -> None:
        self._image, self._demand, self._host, self._paths = image, demand, host, paths
        self._needs: dict[tuple[float, float], float | None] = {}

    def holds(self, margin: float, tick: float) -> bool:
        """Whether all is clean, in ticks of that many seconds, on machines within the margin."""
        return self._need(margin, tick) is not None

    def margin(self, tick: float) -> float:
        """The largest that holds, or 0."""
        usual, room = round(REAL_TIME_MARGIN * _STEPS), 1 - self._work / _USABLE_TICK / tick
        clean, unclean = -1, math.floor(min(room, MOST_MARGIN) * _STEPS) + 1
        guesses = [usual, unclean - 1]
        while unclean > max(clean, 0) + 1:
            guess = guesses.pop(0) if guesses else (max(clean, 0) + unclean) // 2
            if clean < guess < unclean:
                holds = self.holds(guess / _STEPS, tick)
                clean, unclean = (guess, unclean) if holds else (clean, guess)
        return max(clean, 0) / _STEPS

    def shortest_tick(self, least: float = 0.0) -> float | None:
        """In seconds, with the margin, to within 1% and over `least`. None if there is none."""
        dt = self._image.host.dt
        unclean = max(least, self._work / (1 - REAL_TIME_MARGIN) * _USABLE_TICK)
        clean = max(dt, _PRECISION * unclean)
        while (need := self._need(REAL_TIME_MARGIN, clean)) is None:
            unclean, clean = clean, 2 * clean
            if clean > SLOWEST * dt:
                return None
        if clean == dt and not self._host.answers.spare_ticks.any():
            return max(need, _PRECISION * least)  # a shorter tick keeps the same timetable
        while clean > _PRECISION * unclean:
            middle = math.sqrt(clean * unclean)
            holds = self.holds(REAL_TIME_MARGIN, middle)
            clean, unclean = (middle, unclean) if holds else (clean, middle)
        return clean

    @cached_property
    def _wiring(self) -> Wiring:
        return Wiring(self._image, self._host, self._paths, self._demand.host_packets)

    @cached_property
    def _work(self) -> float:
        """Seconds, of the busiest core, as priced. Its sending of spikes is left out."""
        loads, work = self._image.loads, self._demand.work
        cycles = sum(loads.cycles.values()) + work.receiving + work.decoding
        return float(np.max(cycles, initial=0)) / self._image.target.core.clock

    def _need(self, margin: float, tick: float) -> float | None:
        """The seconds of a tick that are needed, if that is enough."""
        if (margin, tick) not in self._needs:
            self._needs[margin, tick] = self._rehearse(margin, tick)
        return self._needs[margin, tick]

    def _rehearse(self, margin: float, tick: float) -> float | None:
        """Links are slow throughout. Cores are all slow, all fast, as priced, and then mixed."""
        demand, n_cores = self._demand, self._image.program.n_cores
        if n_cores == 0:
            return 0.0
        if self._work > (1 - margin) * tick:  # a core would overrun, whatever the network did
            return None
        target = _as_rehearsed(slowed(self._image.target, margin), demand.machine_seconds)
        traffic = Traffic(self._wiring, target, router_cycles(target, tick))
        rng = np.random.default_rng(0)
        for number, (change, busy) in enumerate(self._cases(traffic, target.link.buffer, rng)):
            packets = demand.packets[number % len(demand.packets)]
            counts = _whole(packets, rng)
            work = Work(*(busy * part for part in demand.work))
            traffic.tick(counts, work, demand.host_packets, (1 + margin * change) / (1 - margin))
            if not traffic.is_clean or traffic.latest > _USABLE_TICK * traffic.tick_length:
                return None
        return min(traffic.latest / _USABLE_TICK / target.router.clock, tick)

    def _cases(
        self, traffic: Traffic, buffer: int, rng: np.random.Generator
    ) -> Iterator[tuple[np.ndarray | float, np.ndarray | float]]:
        """For each tick and core: its speed from -1 to 1, and the share that it has of its work."""
        packets, n_cores = self._demand.packets, self._image.program.n_cores
        for change in [-1.0] * max(_SLOW_TICKS, len(packets) + 1) + [1.0, 0.0]:
            yield change, 1.0
        yield rng.choice([-1.0, 1.0], n_cores), 1.0
        for _ in range(_MIXED_TICKS - 1):
            yield rng.uniform(-1, 1, n_cores), 1.0
        if traffic.network.link_peaks.max() >= buffer:
            for number in range(
                min(_CROWDED_TICKS, int(_CROWDED_PACKETS / (1 + packets[0].sum())))
            ):
                speed = rng.uniform(-1, 1, n_cores) if number % 2 else -1.0
                yield speed, rng.uniform(0.3, 1, n_cores) if number % 4 < 2 else 1.0


class Plan(DryRuns):
    """With hard ticks at the planned rates, and every live value changing in every tick."""

    def __init__(self, image: Image) -> None:
        self.host = plan_host(image)
        self.paths = HostPaths(image.target, image.placement.machine)
        self.host_seconds = self.paths.seconds(self.host.live_bits)
        """That the host's links take for a tick's values."""
        dt = image.host.dt
        self.host_packets = self.paths.packets(
            self.host.live_bits * dt / max(self.host_seconds, dt)
        )
        usual, is_spike = image.planned_packets(), image.program.sends.is_spike
        spikes = np.maximum(usual[is_spike].sum(), 1e-30)
        more = Spread(spikes, spikes, spikes, np.array(np.inf)).hard() / spikes
        hard = np.minimum(usual * np.where(is_spike, more, 1), np.ceil(usual) + (usual > 1))
        packets = np.stack([usual, hard] if is_spike.any() else [usual])
        demand = Demand(packets, planned_work(image), self.host_packets)
        super().__init__(image, demand, self.host, self.paths)


_known: dict[int, tuple[list[object], Target, dict]] = {}


def planned(image: Image) -> Plan:
    """An image that differs only in its inputs shares the dry runs of the one that it came from."""
    plan, key = Plan(image), id(image.program)
    parts = [image.placement, image.loads, image.host.edges, image.boundary]
    if key not in _known:
        weakref.finalize(image.program, _known.pop, key, None)
    else:
        known_parts, target, needs = _known[key]
        if target == image.target and all(a is b for a, b in zip(parts, known_parts, strict=True)):
            plan._needs = needs
    _known[key] = parts, image.target, plan._needs
    return plan


def _whole(packets: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each is rounded up or down at random, and the total stays as it is."""
    whole, order = np.floor(packets).astype(np.int64), rng.permutation(np.flatnonzero(packets % 1))
    running = np.floor(rng.random() + np.cumsum(packets[order] % 1)).astype(np.int64)
    whole[order] += np.diff(running, prepend=0)
    return whole


def _as_rehearsed(target: Target, seconds: float) -> Target:
    """With less room in its links, and with what fails within that time failed from the start."""
    failed = {
        name: tuple((*part[:3], 0.0) for part in getattr(target.faults, name) if part[3] < seconds)
        for name in ("failing_links", "failing_cores")
    }
    buffers = {
        name: math.ceil(_USABLE_BUFFER * size) for name, size in target.link if "buffer" in name
    }
    link, faults = target.link.model_copy(update=buffers), target.faults.model_copy(update=failed)
    return target.model_copy(update={"link": link, "faults": faults})
