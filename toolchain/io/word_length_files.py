"""The file in which `spikeloom tune` saves its choice, and which people may edit."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from spikeloom.common.errors import InputError
from spikeloom.common.files import write_atomically
from spikeloom.common.messages import first_problem, suggestion
from spikeloom.common.text_files import lower_case_keys, parse_json, read_text

NAME, VERSION = "word-lengths.json", 1
_FORMAT = "spikeloom-word-lengths"


def _as_typed(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


_Bits = Annotated[int, BeforeValidator(_as_typed), Field(ge=2, le=32)]


class Precision(BaseModel):
    """How a model's weights are stored."""

    model_config = ConfigDict(frozen=True)

    rounding: Annotated[Literal["nearest", "fitted"], BeforeValidator(_as_typed)] = "nearest"
    weight_bits: _Bits | None = None  # of those not in `word_lengths`; None: the target's
    word_lengths: dict[str, _Bits] = {}  # by label


def write_word_lengths(path: Path, precision: Precision, about: Mapping[str, object]) -> None:
    """`about` says to a reader what the choice was made for."""
    content = {"format": _FORMAT, "version": VERSION, "about": about} | precision.model_dump()
    with write_atomically(path) as file:
        file.write(json.dumps(content, indent=2, ensure_ascii=False).encode() + b"\n")


def read_word_lengths(source: str | Path | Mapping[str, int]) -> Precision:
    """From the file, the folder that holds it, or bits by label."""
    if isinstance(source, Mapping):
        return _validated({"word_lengths": dict(source)}, "The word lengths are wrong")
    if not isinstance(source, str | Path):
        raise InputError(f"word_lengths is a file, or bits by label, not {source!r}.")
    path = Path(source).expanduser()
    path = path / NAME if path.is_dir() else path
    content = lower_case_keys(parse_json(read_text(path), path), str(path))
    if _as_typed(content.pop("format", None)) != _FORMAT:
        raise InputError(f'{path} is not a file of word lengths: it lacks "format": "{_FORMAT}".')
    version = str(content.pop("version", "missing")).strip().removesuffix(".0")
    if version != str(VERSION):
        raise InputError(
            f"The version of {path} is {version:.20}, and this Spikeloom reads version {VERSION}."
            + " Upgrade Spikeloom." * (version.isdecimal() and version != "0")
        )
    content.pop("about", None)
    for name in sorted(content.keys() - Precision.model_fields)[:1]:
        hint = suggestion(name, Precision.model_fields)
        raise InputError(f"{path} has the unknown field {name!r}.{hint}")
    return _validated(content, str(path))


def _validated(content: dict[str, Any], origin: str) -> Precision:
    try:
        return Precision.model_validate(content)
    except ValidationError as error:
        raise InputError(f"{origin}: {first_problem(error)}.") from None
