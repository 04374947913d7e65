"""Find which line above a file's synapses names its columns, and what it calls them."""

import re
import reprlib
import warnings
from collections.abc import Iterable, Sequence

from spikeloom.common.errors import InputError

_USUAL = "i", "j", "weight", "delay"
_WORDS = {
    "i": "i from pre presynaptic source sources src sender",
    "j": "j to post postsynaptic target targets tgt dst dest destination receiver",
    "weight": "w wt weight weights strength",
    "delay": "d delay delays latency",
}
_NAMES = {word: name for name, words in _WORDS.items() for word in words.split()}
_ALSO_PROSE = {"i", "from", "to"}
_FILLERS = {"cell", "neuron", "id", "idx", "index", "syn", "synapse", "synaptic", "in", "columns"}
_UNITS = {"weight": {"na", "us", "\N{GREEK SMALL LETTER MU}s", "mv", "pc"}, "delay": {"ms", "msec"}}
_ROW_NUMBERS = re.compile(r"""^(?:["']?(?:Unnamed: \d+|index|)["']? *[,;\t] *)+""")  # from pandas
_CURE = (
    "Name the columns in a line such as '# i j weight delay', with delays in ms and weights in "
    "PyNN's units."
)


def column_names(
    lines: Sequence[tuple[str, str]], n_columns: int, parameters: Iterable[str]
) -> list[str]:
    """One for each column, and "" for one that only numbers the rows.

    `lines` are those above the first row, each after its place in words. A comment is a header if
    all its words are understood. One that only looks like a header is never passed over in silence.
    """
    parameters = list(parameters)
    comments: list[tuple[str, str]] = []
    found: list[str] = []
    for place, line in lines:
        is_comment = line.lstrip().startswith("#") and not re.match(r"\W*columns\s*=", line)
        if is_comment and re.match(r"\W*\w+\s*=", line):  # the rest of what PyNN notes
            continue
        numbering = "" if is_comment else "".join(_ROW_NUMBERS.findall(line))
        names = _names(line[len(numbering) :], parameters)
        is_whole = names and {"i", "j"} <= set(names) and len(names) >= min(n_columns, 3)
        if is_comment and not is_whole:
            comments.append((place, line))
            continue
        if not names:
            problem = (
                "is neither a row of numbers nor the names of columns. A comment begins with #"
            )
            raise InputError(f"{place}: {reprlib.repr(line)} {problem}. {_CURE}")
        indices = [] if {"i", "j"} & set(names) else ["i", "j"]
        names = [""] * len(re.findall("[,;\t]", numbering)) + indices + names
        if len(names) != n_columns or not {"i", "j"} <= set(names):
            raise InputError(
                f"{place}: it names the columns {', '.join(filter(None, names))}, and the rows "
                f"have {n_columns}. Each needs a source and a target, and no column without a "
                "name, such as an index of rows."
            )
        if found not in ([], names):
            raise InputError(f"{place}: it names other columns than an earlier line.")
        found = names
    if not found:
        for place, line in comments:
            _check_comment(place, line, n_columns)
    return found or list(_USUAL[:n_columns])


def _words(line: str, parameters: Sequence[str] = ()) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", line).casefold()
    whole = [rf"\b{re.escape(name.lower())}\b" for name in parameters]
    return re.findall("|".join([*whole, r"[^\W_]+"]), spaced)


def _names(line: str, parameters: Sequence[str]) -> list[str] | None:
    """None if a word or a unit is not understood."""
    known, names = _NAMES | {name.lower(): name for name in parameters}, [""]
    for word in _words(line, parameters):
        if word in known:
            names += [known[word]] * (known[word] != names[-1])  # as in "from_source"
        elif word not in _FILLERS | _UNITS.get(names[-1], set()):
            return None
    return names[1:] if len(set(names)) == len(names) else None


def _check_comment(place: str, line: str, n_columns: int) -> None:
    """Whether it gives a reason to doubt the usual order."""
    named = dict.fromkeys(_NAMES[w] for w in _words(line) if w in _NAMES.keys() - _ALSO_PROSE)
    bare = re.sub(r"^\W+|\(.*?\)|\[.*?\]", "", line).strip()
    fits = n_columns in (len(bare.split()), len(re.split("[,;\t]", bare)))
    if (named and fits) or list(named) != [name for name in _USUAL[:n_columns] if name in named]:
        raise InputError(
            f"{place}: {reprlib.repr(line)} looks like a header, but is not understood. {_CURE}"
        )
    if fits:
        order = ", ".join(_USUAL[:n_columns])
        message = f"{place} is taken for a comment, so the columns are {order}. {_CURE}"
        warnings.warn(message, stacklevel=2)
