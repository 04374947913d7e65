"""Find everything that cannot be run, before any long work starts."""

from collections.abc import Iterator
from typing import Any

import nengo
from nengo import transforms
from nengo.connection import LearningRule
from nengo.ensemble import Neurons

from spikeloom.mapper.frontends.nengo.builders import own_builders
from spikeloom.mapper.frontends.nengo.errors import BuildError
from spikeloom.mapper.frontends.nengo.inventory import Inventory
from spikeloom.mapper.frontends.nengo.learning import rule_kind, rules_of
from spikeloom.mapper.frontends.nengo.neuron_types import is_built_in, is_direct
from spikeloom.mapper.frontends.nengo.own_types import OwnTypes

MOST_NEURONS = 50_000_000
MOST_WEIGHTS = 1_000_000_000  # encoders and learnt weights, at 8 bytes each
MOST_RLS_INPUTS = 10_000

_DENSE = (transforms.NoTransform, transforms.Dense)
_SPARSE = (transforms.Sparse, transforms.Convolution, transforms.ConvolutionTranspose)


def refuse_unsupported(inventory: Inventory, own_types: OwnTypes | None) -> None:
    found = [
        *own_builders(inventory),
        *((obj, why) for obj in inventory.ensembles for why in _ensemble(obj, own_types)),
        *((obj, why) for obj in inventory.connections for why in _connection(inventory, obj)),
        *((obj, why) for obj in inventory.probes for why in _probe(inventory, obj)),
    ]
    lines = [f"{inventory.name(obj)}: {why}" for obj, why in found]
    if len(lines) > 1:
        raise BuildError("\n  ".join([f"{len(lines)} things cannot be run:", *lines]))
    if lines:
        raise BuildError(f"Cannot run {lines[0]}")

    neurons = sum(ensemble.n_neurons for ensemble in inventory.ensembles if not is_direct(ensemble))
    weights = sum(e.n_neurons * e.dimensions for e in inventory.ensembles if not is_direct(e))
    for count, limit, what in (
        (neurons, MOST_NEURONS, "neurons"),
        (weights, MOST_WEIGHTS, "encoders"),
    ):
        if count > limit:
            raise BuildError(f"The network has {count:,} {what}; Spikeloom's limit is {limit:,}.")


def _ensemble(ensemble: nengo.Ensemble, own_types: OwnTypes | None) -> Iterator[str]:
    if own_types and not is_direct(ensemble) and not is_built_in(ensemble.neuron_type):
        traced = own_types.trace(ensemble.neuron_type, ensemble.n_neurons)
        yield from [traced] if isinstance(traced, str) else []


def _connection(inventory: Inventory, connection: nengo.Connection) -> Iterator[str]:
    pre, post, transform = connection.pre_obj, connection.post_obj, connection.transform
    for end, obj in ("pre", pre), ("post", post):
        if _whole(obj) not in inventory.names:
            yield f"the '{end}' object {obj} is not in the model."
    if isinstance(post, nengo.Probe):
        yield "a probe cannot take connections."
    if isinstance(pre, nengo.Node) and pre.size_out == 0:
        yield f"the 'pre' object {pre} has a size of zero."
    if any(isinstance(obj, Neurons) and is_direct(obj.ensemble) for obj in (pre, post)):
        yield "a Direct ensemble has no neurons to connect."

    decoded = isinstance(pre, nengo.Ensemble) and not is_direct(pre)
    name = type(transform).__name__
    if not isinstance(transform, _DENSE + _SPARSE):
        yield f"{name} transforms are not supported."
    elif decoded and isinstance(transform, _SPARSE) and not connection.solver.compositional:
        yield f"Non-compositional solvers need a dense transform, not a {name}."
    elif decoded and isinstance(transform, _SPARSE):
        yield f"applying a {name.lower()} transform to a decoded connection is not supported."
    if not decoded and connection.function is not None and not callable(connection.function):
        yield "Cannot use function points in direct connection."

    for rule in rules_of(connection):
        rule_name = type(rule.learning_rule_type).__name__
        if rule_kind(rule) is None:
            module = type(rule.learning_rule_type).__module__
            yield (
                f"the rule {module}.{rule_name} is not supported. "
                "Only Nengo's own PES, RLS, BCM, Oja and Voja are."
            )
        elif not isinstance(transform, _DENSE):
            yield f"learning on connections with {name} transforms is not supported."
        elif is_direct(post if rule.modifies == "encoders" else pre):
            yield f"{rule_name} needs neurons, and a Direct ensemble has none."
        elif isinstance(rule.learning_rule_type, nengo.RLS):
            count = pre.n_neurons if decoded else connection.size_mid
            if count > MOST_RLS_INPUTS:
                yield (
                    f"RLS learns from {count:,} activities, and its matrix grows as their square. "
                    f"The limit is {MOST_RLS_INPUTS:,}. Use fewer neurons, or PES."
                )


def _probe(inventory: Inventory, probe: nengo.Probe) -> Iterator[str]:
    if _whole(probe.obj) not in inventory.names:
        yield f"its target {probe.obj} is not in the model, so it is not probeable."
    elif isinstance(probe.obj, nengo.Node) and probe.obj.size_out == 0:
        yield f"the output of {probe.obj} is None and cannot be probed."


def _whole(obj: Any) -> Any:
    """The object that a network would list."""
    if isinstance(obj, Neurons):
        return obj.ensemble
    return obj.connection if isinstance(obj, LearningRule) else obj
