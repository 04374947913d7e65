"""Read the cores' state for monitors, in the user's units."""

from functools import partial

import numpy as np

from spikeloom.common import ragged
from spikeloom.emulator.fixed.learning import Plasticity
from spikeloom.emulator.fixed.segments import SegmentTables
from spikeloom.emulator.monitor_units import is_shown_before_change, unit_of
from spikeloom.emulator.stages import Step, copying
from spikeloom.mapper.ir.graph import Monitor
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.quantised import LEARNT_BITS


class Monitors:
    def __init__(self, image: Image, tables: SegmentTables, plasticity: Plasticity) -> None:
        self._image, self._tables, self._plasticity = image, tables, plasticity

    def step(self, monitor: Monitor, values: np.ndarray) -> Step:
        """What sets the monitor's signals in `values`, once a tick."""
        neurons, tables, p = self._image.neurons, self._tables, monitor.population
        if monitor.quantity in ("encoders", "delta"):
            return self._weights(monitor, values)
        if monitor.quantity in ("input", "output"):
            source = (
                tables.shared.current if monitor.quantity == "input" else tables.shared.activity
            )
            places = self._places(p, tables.watch_start)
        elif neurons.model_of(p).tuned:
            source, places = tables.voltage, self._places(p, tables.first)
        else:
            source, places = tables.shared.columns, neurons.places(p, monitor.quantity)
        unit = unit_of(self._image, p, monitor.quantity)
        return copying(source, places, values, monitor.signals, unit)

    def _weights(self, monitor: Monitor, values: np.ndarray) -> Step:
        neurons, p = self._image.neurons, monitor.population
        start = (neurons.populations.n_encoders[:p] * (neurons.n_rules[:p] > 0)).sum()
        own = slice(start, start + len(monitor.signals))
        weights, deltas = self._plasticity.weights, self._plasticity.deltas
        weights, delta = weights[own], deltas[monitor.rule * len(weights) :][own]
        if is_shown_before_change(self._image, monitor):
            return partial(_before_change, weights, delta, values, monitor.signals)
        source = delta if monitor.quantity == "delta" else weights
        return copying(source, None, values, monitor.signals, 2.0**-LEARNT_BITS)

    def _places(self, population: int, start: np.ndarray) -> np.ndarray:
        """Of its neurons, in a table where each segment's begin at `start`."""
        segments = self._image.program.segments
        own = np.flatnonzero(segments.population == population)
        own = own[np.argsort(segments.first[own])]
        return ragged.ranges(start[own], segments.size[own])


def _before_change(
    weights: np.ndarray, delta: np.ndarray, values: np.ndarray, signals: np.ndarray, tick: int
) -> None:
    values[signals] = (weights - delta) / 2.0**LEARNT_BITS
