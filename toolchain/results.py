"""Keep the latest run's results beside the image that it ran."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, ValidationError

from spikeloom.mapper.graph import Graph
from spikeloom.mapper.storage import image_id
from spikeloom.mapper.storage.files import write_arrays, write_atomically
from spikeloom.reports.schema import Report, RunReport, VerificationReport
from spikeloom.targets.errors import InputError
from spikeloom.targets.text_files import read_text

VERSION = 1
RUN, VERIFICATION = "spikeloom-run.json", "spikeloom-verification.json"
FLOAT_PROBES, CHIP_PROBES = "spikeloom-float.npz", "spikeloom-chip.npz"


class _Stored(BaseModel):
    format: Literal["spikeloom-results"] = "spikeloom-results"
    version: int = VERSION
    image: str
    run: RunReport
    verification: VerificationReport | None = None


def save_results(folder: Path, report: Report) -> None:
    """A plain run does not replace a verification: each has its own file."""
    assert report.run is not None
    stored = _Stored(image=image_id(folder), run=report.run, verification=report.verification)
    with write_atomically(folder / (VERIFICATION if report.verification else RUN)) as file:
        file.write(stored.model_dump_json(indent=1).encode() + b"\n")
    if report.verification:
        (folder / RUN).unlink(missing_ok=True)


def load_results(folder: Path) -> Report:
    """The latest run and verification. Those of an image that has been replaced are passed over."""
    found = [_read(folder / name) for name in (RUN, VERIFICATION) if (folder / name).exists()]
    found = [stored for stored in found if stored.image == image_id(folder)]
    return Report(run=found[0].run, verification=found[-1].verification) if found else Report()


def save_probes(path: Path, graph: Graph, data: Sequence[np.ndarray], ticks: int) -> None:
    """An NPZ file with each probe under its label, and the time of every tick under `t`."""
    arrays = {"t": graph.dt * np.arange(1, ticks + 1)}
    for probe, samples in zip(graph.probes, data, strict=True):
        name = graph.labels[probe.label].replace("\0", "").replace("\\", "/")
        # Whoever unzips the file must not find a member outside the folder that they chose.
        name = "/".join(part.replace("..", "__") or "_" for part in name.split("/"))
        while name in arrays:
            name += "_"
        arrays[name] = samples
    with write_atomically(path) as file:
        write_arrays(file, arrays, compress=True)


def _read(path: Path) -> _Stored:
    text = read_text(path)
    try:
        content = json.loads(text)
        if not content["version"] > VERSION:
            return _Stored.model_validate(content)
    except (ValueError, ValidationError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged. Delete it, or run again.") from None
    raise InputError(f"{path} is of a newer format than this Spikeloom reads. Upgrade Spikeloom.")
