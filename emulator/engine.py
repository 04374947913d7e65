"""Run an image: the machine in integers, and the host beside it in floating point."""

from dataclasses import replace

import numpy as np

from spikeloom.emulator.counters import Counters
from spikeloom.emulator.cycle.timing import CycleTiming
from spikeloom.emulator.cycle.traffic import TracedTick
from spikeloom.emulator.floating.engine import OWN_HOST, FloatEngine
from spikeloom.emulator.tick_timing import TickTiming
from spikeloom.mapper import ragged
from spikeloom.mapper.graph import Host
from spikeloom.mapper.image import Image


class FixedEngine(FloatEngine):
    """To the host's graph the whole machine is one more host, between its sources and recorders."""

    def __init__(
        self,
        image: Image,
        seed: int = 0,
        threads: int | None = None,
        timing: str = "tick",
        time_scale: float = 1.0,
        traced: range = range(0),
    ) -> None:
        """`time_scale` stretches the machine's tick. Cycle timing keeps all events of the ticks in
        `traced`, which count from 1."""
        self.image = image
        self.timing = (
            CycleTiming(image, threads, time_scale, traced)
            if timing == "cycle" and image.program.n_cores
            else TickTiming(image, threads, time_scale)
        )
        watched = [monitor.signals for monitor in image.neurons.monitors]
        outputs = ragged.join([image.boundary.from_machine, *watched], np.int32)
        machine = Host(OWN_HOST, image.boundary.to_machine, outputs, start=lambda rng: self._tick)
        graph = replace(image.host, hosts=(*image.host.hosts, machine))
        super().__init__(graph, seed, threads=1)

    def counters(self) -> Counters:
        return self.timing.counters()

    @property
    def traced_ticks(self) -> list[TracedTick]:
        return self.timing.traffic.trace if isinstance(self.timing, CycleTiming) else []

    def _tick(self, time: float, from_host: np.ndarray) -> np.ndarray:
        cores, monitors = self.timing.cores, self.image.neurons.monitors
        recorded = self.timing.step(from_host)
        # Weights are watched as this tick used them, and changes as the next one will.
        watched = [None if m.quantity == "delta" else cores.watch(m) for m in monitors]
        cores.learn()
        changes = (
            cores.watch(m) if w is None else w for m, w in zip(monitors, watched, strict=True)
        )
        return np.concatenate([recorded, *changes])
