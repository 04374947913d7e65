"""Give a run its own copy of the nodes' code, so that no state passes from one run to the next."""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from types import GeneratorType
from typing import Any, Generic, TypeVar

import numpy as np

from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.host import GlobalGenerators, Step

Along = TypeVar("Along")


@dataclass(frozen=True)
class FreshCopy(Generic[Along]):
    graph: Graph
    along: Along
    # By the label of the first host that holds it, what all copies share, such as "a generator".
    uncopied: dict[str, str]


def with_fresh_hosts(graph: Graph) -> Graph:
    """A graph for one run. Running it changes neither `graph` nor the user's objects."""
    return fresh_copy(graph, None).graph


def fresh_copy(graph: Graph, along: Along) -> FreshCopy[Along]:
    """Copy the code of all hosts together. `along`, such as a score, sees what that copy keeps."""
    coded = {number: host for number, host in enumerate(graph.hosts) if host.start}
    if not coded:
        return FreshCopy(graph, along, {})
    # Importing Nengo takes a second, which an image with no code need not wait for.
    from spikeloom.mapper.frontends.nengo import NengoFreezer

    freezer, uncopied = NengoFreezer(), {}
    try:
        for host in coded.values():
            if parts := freezer.add(host.start):
                uncopied[graph.labels[host.label]] = ", ".join(sorted(set(map(_kind_of, parts))))
        freezer.add(along)
        freezer.add(next((h.generators for h in coded.values() if h.generators), None))
        *starts, copied, generators = freezer.frozen().thaw()
    except Exception as error:  # the objects' own ways of being copied may raise anything
        cause = f"its code, since copying the nodes raised {type(error).__name__}: {error}"
        return FreshCopy(graph, along, {graph.labels[h.label]: cause for h in coded.values()})
    generators, hosts = generators or GlobalGenerators(), list(graph.hosts)
    for number, start in zip(coded, starts, strict=True):
        hosts[number] = replace(hosts[number], start=start, generators=generators)
    return FreshCopy(replace(graph, hosts=tuple(hosts)), copied, uncopied)


class Once(Generic[Along]):
    """Does something when a run first needs it. Each copy does it anew."""

    def __init__(self, action: Callable[[], Along]) -> None:
        self._action = action

    @cached_property
    def result(self) -> Along:
        return self._action()

    def __reduce__(self) -> tuple[Any, ...]:
        return Once, (self._action,)


@dataclass(frozen=True)
class _Renewed:
    """A host's start, which first has the plant put back or built again."""

    renewal: Once[Any]
    start: Callable[[np.random.RandomState], Step] | int  # or the host's place in the new graph

    def __call__(self, rng: np.random.RandomState) -> Step:
        renewed = self.renewal.result
        start = renewed.graph.hosts[self.start].start if isinstance(self.start, int) else self.start
        return start(rng)


def with_reset(graph: Graph, reset: Callable[[], object]) -> Graph:
    """`reset` is copied with the nodes' code, and is called before each run."""
    once = Once(reset)
    hosts = (replace(h, start=_Renewed(once, h.start)) if h.start else h for h in graph.hosts)
    return replace(graph, hosts=tuple(hosts))


def with_code_from(graph: Graph, rebuilt: Once[Any]) -> Graph:
    """Each run takes the nodes' code from the `graph` of a new result of `rebuilt`."""
    hosts = (
        replace(host, start=_Renewed(rebuilt, number)) if host.start else host
        for number, host in enumerate(graph.hosts)
    )
    return replace(graph, hosts=tuple(hosts))


def is_renewed(graph: Graph) -> bool:
    return any(isinstance(host.start, _Renewed) for host in graph.hosts)


def _kind_of(obj: Any) -> str:
    if isinstance(obj, GeneratorType):
        return "a generator"
    if isinstance(obj, io.IOBase):
        return "an open file"
    name = type(obj).__name__
    return "a lock" if name.lower().endswith("lock") else f"an object of type {name}"
