"""Read the cores' state for monitors, in the user's units."""

from functools import partial

import numpy as np

from spikeloom.common import ragged
from spikeloom.emulator.fixed.cell_cores import CellCores
from spikeloom.emulator.fixed.learning import Plasticity
from spikeloom.emulator.fixed.segments import SegmentTables
from spikeloom.emulator.monitor_units import is_shown_before_change, time_left, unit_of
from spikeloom.emulator.stages import Step, copying
from spikeloom.mapper.ir.cells import VARIABLES
from spikeloom.mapper.ir.graph import Monitor
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.neurons import FROM_RATES
from spikeloom.mapper.ir.quantised import LEARNT_BITS


class Monitors:
    def __init__(
        self, image: Image, tables: SegmentTables, plasticity: Plasticity, cells: CellCores | None
    ) -> None:
        self._image, self._tables, self._plasticity, self._cells = image, tables, plasticity, cells

    def step(self, monitor: Monitor, values: np.ndarray) -> Step:
        """What sets the monitor's signals in `values`, once a tick."""
        neurons, tables, p = self._image.neurons, self._tables, monitor.population
        if monitor.quantity in ("encoders", "delta"):
            return self._weights(monitor, values)
        if self._cells and monitor.quantity in VARIABLES:
            size = neurons.populations.size
            source, places = self._cells.tables.variable(monitor.quantity, size[:p].sum(), size[p])
            return copying(source, places, values, monitor.signals, unit_of(self._image, monitor))
        model = neurons.models[neurons.populations.model[p]]
        own, watched = self._places(p, tables.first), self._places(p, tables.watch_start)
        inner = tables.last_inner_activity if model.kind in FROM_RATES else tables.last_activity
        if monitor.quantity == "refractory_time":
            # Nengo's refractory time runs on below zero. No core needs that, so it is counted here.
            times = time_left(self._image, p, tables.refractory[own]) * (tables.refractory[own] > 0)
            return partial(self._count_down, monitor, values, times, own, inner[watched[0] :])
        source, places = {
            "output": (tables.last_activity, watched),
            "rate_out": (inner, watched),
            "input": (tables.last_current, watched),
            "adaptation": (tables.adaptation, own),
            "voltage": (tables.voltage, own),
        }[monitor.quantity]
        return copying(source, places, values, monitor.signals, unit_of(self._image, monitor))

    def _weights(self, monitor: Monitor, values: np.ndarray) -> Step:
        neurons, p = self._image.neurons, monitor.population
        start = (neurons.populations.n_encoders[:p] * (neurons.n_rules[:p] > 0)).sum()
        own = slice(start, start + len(monitor.signals))
        weights, deltas = self._plasticity.weights, self._plasticity.deltas
        weights, delta = weights[own], deltas[monitor.rule * len(weights) :][own]
        if is_shown_before_change(self._image, monitor):
            return partial(_before_change, weights, delta, values, monitor.signals)
        source = delta if monitor.quantity == "delta" else weights
        return copying(source, None, values, monitor.signals, unit_of(self._image, monitor))

    def _places(self, population: int, start: np.ndarray) -> np.ndarray:
        """Of its neurons, in a table where each segment's begin at `start`."""
        segments = self._image.program.segments
        own = np.flatnonzero(segments.population == population)
        own = own[np.argsort(segments.first[own])]
        return ragged.ranges(start[own], segments.size[own])

    def _count_down(
        self,
        monitor: Monitor,
        values: np.ndarray,
        times: np.ndarray,
        own: np.ndarray,
        spikes: np.ndarray,
        tick: int,
    ) -> None:
        fresh = time_left(self._image, monitor.population, self._tables.refractory[own])
        times[:] = np.where(spikes[: len(own)], fresh, times - self._image.host.dt)
        values[monitor.signals] = times


def _before_change(
    weights: np.ndarray, delta: np.ndarray, values: np.ndarray, signals: np.ndarray, tick: int
) -> None:
    values[signals] = (weights - delta) / 2.0**LEARNT_BITS
