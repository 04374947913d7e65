"""Round the host's values to states, and notice those that are too large or too fine for them."""

from typing import NamedTuple

import numpy as np

from spikeloom.common.compiler import stage
from spikeloom.emulator.counters import by_label
from spikeloom.emulator.fixed.segments import SENDING, SegmentTables
from spikeloom.emulator.stages import Stage, Turn
from spikeloom.mapper.ir.image import Image
from spikeloom.neurons.model import Role

LARGE_SHARE = 0.01
_FLOAT_NOISE = 2.0**-30  # of a last bit: below this lies what floats make of zero, as in sin(pi)


class _Tables(NamedTuple):
    values: np.ndarray  # this and the next six: by source, in the graph's order
    places: np.ndarray
    saturations: np.ndarray
    excess: np.ndarray  # of the errors so far over LARGE_SHARE of the sizes
    spoilt: np.ndarray
    segment: np.ndarray
    core: np.ndarray
    segments: SegmentTables


class Sources:
    def __init__(
        self, image: Image, tables: SegmentTables, segment: np.ndarray, places: np.ndarray
    ) -> None:
        populations, self._names = image.neurons.populations, image.host.labels
        self._labels = np.repeat(
            populations.label, populations.size * (image.neurons.roles == Role.SOURCE)
        )
        self.values, self.saturations, self._excess, self._spoilt = np.zeros((4, len(places)))
        counts = self.saturations, self._excess, self._spoilt
        neuron, cores = places - tables.output_start[segment], tables.n_cores[segment]
        core = tables.first_core[segment] + neuron * cores // tables.size[segment]
        own = _Tables(self.values, places, *counts, segment, core, tables)
        self.stages = [Stage(_play, own)] if len(places) else []

    def spoilt(self) -> dict[str, int]:
        """By connection, the values that lost a large share, of inputs that did so on the whole.

        Each is judged as a whole, over the run, since sines and long vectors have values near 0.
        """
        is_coarse = np.bincount(self._labels, self._excess)[self._labels] > 0
        return by_label(self._names, self._labels, self._spoilt * is_coarse)


@stage
def _play(t: _Tables, turn: Turn) -> None:
    s = t.segments
    one, largest = float(1 << s.point), float(s.largest)
    for i in range(len(t.values)):
        exact, place = t.values[i] * one, t.places[i]
        rounded = np.rint(exact)
        s.outbox[place] = min(max(rounded, -largest), largest)
        if rounded and s.sends_spikes[t.segment[i]]:
            s.spikes_sent[place] += 1
            s.fired[t.segment[i]] += 1
            s.cycles[SENDING, t.core[i]] += s.send_cycles[place]
        t.saturations[i] += not abs(rounded) <= largest
        error, allowed = abs(rounded - exact), LARGE_SHARE * abs(exact)
        t.excess[i] += error - allowed
        t.spoilt[i] += error > max(allowed, _FLOAT_NOISE)
