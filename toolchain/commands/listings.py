"""`spikeloom models` and `spikeloom targets`."""

import inspect
from typing import Annotated

import typer

from spikeloom.commands import common


def models(as_json: common.JsonOption = False) -> None:
    """List the built-in models and their settings."""
    with common.command(as_json) as outcome:
        from spikeloom.models import BUILTIN, SCRIPTS

        listed, lines = [], []
        for name, build in {**BUILTIN, **SCRIPTS}.items():
            parameters = inspect.signature(build).parameters.values()
            settings = {p.name: p.default for p in parameters if p.default is not p.empty}
            settings.pop("seed", None)
            description = (inspect.getdoc(build) or "").split("\n")[0]
            listed.append({"name": name, "description": description, "settings": settings})
            defaults = " ".join(f"{key}={value}" for key, value in settings.items())
            lines += [name, f"  {description}", f"  --set {defaults}"]
        outcome.text, outcome.data = "\n".join(lines), {"models": listed}


def targets(
    name: Annotated[
        str | None, typer.Argument(metavar="[T]", help="Show this target's figures and sources.")
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """List the built-in targets, or show one target in full."""
    with common.command(as_json) as outcome:
        from spikeloom.common.messages import printable, table
        from spikeloom.targets import builtin_targets, load_target

        if name is None:
            builtins = builtin_targets().values()
            rows = [(target.name, target.description) for target in builtins]
            rows.append(("spinnaker1:WxH", "A fault-free torus of that size, such as 24x12."))
            outcome.text = "\n".join(table(rows, "<<"))
            outcome.data = {"targets": [target.model_dump(mode="json") for target in builtins]}
            return
        target = load_target(name)
        outcome.data = target.model_dump(mode="json")
        figures = []
        for path, origin in target.provenance.items():
            section, key = path.split(".")
            figures.append(
                (path, f"{outcome.data[section][key]:,.10g}", origin.kind, origin.source)
            )
        heading = printable(f"{target.name}: {target.description}")
        outcome.text = "\n".join([heading, *table(figures, "<><<")])
