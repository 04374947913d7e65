"""sPyNNaker's `neo_convertor`: Neo's objects as tables of cell, time and any value."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from spikeloom.common.errors import InputError


def convert_spiketrains(spiketrains: Iterable[Any]) -> np.ndarray:
    rows = [(t.annotations["source_index"], time) for t in spiketrains for time in t.magnitude]
    return np.array(rows, float).reshape(-1, 2)


def convert_analog_signal(signal_array: Any, time_unit: Any = "ms") -> np.ndarray:
    indices = signal_array.array_annotations["channel_index"]
    times, cells = np.meshgrid(signal_array.times.rescale(time_unit).magnitude, indices)
    return np.column_stack([cells.flat, times.flat, signal_array.magnitude.T.flat])


def convert_data(data: Any, name: str, run: int = 0) -> np.ndarray:
    """One variable of a block, in the run that follows so many resets."""
    segment = data.segments[run]
    if name == "spikes":
        return convert_spiketrains(segment.spiketrains)
    if not (signals := segment.filter(name=name)):
        raise InputError(f"The data of '{data.name}' has no '{name}'.")
    return convert_analog_signal(signals[0])


def convert_spikes(neo: Any, run: int = 0) -> np.ndarray:
    return convert_data(neo, "spikes", run)


def convert_gsyn(gsyn_exc: Any, gsyn_inh: Any) -> np.ndarray:
    """With a column for each of the two."""
    up, down = convert_data(gsyn_exc, "gsyn_exc"), convert_data(gsyn_inh, "gsyn_inh")
    if not np.array_equal(up[:, :2], down[:, :2]):
        raise InputError("gsyn_exc and gsyn_inh must be of the same cells and times.")
    return np.column_stack([up, down[:, 2]])


def convert_data_list(data: Any, name: str, runs: Iterable[int] | None = None) -> list[np.ndarray]:
    chosen = range(len(data.segments)) if runs is None else runs
    return [convert_data(data, name, run) for run in chosen]


convert_v_list, convert_gsyn_exc_list, convert_gsyn_inh_list = (
    partial(convert_data_list, name=name) for name in ("v", "gsyn_exc", "gsyn_inh")
)


def count_spiketrains(spiketrains: Iterable[Any]) -> int:
    return sum(len(train) for train in spiketrains)


def count_spikes(neo: Any) -> int:
    return count_spiketrains(neo.segments[0].spiketrains)
