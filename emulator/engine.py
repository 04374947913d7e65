"""Run an image: the machine in integers, and the host beside it in floating point."""

from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.emulator.counters import Counters
from spikeloom.emulator.cycle.timing import CycleTiming
from spikeloom.emulator.cycle.traffic import TracedTick
from spikeloom.emulator.floating.engine import OWN_HOST, FloatEngine
from spikeloom.emulator.options import DEFAULT_RUN, RunOptions
from spikeloom.emulator.rendered import Restarts
from spikeloom.emulator.stages import Step, copying
from spikeloom.emulator.tick_timing import TickTiming
from spikeloom.mapper.ir.host import Host
from spikeloom.mapper.ir.image import Image


class FixedEngine(FloatEngine):
    """To the host's graph the whole machine is one more host, between its sources and recorders."""

    def __init__(self, image: Image, seed: int = 0, options: RunOptions = DEFAULT_RUN) -> None:
        self.image = image
        scale = options.time_scale * image.host.time_scale
        self.timing = _timing(image, replace(options, time_scale=scale))
        watched = [monitor.signals for monitor in image.neurons.monitors]
        outputs = ragged.join([image.boundary.from_machine, *watched], np.int32)
        machine = Host(OWN_HOST, image.boundary.to_machine, outputs)
        graph = replace(image.host, hosts=(*image.host.hosts, machine))
        super().__init__(graph, seed, options.threads)

    def reload_image(self, image: Image, restarts: Restarts) -> None:
        """Carry on with what `reload_cells` has made of the engine's image."""
        cores = self.timing.cores
        for old, new in cores.cells.reload(image, restarts) if cores.cells else ():
            self._runner.replace(old, new)

    @property
    def learnt_weights(self) -> np.ndarray:
        cells = self.timing.cores.cells
        return cells.learnt_weights if cells else np.zeros(0)

    def counters(self) -> Counters:
        return replace(self.timing.counters(), rounded_inputs=self.timing.cores.sources.spoilt())

    @property
    def traced_ticks(self) -> list[TracedTick]:
        return self.timing.traffic.trace if isinstance(self.timing, CycleTiming) else []

    def _host_steps(self, host: Host, seed: int) -> list[Step]:
        if host.label != OWN_HOST:
            return super()._host_steps(host, seed)
        cores, boundary, values = self.timing.cores, self.image.boundary, self._values
        # Weights are watched as this tick used them, and changes as the next one will.
        watching: dict[bool, list[Step]] = {False: [], True: []}
        for monitor in self.image.neurons.monitors:
            watching[monitor.quantity == "delta"].append(cores.monitors.step(monitor, values))
        return [
            copying(values, boundary.to_machine, cores.from_host, None),
            *self.timing.steps,
            copying(cores.to_host, None, values, boundary.from_machine),
            *(*watching[False], *cores.learning, *watching[True]),
            *(self.timing.corrections(values) if isinstance(self.timing, CycleTiming) else []),
        ]


def _timing(image: Image, options: RunOptions) -> TickTiming | CycleTiming:
    if options.timing == "tick" or not image.program.n_cores:
        return TickTiming(image, options)
    if options.timing == "cycle":
        return CycleTiming(image, options)
    from spikeloom.emulator.arm.timing import InstructionTiming  # only when it is asked for

    return InstructionTiming(image, options)
