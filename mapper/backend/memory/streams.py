"""Values that pass between a core and the host through rings of frames in SDRAM."""

from dataclasses import dataclass

import numpy as np

from spikeloom.mapper.backend.arm968.records import CONSTANTS
from spikeloom.mapper.ir.graph import RuleKind
from spikeloom.mapper.ir.neurons import CELLS, FROM_RATES, SPIKE_SOURCES, Kind
from spikeloom.mapper.ir.quantised import Neurons
from spikeloom.mapper.ir.words import WORD, whole_words

STREAM_TICKS = 1024
"""The frames of a ring. One of 64-bit values has half as many."""
RECORDINGS = {  # the bits of a value, in the order of a piece's rings
    "recorded": 32,
    "current": 32,
    "inner_activity": 32,
    "activity": 32,
    "spikes": 1,
    "voltage": 32,
    "refractory": 32,
    "adaptation": 64,
    "weights": 64,
    "excitation": 32,
    "inhibition": 32,
    "recovery": 32,
}
_ONE_BIT = Kind.LIF, Kind.STEPPED, Kind.IZHIKEVICH, *(set(CELLS) - set(SPIKE_SOURCES))


@dataclass(frozen=True)
class Stream:
    """A ring for the neurons from `first` of a population. Each step of the model has a frame."""

    quantity: str  # one of RECORDINGS, with spikes as "activity"; or "played" or "delta"
    population: int
    first: int
    size: int
    n_values: int
    bits: int
    n_frames: int
    address: int
    rule: int = 0  # for "delta": which of the population's rules

    @property
    def frame_bytes(self) -> int:
        return whole_words(self.n_values * self.bits / 8)

    def frame_address(self, step: int) -> int:
        return self.address + step % self.n_frames * self.frame_bytes

    def decode(self, frame: np.ndarray) -> np.ndarray:
        """From bytes to integers."""
        if self.bits == 1:
            return np.unpackbits(frame, count=self.n_values, bitorder="little").astype(np.int64)
        return frame.view(f"<i{self.bits // 8}").astype(np.int64)


def n_frames(bits: int) -> int:
    return STREAM_TICKS * 32 // max(bits, 32)


def recordings(neurons: Neurons) -> dict[str, np.ndarray]:
    """For each of RECORDINGS, a mask of the populations that make it."""
    monitors = neurons.is_monitored
    inner = monitors("rate_out") | monitors("refractory_time")
    has_base, is_one_bit = np.isin(neurons.kinds, FROM_RATES), np.isin(neurons.kinds, _ONE_BIT)
    output = monitors("output") | inner & ~has_base
    return {
        "recorded": neurons.kinds == Kind.RECORDER,
        "current": monitors("input"),
        "inner_activity": inner & has_base,
        "activity": output & ~is_one_bit,
        "spikes": output & is_one_bit,
        "voltage": monitors("voltage"),
        "refractory": monitors("refractory_time"),
        "adaptation": monitors("adaptation"),
        "weights": monitors("encoders"),
        **{name: monitors(name) for name in ("excitation", "inhibition", "recovery")},
    }


def watched_flags(neurons: Neurons) -> np.ndarray:
    """By population, for the runtime's `Piece.watched`."""
    masks = recordings(neurons).items()
    return np.sum([mask * CONSTANTS[f"WATCH_{name.upper()}"] for name, mask in masks], axis=0)


def n_rings(neurons: Neurons) -> np.ndarray:
    return np.sum(list(recordings(neurons).values()), axis=0)


def recorded_deltas(neurons: Neurons) -> set[tuple[int, int]]:
    """Populations, and which of their rules. RLS's matrix is shown without its last change."""
    is_inverse = neurons.has_rule(RuleKind.INVERSE)
    return {
        (monitor.population, monitor.rule)
        for monitor in neurons.monitors
        if monitor.quantity == "delta"
        or (monitor.quantity == "encoders" and is_inverse[monitor.population])
    }


def n_deltas(neurons: Neurons) -> np.ndarray:
    recorded = np.array([population for population, _ in recorded_deltas(neurons)], np.int64)
    return np.bincount(recorded, minlength=len(neurons.populations.size))


def recorded_bits(neurons: Neurons) -> np.ndarray:
    """By population: of one neuron in a tick."""
    return np.sum([bits * count for bits, count in _values(neurons)], axis=0)


def ring_bytes(neurons: Neurons) -> tuple[np.ndarray, np.ndarray]:
    """By population: the most that a piece's frames are padded by, and the bytes of a neuron."""
    values = [*_values(neurons), (32, neurons.kinds == Kind.SOURCE)]
    each = np.sum([n_frames(bits) * bits / 8 * count for bits, count in values], axis=0)
    return WORD * n_frames(1) * recordings(neurons)["spikes"], each


def _values(neurons: Neurons) -> list[tuple[int, np.ndarray]]:
    """The bits of each kind of recorded value, and by population how many a neuron has."""
    counts, dims = recordings(neurons), neurons.populations.dims
    counts["weights"] = dims * (counts["weights"] + n_deltas(neurons))
    return [(RECORDINGS[name], count) for name, count in counts.items()]
