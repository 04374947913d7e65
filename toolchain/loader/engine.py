"""Run an image's host here and its cores on a board."""

from collections import Counter
from contextlib import ExitStack
from dataclasses import replace
from typing import NoReturn

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress, silent
from spikeloom.emulator.ahead import InputsAhead
from spikeloom.emulator.arm.watching import Streams
from spikeloom.emulator.counters import Counters, OnBoard
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating.engine import OWN_HOST
from spikeloom.emulator.naming import core_name
from spikeloom.emulator.options import RunOptions
from spikeloom.emulator.stages import Step
from spikeloom.jobs.ports import is_live
from spikeloom.loader.application import Application
from spikeloom.loader.link import Link
from spikeloom.mapper.ir import flow
from spikeloom.mapper.ir.host import Host
from spikeloom.mapper.ir.image import Image
from spikeloom.neurons.model import Role


class BoardEngine(FixedEngine):
    """The emulator runs beside the board, but all that the host hears or records is the board's.

    That gives the figures which silicon does not count. It is also the only way to see that a
    packet came late, since then the two part.
    """

    def __init__(self, image: Image, seed: int, options: RunOptions) -> None:
        super().__init__(image, seed, options)
        watched = (monitor.signals for monitor in image.neurons.monitors)
        self._outputs = ragged.join([image.boundary.from_machine, *watched], np.int32)
        self._ahead = _inputs_ahead(image, self._outputs)
        self._first_difference: int | None = None
        self._end, self._is_loaded = 0, False
        self._last: Counters | None = None
        with ExitStack() as held:
            self._link = held.enter_context(Link(options.board or ""))
            scale = options.time_scale * image.host.time_scale
            self._application = Application(self._link, image, scale)
            held.callback(self._application.free)
            self._held = held.pop_all()

    def __reduce__(self) -> NoReturn:
        raise InputError("A run on a board cannot be copied.")

    def run(self, ticks: int, progress: Progress = silent, work: str = "Running") -> None:
        """Whatever breaks into it frees the board, and the run cannot go on after that."""
        if self._last:
            raise InputError("The board has been freed, so this run cannot go on. Reset it.")
        self._end = self.n_ticks + ticks
        try:
            if not self._is_loaded:
                self._application.load(progress)
                self._streams = Streams(self.image, self._application.streams)
                self._is_loaded = True
            super().run(ticks, progress, work)
        except BaseException:
            self._last = super().counters()
            self._held.close()
            raise

    def close(self) -> None:
        with self._held:
            self._last = self.counters()

    def counters(self) -> Counters:
        counters, image, application = super().counters(), self.image, self._application
        if self._last or not self._is_loaded:
            return self._last or counters
        dropped = {f"the router of chip {xy}": n for xy, n in application.dropped_packets().items()}
        overruns, saturations = np.zeros_like(counters.overrun_ticks), Counter[str]()
        labels, names = image.neurons.populations.label, image.host.labels
        for label in labels[image.neurons.roles == Role.SOURCE]:  # which the host has rounded
            saturations[names[label]] = counters.saturations.get(names[label], 0)
        of_host, stray = set(saturations), 0
        for core, own in application.counters().items():
            dropped[f"the queue of {core_name(image, core)}"] = own.lost_packets
            overruns[core], stray = own.overruns, stray + own.stray_packets
            for population, count in own.saturations.items():
                name = names[labels[population]]
                saturations[name] += count * (name not in of_host)
        return replace(
            counters,
            overrun_ticks=overruns,
            saturations=dict(+saturations),
            dropped_packets=dict(+Counter(dropped)),
            stray_packets=stray,
            timeline=counters.timeline[:0],  # a board does not say when
            board=OnBoard(
                self._link.address,
                application.n_stretches,
                self._ahead is None,
                self._first_difference,
            ),
        )

    @property
    def learnt_weights(self) -> np.ndarray:
        if (cells := self.timing.cores.cells) and self._is_loaded and not self._last:
            self._application.read_plastic_weights(cells.tables.plastic.weight)
        return super().learnt_weights

    def _host_steps(self, host: Host, seed: int) -> list[Step]:
        steps = super()._host_steps(host, seed)
        return [*steps, self._exchange] if host.label == OWN_HOST else steps

    def _exchange(self, step: int) -> None:
        application, streams, values = self._application, self._streams, self._values
        if step == application.n_steps:
            inputs = self._next_inputs(min(self._end - step, application.longest_stretch))
            for number, row in enumerate(inputs, step):
                streams.play(number, row)
            application.run(len(inputs))
        emulated, heard = values[self._outputs], values[self.image.boundary.from_machine]
        streams.record(step, heard)
        values[self.image.boundary.from_machine] = heard
        for monitor in self.image.neurons.monitors:
            streams.watch(monitor, values, step)
        if self._first_difference is None and (values[self._outputs] != emulated).any():
            self._first_difference = step + 1

    def _next_inputs(self, most: int) -> np.ndarray:
        if self._ahead is None:
            return self.timing.cores.from_host[None]
        return self._ahead.take(most)


def _inputs_ahead(image: Image, outputs: np.ndarray) -> InputsAhead | None:
    """What works out the machine's inputs before their time, if they are all recorded."""
    graph, inputs = image.host, image.boundary.to_machine
    unknown = ragged.join([outputs, *(h.outputs for h in graph.hosts if is_live(h))], np.int32)
    everything = np.ones(len(graph.populations.size), bool)
    arcs = flow.edge_arcs(graph), flow.population_arcs(graph, everything)
    if flow.reached(graph, unknown, *arcs)[inputs].any():
        return None
    hosts = tuple(host for host in graph.hosts if not is_live(host))
    return InputsAhead(replace(graph, hosts=hosts), inputs)
