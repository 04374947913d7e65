"""Round floats to integers with power-of-two scales, and count what that loses."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from spikeloom.common import ragged

LARGEST_INT32 = 2**31 - 1
LARGEST_SHIFT = 62


@dataclass
class Rounder:
    """The number formats, and a tally of losses by label."""

    state_bits: int
    fraction_bits: int
    zeroed: Counter[int] = field(default_factory=Counter)
    saturated: Counter[int] = field(default_factory=Counter)
    saturated_names: dict[int, set[str]] = field(default_factory=dict)  # of those parameters

    @property
    def one(self) -> int:
        return 1 << self.fraction_bits

    @property
    def largest_state(self) -> int:
        return (1 << (self.state_bits - 1)) - 1

    def note_saturated(self, labels: np.ndarray, name: str) -> None:
        _tally(self.saturated, labels)
        for label in np.unique(labels).tolist():
            self.saturated_names.setdefault(label, set()).add(name)

    def integers(
        self, values: np.ndarray, largest: np.ndarray | int, labels: np.ndarray, name: str = ""
    ) -> np.ndarray:
        """Round to nearest and saturate, as int64. `labels` has one for each value.

        `name` is the parameter's, as a report should give it.
        """
        rounded = np.rint(values)
        self.note_saturated(labels[np.abs(rounded) > largest], name or "neuron parameters")
        return np.clip(rounded, -largest, largest).astype(np.int64)

    def weights(
        self, values: np.ndarray, largest: np.ndarray | int, labels: np.ndarray, before: np.ndarray
    ) -> np.ndarray:
        """Like `integers`, and counts each that is zero now though it was not `before`."""
        result = self.integers(values, largest, labels, "weights")
        _tally(self.zeroed, labels[(result == 0) & (before != 0)])
        return result


def row_exponents(
    values: np.ndarray,
    counts: np.ndarray,
    bits: np.ndarray | int,
    largest_sum: float,
    largest_input: np.ndarray | float,
) -> np.ndarray:
    """For each row, the largest power of two by which it can be scaled before rounding.

    Its weights must fit in `bits`, and its dot product with any inputs must stay below
    `largest_sum`, so that no accumulator can wrap.
    """
    sizes = np.abs(values)
    peak = ragged.reduce_rows(np.maximum, sizes, counts)
    # Rounding at most doubles a weight: a half becomes one.
    total = 2 * ragged.reduce_rows(np.add, sizes * largest_input, counts)
    with np.errstate(divide="ignore", over="ignore"):
        room = np.minimum((2 ** (bits - 1) - 1) / peak, largest_sum / total)
    return np.frexp(np.minimum(room, 2.0**500))[1] - 1


def to_significant_bits(values: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """Round each value to a signed mantissa of `bits`, times a power of two of its own."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.rint(np.ldexp(mantissa, bits - 1)), exponent - (bits - 1))


def _tally(counter: Counter[int], labels: np.ndarray) -> None:
    counter.update(
        dict(zip(*(a.tolist() for a in np.unique(labels, return_counts=True)), strict=True))
    )
