"""Nodes that the user marks as `live`: they read a plant that other nodes drive."""

from dataclasses import replace

import nengo
import numpy as np

from spikeloom.common import ragged
from spikeloom.mapper.frontends.nengo.context import Context
from spikeloom.mapper.frontends.nengo.errors import BuildError
from spikeloom.mapper.frontends.nengo.hosts import Start
from spikeloom.mapper.frontends.nengo.word_lengths import LIVE
from spikeloom.mapper.ir.host import Host, Step


def live_nodes(network: nengo.Network) -> set[nengo.Node]:
    """Marked one by one, or all of a network's at once."""
    own: dict[nengo.Node, bool] = {}
    by_class: set[nengo.Node] = set()
    for net in (network, *network.all_networks):
        for key, params in list(net.config.params.items()):
            if isinstance(key, nengo.Node):
                if LIVE in net.config[type(key)].extra_params and LIVE in params:
                    own[key] = params.live
            elif key is nengo.Node and LIVE in params.extra_params and params.live:
                by_class |= set(filter(_runs_code, net.all_nodes))
    return {node for node in by_class | own.keys() if own.get(node, True)}


def close_loops(context: Context, sensors: set[nengo.Node]) -> None:
    """Give each sensor an input that it ignores, from a stand-in for the plant.

    That hears all that the nodes' code does, and answers a tick later. So every pass sees the loop.
    """
    if not sensors:
        return
    builder, names = context.builder, context.inventory.names
    drivers = {context.labels[n] for n in context.inventory.nodes if n.size_in and _runs_code(n)}
    for sensor in (node for node in sensors if not (_runs_code(node) and drivers)):
        cause = "no node's code takes an input" if _runs_code(sensor) else "it runs no code"
        raise BuildError(f"{names[sensor]} is marked as live, but {cause}, so it closes no loop.")
    heard = ragged.join((host.inputs for host in builder.hosts if host.label in drivers), np.int32)
    plant = Host(
        builder.label("(plant)"), heard, builder.signals(1), np.zeros(1), awaits_input=True
    )
    marked = {context.labels[node] for node in sensors}
    first: list[Host] = []
    others: list[Host] = []
    for host in builder.hosts:
        if host.label in marked:
            link = builder.signals(1)
            builder.connect(plant.outputs, link, host.label, delay=1)
            size, start = len(host.inputs), host.start
            host = replace(host, inputs=np.append(host.inputs, link), start=_deaf(start, size))
        (first if host.label in marked and len(host.inputs) == 1 else others).append(host)
    # As without the mark, a node with no input of its own runs before those that have one.
    builder.hosts[:] = [*first, *others, plant]


def _runs_code(node: nengo.Node) -> bool:
    return callable(node.output) or isinstance(node.output, nengo.Process)


def _deaf(start: Start | None, size_in: int) -> Start:
    def deaf_start(rng: np.random.RandomState) -> Step:
        assert start is not None
        step = start(rng)
        return lambda t, x: step(t, x[:size_in])

    return deaf_start
