"""Values that pass between a core and the host through rings of frames in SDRAM."""

from dataclasses import dataclass

import numpy as np

from spikeloom.mapper.backend.arm968.records import CONSTANTS
from spikeloom.mapper.ir.graph import RuleKind
from spikeloom.mapper.ir.quantised import Neurons
from spikeloom.mapper.ir.words import WORD, whole_words
from spikeloom.neurons.model import Role

STREAM_TICKS = 1024
"""The frames of a ring. One of 64-bit values has half as many."""
RECORDINGS = {"recorded": 32, "current": 32, "activity": 32, "spikes": 1, "weights": 64}
"""The bits of a value, in the order of a piece's rings. Those of its states follow."""


@dataclass(frozen=True)
class Stream:
    """A ring for the neurons from `first` of a population. Each step of the model has a frame."""

    quantity: str  # one of RECORDINGS, with spikes as "activity"; a state; "played" or "delta"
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
    output, fires_once = neurons.is_monitored("output"), neurons.fires_once
    return {
        "recorded": neurons.roles == Role.RECORDER,
        "current": neurons.is_monitored("input"),
        "activity": output & ~fires_once,
        "spikes": output & fires_once,
        "weights": neurons.is_monitored("encoders"),
    }


def watched_states(neurons: Neurons) -> np.ndarray:
    """By population, with a bit for each column."""
    flags = np.zeros(len(neurons.populations.size), np.int64)
    for monitor in neurons.monitors:
        if monitor.quantity in (states := neurons.model_of(monitor.population).states):
            flags[monitor.population] |= 1 << states.index(monitor.quantity)
    return flags


def watched_flags(neurons: Neurons) -> np.ndarray:
    """By population, for the runtime's `Piece.watched`."""
    flags = [
        mask * CONSTANTS[f"WATCH_{name.upper()}"] for name, mask in recordings(neurons).items()
    ]
    return sum(flags, watched_states(neurons) * CONSTANTS["WATCH_STATE"])


def n_rings(neurons: Neurons) -> np.ndarray:
    return np.bitwise_count(watched_flags(neurons)).astype(np.int64)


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
    values = [*_values(neurons), (32, neurons.roles == Role.SOURCE)]
    each = np.sum([n_frames(bits) * bits / 8 * count for bits, count in values], axis=0)
    return WORD * n_frames(1) * recordings(neurons)["spikes"], each


def _values(neurons: Neurons) -> list[tuple[int, np.ndarray]]:
    """The bits of each kind of recorded value, and by population how many a neuron has."""
    counts, dims = recordings(neurons), neurons.populations.dims
    counts["weights"] = dims * (counts["weights"] + n_deltas(neurons))
    states = 32, np.bitwise_count(watched_states(neurons)).astype(np.int64)
    return [*((RECORDINGS[name], count) for name, count in counts.items()), states]
