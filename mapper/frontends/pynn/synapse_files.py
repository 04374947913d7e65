"""Read a text file of synapses. PyNN's own reader runs its header as code, and takes one form."""

import re
import reprlib
import warnings
from pathlib import Path

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.text_files import read_text

_COMMENT = re.compile(r"^\s*#.*|\s#(\s.*|$)")  # and not a spreadsheet's #N/A
_HEADER = re.compile(r"""["']?\s*(?:#\s*columns\s*=|(?:[ij]|weight|delay)\b)""", re.IGNORECASE)
_INDICES = {"pre": "i", "source": "i", "post": "j", "target": "j"}
_USUAL = {"i", "j", "weight", "delay", *_INDICES}


def read_synapses(path: str | Path) -> tuple[np.ndarray, list[str] | None]:
    """A row for each synapse; and the names of the columns, if a header gives them."""
    rows: list[list[float]] = []
    names = None
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not rows and line.lower().startswith("sep="):  # a spreadsheet's hint
            continue
        if not rows and (header := _header(line)):
            names = header
        elif cells := _cells(_COMMENT.sub("", line)):
            try:
                rows.append([float(cell) for cell in cells])
            except ValueError:
                problem = f"{reprlib.repr(line)} is not a row of numbers. A comment begins with #"
                raise InputError(f"{path}, line {number}: {problem}.") from None
            if len(cells) != len(rows[0]):
                problem = f"it has {len(cells)} columns, and the first row has {len(rows[0])}"
                raise InputError(f"{path}, line {number}: {problem}.")
    if not rows:
        warnings.warn(f"{path} has no synapses.", stacklevel=2)
    return np.array(rows, ndmin=2), names


def _header(line: str) -> list[str]:
    """Its names, if it is one. A comment of just the usual names is, as `numpy.savetxt` writes."""
    words = re.findall(r"\w+", line.rpartition("=")[2].lower())
    is_usual = len(words) > 2 and set(words) <= _USUAL and "=" not in line
    return [_INDICES.get(word, word) for word in words] if is_usual or _HEADER.match(line) else []


def _cells(line: str) -> list[str]:
    """A comma separates cells, unless something else already does: then it is a decimal point."""
    line = line.replace('"', "").replace("\N{MINUS SIGN}", "-").strip().rstrip(",; \t")
    if ";" in line:
        cells = line.split(";")
    elif "," in line and not re.search(r"[^\s,]\s+[^\s,]", line):
        return line.split(",")
    else:
        cells = line.split("\t") if re.search(r"\t *\t", line) else line.split()
    if ambiguous := [cell for cell in cells if re.fullmatch(r"\s*-?[1-9]\d{0,2},\d{3}\s*", cell)]:
        return ambiguous  # 1,234 may be either, so it is no number
    return [cell.replace(",", ".") for cell in cells]
