"""Compile the runtime with the C compiler of the `ziglang` package, once for each version."""

import hashlib
import os
import struct
import subprocess
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

from spikeloom.common.errors import InputError
from spikeloom.common.files import cache_folder, write_atomically
from spikeloom.mapper.backend.arm968.records import RECORDS, SOURCES

_FLAGS = (
    *("-target", "arm-freestanding-eabi", "-mcpu=arm968e_s", "-marm", "-O2", "-g0"),
    *("-ffreestanding", "-fno-builtin", "-fwrapv", "-fno-strict-aliasing", "-fno-unroll-loops"),
    *("-fomit-frame-pointer", "-fno-sanitize=all", "-fno-stack-protector", "-fno-PIC"),
    *("-fno-unwind-tables", "-Wall", "-Werror"),
)
_DIGEST_BYTES = 32
_SYMBOL_TABLE, _FUNCTION = 2, 2  # ELF's numbers for a type of section and of symbol


@dataclass(frozen=True)
class Runtime:
    code: bytes  # for ITCM, from address 0
    entry: int
    functions: dict[str, tuple[int, int]]  # the address and the bytes of each
    elf: bytes


@cache
def build_runtime() -> Runtime:
    """The cache only saves time, so one that is damaged or cannot be written does no harm."""
    try:
        compiler = metadata.version("ziglang")
    except metadata.PackageNotFoundError:
        raise InputError(
            "Compiling the cores' program needs the ziglang package, which is not installed. "
            "In Spikeloom's folder, install it with: pip install '.[arm]'"
        ) from None
    digest = hashlib.sha256(f"{compiler} {_FLAGS}".encode())
    for path in _sources("c", "h", "S", "ld"):
        digest.update(path.read_bytes())
    cached = cache_folder() / "runtime" / digest.hexdigest()[:16]
    with suppress(OSError):
        content = cached.read_bytes()
        if hashlib.sha256(content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
            return _read_elf(content[_DIGEST_BYTES:])
    elf = _compile()
    with suppress(InputError), write_atomically(cached) as file:
        file.write(hashlib.sha256(elf).digest() + elf)
    return _read_elf(elf)


def _sources(*endings: str) -> list[Path]:
    return sorted(path for ending in endings for path in SOURCES.glob(f"*.{ending}"))


def _compile() -> bytes:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "offsets.c").write_text(_offset_checks(), "utf-8")
        sources = [*_sources("S", "c"), folder / "offsets.c"]
        objects = [f"{source.stem}.o" for source in sources]
        for source, made in zip(sources, objects, strict=True):
            _zig(folder, "cc", *_FLAGS, f"-I{SOURCES}", "-c", source, "-o", made)
        _zig(folder, "ld.lld", "-n", "-T", SOURCES / "runtime.ld", *objects, "-o", "runtime.elf")
        return (folder / "runtime.elf").read_bytes()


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


def _read_elf(elf: bytes) -> Runtime:
    """Of the linker script's one loaded section, which is the first after the null one."""
    entry, _, start = struct.unpack_from("<3I", elf, 24)
    size, count = struct.unpack_from("<2H", elf, 46)
    # Each is a type, flags, an address, an offset, a size and the number of a linked section.
    sections = [struct.unpack_from("<4x6I", elf, start + i * size) for i in range(count)]

    def content(section: tuple[int, ...]) -> bytes:
        return elf[section[3] : section[3] + section[4]]

    table = next(section for section in sections if section[0] == _SYMBOL_TABLE)
    names = content(sections[table[5]])
    functions = {
        names[name : names.index(0, name)].decode(): (address, length)
        for name, address, length, kind in struct.iter_unpack("<3IB3x", content(table))
        if kind % 16 == _FUNCTION
    }
    return Runtime(content(sections[1]), entry, functions, elf)
