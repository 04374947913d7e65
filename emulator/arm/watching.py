"""What the host writes to the cores' streams and reads from them."""

from collections import defaultdict

import numpy as np

from spikeloom.emulator.arm.loading import Frames
from spikeloom.emulator.monitor_units import is_shown_before_change, unit_of
from spikeloom.mapper.ir.graph import Monitor
from spikeloom.mapper.ir.image import Image
from spikeloom.neurons.model import Role

_STREAMS = {"output": "activity", "input": "current", "encoders": "weights"}  # if not its own name


class Streams:
    """Each method touches only the values that belong to the cores with these streams."""

    def __init__(self, image: Image, streams: list[Frames]) -> None:
        self._image, formats = image, image.target.formats
        self._one, self._largest = 1 << formats.fraction_bits, 2 ** (formats.state_bits - 1) - 1
        self._streams: dict[tuple[str, int, int], list[Frames]] = defaultdict(list)
        for frames in streams:
            stream = frames.stream
            rule = stream.rule if stream.quantity == "delta" else 0
            self._streams[stream.quantity, stream.population, rule].append(frames)
        self._played = self._crossing(streams, "played", Role.SOURCE)
        self._recorded = self._crossing(streams, "recorded", Role.RECORDER)

    def play(self, step: int, from_host: np.ndarray) -> None:
        states = np.rint(from_host * self._one).clip(-self._largest, self._largest)
        for frames, places in self._played:
            frames.write(step, states[places])

    def record(self, step: int, to_host: np.ndarray) -> None:
        for frames, places in self._recorded:
            to_host[places] = frames.read(step) / self._one

    def watch(self, monitor: Monitor, values: np.ndarray, step: int) -> None:
        """Set the monitor's signals in `values`. To be called once in each step."""
        quantity = _STREAMS.get(monitor.quantity, monitor.quantity)
        parts = self._read(step, monitor, quantity)
        if is_shown_before_change(self._image, monitor):
            changes = self._read(step, monitor, "delta")
            parts = [(s, held - d) for (s, held), (_, d) in zip(parts, changes, strict=True)]
        for signals, integers in parts:
            values[signals] = integers * unit_of(self._image, monitor.population, monitor.quantity)

    def _read(
        self, step: int, monitor: Monitor, quantity: str
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each core's part of the population: its signals, and its integers."""
        population, parts = monitor.population, []
        width = len(monitor.signals) // self._image.neurons.populations.size[population]
        for frames in self._streams[quantity, population, monitor.rule * (quantity == "delta")]:
            signals = monitor.signals[frames.stream.first * width :][: frames.stream.n_values]
            parts.append((signals, frames.read(step)))
        return parts

    def _crossing(
        self, streams: list[Frames], quantity: str, kind: Role
    ) -> list[tuple[Frames, slice]]:
        """Each stream of a quantity, with its places among the values that cross that way."""
        neurons = self._image.neurons
        sizes = neurons.populations.size * (neurons.roles == kind)
        start, found = np.cumsum(sizes) - sizes, []
        for frames in streams:
            if frames.stream.quantity == quantity:
                first = start[frames.stream.population] + frames.stream.first
                found.append((frames, slice(first, first + frames.stream.size)))
        return found
