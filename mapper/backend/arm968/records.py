"""The runtime's constants and records, read from its headers so that they are stated once."""

import re
from pathlib import Path

import numpy as np

SOURCES = Path(__file__).parent

_HEADERS = re.sub(
    r"/\*.*?\*/",
    "",
    "".join((SOURCES / name).read_text("utf-8") for name in ("hardware.h", "layout.h")),
    flags=re.DOTALL,
)

CONSTANTS: dict[str, int] = {
    name: int(value, 0) for name, value in re.findall(r"#define (\w+) (\d\w*)\s", _HEADERS)
}


def _read_records() -> dict[str, np.dtype]:
    """Pointers are 32-bit addresses."""
    numbers = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32)]
    known = {f"{name}_t": np.dtype(name).newbyteorder("<") for name in numbers}
    known["wide"] = np.dtype("<i8")
    records = {}
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", _HEADERS, re.DOTALL):
        fields = re.findall(r"(\w+) (\*?)(\w+);", body)
        known[name] = records[name] = np.dtype(
            [(field, known["uint32_t" if star else kind]) for kind, star, field in fields]
        )
    return records


RECORDS = _read_records()
"""By their names in C. The build checks each field's offset against the compiler's."""


def size_of(record: str) -> int:
    return RECORDS[record].itemsize
