"""An image as the files that a loader would copy to a SpiNNaker 1 machine.

docs/runtime.md describes them.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.files import check_writable, write_atomically
from spikeloom.emulator.monitor_units import unit_of
from spikeloom.mapper.backend.arm968.build import Runtime, build_runtime, core_programs
from spikeloom.mapper.backend.arm968.programs import (
    KEPT_FREE,
    Contents,
    contents_by_core,
    step_numbers,
)
from spikeloom.mapper.backend.arm968.records import CONSTANTS
from spikeloom.mapper.backend.memory import CoreMemory, Stream, each_core
from spikeloom.mapper.ir.image import Image
from spikeloom.targets.schema import Chip, Core, Router

LOAD_MAP, FORMAT, VERSION = "load_map.json", "spikeloom-load-map", 2
_MONITORED = {"activity": "output", "weights": "encoders"}
UNTRIED = "No board has run these binaries. They have run only on Spikeloom's simulator."


def export_binaries(image: Image, folder: Path) -> list[Path]:
    """Nothing is written unless all the cores can be laid out. The load map comes last."""
    _require_spinnaker1(image)
    check_writable(folder / LOAD_MAP)
    files: dict[str, bytes] = {}
    programs, names = core_programs(image, range(image.program.n_cores)), dict[bytes, str]()
    for own in programs:
        names.setdefault(own.code, f"programs/{len(names)}")
    features = {feature for own in contents_by_core(image) for feature in own.features}
    whole = build_runtime(Contents(tuple(step_numbers(image.neurons)[1]), tuple(sorted(features))))
    load_map = {
        "format": FORMAT,
        "version": VERSION,
        "note": UNTRIED,
        "tick_seconds": image.host.tick,
        "program": _program(whole, "runtime", files)
        if len(whole.code) <= Core().itcm - KEPT_FREE
        else None,
        "routers": _routers(image, files),
        "cores": [
            _core(image, memory, files)
            | {"program": _program(programs[memory.core], names[programs[memory.core].code], files)}
            for memory in each_core(image, None, image.host.time_scale)
        ],
    }
    files[LOAD_MAP] = json.dumps(load_map, indent=1).encode() + b"\n"
    for name, content in files.items():
        with write_atomically(folder / name) as file:
            file.write(content)
    return [folder / name for name in files]


def _program(runtime: Runtime, name: str, files: dict[str, bytes]) -> dict[str, Any]:
    files |= {f"{name}.bin": runtime.code, f"{name}.elf": runtime.elf}
    return {"file": f"{name}.bin", "address": CONSTANTS["ITCM_BASE"], "entry": runtime.entry}


def _require_spinnaker1(image: Image) -> None:
    placement = image.placement
    limits = (
        ("bytes of DTCM on a core", image.target.core.dtcm, Core().dtcm),
        ("bytes of ITCM on a core", image.target.core.itcm, Core().itcm),
        ("cores on a chip", placement.number.max(initial=0) + 1, Chip().cores),
        ("entries in a router", np.diff(placement.tables.start).max(initial=0), Router().entries),
    )
    for what, used, most in limits:
        if used > most:
            raise InputError(
                f"The binaries are for SpiNNaker 1, which has {most:,} {what}. This image was "
                f"mapped for {image.target.name}, with {used:,}. Map it for spinnaker1."
            )


def _routers(image: Image, files: dict[str, bytes]) -> list[dict[str, Any]]:
    tables, routers = image.placement.tables, []
    entries = np.column_stack([tables.key, tables.mask, tables.route[:, 0]]).astype("<u4")
    for chip in np.flatnonzero(np.diff(tables.start)):
        own = entries[tables.start[chip] : tables.start[chip + 1]]
        x, y = image.placement.machine.xy[chip].tolist()
        routers.append({"x": x, "y": y, "file": f"routers/{x}_{y}.bin", "entries": len(own)})
        files[routers[-1]["file"]] = own.tobytes()
    return routers


def _core(image: Image, memory: CoreMemory, files: dict[str, bytes]) -> dict[str, Any]:
    placement = image.placement
    x, y = placement.machine.xy[placement.chip[memory.core]].tolist()
    number = int(placement.number[memory.core])

    def region(kind: str, address: int, size: int, content: np.ndarray) -> dict[str, Any]:
        name = f"cores/{x}_{y}_{number}.{kind}" if len(content) else None
        if name:
            files[name] = content.tobytes()
        used = {purpose: n for purpose, n in getattr(memory, f"{kind}_used").items() if n}
        return {"file": name, "address": address, "bytes": size, "bytes_by_purpose": used}

    size = round(sum(memory.dtcm_used.values()))
    data = memory.dtcm[: size - int(memory.dtcm_used["packet queue"])]
    return {
        "x": x,
        "y": y,
        "core": number,
        "first_tick": memory.first_tick,
        "dtcm": region("dtcm", CONSTANTS["DTCM_BASE"], size, data),
        "sdram": region("sdram", memory.sdram_address, memory.sdram_bytes, memory.sdram),
        "streams": [_stream(image, stream) for stream in memory.streams],
    }


def _stream(image: Image, stream: Stream) -> dict[str, Any]:
    return {
        "label": image.host.labels[image.neurons.populations.label[stream.population]],
        "quantity": stream.quantity,
        "first": stream.first,
        "values": stream.n_values,
        "bits": stream.bits,
        "unit": unit_of(image, stream.population, _MONITORED.get(stream.quantity, stream.quantity)),
        "address": stream.address,
        "frame_bytes": stream.frame_bytes,
        "frames": stream.n_frames,
    }
