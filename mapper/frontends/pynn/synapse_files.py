"""Read a text file of synapses. PyNN's own reader runs its header as code, and takes one form."""

import re
import reprlib
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.text_files import read_text
from spikeloom.mapper.frontends.pynn.synapse_headers import column_names

_COMMENT = re.compile(r"^\s*#.*|\s#(\s.*|$)")  # and not a spreadsheet's #N/A


def read_synapses(path: str | Path, parameters: Iterable[str]) -> tuple[np.ndarray, list[str]]:
    """A row for each synapse, and the names of the columns: "i", "j" or one of `parameters`."""
    rows: list[list[float]] = []
    above: list[tuple[str, str]] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        place, cells = f"{path}, line {number}", _cells(_COMMENT.sub("", line))
        try:
            row = [float(cell) for cell in cells]
        except ValueError:
            if rows or not re.search(r"[^\W\d]", line):
                problem = f"{reprlib.repr(line)} is not a row of numbers. A comment begins with #"
                raise InputError(f"{place}: {problem}.") from None
            row, line = [], _COMMENT.sub("", line)
        if row:
            rows.append(row)
            if len(row) != len(rows[0]):
                problem = f"it has {len(row)} columns, and the first row has {len(rows[0])}"
                raise InputError(f"{place}: {problem}.")
        elif not rows and re.search(r"\w", line) and not line.lower().startswith("sep="):
            above.append((place, re.sub(r"""^["'](?=#)""", "", line)))
    if not rows and (
        unread := [own for own in above if re.match(r"\W*\d", own[1]) and own[1].strip()[0] != "#"]
    ):
        place, line = unread[0]
        raise InputError(f"{place}: {reprlib.repr(line)} mixes numbers and text. Remove the text.")
    if not rows:
        warnings.warn(f"{path} has no synapses.", stacklevel=2)
        return np.zeros((0, 2)), ["i", "j"]
    if len(rows[0]) > 2 and rows[0] == list(range(len(rows[0]))) and not above:
        warnings.warn(
            f"The first row of {path} is read as a synapse, though it may only number the "
            "columns, as pandas does. A header such as 'i,j,weight,delay' removes the doubt.",
            stacklevel=2,
        )
    names = column_names(above, len(rows[0]), parameters)
    n_unnamed = names.count("")
    return np.array(rows)[:, n_unnamed:], names[n_unnamed:]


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
