"""Make the targets that `--vary` asks for."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from spikeloom.common.errors import InputError
from spikeloom.targets import Target
from spikeloom.targets.settings import extend, flatten

Vary = Mapping[str, Any] | Iterable[str] | str | None
MOST_TARGETS = 1000
_ORIGIN = "--vary"


def vary_targets(targets: Sequence[Target], vary: Vary) -> list[Target]:
    """Each target with every combination of the values."""
    figures = _figures(vary)
    if (total := len(targets) * math.prod(map(len, figures.values()))) > MOST_TARGETS:
        raise InputError(f"{_ORIGIN} makes {total:,} targets, and the limit is {MOST_TARGETS:,}.")
    made = []
    for base, values in itertools.product(targets, itertools.product(*figures.values())):
        settings = dict(zip(figures, values, strict=True))
        name = " ".join([base.name, *(f"{key}={value}" for key, value in settings.items())])
        made.append(extend(base, settings | {"name": name}, _ORIGIN) if settings else base)
    return made


def _figures(vary: Vary) -> dict[str, list[Any]]:
    if isinstance(vary, Mapping):
        pairs = list(vary.items())
    else:
        texts = [vary] if isinstance(vary, str) else vary or ()
        pairs = [str(text).partition("=")[::2] for text in texts]
    figures: dict[str, list[Any]] = {}
    for written, given in pairs:
        (key,) = flatten({written: None}, _ORIGIN)
        values = _split(given, key) if isinstance(given, str) else given
        values = list(values) if isinstance(values, Iterable) else [values]
        if "." not in key or not values:
            raise InputError(f"{_ORIGIN} takes a figure and values, such as core.dtcm=32KiB,64KiB.")
        if key in figures:
            raise InputError(f"{_ORIGIN} is given {key} twice. Put all its values in one list.")
        figures[key] = values
    return figures


def _split(text: str, key: str) -> list[str]:
    """Semicolons take the place of commas, for values that have commas of their own."""
    values = [value.strip() for value in text.split(";" if ";" in text else ",") if value.strip()]
    if ";" not in text and any(re.match(r"0\d", value) for value in values):
        raise InputError(
            f"{_ORIGIN}: a comma in {key}={text} seems to mark thousands, but commas part the "
            "values. Leave it out, or part the values with semicolons."
        )
    return values
