"""Read the `[Machine]` section of a `spynnaker.cfg`. Addresses in it are only compared as text."""

import configparser
import re
import warnings
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from spikeloom.common.errors import InputError
from spikeloom.common.messages import first_problem, suggestion
from spikeloom.targets.geometry import BOARD_SIDE, board_origin
from spikeloom.targets.machine import chip_positions
from spikeloom.targets.machine_json import real_mesh
from spikeloom.targets.schema.mesh import Mesh

_BASES = {"2": "spinn3", "3": "spinn3", "4": "spinn5", "5": "spinn5", "248": "spinnaker2"}
_BASES["201"] = "spinnaker2-chip"
_NUMBER = r"(\d{1,9})"
_FORMS = {
    "down_chips": ("x,y", f"{_NUMBER},{_NUMBER}"),
    "down_links": ("x,y,link", f"{_NUMBER},{_NUMBER},{_NUMBER}"),
    "down_cores": ("x,y,core", rf"{_NUMBER},{_NUMBER},(-?\d{{1,3}})(?:-(\d{{1,3}}))?"),
}
_UNMAPPED_PHYSICAL_CORES = (10, 17)  # the usual monitor, and one past the last virtual core
_VIRTUAL_17_CORE_CHIPS = {(1, 1), (1, 3), (3, 1), (3, 3), (3, 5), (5, 2), (5, 4), (5, 6)}


def is_cfg(text: str) -> bool:
    return re.search(r"^\s*\[\s*machine\s*\]", text, re.IGNORECASE | re.MULTILINE) is not None


def cfg_settings(text: str, origin: str) -> dict[str, Any]:
    """Return the content of the target file that describes the same machine."""
    options = _machine_section(text, origin)
    if "jsonpath" in options:
        return {"extends": options["jsonpath"]}
    for name in options.keys() - {known.replace("_", "") for known in _FORMS}:
        if name.startswith(("down", "dead")):
            raise InputError(f"{origin}: there is no option {name!r}.{suggestion(name, _FORMS)}")
    settings = _base(options, origin)
    chips, links, cores = (list(_faults(options, name, origin)) for name in _FORMS)
    settings["faults"] = {
        "dead_chips": chips,
        "dead_outputs": links,
        "dead_cores": [(x, y, core) for x, y, *span in cores for core in _virtual_cores(*span)],
    }
    return settings


def _machine_section(text: str, origin: str) -> dict[str, str]:
    """Return the options that are set. As in sPyNNaker, underscores in names do not count."""
    parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=("#", ";"))
    try:
        parser.read_string(text, origin)
    except configparser.Error as error:
        raise InputError(f"{origin} is not a valid cfg file: {error}") from None
    return {
        name.replace("_", ""): value.strip("\"'")
        for section in parser.sections()
        if section.strip().lower() == "machine"
        for name, value in parser[section].items()
        if value.lower() not in ("", "none")
    }


def _base(options: dict[str, str], origin: str) -> dict[str, Any]:
    version = options.get("version", "5")
    if version not in _BASES:
        raise InputError(f"{origin}: version is {version}, not one of {', '.join(_BASES)}.")
    base = _BASES[version]
    is_virtual = options.get("virtualboard", "").lower() in ("true", "yes", "on", "1", "t", "y")
    if "width" not in options and "height" not in options:
        # Only a named machine is known to be one board; otherwise boards are allocated to fit.
        is_one_board = "machinename" in options and not is_virtual
        return {"extends": "spinnaker1" if base == "spinn5" and not is_one_board else base}
    try:
        size = Mesh.model_validate(
            {"shape": "grid", "width": options.get("width"), "height": options.get("height")}
        )
    except ValidationError as error:
        raise InputError(f"{origin}: {first_problem(error)}.") from None
    assert size.width and size.height
    settings: dict[str, Any] = {"extends": base, "mesh": real_mesh(size.width, size.height)}
    if is_virtual and base == "spinn5" and min(size.width, size.height) >= BOARD_SIDE:
        xy, _ = chip_positions(Mesh.model_validate(settings["mesh"]))
        settings["exceptions"] = [
            {"x": x, "y": y, "cores": 17}
            for (x, y), local in zip(xy.tolist(), (xy - board_origin(xy)).tolist(), strict=True)
            if tuple(local) in _VIRTUAL_17_CORE_CHIPS
        ]
    return settings


def _faults(options: dict[str, str], name: str, origin: str) -> Iterator[list[int]]:
    form, pattern = _FORMS[name]
    for item in filter(None, "".join(options.get(name.replace("_", ""), "").split()).split(":")):
        match = re.fullmatch(pattern + r"(?:,([\w-]*[a-zA-Z.][\w.-]*))?", item)
        if not match:
            raise InputError(f"{origin}: {name} has {item!r}, which is not {form}[,address].")
        *fields, address = match.groups()
        numbers = [int(field) for field in fields if field]
        if len(numbers) == 4 and not 0 < numbers[2] <= numbers[3]:
            raise InputError(
                f"{origin}: {name} has {item!r}, whose range must rise from 1 or more."
            )
        if address in (None, options.get("machinename")):
            yield numbers
        else:
            warnings.warn(
                f"{origin}: {name} {item} is left out: it is for a board other than machine_name. "
                "If that board is part of this machine, give the machine's x,y and no address.",
                stacklevel=2,
            )


def _virtual_cores(first: int, last: int | None = None) -> list[int]:
    """A number up to 0 is a negated physical core, translated as SpiNNMachine does."""
    if first > 0:
        return list(range(first, (last or first) + 1))
    return [] if -first in _UNMAPPED_PHYSICAL_CORES else [1 - first]
