"""Find the classes for which a user has registered a build function with Nengo.

Such a function says what its objects do in Nengo's operators, which Spikeloom does not run.
"""

from collections.abc import Iterator
from typing import Any

import nengo
from nengo.builder import Builder

from spikeloom.mapper.frontends.nengo.inventory import Inventory
from spikeloom.mapper.frontends.nengo.learning import rules_of

_PARTS = (
    *("neuron_type", "base_type", "noise", "output", "transform", "synapse", "solver"),
    *("learning_rule_type", "pre_synapse", "post_synapse", "theta_synapse"),
)


def own_builders(inventory: Inventory) -> Iterator[tuple[Any, str]]:
    """For each such class, the first object that uses it and what to tell the user."""
    rules = [rule for connection in inventory.connections for rule in rules_of(connection)]
    users: dict[type, Any] = {}
    for obj in (*inventory.seeds, *rules):
        for cls in _classes_in(obj):
            users.setdefault(cls, obj)
    for cls, obj in users.items():
        build, usual = _builder_of(cls), _builder_of(_nengo_base(cls))
        if build is not None and not (build is usual and _is_nengos(build)):
            yield (
                obj,
                f"the class {cls.__module__}.{cls.__name__} has a builder of its own, "
                f"{getattr(build, '__name__', build)}, and Spikeloom does not run Nengo's "
                "operators. Remove that Builder.register if Nengo's own builder will do, or put "
                "what it computes into a Node.",
            )


def _classes_in(obj: Any) -> Iterator[type]:
    yield type(obj)
    if not isinstance(obj, nengo.Network):  # whose attributes are the user's
        for name in _PARTS:
            if isinstance(part := getattr(obj, name, None), nengo.params.FrozenObject):
                yield from _classes_in(part)


def _builder_of(cls: type) -> Any:
    return next((Builder.builders[each] for each in cls.__mro__ if each in Builder.builders), None)


def _nengo_base(cls: type) -> type:
    return next(each for each in cls.__mro__ if each.__module__.startswith("nengo."))


def _is_nengos(build: Any) -> bool:
    """By its globals, since a wrapper may copy its name and module."""
    return getattr(build, "__globals__", {}).get("__package__") == "nengo.builder"
