"""Map spiking networks onto SpiNNaker-style machines, emulate them and verify them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spikeloom.common.errors import CapacityError, InputError, SpikeloomError

if TYPE_CHECKING:
    from spikeloom.api.comparing import Comparison, compare
    from spikeloom.api.evaluating import Evaluation, evaluate
    from spikeloom.api.mapped import MappedModel, Run, load
    from spikeloom.api.mapping import map
    from spikeloom.api.simulator import Simulator
    from spikeloom.api.sweeping import SweepResult, sweep
    from spikeloom.api.tuning import Tuning, tune
    from spikeloom.api.verifying import Verification, verify
    from spikeloom.mapper.frontends.nengo import add_params
    from spikeloom.reports.report import Report

__all__ = [
    "CapacityError",
    "Comparison",
    "Evaluation",
    "InputError",
    "MappedModel",
    "Report",
    "Run",
    "Simulator",
    "SpikeloomError",
    "SweepResult",
    "Tuning",
    "Verification",
    "add_params",
    "compare",
    "evaluate",
    "load",
    "map",
    "sweep",
    "tune",
    "verify",
]
# Importing Nengo takes a second, which commands that work on images need not wait for.
_LAZY = {
    "api.comparing": ("Comparison", "compare"),
    "api.evaluating": ("Evaluation", "evaluate"),
    "api.mapped": ("MappedModel", "Run", "load"),
    "api.mapping": ("map",),
    "api.simulator": ("Simulator",),
    "api.sweeping": ("SweepResult", "sweep"),
    "api.tuning": ("Tuning", "tune"),
    "api.verifying": ("Verification", "verify"),
    "mapper.frontends.nengo": ("add_params",),
    "reports.report": ("Report",),
}


def __getattr__(name: str) -> Any:
    for module, names in _LAZY.items():
        if name in names:
            return getattr(import_module(f"spikeloom.{module}"), name)
    raise AttributeError(f"module 'spikeloom' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
