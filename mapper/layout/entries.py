"""Turn multicast trees into routing entries, one for each net on each chip that it visits."""

import numpy as np

from spikeloom.common.ragged import Ragged, group_offsets
from spikeloom.mapper.ir.routing_tables import CORE_BIT, FullTables, RoutingTables
from spikeloom.targets import Machine


def full_tables(
    machine: Machine,
    trees: Ragged,
    source: np.ndarray,
    sinks: Ragged,
    chip: np.ndarray,
    core: np.ndarray,
    key: np.ndarray,
    mask: np.ndarray,
) -> FullTables:
    """`trees`, `source`, `sinks`, `key` and `mask` are by net; `chip` and `core` are by vertex."""
    n_nets = max(len(key), 1)
    leaving, link = np.divmod(trees.values, 6)
    on_chip = np.concatenate([leaving, chip[sinks.values]])
    net = np.concatenate([trees.row_of_value, sinks.row_of_value])
    bit = np.concatenate([link, CORE_BIT + core[sinks.values]]).astype(np.uint64)
    # The packets of a net with no sinks go nowhere, so no merged entry may catch them.
    unheard = np.flatnonzero(sinks.lengths == 0)
    stops = chip[source[unheard]] * n_nets + unheard
    visits, entry = np.unique(np.append(on_chip * n_nets + net, stops), return_inverse=True)

    words = -(-(CORE_BIT + machine.usable_cores.shape[1]) // 64)
    route = np.zeros((len(visits), words), np.uint64)
    np.bitwise_or.at(route, (entry[: len(bit)], bit // 64), np.uint64(1) << bit % 64)

    reached = machine.neighbour[leaving, link].astype(np.int64)
    arrival = np.searchsorted(visits, reached * n_nets + trees.row_of_value)
    defaultable = np.count_nonzero(route, axis=1) == 0
    goes_straight = route[arrival, 0] == (1 << link).astype(np.uint64)
    defaultable[arrival] = goes_straight & ~route[arrival, 1:].any(axis=1)

    entry_chip, entry_net = np.divmod(visits, n_nets)
    start = group_offsets(entry_chip, machine.n_chips)
    return FullTables(RoutingTables(start, key[entry_net], mask[entry_net], route), defaultable)
