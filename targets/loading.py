"""Turn what a user gives as a target into a `Target`."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from spikeloom.common.errors import InputError
from spikeloom.common.messages import suggestion
from spikeloom.common.text_files import parse_json, read_text
from spikeloom.targets.builtins import builtin_targets
from spikeloom.targets.geometry import TRIAD_SIDE
from spikeloom.targets.machine_json import is_machine_json, machine_json_settings
from spikeloom.targets.settings import extend, flatten
from spikeloom.targets.spynnaker_cfg import cfg_settings, is_cfg
from spikeloom.targets.target import Target

MAX_FILE_BYTES = 32 * 2**20
DEFAULT_BASE = "spinnaker1"

_LONGEST_CHAIN = 8
_SIZED_NAME = re.compile(r"([\w-]+) *: *([\d,_]{1,30}) *[x×] *([\d,_]{1,30})")


def load_target(spec: str | Path | Target | Mapping[str, Any]) -> Target:
    """Return the target that `spec` names.

    `spec` is a built-in's name, `NAME:WxH` for a fault-free torus of such chips, a mapping with
    the content of a target file, or the path of a target file (TOML or JSON), of SpiNNMachine's
    machine JSON or of a `spynnaker.cfg`.
    """
    if isinstance(spec, Target):
        return spec
    if isinstance(spec, Mapping):
        return _from_settings(spec, None, depth=0)
    if not isinstance(spec, str | Path):
        raise InputError(f"A target is a name, a path or a mapping, not {spec!r}.")
    return _load(spec, Path(), depth=0)


def _load(spec: str | Path, folder: Path, depth: int) -> Target:
    if isinstance(spec, str) and (builtin := _builtin(spec)):
        return builtin
    path = folder / os.path.expanduser(spec)
    if not path.suffix and not os.path.isfile(path):
        known = builtin_targets()
        raise InputError(
            f"There is no target or file {str(spec)!r}.{suggestion(str(spec).lower(), known)} "
            f"The built-in targets are {', '.join(known)} and NAME:WIDTHxHEIGHT."
        )
    if depth > _LONGEST_CHAIN:
        raise InputError(f"{path} extends itself, or ends a chain of over {_LONGEST_CHAIN} files.")
    return _from_settings(_read_settings(path), path, depth)


def _from_settings(settings: Mapping[str, Any], path: Path | None, depth: int) -> Target:
    origin = str(path or "The target")
    flat = flatten(settings, origin)
    base = _load(str(flat.pop("extends", DEFAULT_BASE)), path.parent if path else Path(), depth + 1)
    defaults = {"name": path.stem if path else "custom", "description": f"Based on {base.name}"}
    return extend(base, defaults | flat, origin)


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


def _read_settings(path: Path) -> Mapping[str, Any]:
    text = read_text(path, MAX_FILE_BYTES).replace("\xa0", " ")  # pasted from a web page
    if not text.strip():
        raise InputError(f"{path} is empty.")
    if path.suffix.lower() == ".json" or text.lstrip().startswith("{"):
        content = parse_json(text, path)
        if not isinstance(content, dict):
            raise InputError(f"{path} must hold one JSON object.")
        return machine_json_settings(content, str(path)) if is_machine_json(content) else content
    if path.suffix.lower() != ".toml" and is_cfg(text):
        return cfg_settings(text, str(path))
    if path.suffix.lower() == ".cfg":
        raise InputError(f"{path} has no [Machine] section.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. "
            'Text needs straight quotes, as in dtcm = "64 KiB", and true and false are lower case.'
        ) from None
