"""What the sections share: limits, sources, and figures that know their provenance."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

MAX_SIDE = 256
"""Chips along one axis: SpiNNaker's coordinates are eight bits wide."""
MAX_CORES_PER_CHIP = 256
MAX_SDRAM = 2**44
MAX_ROUTER_ENTRIES = 2**31
DATASHEET = "SpiNNaker datasheet v2.02"
SPINNMACHINE = "SpiNNMachine"
NENGO_SPINNAKER = "nengo_spinnaker, operators/lif.py"
INSTRUCTIONS = "a rough count of the instructions needed"
NO_FIGURE = "no published figure was found"
REINJECTOR = "SpiNNFrontEndCommon's reinjector"
RUNTIME = "Spikeloom's runtime, on its simulator of the ARM968"
CHOICE = "a limit chosen by Spikeloom"


class Section(BaseModel):
    """The docstring under each figure is its meaning in the manual's tables."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


class Provenance(Section):
    """Where a figure comes from.

    A measured one is counted on Spikeloom's runtime, and not on a board. A calibrated one is set
    so that the model matches silicon.
    """

    kind: Literal["published", "measured", "calibrated", "estimated", "user"]
    source: str = ""


def _figure(kind: str, default: float, source: str, least: float, most: float) -> Any:
    provenance: dict[str, Any] = {"kind": kind, "source": source}
    return Field(default, ge=least, le=most, json_schema_extra=provenance)


def published(default: float, source: str, least: float = 0, most: float = 10**6) -> Any:
    return _figure("published", default, source, least, most)


def measured(default: float, source: str, least: float = 0, most: float = 10**6) -> Any:
    return _figure("measured", default, source, least, most)


def calibrated(default: float, source: str, least: float = 0, most: float = 10**6) -> Any:
    return _figure("calibrated", default, source, least, most)


def estimated(default: float, source: str, least: float = 0, most: float = 10**6) -> Any:
    return _figure("estimated", default, source, least, most)
