"""What probes recorded, as NPZ or CSV files."""

import csv
import io
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.files import read_arrays, write_arrays, write_atomically
from spikeloom.io.spreadsheets import inert
from spikeloom.mapper.ir.graph import Graph, Probe

_SEPARATORS = {".csv": ",", ".tsv": "\t"}

Data = Sequence[np.ndarray]  # by probe


def save_probes(path: Path, graph: Graph, data: Data, ticks: int) -> None:
    """Each probe under its label, and the time of every tick under `t`: as NPZ, or a table."""
    if path.suffix.lower() in _SEPARATORS:
        _save_table(path, graph, data, ticks)
        return
    arrays = dict(zip(_probe_names(graph), data, strict=True))
    with write_atomically(path) as file:
        write_arrays(file, {"t": graph.dt * np.arange(1, ticks + 1), **arrays}, compress=True)


def load_probes(path: Path, graph: Graph) -> tuple[list[np.ndarray], int]:
    """What `save_probes` was given: each probe's samples, and the number of ticks."""
    if path.suffix.lower() in _SEPARATORS:
        raise InputError(f"{path} is a table. To draw a run's probes, save them as .npz.")
    try:
        arrays = read_arrays(path)
        times, *data = (arrays[name] for name in ("t", *_probe_names(graph)))
        for probe, samples in zip(graph.probes, data, strict=True):
            shape = len(probe_ticks(probe, len(times))), *probe.shape
            if samples.shape != shape or samples.dtype.kind != "fu"[probe.counts_spikes]:
                raise ValueError
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except (EOFError, KeyError, TypeError, ValueError, MemoryError, zipfile.BadZipFile, zlib.error):
        raise InputError(
            f"{path} is damaged, or does not hold this image's probes. Run again."
        ) from None
    return data, len(times)


def probe_ticks(probe: Probe, ticks: int) -> np.ndarray:
    """The ticks, counted from 1, at which a probe takes a sample in a run that long."""
    every = np.arange(1, ticks + 1)
    return every[every % probe.period < 1]


def _probe_names(graph: Graph) -> list[str]:
    taken = {"t": None}
    for probe in graph.probes:
        name = graph.labels[probe.label].replace("\0", "").replace("\\", "/")
        # Whoever unzips the file must not find a member outside the folder that they chose.
        name = "/".join(part.replace("..", "__") or "_" for part in name.split("/"))
        while name in taken:
            name += "_"
        taken[name] = None
    return list(taken)[1:]


def _save_table(path: Path, graph: Graph, data: Data, ticks: int) -> None:
    """A row for each tick at which any probe took a sample. The others' cells are empty there."""
    header, sampled = ["t"], [probe_ticks(probe, ticks) for probe in graph.probes]
    for probe in graph.probes:
        name, size = graph.labels[probe.label], len(probe.signals)
        header += [name] if size == 1 else [f"{name}[{column}]" for column in range(size)]
    with write_atomically(path) as file:
        text = io.TextIOWrapper(file, "utf-8", newline="")
        writer = csv.writer(text, delimiter=_SEPARATORS[path.suffix.lower()])
        writer.writerow(map(inert, header))
        done = [0] * len(data)
        for tick in np.unique(np.concatenate([[], *sampled])):
            row: list[object] = [f"{tick * graph.dt:.12g}"]
            for i, (samples, when) in enumerate(zip(data, sampled, strict=True)):
                is_due = done[i] < len(when) and when[done[i]] == tick
                width = len(graph.probes[i].signals)
                row += samples[done[i]].ravel().tolist() if is_due else [""] * width
                done[i] += is_due
            writer.writerow(row)
        text.detach()
