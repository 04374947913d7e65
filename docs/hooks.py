"""What mkdocs needs to generate the API reference and the tables of a target's figures."""

import re
import shutil
import tomllib
from pathlib import Path
from typing import Any

from spikeloom.common.quantities import Units
from spikeloom.targets import Target, load_target
from spikeloom.targets.schema import FIGURE_SECTIONS

ROOT = Path(__file__).parents[1]
SHOWN = {"spinnaker1": "SpiNNaker 1", "spinnaker2": "SpiNNaker 2"}
MARKS = {"published": "", "calibrated": " †", "measured": " ‡", "estimated": " \\*"}
PAID_FOR = tomllib.loads((ROOT / "docs/costs.toml").read_text("utf-8"))
PLAIN_UNITS = ("", "bit", "bits", "cycle", "cycles")


def on_startup(**_: Any) -> None:
    """mkdocstrings reads source files, so lay the folders out as the one package that they make."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    staged = ROOT / "build/reference"
    shutil.rmtree(staged, ignore_errors=True)
    for package, folder in project["tool"]["setuptools"]["package-dir"].items():
        skipped = shutil.ignore_patterns("__pycache__", "data")
        shutil.copytree(ROOT / folder, staged.joinpath(*package.split(".")), ignore=skipped)


def on_page_markdown(markdown: str, **_: Any) -> str:
    """A line such as `<!-- figures: core chip -->` becomes the table of those sections."""
    return re.sub(r"^<!-- figures: (.+) -->$", lambda m: table(m[1].split()), markdown, flags=re.M)


def table(sections: list[str]) -> str:
    targets = [load_target(name) for name in SHOWN]
    rows = [["Key", *SHOWN.values(), "Meaning"], ["---"] * (len(SHOWN) + 2)]
    for section in sections:
        for key, field in FIGURE_SECTIONS[section].model_fields.items():
            values = [figure(target, section, key) for target in targets]
            rows.append([f"`{section}.{key}`", *values, field.description or PAID_FOR.get(key, "")])
    return "\n".join(f"| {' | '.join(' '.join(cell.split()) for cell in row)} |" for row in rows)


def figure(target: Target, section: str, key: str) -> str:
    """The value as a target file could give it, with the mark of where it comes from."""
    value = getattr(getattr(target, section), key)
    notes = FIGURE_SECTIONS[section].model_fields[key].metadata
    units = next((note for note in notes if isinstance(note, Units)), None)
    text = in_units(value, units) if units else str(value).lower()
    return text + MARKS[target.provenance[f"{section}.{key}"].kind]


def in_units(value: float, units: Units) -> str:
    """In the largest unit of which there is at least one, or else in the smallest."""
    named = {name: scale for name, scale in units.scales.items() if name not in PLAIN_UNITS}
    if not named or ("%" in named and value >= 1):
        return f"{value:,.6g}"
    fitting = [name for name in named if named[name] <= value]
    unit = max(fitting, key=named.__getitem__) if fitting else min(named, key=named.__getitem__)
    if "B" in named and value % named[unit]:  # a memory is a whole number of bytes
        return f"{value:,} B"
    return f"{value / named[unit]:.6g} {unit}".replace(" %", "%")
