"""sPyNNaker's panel for PyNN's `Figure`."""

from typing import Any

import numpy as np
from pyNN.utility.plotting import Panel, handle_options

from spikeloom.common.errors import InputError
from spikeloom.pynn.spinnaker.tables import convert_analog_signal, convert_spiketrains


class SpynnakerPanel(Panel):
    """Draws spikes as a raster, and a signal as a map of colours by cell and time."""

    def plot(self, axes: Any) -> None:
        for data, label, own in zip(
            self.data, self.data_labels, self.line_properties, strict=False
        ):
            options = {"xticks": True, "yticks": True, "xlabel": "Time (ms)"} | own | self.options
            table = _as_table(data, options.pop("name", None), options.pop("run", 0))
            handle_options(axes, options)
            axes.set_ylabel(axes.get_ylabel() or "Neuron index")
            axes.set_title(label or "", loc="right")
            if table.shape[1] == 2:
                axes.plot(table[:, 1], table[:, 0], ".", **options)
            else:
                cells, times = np.unique(table[:, 0]), np.unique(table[:, 1])
                values = table[np.lexsort(table[:, 1::-1].T), 2].reshape(len(cells), -1)
                beside = axes.inset_axes((1.01, 0, 0.02, 1))  # so that all panels keep one width
                axes.figure.colorbar(axes.pcolormesh(times, cells, values), cax=beside)


def _as_table(data: Any, name: str | None, run: int) -> np.ndarray:
    if hasattr(data, "segments"):
        data = data.segments[run]
    if hasattr(data, "analogsignals"):
        held = {signal.name: signal for signal in data.analogsignals}
        held |= {"spikes": data.spiketrains} if len(data.spiketrains) else {}
        if name not in held and (name or len(held) != 1):
            raise InputError(f"Give the panel a name, which must be one of {list(held)}.")
        data = held[name or next(iter(held))]
    if isinstance(data, list) and len(data) == 1 and np.ndim(data[0]) == 2:  # from `filter`
        data = data[0]
    if hasattr(data, "sampling_period"):
        return convert_analog_signal(data)
    return data if isinstance(data, np.ndarray) else convert_spiketrains(data)
