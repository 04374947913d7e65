"""Take the network of a PyNN script, without running it."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from types import ModuleType
from unittest import mock

from spikeloom.common.errors import InputError
from spikeloom.mapper.ir.graph import Graph

_SPINNAKER = "pyNN.spiNNaker", "spynnaker.pyNN", "spynnaker8"


class _Taken(BaseException):
    """Ends the script. It is no `Exception`, so that the script does not catch it."""


class _Taker:
    """A runner that only counts the ticks, until the script needs more than that."""

    def __init__(self) -> None:
        self.state = import_module("spikeloom.mapper.frontends.pynn.simulator").state
        self.change = ""

    def run(self, ticks: int) -> None:
        self.state.tick += ticks

    def reset(self) -> None:
        if self.state.running:
            self.before_change("reset()")

    def before_change(self, what: str) -> None:
        self.change = what
        raise _Taken

    def before_reading(self) -> None:
        raise _Taken


@contextmanager
def as_spinnaker() -> Iterator[None]:
    """Within this, whatever imports sPyNNaker's PyNN gets ours."""
    ours, package = import_module("spikeloom.pynn.spinnaker"), ModuleType("spynnaker")
    vars(package).update(pyNN=ours, __path__=[], __getattr__=partial(getattr, ours))
    modules = dict.fromkeys(_SPINNAKER, ours) | {"spynnaker": package}
    earlier = {name: sys.modules[name] for name in modules if name in sys.modules}
    sys.modules.update(modules)
    try:
        with mock.patch.object(sys.modules["pyNN"], "spiNNaker", ours, create=True):
            yield
    finally:
        for name in modules:
            sys.modules.pop(name, None)
        sys.modules.update(earlier)


def take_network(
    name: str, script: Callable[[ModuleType], object], seed: int | None
) -> tuple[Graph, int, float]:
    """Its graph, its seed and the seconds that it runs for. `script` is given the back end.

    The script is followed until it reads a result, changes the running network, or ends.
    """
    with as_spinnaker():
        from spikeloom.mapper.frontends.pynn.translation import from_pynn

        taker = _Taker()
        state = taker.state
        state.clear(None, state.dt)
        state.imposed = taker, seed
        try:
            with suppress(_Taken):
                script(sys.modules["spikeloom.pynn"])
            if not state.populations:
                raise InputError(
                    f"{name} builds no network with pyNN.spiNNaker or with spikeloom.pynn."
                )
            if taker.change:
                message = (
                    f"{name} is followed only for its first {state.t:g} ms, up to {taker.change}."
                )
                warnings.warn(message, stacklevel=2)
            state.running = False
            return from_pynn(all_spikes=True).graph, state.seed, state.t / 1000 or 1.0
        finally:
            state.imposed = None
            state.clear(None, state.dt)
