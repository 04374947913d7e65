"""Place items on chips: METIS fills the chips, then annealing moves ever smaller clusters."""

import numpy as np

from spikeloom.mapper.layout.annealing import MOVE_OVERHEAD, Site, anneal
from spikeloom.mapper.layout.clustering import bisect, pair_up
from spikeloom.mapper.layout.distances import Distances
from spikeloom.mapper.layout.hypergraph import CORES, Hypergraph
from spikeloom.mapper.layout.packing import pack
from spikeloom.mapper.layout.ragged import first_of_each, renumber
from spikeloom.mapper.layout.spanning_trees import Graph, tree_graph
from spikeloom.mapper.progress import Progress, silent
from spikeloom.targets import Machine

_SCHEDULE = [
    (17, 1.0, 2000),
    (8, 0.3, 500),
    (1, 0.2, 500),
    (17, 0.4, 2000),
    (8, 0.3, 500),
    (1, 0.2, 500),
]


def chip_room(machine: Machine) -> np.ndarray:
    """Return the cores and the SDRAM of each chip, as int64 (chips, 2)."""
    return np.column_stack([machine.usable_cores.sum(axis=1), machine.sdram])


def place(
    nets: Hypergraph,
    machine: Machine,
    distances: Distances,
    effort: float,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> np.ndarray | None:
    """Return the chip of each item, or None if they cannot be packed onto the machine."""
    room = chip_room(machine)
    live = np.flatnonzero(room[:, CORES])
    middle = live[np.abs(machine.xy[live] - machine.xy[live].mean(axis=0)).sum(axis=1).argmin()]
    outwards = live[np.argsort(distances.to_all(middle)[live], kind="stable")]
    typical = np.median(room[live], axis=0).astype(np.int64)

    progress("Placing", 0, len(_SCHEDULE))
    cluster = bisect(_affinities(nets, distances, rng), nets.need, typical, rng)
    slot = pack(nets.need, cluster, room[outwards])
    if slot is None:
        return None
    chip = outwards[slot]
    room[outwards[int((slot.max() + 1) * 1.4) + 4 :]] = 0
    site = Site(room, machine.neighbour, distances)
    for done, (size, heat, sweeps) in enumerate(_SCHEDULE, start=1):
        cluster = renumber(chip) if size == 17 else np.arange(nets.n_items)
        if size == 8:
            cluster = _clusters(nets, chip, typical // [2, 1], distances, rng)
        coarse = nets.contract(cluster)
        n = coarse.n_items
        sweep = MOVE_OVERHEAD * n + 4 * min(len(coarse.pins.values), n**2)
        work = effort * sweeps * min(sweep * min(1, n / 50), 1e5 * max(1, nets.n_items / 2500))
        chip = anneal(coarse, chip[first_of_each(cluster)], site, heat, work, rng)[cluster]
        progress("Placing", done, len(_SCHEDULE))
    return chip


def _affinities(nets: Hypergraph, distances: Distances, rng: np.random.Generator) -> Graph:
    """Return how strongly items attract each other wherever they are: the mean of random trees."""
    draws = int(np.clip(2e6 // (len(nets.pins.values) + 1), 1, 8))
    return tree_graph(nets, np.zeros(nets.n_items, np.int64), distances, rng, draws)


def _clusters(
    nets: Hypergraph,
    chip: np.ndarray,
    room: np.ndarray,
    distances: Distances,
    rng: np.random.Generator,
) -> np.ndarray:
    """Pair the items of each chip, then pair the pairs. Return each item's cluster."""
    pair = pair_up(_affinities(nets, distances, rng), nets.need, room, chip)
    pairs = nets.contract(pair)
    graph = _affinities(pairs, distances, rng)
    return pair_up(graph, pairs.need, room, chip[first_of_each(pair)])[pair]
