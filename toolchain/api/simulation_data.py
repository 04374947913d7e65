"""`sim.data`."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy, deepcopy
from typing import Any, Self

import nengo
import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.emulator.probes import ProbeRecord
from spikeloom.mapper.frontends.nengo import Translation


class RawSamples(Sequence[np.ndarray]):
    """A probe's samples as Nengo's list of them, which Nengo GUI reads and then empties."""

    def __init__(self, record: ProbeRecord) -> None:
        self._record = record

    def __len__(self) -> int:
        return len(self._record.data)

    def __getitem__(self, index: Any) -> Any:
        samples = self._record.data[index].copy()
        return list(samples) if isinstance(index, slice) else samples

    def __delitem__(self, index: Any) -> None:
        if index != slice(None):
            raise InputError("A probe's samples can only be deleted all at once, with `[:]`.")
        self.clear()

    def clear(self) -> None:
        self._record.clear()


class SimulationData(Mapping[Any, Any]):
    """A probe gives what it has recorded. An ensemble or a connection gives its float parameters,
    as in Nengo. Those are built again when first asked for, so that a large model need not
    keep them."""

    def __init__(self, translation: Translation) -> None:
        self._specs, self._objects = translation.specs, translation.seeds
        self._probes = {probe: number for number, probe in enumerate(translation.probes)}
        self._records: Sequence[ProbeRecord] = ()
        self._built: dict[Any, Any] = {}
        self._copies: dict[Any, Any] = {}  # of the network's objects, in a deep copy

    def read_from(self, records: Sequence[ProbeRecord]) -> None:
        self._records = records

    @property
    def raw(self) -> dict[nengo.Probe, RawSamples]:
        return {probe: RawSamples(self._records[i]) for probe, i in self._probes.items()}

    def build_in_nengo(self, dt: float) -> nengo.builder.Model:
        network = next(iter(self._objects))  # it is seeded before its parts
        model = nengo.builder.Model(dt, label=f"{network}, dt={dt:f}")
        model.seeds.update(self._objects)
        model.build(network)
        return model

    def without_records(self, memo: dict[int, Any] | None = None) -> Self:
        """With the `memo` of a deep copy, both the network's objects and their copies are keys."""
        data = copy(self)
        data.read_from(())
        if memo is not None:
            data._copies = {}
            data = deepcopy(data, memo)
            keys = {key: key for key in self._objects} | self._copies
            data._copies = {key: memo[id(own)] for key, own in keys.items()}
        return data

    def __getitem__(self, key: Any) -> Any:
        key = self._copies.get(key, key)
        if key in self._probes:
            return self._records[self._probes[key]].data
        if key in self._specs:
            if key not in self._built:
                self._built[key] = self._specs[key].build()
            return self._built[key]
        if key in self._objects or isinstance(key, nengo.connection.LearningRule):
            return None
        raise KeyError(key)

    def __contains__(self, key: object) -> bool:
        return key in self._objects or key in self._copies

    def __iter__(self) -> Iterator[Any]:
        return iter(self._objects)

    def __len__(self) -> int:
        return len(self._objects)


class DataByName(Mapping[str, np.ndarray]):
    """What each Output and each layer of a NIR graph has recorded."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._records = names, dict[str, ProbeRecord]()

    def read_from(self, records: Sequence[ProbeRecord]) -> None:
        self._records = dict(zip(self._names, records, strict=True))

    def without_records(self, memo: dict[int, Any] | None = None) -> "DataByName":
        return DataByName(self._names)

    def __getitem__(self, name: str) -> np.ndarray:
        return self._records[name].data

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
