"""Instruction timing: cycle timing in which some cores, or all, run their real code."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np

from spikeloom.emulator.arm.loading import NO_PACKETS, LoadedCores
from spikeloom.emulator.arm.offers import Offers
from spikeloom.emulator.arm.processors import WAITING, CoreError
from spikeloom.emulator.arm.selection import select_cores
from spikeloom.emulator.arm.state import PACKET
from spikeloom.emulator.arm.watching import Streams
from spikeloom.emulator.counters import CodeProfile, Counters
from spikeloom.emulator.cycle import receivers as R
from spikeloom.emulator.cycle.senders import Plan
from spikeloom.emulator.cycle.timing import CycleTiming
from spikeloom.emulator.fixed.cores import Cores
from spikeloom.emulator.options import RunOptions
from spikeloom.emulator.stages import Step
from spikeloom.mapper.backend.memory import RECORDERS, SOURCES, WORKERS
from spikeloom.mapper.backend.workloads import share_memory
from spikeloom.mapper.ir.image import Image

_BARRIER = "idle_for_peer"


class InstructionTiming(CycleTiming):
    """`Cores` still steps every core, since the prices depend on the spikes. But whatever a chosen
    core sends, records or shows to a monitor is replaced by what its code did.

    The host knows what the sources send only after the network has carried it, and wants the
    recorders' results before their tick. So the sources' code is run a tick late, with the network
    using the times of the tick before, unless they look ahead. The recorders' code is run a tick
    early.
    """

    def __init__(self, image: Image, options: RunOptions) -> None:
        self._chosen = chosen = select_cores(image, options.cores)
        self._loaded = loaded = LoadedCores(image, chosen, options.time_scale)
        self._streams, self._played = Streams(image, loaded.streams), NO_PACKETS
        self._n_played, self._is_short = 0, image.short_sends()
        super().__init__(image, options)
        self._offers = Offers(image, chosen, self.traffic.tick_length)
        number = np.full(image.program.n_cores, -1)
        number[chosen] = np.arange(len(chosen))
        self._listener = number[image.program.rows.core]
        kind = np.append(loaded.kind, -1)
        self._row_kind, self._send_kind = (
            kind[self._listener],
            kind[number[image.program.sends.core]],
        )
        self._sent: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # packets and sends, by kind
        self._amend = self._follow_code

        self._steady = np.sum(list(image.loads.cycles.values()), axis=0)[chosen]
        self._n_counted, self._profile = 0, np.zeros_like(loaded.processors.profile)
        self._priced, self._peak_priced, self._peak_counted = np.zeros((3, len(chosen)))
        loaded.run_tick(WORKERS, 0)
        loaded.run_tick(RECORDERS, 0)
        loaded.processors.profile[:] = 0
        loaded.run_tick(RECORDERS, 1)

    def corrections(self, values: np.ndarray) -> list[Step]:
        return [partial(self._streams.watch, m, values) for m in self._image.neurons.monitors]

    def counters(self) -> Counters:
        counters, loaded = super().counters(), self._loaded
        names, means = loaded.processors.function_names, self._profile / max(self._n_counted, 1)
        means[:, [name.startswith(WAITING) for name in names]] = 0
        profile = CodeProfile(
            cores=self._chosen,
            counted=means.sum(axis=1),
            priced=self._priced / max(self._n_counted, 1),
            by_function=[{names[i]: row[i] for i in np.argsort(-row) if row[i]} for row in means],
            instructions=int(loaded.processors.cores["instructions"].sum()),
        )
        # Dry runs must not find a margin that only the prices have.
        hardest, decoding = counters.hardest, counters.hardest.work.decoding.copy()
        decoding[self._chosen] += (self._peak_counted - self._peak_priced).clip(0)
        dropped = dict(counters.dropped_packets)
        for core, own in enumerate(loaded.counters()):
            if lost := own.lost_packets + own.stray_packets:
                dropped[f"the code of {loaded.name(core)}"] = lost
        return replace(
            counters,
            profile=profile,
            hardest=replace(hardest, work=hardest.work._replace(decoding=decoding)),
            dropped_packets=dropped,
            saturations=self._saturations(counters.saturations),
        )

    def _checks(self) -> tuple[list[Step], list[Step], list[Step]]:
        return [self._run_sources], [self._run_workers], [self._run_recorders]

    def _run_sources(self, step: int) -> None:
        packets = self._played if self._ahead else self._play(self.cores.from_host)
        self._post(SOURCES, packets, self._outboxes[step % len(self._outboxes)])

    def _run_workers(self, step: int) -> None:
        packets = self._loaded.run_tick(WORKERS, step + 1, self._due(WORKERS, step))
        self._post(WORKERS, packets, self.cores.outbox)

    def _look_ahead(self, _: int = 0) -> None:
        super()._look_ahead()
        if self._ahead:
            self._played = self._play(self._coming)

    def _play(self, from_host: np.ndarray) -> np.ndarray:
        self._streams.play(self._n_played, from_host)
        self._n_played += 1
        return self._loaded.run_tick(SOURCES, self._n_played - 1)

    def _run_recorders(self, step: int) -> None:
        self._loaded.run_tick(RECORDERS, step + 2, self._due(RECORDERS, step + 1))
        self._streams.record(step, self.cores.to_host)

    def _due(self, kind: int, tick: int) -> np.ndarray:
        """The packets that the network brought to the cores of a kind in that tick, its latest."""
        arrivals = self._arrivals[self._row_kind[self._arrivals[:, R.ARRIVAL_ROW]] == kind]
        if not len(arrivals):
            return NO_PACKETS
        sends, send = self._image.program.sends, arrivals[:, R.ARRIVAL_SEND]
        sent_in = (tick - arrivals[:, R.ARRIVAL_AGE]) % len(self._outboxes)
        packets = np.zeros(len(arrivals), PACKET)
        packets["core"], packets["key"] = (
            self._listener[arrivals[:, R.ARRIVAL_ROW]],
            sends.key[send],
        )
        payloads = self._outboxes[sent_in, sends.output[send]] * ~self._is_short[send]
        packets["payload"] = payloads.astype(np.uint32)
        return packets[np.argsort(packets["core"], kind="stable")]

    def _post(self, kind: int, packets: np.ndarray, outbox: np.ndarray) -> None:
        """Put what the cores of a kind have sent in an outbox."""
        sends, own = self._image.program.sends, np.flatnonzero(self._send_kind == kind)
        send = self._offers.sends_of(packets, self._loaded.name)
        self._sent[kind] = packets, send
        counts = np.bincount(send, minlength=len(sends.key))[own]
        if (wrong := (counts != 1) & ~sends.is_spike[own]).any():
            first = own[np.argmax(wrong)]
            name = self._loaded.name(int(np.searchsorted(self._chosen, sends.core[first])))
            raise CoreError(
                f"The code of {name} sent the value with the key {sends.key[first]:#010x} "
                f"{counts[np.argmax(wrong)]} times in one tick."
            )
        outbox[sends.output[own]] = counts
        is_value = packets["has_payload"] > 0
        outbox[sends.output[send[is_value]]] = packets["payload"][is_value].astype(np.int32)

    def _follow_code(self, priced: Plan, room: np.ndarray) -> Plan:
        image, chosen, processors = self._image, self._chosen, self._loaded.processors
        work = self.traffic.work(self.cores.cycles[Cores.DECODING])
        # A chip's cores share its SDRAM, which each one's own transfers know nothing of.
        seconds = share_memory(image.placement.chip, work.row_bytes) / image.target.chip.sdram_rate
        delay = (seconds * image.target.core.clock - work.receiving).clip(0)[chosen]
        if self._ahead:
            self._sent[SOURCES] = (
                self._played,
                self._offers.sends_of(self._played, self._loaded.name),
            )
        packets, sends = (np.concatenate(part) for part in zip(*self._sent.values(), strict=True))
        order = np.argsort(packets["core"], kind="stable")
        sent = packets[order], sends[order]
        plan = self._offers.plan(priced, self.traffic.n_ticks, room, sent, self._loaded, delay)

        at_barriers = processors.profile[:, [n == _BARRIER for n in processors.function_names]]
        plan.cycles[chosen] = self._loaded.work + at_barriers.sum(axis=1) + delay
        spikes = work.receiving + work.decoding + self.cores.cycles[Cores.SENDING]
        self._count(self._steady + spikes[chosen])
        return plan

    def _count(self, priced: np.ndarray) -> None:
        """The first tick is left out once there are others: little has reached the cores in it."""
        if self.traffic.n_ticks == 2:
            self._n_counted, self._profile[:], self._priced[:] = 0, 0, 0
        self._n_counted += 1
        self._priced += priced
        self._profile += self._loaded.processors.profile
        self._loaded.processors.profile[:] = 0
        np.maximum(self._peak_priced, priced, out=self._peak_priced)
        np.maximum(self._peak_counted, self._loaded.work, out=self._peak_counted)

    def _saturations(self, stepped: dict[str, int]) -> dict[str, int]:
        """The code's own counts, for the labels whose cores all run it. Sources count none."""
        image, counted = self._image, Counter[str]()
        labels, names = image.neurons.populations.label, image.host.labels
        for own in self._loaded.counters():
            for population, count in own.saturations.items():
                counted[names[labels[population]]] += count
        segment, core, _ = image.program.pieces()
        others = ~np.isin(core, self._chosen[self._loaded.kind != SOURCES])
        kept = {names[i] for i in labels[image.program.segments.population[segment[others]]]}
        found = {name: n for name, n in counted.items() if n and name not in kept}
        return found | {name: n for name, n in stepped.items() if name in kept}
