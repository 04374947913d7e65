"""Results that can be looked up by a probe's label, or by the `nengo.Probe` itself."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from spikeloom.results.schema.verdict import ProbeResult


class Samples(dict[str, np.ndarray]):
    """Its keys are the labels."""

    def __init__(self, items: Iterable[tuple[str, np.ndarray]], labels: Mapping[Any, str]) -> None:
        super().__init__(items)
        self._labels = labels

    def __getitem__(self, probe: Any) -> np.ndarray:
        return super().__getitem__(self._labels.get(probe, probe))

    def __contains__(self, probe: Any) -> bool:
        return super().__contains__(self._labels.get(probe, probe))

    def get(self, probe: Any, default: Any = None) -> Any:
        return super().get(self._labels.get(probe, probe), default)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)  # a copy of a probe would be no key


class ProbeResults(list[ProbeResult]):
    def __init__(self, results: Iterable[ProbeResult], labels: Mapping[Any, str]) -> None:
        super().__init__(results)
        self._labels = labels

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, int | np.integer | slice):
            return super().__getitem__(key)
        return {result.label: result for result in self}[self._labels.get(key, key)]

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)
