"""The ways between the host and each chip: its board's Ethernet chip, and links from there."""

from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array

from spikeloom.mapper.backend.host_plan import IN, OUT
from spikeloom.mapper.ir.multicast import N_LINKS
from spikeloom.targets import Machine, Target
from spikeloom.targets.geometry import board_origin


def ethernet_chips(target: Target, machine: Machine) -> np.ndarray:
    """For each chip, the one through which it reaches the host."""
    usable = np.flatnonzero(machine.usable_cores.any(axis=1))
    named = [(machine.xy[usable] == xy).all(axis=1) for xy in target.mesh.ethernet_chips]
    if np.any(named):
        chosen = usable[np.any(named, axis=0)]
        _, _, nearest = csgraph.dijkstra(
            _mesh(machine), indices=chosen, return_predecessors=True, min_only=True
        )
        return np.where(nearest >= 0, nearest, chosen[0])
    # A board whose corner is dead, or off the mesh, is reached through the chip nearest to that.
    xy = machine.xy + target.mesh.origin
    is_unusable = ~machine.usable_cores.any(axis=1)
    order = np.lexsort(((xy - board_origin(xy)).sum(axis=1), is_unusable, machine.board))
    _, first, board = np.unique(machine.board[order], return_index=True, return_inverse=True)
    return order[first][board][np.argsort(order)]


class HostPaths:
    """Arrays of shape (2, chips) have the way in, and then the way out."""

    def __init__(self, target: Target, machine: Machine) -> None:
        self._machine, self._host = machine, target.host
        self.ethernet = ethernet_chips(target, machine)
        self.is_remote = self.ethernet != np.arange(machine.n_chips)
        self.board_rates = np.array([[target.host.rate_in], [target.host.rate_out]])
        self.chip_rates = np.where(self.is_remote, target.host.chip_rate, np.inf)
        self._routes: dict[tuple[int, int], list[int]] = {}

    def by_board(self, amounts: np.ndarray) -> np.ndarray:
        """(2, chips): the totals of each Ethernet chip."""
        return np.array([np.bincount(self.ethernet, way, len(way)) for way in amounts])

    def seconds(self, bits: np.ndarray) -> float:
        """To move (2, chips) bits. Boards and chips work side by side."""
        times = bits / self.chip_rates, self.by_board(bits) / self.board_rates
        return float(np.max(times))

    def packets(self, bits: np.ndarray) -> np.ndarray:
        """(2, chips): the packets between chips that carry those bits."""
        size = self._host.packet_bits
        return np.ceil(bits / size) * self.is_remote if size else np.zeros_like(bits)

    def route(self, way: int, chip: int) -> list[int]:
        """The links of a shortest route, each as 6 * chip + direction."""
        if (way, chip) not in self._routes:
            ends = int(self.ethernet[chip]), chip
            start, here = ends if way == IN else ends[::-1]
            _, before = csgraph.breadth_first_order(self._graph, start)
            links: list[int] = []
            while before[here] >= 0:
                direction = self._machine.neighbour[before[here]].tolist().index(here)
                here = int(before[here])
                links.insert(0, N_LINKS * here + direction)
            self._routes[way, chip] = links
        return self._routes[way, chip]

    def link_packets(self, packets: np.ndarray) -> np.ndarray:
        """(chips, 6): what (2, chips) packets put on each link."""
        totals = np.zeros(self._machine.neighbour.size)
        for way in IN, OUT:
            for chip in np.flatnonzero(packets[way]).tolist():
                totals[self.route(way, chip)] += packets[way, chip]
        return totals.reshape(-1, N_LINKS)

    @cached_property
    def _graph(self) -> csr_array:
        return _mesh(self._machine)


def _mesh(machine: Machine) -> csr_array:
    chip, link = np.nonzero(machine.neighbour >= 0)
    arcs = chip.astype(np.int32), machine.neighbour[chip, link]
    return csr_array((np.ones(len(chip), bool), arcs), (machine.n_chips,) * 2).astype(float)
