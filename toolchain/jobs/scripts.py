"""Take the network of a PyNN script, without running it."""

import random
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.jobs.script_rest import may_run_again
from spikeloom.jobs.spinnaker_imports import as_spinnaker
from spikeloom.mapper.ir.graph import Graph


class TakenNetwork(NamedTuple):
    graph: Graph
    seed: int
    duration: float  # seconds
    caveats: tuple[str, ...]  # what else the script does


class _Taken(BaseException):
    """Ends the script. It is no `Exception`, so that few scripts catch it."""


class _Taker:
    """A runner that only counts the ticks, until the script needs more than that."""

    def __init__(self) -> None:
        self.state = import_module("spikeloom.mapper.frontends.pynn.simulator").state
        self.has_stopped = False
        self.rest = ""  # what begins the part of the simulation that is left out

    def run(self, ticks: int) -> None:
        if self.has_stopped:
            self._stop("a later run()")
        self.state.tick += ticks

    def reset(self) -> None:
        if self.state.running:
            self.before_change("reset()")

    def before_change(self, what: str) -> None:
        self._stop(what)

    def before_reading(self) -> None:
        self._stop("its first results, though it may run again" * may_run_again("take_network"))

    def _stop(self, rest: str) -> None:
        """A bare `except` lets the script go on, but it gets no further with its network."""
        self.has_stopped, self.rest = True, self.rest or rest
        raise _Taken


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """What the script draws without a seed of its own is the same every time."""
    generator = import_module("pyNN.random").NumpyRNG
    start, seeds = generator.__init__, np.random.default_rng([seed, 1])

    def seeded_start(self: Any, seed: int | None = None, parallel_safe: bool = True) -> None:
        start(self, int(seeds.integers(2**31)) if seed is None else seed, parallel_safe)

    earlier = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seeds.integers(2**31))
    try:
        with mock.patch.object(generator, "__init__", seeded_start):
            yield
    finally:
        random.setstate(earlier[0])
        np.random.set_state(earlier[1])


def take_network(
    name: str, script: Callable[[ModuleType], object], seed: int | None
) -> TakenNetwork:
    """`script` is given the back end, and is followed until it reads a result, changes the
    running network, or ends."""
    with as_spinnaker(), _seeded(seed or 0):
        from spikeloom.mapper.frontends.pynn.translation import from_pynn

        taker = _Taker()
        state = taker.state
        state.clear(None, state.dt)
        state.imposed = taker, seed
        try:
            try:
                script(sys.modules["spikeloom.pynn"])
            except (_Taken, InputError):
                if not taker.has_stopped:
                    raise
            if not state.populations:
                raise InputError(
                    f"{name} builds no network with pyNN.spiNNaker or with spikeloom.pynn."
                )
            extent = f"followed only for its first {state.t:g} ms, up to {taker.rest}"
            if taker.rest:
                warnings.warn(f"{name} is {extent}.", stacklevel=2)
            state.running = False
            graph = from_pynn(all_spikes=True).graph
            caveats = (f"the script was {extent}",) if taker.rest else ()
            return TakenNetwork(graph, state.seed, state.t / 1000 or 1.0, caveats)
        finally:
            state.imposed = None
            state.clear(None, state.dt)
