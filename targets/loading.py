"""Turn what a user gives as a target into a `Target`."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spikeloom.targets.builtins import builtin_targets
from spikeloom.targets.errors import InputError
from spikeloom.targets.geometry import TRIAD_SIDE
from spikeloom.targets.settings import extend, flatten, suggestion
from spikeloom.targets.target import Target
from spikeloom.targets.text_files import parse_json, read_text

MAX_FILE_BYTES = 32 * 2**20
DEFAULT_BASE = "spinnaker1"

_SIZED_NAME = re.compile(r"(\w+) *: *([\d,_]{1,30}) *[x×] *([\d,_]{1,30})")


def load_target(spec: str | Path | Target | Mapping[str, Any]) -> Target:
    """Return the target that `spec` names.

    `spec` is a built-in's name, `NAME:WxH` for a fault-free torus of such chips, the path of a
    file, or a mapping with the content of a target file.
    """
    if isinstance(spec, Target):
        return spec
    if isinstance(spec, Mapping):
        return _from_settings(spec, "custom", "The target")
    if not isinstance(spec, str | Path):
        raise InputError(f"A target is a name, a path or a mapping, not {spec!r}.")
    if isinstance(spec, str) and (builtin := _builtin(spec)):
        return builtin
    if isinstance(spec, str) and not os.path.exists(spec) and not Path(spec).suffix:
        raise InputError(f"There is no target or file {spec!r}.{_builtin_hint(spec)}")
    path = Path(spec)
    return _from_settings(_read_settings(path), path.stem, str(path))


def _builtin(spec: str) -> Target | None:
    name, builtins = spec.strip().lower(), builtin_targets()
    sized = _SIZED_NAME.fullmatch(name)
    if not sized or sized[1] not in builtins:
        return builtins.get(name)
    width, height = (int("0" + re.sub("[,_]", "", side)) for side in sized.groups()[1:])
    settings = {
        "name": f"{sized[1]}:{width}x{height}",
        "description": f"A fault-free {width}x{height} torus",
        "mesh.shape": "grid" if width % TRIAD_SIDE or height % TRIAD_SIDE else "boards",
        "mesh.width": width,
        "mesh.height": height,
        "mesh.wrap": True,
    }
    return extend(builtins[sized[1]], settings, spec)


def _builtin_hint(name: str) -> str:
    known = builtin_targets()
    return (
        f"{suggestion(name.lower(), known)} "
        f"The built-in targets are {', '.join(known)} and NAME:WIDTHxHEIGHT."
    )


def _read_settings(path: Path) -> Mapping[str, Any]:
    text = read_text(path, MAX_FILE_BYTES)
    if not text.strip():
        raise InputError(f"{path} is empty.")
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        settings = parse_json(text, path)
        if not isinstance(settings, dict):
            raise InputError(f"{path} must hold one JSON object.")
        return settings
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def _from_settings(settings: Mapping[str, Any], name: str, origin: str) -> Target:
    flat = flatten(settings, origin)
    base_name = str(flat.pop("extends", DEFAULT_BASE))
    base = _builtin(base_name)
    if base is None:
        raise InputError(f"{origin}: it cannot extend {base_name!r}.{_builtin_hint(base_name)}")
    return extend(base, {"name": name, "description": f"Based on {base.name}"} | flat, origin)
