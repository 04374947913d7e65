"""A minimal perfect hash, so that a core finds any key's row in the same few cycles.

A key times a multiplier gives its bucket and a position. Each bucket has a displacement, chosen
here, which moves the positions of its keys to entries that no other key has. See receive.c.
"""

from itertools import count
from typing import NamedTuple

import numpy as np

MOST_KEYS = 2**16
"""With more, a displacement of 16 bits could not reach every entry."""
_GOLDEN = 0x9E3779B1


class KeyTable(NamedTuple):
    multiplier: int
    displacement: np.ndarray  # by bucket
    entry: np.ndarray  # by key


def hash_keys(keys: np.ndarray, displacement_bits: int = 16) -> KeyTable:
    """The keys must differ. A displacement of under 32 bits stands for the top ones of a word."""
    shift = 32 - displacement_bits
    assert len(np.unique(keys)) == len(keys) <= 2**32 >> shift
    tables = (_with(keys.tolist(), pow(_GOLDEN, attempt, 2**32), shift) for attempt in count(1))
    return next(filter(None, tables))


def _with(keys: list[int], multiplier: int, shift: int) -> KeyTable | None:
    n = len(keys)
    buckets: list[list[tuple[int, int]]] = [[] for _ in keys]
    for number, key in enumerate(keys):
        bucket, position = divmod(key * multiplier % 2**32 * n, 2**32)
        buckets[bucket].append((number, position))
    displacement, entry = np.zeros((2, n), np.int64)
    free = set(range(n))
    for bucket in sorted(range(n), key=lambda bucket: -len(buckets[bucket])):
        if not buckets[bucket]:
            break
        numbers, positions = zip(*buckets[bucket], strict=True)
        for wanted in free if len(numbers) > 1 else [free.pop()]:
            # The least step that brings the first key to that entry.
            step = -((positions[0] + (-wanted << 32) // n) >> shift) % (2**32 >> shift)
            found = [(position + (step << shift)) % 2**32 * n >> 32 for position in positions]
            if len(numbers) == 1 or len(free.intersection(found)) == len(found):
                break
        else:
            return None
        free.difference_update(found)
        displacement[bucket], entry[list(numbers)] = step, found
    return KeyTable(multiplier, displacement, entry)
