"""An image as the files that a loader would copy to a SpiNNaker 1 machine.

docs/runtime.md describes them.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np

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
from spikeloom.mapper.backend.memory import CoreMemory, Stream
from spikeloom.mapper.backend.memory.chips import lay_out_chips, require_spinnaker1
from spikeloom.mapper.ir.image import Image
from spikeloom.targets.schema import Core

LOAD_MAP, FORMAT, VERSION = "load_map.json", "spikeloom-load-map", 2
_MONITORED = {"activity": "output", "weights": "encoders"}
UNTRIED = "No board has run these binaries. They have run only on Spikeloom's simulator."


def export_binaries(image: Image, folder: Path) -> list[Path]:
    """Nothing is written unless all the cores can be laid out. The load map comes last."""
    require_spinnaker1(image)
    check_writable(folder / LOAD_MAP)
    files: dict[str, bytes] = {}
    programs, names = core_programs(image, range(image.program.n_cores)), dict[bytes, str]()
    for own in programs:
        names.setdefault(own.code, f"programs/{len(names)}")
    features = {feature for own in contents_by_core(image) for feature in own.features}
    whole = build_runtime(Contents(tuple(step_numbers(image.neurons)[1]), tuple(sorted(features))))
    blocks, cores = lay_out_chips(image, image.host.time_scale), {}
    for block in blocks.values():
        for memory, copy in zip(block.cores, block.copies, strict=False):
            own, cores[memory.core] = programs[memory.core], _core(image, memory, files)
            cores[memory.core] |= {"program": _program(own, names[own.code], files), "copy": copy}
    load_map = {
        "format": FORMAT,
        "version": VERSION,
        "note": UNTRIED,
        "tick_seconds": image.host.tick,
        "program": _program(whole, "runtime", files)
        if len(whole.code) <= Core().itcm - KEPT_FREE
        else None,
        "routers": _routers(image, files),
        "cores": [core for _, core in sorted(cores.items())],
        "blocks": [
            dict(zip("xy", image.placement.machine.xy[chip].tolist(), strict=True))
            | {"address": block.start, "bytes": block.n_bytes, "orders": block.orders}
            for chip, block in blocks.items()
        ],
    }
    files[LOAD_MAP] = json.dumps(load_map, indent=1).encode() + b"\n"
    for name, content in files.items():
        with write_atomically(folder / name) as file:
            file.write(content)
    return [folder / name for name in files]


def _program(runtime: Runtime, name: str, files: dict[str, bytes]) -> dict[str, Any]:
    files |= {f"{name}.bin": runtime.code, f"{name}.elf": runtime.elf, f"{name}.aplx": runtime.aplx}
    places = {"address": CONSTANTS["ITCM_BASE"], "entry": runtime.entry}
    return {"file": f"{name}.bin", "aplx": f"{name}.aplx", **places}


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
    return {
        "x": x,
        "y": y,
        "core": number,
        "first_tick": memory.first_tick,
        "dtcm": region("dtcm", CONSTANTS["DTCM_BASE"], size, memory.data),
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
