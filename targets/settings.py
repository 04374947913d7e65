"""Lay a user's settings over a target, forgiving their spelling of keys but not their mistakes."""

import re
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from spikeloom.common.errors import InputError
from spikeloom.common.messages import first_problem, suggestion
from spikeloom.common.quantities import Units
from spikeloom.targets.schema import FIGURE_SECTIONS, Section
from spikeloom.targets.schema.mesh import ChipException, Faults, Mesh
from spikeloom.targets.spinnaker2 import energy_at, set_figures
from spikeloom.targets.target import Target

_SECTIONS: dict[str, type[Section]] = {**FIGURE_SECTIONS, "mesh": Mesh, "faults": Faults}
_KEYS = ["extends", "name", "description", "family", "exceptions", "provenance"] + [
    f"{section}.{name}" for section, model in _SECTIONS.items() for name in model.model_fields
]


def flatten(settings: Mapping[Any, Any], origin: str) -> dict[str, Any]:
    """Return the settings by dotted name, such as `core.dtcm`. `origin` names them in messages."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if _spelling(key) in _SECTIONS and not isinstance(value, Mapping):
            raise InputError(f"{origin}: {key} must be a table of settings.")
        is_section = isinstance(value, Mapping) and _spelling(key) not in _KEYS
        named = {f"{key}.{k}": v for k, v in value.items()} if is_section else {key: value}
        for name, setting in named.items():
            known = _known_key(name, _KEYS, origin)
            if known in flat:
                raise InputError(f"{origin}: {known} is given twice.")
            flat[known] = setting
    return flat


def extend(base: Target, settings: Mapping[str, Any], origin: str) -> Target:
    """Return `base` with the flattened settings in place of its own. Faults are added to its."""
    fields = base.model_dump()
    for key, value in settings.items():
        section, _, name = key.partition(".")
        if section == "faults" and isinstance(value, list | tuple):
            fields[section][name] = (*value, *fields[section][name])
        elif name:
            fields[section][name] = value
        elif key == "exceptions" and isinstance(value, list | tuple):
            fields[key] += tuple(_respelt_exception(exception, origin) for exception in value)
        elif key != "provenance":
            fields[key] = value
        if section in FIGURE_SECTIONS:
            fields["provenance"][key] = {"kind": "user", "source": ""}
    provenances = settings.get("provenance", {})
    if not isinstance(provenances, Mapping):
        raise InputError(f"{origin}: provenance must be a table.")
    for key, provenance in provenances.items():
        fields["provenance"][_known_key(key, list(base.provenance), origin)] = provenance
    mesh = fields["mesh"]
    is_sized = mesh["width"] is not None or mesh["height"] is not None
    if is_sized and mesh["shape"] == "smallest" and "mesh.shape" not in settings:
        mesh["shape"] = "grid"
    try:
        target = Target.model_validate(fields)
    except ValidationError as error:
        where = ".".join(map(str, error.errors()[0]["loc"]))
        hints = (
            units.hint(written, usual, is_refused=key == where)
            for key, written, units, usual in _quantities(base, settings)
            if where in (key, key.partition(".")[0])
        )
        hint = next(filter(None, hints), "")
        raise InputError(f"{origin}: {first_problem(error)}. {hint}".strip()) from None
    for key, written, units, usual in _quantities(base, settings):
        if hint := units.hint(written, usual, is_refused=False):
            warnings.warn(f"{origin}: {key} is {written!r}. {hint}", stacklevel=2)
    if target.family == base.family == "spinnaker2" and target.core.clock != base.core.clock:
        figures, origins = energy_at(target.core.clock), target.provenance
        unset = (key for key in figures if key not in settings and origins[key].kind != "user")
        set_figures(fields, {key: figures[key] for key in unset})
        return Target.model_validate(fields)
    return target


def _quantities(
    base: Target, settings: Mapping[str, Any]
) -> Iterator[tuple[str, Any, Units, float]]:
    """Yield each figure that is set: its key, what was written, its units and its old value."""
    figures = [(key, written, *key.split(".")) for key, written in settings.items() if "." in key]
    exceptions = settings.get("exceptions")
    for number, chip in enumerate(exceptions if isinstance(exceptions, list | tuple) else ()):
        for key, written in chip.items() if isinstance(chip, Mapping) else ():
            if _spelling(key) == "sdram":
                figures.append((f"exceptions.{number}.sdram", written, "chip", "sdram"))
    for key, written, section, name in figures:
        for units in _SECTIONS[section].model_fields[name].metadata:
            if isinstance(units, Units):
                yield key, written, units, getattr(getattr(base, section), name)


def _spelling(key: Any) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(key).strip())
    return re.sub(r"[-\s]+", "_", words).lower()


def _known_key(key: Any, known: list[str], origin: str) -> str:
    name = _spelling(key)
    if name not in known:
        raise InputError(f"{origin}: there is no setting {key!r}.{suggestion(name, known)}")
    return name


def _respelt_exception(exception: Any, origin: str) -> Any:
    if not isinstance(exception, Mapping):
        return exception
    known = list(ChipException.model_fields)
    return {_known_key(key, known, origin): value for key, value in exception.items()}
