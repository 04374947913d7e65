"""A stretch of memory that is given out from its start, with a note of what each part is for."""

from collections import Counter

import numpy as np

from spikeloom.mapper.backend.arm968.records import RECORDS
from spikeloom.mapper.ir.words import WORD, whole_words


class Region:
    def __init__(self, start: int) -> None:
        self.start = self.end = start
        self.used = Counter[str]()
        """Bytes, by purpose."""
        self._contents: list[tuple[int, bytes]] = []

    def reserve(self, purpose: str, n_bytes: float) -> int:
        """Gives an address on a word, or 0 for nothing. What is never written holds zeros."""
        address, taken = self.end, whole_words(n_bytes)
        self.used.update({purpose: n_bytes, "padding": taken - n_bytes})
        self.end += taken
        return address if taken else 0

    def write(self, address: int, content: bytes | np.ndarray) -> None:
        if data := content if isinstance(content, bytes) else content.tobytes():
            self._contents.append((address - self.start, data))

    def add(self, purpose: str, content: np.ndarray) -> int:
        address = self.reserve(purpose, content.nbytes)
        self.write(address, content)
        return address

    def place(self, address: np.ndarray | int) -> np.ndarray | int:
        """The runtime's short form of an address."""
        return (address - self.start) // WORD

    def content(self, n_bytes: int | None = None) -> np.ndarray:
        """By default, as far as anything has been written."""
        written = max((offset + len(data) for offset, data in self._contents), default=0)
        content = bytearray(whole_words(written) if n_bytes is None else n_bytes)
        for offset, data in self._contents:
            content[offset : offset + len(data)] = data
        return np.frombuffer(content, np.uint8)


def records(name: str, count: int = 1, **fields: object) -> np.ndarray:
    """Some of the runtime's records, with zeros in the fields that are not given."""
    made = np.zeros(count, RECORDS[name])
    for field, value in fields.items():
        made[field] = value
    return made
