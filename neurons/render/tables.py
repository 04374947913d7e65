"""A function of one integer, as a table to interpolate in.

The argument's magnitude falls into an octave, and each octave is cut into as many equal steps as
the function's bends call for. A table starts with a *head* for each octave, first those of x + 1
for x >= 0 and then those of -x. A head is the place of its first entry, times 32, plus the bits
that number its steps.
"""

from collections.abc import Callable, Sequence

import numpy as np

OCTAVES = 32
HEADS = 2 * OCTAVES
LARGEST_ENTRY = 2**30 - 1
_MOST_STEP_BITS = 9
_TOLERANCE = 2.0**-19  # of a value, or of a share of the largest usual one
_SHARE, _UNUSUAL = 2.0**-4, 2.0**-7  # the latter weighs errors where no argument was seen

Function = Callable[[np.ndarray], np.ndarray]


def sample(function: Function, low: int, high: int) -> tuple[np.ndarray, np.ndarray]:
    """Arguments and values, by head, at twice the most steps. NaN is taken as 0."""
    steps = np.linspace(1, 2, 2 ** (_MOST_STEP_BITS + 1) + 1)
    sizes = np.ldexp(steps, np.arange(OCTAVES)[:, None])
    x = np.concatenate([sizes - 1, -sizes])
    # The octaves at the ends are whole, so that no step has a corner in it.
    is_used = ((x.max(axis=1) >= low) & (x.min(axis=1) <= high))[:, None]
    with np.errstate(all="ignore"):
        at = np.where(is_used, x, x.clip(low, high))
        y = function(at) + 0 * at
        for nudged in at + 2.0**-8, at.clip(low, high):  # as for x / x at 0, and past a log's end
            y = np.where(np.isnan(y), function(nudged), y)
    return x, np.where(np.isnan(y), 0, y)


def tabulate(x: np.ndarray, y: np.ndarray, usual: tuple[float, float], room: int) -> list[int]:
    """From `sample`'s values, scaled to integers. It takes up to `room` words."""
    y = y.clip(-LARGEST_ENTRY, LARGEST_ENTRY)
    is_usual = (x >= usual[0]) & (x <= usual[1])
    floor = max(_SHARE * np.abs(y[is_usual]).max(initial=0), 0.25 / _TOLERANCE)
    weight = np.where(is_usual, 1, _UNUSUAL) / (np.abs(y) + floor)
    weight *= np.abs(y) < LARGEST_ENTRY / 2  # the corner at the limit is not worth following
    errors = np.column_stack([_errors(y, weight, bits) for bits in range(_MOST_STEP_BITS + 1)])
    # An octave needs no more steps than it has integers.
    errors[np.arange(_MOST_STEP_BITS + 1) >= np.tile(np.arange(OCTAVES), 2).clip(0, 9)[:, None]] = 0

    bits, every = np.zeros(HEADS, np.int64), np.arange(HEADS)
    is_flat = np.ptp(np.rint(y), axis=1) == 0
    room -= HEADS + 2 * np.count_nonzero(np.diff(is_flat, prepend=False)) + (~is_flat).sum() + 4
    while (left := errors[every, bits] * (2**bits <= room)).max() > _TOLERANCE:
        worst = int(left.argmax())
        room -= 2 ** bits[worst]
        bits[worst] += 1

    heads: list[int] = []
    entries: list[int] = []
    for own, own_bits in zip(np.rint(y).astype(np.int64), bits.tolist(), strict=True):
        knots = own[:: (len(own) - 1) >> own_bits].tolist()
        shared = next(n for n in (2, 1, 0) if entries[len(entries) - n :] == knots[:n])
        heads.append((HEADS + len(entries) - shared) * 32 + own_bits)
        entries += knots[shared:]
    return heads + entries


def _errors(y: np.ndarray, weight: np.ndarray, bits: int) -> np.ndarray:
    stride = (y.shape[1] - 1) >> bits
    knot, between = np.divmod(np.arange(y.shape[1] - 1), stride)
    left, right = y[:, knot * stride], y[:, (knot + 1) * stride]
    return (np.abs(left + (right - left) * between / stride - y[:, :-1]) * weight[:, :-1]).max(
        axis=1
    )


def bounds(words: Sequence[int], start: int) -> tuple[int, int]:
    """Of the table that starts there. Raises ValueError if a head leads out of the words."""
    heads = words[start : start + HEADS]
    end = start + max(head // 32 + (1 << head % 32) for head in heads) + 1
    entries = words[start + HEADS : end]
    is_sound = len(heads) == HEADS and min(heads) >= 32 * HEADS and end <= len(words)
    if not (is_sound and max(map(abs, entries)) <= LARGEST_ENTRY):
        raise ValueError("a neuron model's step has a damaged table")
    return min(entries), max(entries)
