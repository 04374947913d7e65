"""Compile and link the cores' programs, with the C compiler of the `ziglang` package."""

import hashlib
import io
import os
import struct
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata, util
from pathlib import Path
from typing import Any

import numpy as np

from spikeloom.common.cpus import usable_cpus
from spikeloom.common.errors import CapacityError, InputError
from spikeloom.common.files import cache_folder, write_atomically
from spikeloom.mapper.backend.arm968.programs import (
    FEATURES,
    KEPT_FREE,
    Contents,
    contents_by_core,
    step_code,
)
from spikeloom.mapper.backend.arm968.records import CONSTANTS, RECORDS, SOURCES
from spikeloom.mapper.ir.image import Image

_FLAGS = (
    *("-target", "arm-freestanding-eabi", "-mcpu=arm968e_s", "-marm", "-O2", "-g0"),
    *("-ffreestanding", "-fno-builtin", "-fwrapv", "-fno-strict-aliasing", "-fno-unroll-loops"),
    *("-fomit-frame-pointer", "-fno-sanitize=all", "-fno-stack-protector", "-fno-PIC"),
    *("-fno-unwind-tables", "-ffunction-sections", "-Wall", "-Werror", "-Wno-unused"),
)
_DIGEST_BYTES = 32


@dataclass(frozen=True)
class Runtime:
    code: bytes  # for ITCM, from address 0
    entry: int
    functions: dict[str, tuple[int, int]]  # the address and the bytes of each
    elf: bytes

    @property
    def aplx(self) -> bytes:
        """For a monitor to load: copy the code, clear the runtime's part of DTCM, and start."""
        code = self.code + bytes(-len(self.code) % 32)
        copy = 2, CONSTANTS["ITCM_BASE"], 48, len(code)
        fill = 3, CONSTANTS["DTCM_BASE"], CONSTANTS["RUNTIME_BYTES"], 0
        return struct.pack("<12I", *copy, *fill, 4, self.functions["guest_start"][0], 0, 0) + code


def has_compiler() -> bool:
    return all(util.find_spec(name) for name in ("ziglang", "elftools"))


def require_compiler() -> None:
    if not has_compiler():
        raise InputError(
            "Compiling the cores' program needs the ziglang and pyelftools packages. "
            "In Spikeloom's folder, install them with: pip install '.[arm]'"
        )


def core_programs(image: Image, cores: Sequence[int] | np.ndarray) -> list[Runtime]:
    """In their lists of functions, a rendered step has the name of its model."""
    contents, room = contents_by_core(image), image.target.core.itcm - KEPT_FREE
    steps = {step_code(model): model for model in image.neurons.models}
    names = {code.function: f"step_{model.name}" for code, model in steps.items() if code.source}
    programs: dict[Contents, Runtime] = {}
    for own in dict.fromkeys(contents[core] for core in cores):
        made = build_runtime(own)
        if len(made.code) > room:
            remedy = "Map the model again, or raise core.itcm."
            raise CapacityError("A core's program", "bytes of code", len(made.code), room, remedy)
        functions: dict[str, tuple[int, int]] = {}
        for name, place in made.functions.items():
            functions[name if names.get(name, name) in functions else names.get(name, name)] = place
        programs[own] = replace(made, functions=functions)
    return [programs[contents[core]] for core in cores]


@cache
def build_runtime(contents: Contents) -> Runtime:
    require_compiler()
    return _read_elf(_cached(repr(contents), lambda folder: _link(contents, folder)))


def _link(contents: Contents, folder: Path) -> bytes:
    """The linker drops all that neither the start nor the list of steps leads to."""
    lacking = FEATURES.keys() - contents.features
    files = [path for path in _sources("S", "c") if path.stem not in lacking]
    sources = [(path.read_text("utf-8"), path.suffix) for path in files]
    sources += [(step.source, ".c") for step in contents.steps if step and step.source]
    with ThreadPoolExecutor(usable_cpus()) as pool:
        objects = list(pool.map(lambda one: _compile(*one), [*sources, (_offset_checks(), ".c")]))
    for number, content in enumerate(objects):
        (folder / f"{number}.o").write_bytes(content)
    listed = (f"LONG({step.function if step else 0});\n" for step in contents.steps)
    (folder / "steps.ld").write_text("".join(listed), "utf-8")
    _zig(
        folder,
        *("ld.lld", "-n", "--gc-sections", "-T", SOURCES / "runtime.ld", "-o", "runtime.elf"),
        *(
            f"--defsym={name}=left_out"
            for feature in sorted(lacking)
            for name in FEATURES[feature][1]
        ),
        *(f"{number}.o" for number in range(len(objects))),
    )
    return (folder / "runtime.elf").read_bytes()


def _compile(source: str, ending: str) -> bytes:
    def compile_in(folder: Path) -> bytes:
        (folder / f"part{ending}").write_text(source, "utf-8")
        _zig(folder, "cc", *_FLAGS, f"-I{SOURCES}", "-c", f"part{ending}", "-o", "part.o")
        return (folder / "part.o").read_bytes()

    return _cached(source, compile_in)


def _cached(description: str, make: Callable[[Path], bytes]) -> bytes:
    """The cache only saves time, so one that is damaged or cannot be written does no harm."""
    digest = hashlib.sha256(_tools() + description.encode())
    cached = cache_folder() / "runtime" / digest.hexdigest()[:24]
    with suppress(OSError):
        content = cached.read_bytes()
        if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
            return content[_DIGEST_BYTES:]
    with tempfile.TemporaryDirectory() as folder:
        made = make(Path(folder))
    with suppress(InputError), write_atomically(cached) as file:
        file.write(hashlib.sha256(made).digest() + made)
    return made


@cache
def _tools() -> bytes:
    digest = hashlib.sha256(f"{metadata.version('ziglang')} {_FLAGS}".encode())
    for path in _sources("c", "h", "S", "ld"):
        digest.update(path.read_bytes())
    return digest.digest()


def _sources(*endings: str) -> list[Path]:
    return sorted(path for ending in endings for path in SOURCES.glob(f"*.{ending}"))


def _zig(folder: Path, *arguments: str | Path) -> None:
    caches = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), str(folder / "cache"))
    done = subprocess.run(
        [sys.executable, "-m", "ziglang", *arguments],
        cwd=folder,
        env=os.environ | caches,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        raise InputError(f"ziglang could not build the cores' program:\n{done.stderr.strip()}")


def _offset_checks() -> str:
    """C that compiles only if the records are laid out as the mapper writes them."""
    claims = [f"sizeof({name}) == {record.itemsize}" for name, record in RECORDS.items()]
    claims += [
        f"__builtin_offsetof({name}, {field}) == {found[1]}"
        for name, record in RECORDS.items()
        for field, found in (record.fields or {}).items()
    ]
    return '#include "layout.h"\n' + "".join(f'_Static_assert({c}, "");\n' for c in claims)


def _read_elf(content: bytes) -> Runtime:
    from elftools.elf.elffile import ELFFile

    elf: Any = ELFFile(io.BytesIO(content))
    aliases = {name for _, names in FEATURES.values() for name in names}
    symbols = list(elf.get_section_by_name(".symtab").iter_symbols())
    left_out = {symbol["st_value"] for symbol in symbols if symbol.name == "left_out"}
    functions = {
        symbol.name: (symbol["st_value"], symbol["st_size"])
        for symbol in symbols
        if symbol["st_info"]["type"] == "STT_FUNC"
        and not (symbol.name in aliases and symbol["st_value"] in left_out)
    }
    return Runtime(elf.get_section_by_name(".text").data(), elf["e_entry"], functions, content)
