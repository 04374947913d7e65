"""Answer a script's imports of sPyNNaker with our own modules."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any
from unittest import mock

from spikeloom.common.errors import InputError

_OURS = "spikeloom.pynn.spinnaker"
_ROOTS = "pyNN.spiNNaker", "spynnaker.pyNN", "spynnaker8", "spynnaker"
_OTHERS = "pacman", "spinn_front_end_common", "spinn_machine"  # of Manchester's packages
_PARTS = {  # by the name under any root. None only holds others
    "": _OURS,
    ".extra_models": f"{_OURS}.extra_models",
    ".utilities": None,
    ".utilities.neo_convertor": f"{_OURS}.tables",
    ".spynnaker_plotting": f"{_OURS}.plotting",
    ".extra_algorithms": None,
    ".extra_algorithms.splitter_components": f"{_OURS}.splitters",
}


class UnsupportedImport(InputError, ImportError):
    """A script may catch it, to do without."""


class _StandIns(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if (part := _part(name)) is None and name not in _OTHERS:
            return None
        if part not in _PARTS:
            simulator = import_module("spikeloom.mapper.frontends.pynn.simulator")
            raise UnsupportedImport(simulator.refusal(f"'{name}'"))
        return ModuleSpec(name, self, is_package=True)

    def exec_module(self, module: ModuleType) -> None:
        if own := _PARTS[_part(module.__name__) or ""]:
            found = vars(import_module(own))
            is_shown = {"__all__", "__getattr__"}.__contains__
            vars(module).update({k: v for k, v in found.items() if k[0] != "_" or is_shown(k)})
        if module.__name__ == "spynnaker8":
            vars(module).update(module.OF_SPYNNAKER8)


def _part(name: str) -> str | None:
    roots = (root for root in _ROOTS if f"{name}.".startswith(f"{root}."))
    return next((name.removeprefix(root) for root in roots), None)


def _take_modules() -> dict[str, ModuleType]:
    return {name: sys.modules.pop(name) for name in list(sys.modules) if _part(name) is not None}


@contextmanager
def as_spinnaker() -> Iterator[None]:
    """Within this, whatever imports sPyNNaker gets ours, even if that is installed."""
    ours, earlier, finder = import_module(_OURS), _take_modules(), _StandIns()
    sys.meta_path.insert(0, finder)
    try:
        with mock.patch.object(sys.modules["pyNN"], "spiNNaker", ours, create=True):
            yield
    finally:
        sys.meta_path.remove(finder)
        _take_modules()
        sys.modules.update(earlier)
