"""Neighbour-exploring routing: short trees that take no notice of load.

This is rig's method, with the repair of faults from Heathcote's thesis of 2016. His measurements on
silicon were made with such routes.
"""

import heapq

import numpy as np

from spikeloom.common.progress import Progress, silent
from spikeloom.common.ragged import from_lists
from spikeloom.mapper.layout.distances import hop_count, mesh_shape
from spikeloom.mapper.layout.routing import Routes
from spikeloom.mapper.layout.tree_search import Traffic
from spikeloom.targets import Machine
from spikeloom.targets.geometry import LINK_STEPS

RADIUS = 20
"""A sink that is more hops than this from the tree is joined to the source."""

_Place = tuple[int, int]
_Tree = dict[_Place, tuple[_Place, int] | None]  # each chip's parent, and the link from that
_STEPS = LINK_STEPS.tolist()


def ner_routes(
    traffic: Traffic, machine: Machine, rng: np.random.Generator, progress: Progress = silent
) -> Routes:
    mesh, trees = _Mesh(machine), []
    # As in rig, sinks that are equally near are taken in one arbitrary order by every net.
    rank = rng.permutation(machine.n_chips)
    for net, source in enumerate(traffic.source.tolist()):
        if net % 100 == 0:
            progress("Routing", net, len(traffic.source))
        chips = traffic.sinks.values[traffic.sinks.start[net] : traffic.sinks.start[net + 1]]
        sinks = [mesh.places[chip] for chip in chips[np.argsort(rank[chips])].tolist()]
        tree = _repaired(_explore(mesh.places[source], sinks, mesh, rng), mesh)
        trees.append(_links_to(sinks, tree, mesh))
    links = from_lists(trees)
    load = np.bincount(links.values, traffic.weight[links.row_of_value], machine.neighbour.size)
    return Routes(links, load.reshape(-1, 6).astype(np.float64))


class _Mesh:
    """The machine's geometry as if nothing were broken, and then what is."""

    def __init__(self, machine: Machine) -> None:
        self.places: list[_Place] = [(x, y) for x, y in machine.xy.tolist()]
        self.chip_at = {place: chip for chip, place in enumerate(self.places)}
        self._size, self._is_live = (machine.width, machine.height), machine.neighbour >= 0
        wraps, self._has_diagonals = mesh_shape(machine)
        wraps = wraps * self._size
        self._turns = np.array(
            sorted({(i * wraps[0], j * wraps[1]) for i in (-1, 0, 1) for j in (-1, 0, 1)})
        )

    def works(self, place: _Place, link: int) -> bool:
        return place in self.chip_at and bool(self._is_live[self.chip_at[place], link])

    def step(self, place: _Place, link: int) -> _Place:
        (x, y), (dx, dy), (width, height) = place, _STEPS[link], self._size
        return (x + dx) % width, (y + dy) % height

    def distances(self, places: list[_Place], end: _Place) -> np.ndarray:
        return self._hops(np.subtract(end, places)[:, None] + self._turns).min(axis=1)

    def walk(self, start: _Place, end: _Place, rng: np.random.Generator) -> list[int]:
        """The links of a shortest way, the longest dimension first. Ties are broken at random."""
        vectors = np.subtract(end, start) + self._turns
        x, y = vectors[np.argmin(self._hops(vectors) + rng.random(len(vectors)))].tolist()
        diagonal = sorted((x, y, 0))[1] * self._has_diagonals
        legs = [
            [link if length > 0 else link + 3] * abs(length)
            for link, length in enumerate((x - diagonal, diagonal, y - diagonal))
        ]
        legs.sort(key=lambda leg: -len(leg) - rng.random())
        return [link for leg in legs for link in leg]

    def _hops(self, vectors: np.ndarray) -> np.ndarray:
        return hop_count(vectors[..., 0], vectors[..., 1], self._has_diagonals)


def _explore(source: _Place, sinks: list[_Place], mesh: _Mesh, rng: np.random.Generator) -> _Tree:
    """Join each sink, nearest to the source first, to the nearest chip of the tree so far."""
    tree: _Tree = {source: None}
    for number in np.argsort(mesh.distances(sinks, source), kind="stable") if sinks else ():
        sink, joined = sinks[number], list(tree)
        if sink in tree:
            continue
        distances = mesh.distances(joined, sink)
        place = joined[distances.argmin()] if distances.min() <= RADIUS else source
        branch: _Tree = {}
        for link in mesh.walk(place, sink, rng):
            parent, place = place, mesh.step(place, link)
            branch = {} if place in tree else branch | {place: (parent, link)}
        tree |= branch
    return tree


def _repaired(whole: _Tree, mesh: _Mesh) -> _Tree:
    """Cut the tree at each fault, and join each part that falls off to the rest."""
    tree: _Tree = {}
    orphans = {}  # the root of each such part, and its nearest live ancestor
    for place, edge in whole.items():
        if place in mesh.chip_at:
            tree[place] = edge if edge and mesh.works(*edge) else None
            while edge and not tree[place] and place not in orphans:
                if edge[0] in mesh.chip_at:
                    orphans[place] = edge[0]
                edge = whole[edge[0]]
    for root, ancestor in orphans.items():
        others = {place for place in tree if _root_of(place, tree) != root}
        tree |= _way_back(root, ancestor, others, mesh)
    return tree


def _root_of(place: _Place, tree: _Tree) -> _Place:
    while edge := tree[place]:
        place = edge[0]
    return place


def _way_back(root: _Place, aim: _Place, ends: set[_Place], mesh: _Mesh) -> _Tree:
    """Search from `root` against live links, nearest to `aim` first, for any of `ends`."""
    onward: dict[_Place, int] = {root: -1}  # the link by which each chip heads for the root
    frontier = [(0, root)]
    while frontier:
        _, place = heapq.heappop(frontier)
        if place in ends:
            way: _Tree = {}
            while place != root:
                parent, place = place, mesh.step(place, onward[place])
                way[place] = parent, onward[parent]
            return way
        for link in range(6):
            before = mesh.step(place, (link + 3) % 6)
            if before not in onward and mesh.works(before, link):
                onward[before] = link
                heapq.heappush(frontier, (int(mesh.distances([before], aim)[0]), before))
    return {}


def _links_to(sinks: list[_Place], tree: _Tree, mesh: _Mesh) -> list[int]:
    """The links that lead to a sink, numbered 6 * chip + link."""
    links: dict[_Place, int] = {}
    for place in sinks:
        while place not in links and (edge := tree[place]):
            links[place], place = 6 * mesh.chip_at[edge[0]] + edge[1], edge[0]
    return list(links.values())
