"""The Nengo front end: a network becomes a float graph with the parameters that Nengo builds."""

from dataclasses import dataclass, replace
from typing import Any

import nengo
from threadpoolctl import threadpool_limits

from spikeloom.common.progress import Progress, silent
from spikeloom.mapper.frontends.nengo.connections import add_connection
from spikeloom.mapper.frontends.nengo.context import Context
from spikeloom.mapper.frontends.nengo.draw_order import with_draw_order
from spikeloom.mapper.frontends.nengo.freezing import NengoFreezer
from spikeloom.mapper.frontends.nengo.inventory import take_inventory
from spikeloom.mapper.frontends.nengo.objects import add_ensemble, add_node
from spikeloom.mapper.frontends.nengo.own_types import OwnTypes
from spikeloom.mapper.frontends.nengo.probes import add_probe
from spikeloom.mapper.frontends.nengo.sensors import close_loops, live_nodes
from spikeloom.mapper.frontends.nengo.solving import fill_populations
from spikeloom.mapper.frontends.nengo.support import refuse_unsupported
from spikeloom.mapper.frontends.nengo.word_lengths import add_params, read_word_lengths
from spikeloom.mapper.ir.graph import Graph

__all__ = ["NengoFreezer", "Translation", "add_params", "count_neurons", "from_nengo", "live_nodes"]


@dataclass(frozen=True)
class Translation:
    graph: Graph
    probes: tuple[nengo.Probe, ...]  # in the order of the graph's
    specs: dict[Any, Any]  # for each ensemble and connection, what `build()`s its parameters
    seeds: dict[Any, int]
    names: dict[Any, str]


def from_nengo(
    network: nengo.Network,
    dt: float,
    seed: int,
    for_chip: bool = True,
    progress: Progress = silent,
) -> Translation:
    """Translate a network, with `seed` in the place of its own.

    With `for_chip`, what only the float engine can run is refused too.
    """
    inventory = take_inventory(network, seed)
    own_types = OwnTypes(dt) if for_chip else None
    refuse_unsupported(inventory, own_types)
    settings = read_word_lengths(network)
    context = Context(inventory, dt, settings, own_types)
    # Threaded BLAS sums in an order that depends on the machine, and one seed must give one image.
    with threadpool_limits(1, "blas"):
        for ensemble in inventory.ensembles:
            add_ensemble(context, ensemble)
        for node in inventory.nodes:
            add_node(context, node)
        # A connection into a learning rule needs the rule's own connection to be there.
        for connection in sorted(inventory.connections, key=_rule_depth):
            add_connection(context, connection)
        for probe in inventory.probes:
            add_probe(context, probe)
        close_loops(context, live_nodes(network))
        eval_points = fill_populations(context, progress)
    bits = {inventory.names[obj]: setting.bits for obj, setting in settings.items() if setting.bits}
    graph = replace(
        context.builder.graph(),
        word_lengths=bits,
        eval_points=eval_points,
        planned_rates=context.planned_rates,
        stand_ins=context.stand_ins,
    )
    graph = with_draw_order(graph, network, inventory)
    return Translation(
        graph, tuple(inventory.probes), context.specs, inventory.seeds, inventory.names
    )


def _rule_depth(connection: nengo.Connection) -> int:
    post = connection.post_obj
    is_rule = isinstance(post, nengo.connection.LearningRule)
    return 1 + _rule_depth(post.connection) if is_rule else 0


def count_neurons(network: nengo.Network) -> int:
    spiking = (e for e in set(network.all_ensembles) if not isinstance(e.neuron_type, nengo.Direct))
    return sum(ensemble.n_neurons for ensemble in spiking)
