"""Word lengths that users set through Nengo's config system."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import nengo
from nengo.config import ClassParams
from nengo.params import BoolParam, IntParam

from spikeloom.common.errors import InputError

_NAME, LIVE = "weight_bits", "live"
_KINDS = (nengo.Network, nengo.Ensemble, nengo.Connection, nengo.Probe)
_OWN = math.inf  # the depth of a setting that names the object itself


class Setting(NamedTuple):
    bits: int | None  # None asks for the whole model's
    depth: float  # of the network for which it was made


_UNSET = Setting(None, -1)


def add_params(network: nengo.Network) -> None:
    """Let `network.config` set `weight_bits` on subnetworks, ensembles, connections and probes.

    Afterwards `network.config[part].weight_bits = 8` gives one part 8-bit weights, and
    `network.config[nengo.Connection].weight_bits = 8` all the connections in `network`.
    `network.config[node].live = True` marks a node that reads a plant which other nodes drive.
    """
    if not isinstance(network, nengo.Network):
        raise InputError(f"add_params takes a nengo.Network, not {type(network).__name__}.")
    for config in (net.config for net in (network, *network.all_networks)):
        if nengo.Network not in config.params:
            config.configures(nengo.Network)
        for key, params in config.params.items():  # nengo_spa configures a subclass of its own
            if isinstance(key, type) and issubclass(key, _KINDS) and _NAME not in params.params:
                params.set_param(_NAME, IntParam(_NAME, None, low=2, high=32, optional=True))
        if nengo.Node not in config.params:
            config.configures(nengo.Node)
        if LIVE not in config[nengo.Node].params:
            config[nengo.Node].set_param(LIVE, BoolParam(LIVE, False))


def read_word_lengths(network: nengo.Network) -> dict[Any, Setting]:
    """The most specific setting of each ensemble, connection and probe that has one."""
    configs = [net.config for net in (network, *network.all_networks)]
    own = {key: bits for config in configs for key, bits in _settings(config, of_classes=False)}
    found = {}
    pending: list[tuple[nengo.Network, int, dict[type, Setting]]] = [(network, 0, {})]
    while pending:
        net, depth, inherited = pending.pop()
        if net in own:
            inherited = dict.fromkeys(_KINDS[1:], Setting(own[net], depth))
        elif nengo.Network in inherited:  # its parent set all of its subnetworks at once
            inherited = dict.fromkeys(_KINDS[1:], Setting(inherited[nengo.Network].bits, depth))
        for cls, bits in _settings(net.config, of_classes=True):
            kind = next(kind for kind in _KINDS if issubclass(cls, kind))
            inherited = inherited | {kind: Setting(bits, depth)}
        for kind in _KINDS[1:]:
            for obj in net.objects[kind]:
                found[obj] = Setting(own[obj], _OWN) if obj in own else inherited.get(kind, _UNSET)
        pending += [(child, depth + 1, inherited) for child in net.networks]
    return {obj: setting for obj, setting in found.items() if setting.bits}


def precedence(setting: Setting | None) -> tuple[float, int]:
    """A sort key: where connections merge, the most specific setting wins, then the fewest bits."""
    return (1, 0) if setting is None else (-setting.depth, setting.bits or 0)


def _settings(config: nengo.Config, of_classes: bool) -> Iterator[tuple[Any, int | None]]:
    for key, params in list(config.params.items()):
        if isinstance(params, ClassParams) != of_classes:
            continue
        declared = config[key if of_classes else type(key)]
        if _NAME in declared.extra_params and _NAME in params:
            bits = getattr(params, _NAME)
            yield key, None if bits is None else int(bits)
