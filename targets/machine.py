"""One concrete machine, as flat arrays."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from spikeloom.targets.geometry import (
    BOARD_SIDE,
    DIAGONAL_LINKS,
    LINK_STEPS,
    TRIAD_SIDE,
    board_origin,
)
from spikeloom.targets.schema import Chip, Router
from spikeloom.targets.schema.mesh import ChipException, Faults, Mesh


@dataclass(frozen=True)
class Machine:
    """One size of a target: its live chips, ordered by x and then y. Any two that have usable
    cores can reach each other."""

    width: int
    height: int
    xy: np.ndarray  # int32 (chips, 2)
    neighbour: np.ndarray  # int32 (chips, 6); the chip that each live outgoing link reaches, or -1
    usable_cores: np.ndarray  # bool (chips, cores)
    sdram: np.ndarray  # int64 (chips,), bytes
    router_entries: np.ndarray  # int64 (chips,)
    board: np.ndarray  # int32 (chips,), numbered from 0

    @property
    def n_chips(self) -> int:
        return len(self.xy)

    @property
    def leaves_board(self) -> np.ndarray:
        """Bool (chips, 6): whether each link reaches another board."""
        return (self.neighbour >= 0) & (self.board[self.neighbour] != self.board[:, None])

    def chip_name(self, chip: int) -> str:
        """Name a chip in a message."""
        return f"chip ({self.xy[chip, 0]}, {self.xy[chip, 1]})"


def chip_positions(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    """Return the (x, y) and the board of each chip of a fault-free mesh of fixed size."""
    assert mesh.width and mesh.height
    size = np.array([mesh.width, mesh.height])
    xy = np.indices((mesh.width, mesh.height)).reshape(2, -1).T
    corner = board_origin(xy + mesh.origin)
    if mesh.shape != "grid":
        is_whole = np.all(((corner >= 0) & (corner + BOARD_SIDE <= size)) | mesh.wraps, axis=1)
        xy, corner = xy[is_whole], corner[is_whole]
    # A board continues round the edge only where the tiling does.
    corner = np.where(mesh.wraps & (size % TRIAD_SIDE == 0), corner % size, corner)
    board = np.unique(corner, axis=0, return_inverse=True)[1].ravel()
    return xy, board * (not mesh.one_board)


def build_machine(
    mesh: Mesh, chip: Chip, router: Router, faults: Faults, exceptions: tuple[ChipException, ...]
) -> Machine:
    """Build a mesh of fixed size. Faults and exceptions that lie outside it do not apply."""
    assert mesh.width and mesh.height
    xy, board = chip_positions(mesh)
    if faults.dead_chips:
        dead = set(faults.dead_chips)
        alive = np.array([(x, y) not in dead for x, y in xy.tolist()])
        xy, board = xy[alive], board[alive]
    index = {(x, y): i for i, (x, y) in enumerate(xy.tolist())}

    cores, monitors, sdram, entries = (
        np.full(len(xy), value, np.int64)
        for value in (chip.cores, chip.monitors, chip.sdram, router.entries)
    )
    columns = {"cores": cores, "monitors": monitors, "sdram": sdram, "router_entries": entries}
    for exception in exceptions:
        for name, column in columns.items():
            if getattr(exception, name) is not None and (exception.x, exception.y) in index:
                column[index[exception.x, exception.y]] = getattr(exception, name)

    core = np.arange(cores.max(initial=chip.cores))
    usable = (core >= monitors[:, None]) & (core < cores[:, None])
    for x, y, dead_core in faults.dead_cores:
        if (x, y) in index and dead_core < len(core):
            usable[index[x, y], dead_core] = False
    if router.reinjection:  # it runs on the first core that works
        usable[np.arange(len(xy)), usable.argmax(axis=1)] = False

    neighbour = _neighbours(mesh, xy)
    _cut_links(neighbour, index, faults)
    if len(xy) and (faults.dead_chips or faults.dead_links or faults.dead_outputs):
        usable[~_main_component(neighbour, usable.sum(axis=1))] = False
    return Machine(
        width=mesh.width,
        height=mesh.height,
        xy=xy.astype(np.int32),
        neighbour=neighbour,
        usable_cores=usable,
        sdram=sdram,
        router_entries=entries,
        board=board.astype(np.int32),
    )


def _neighbours(mesh: Mesh, xy: np.ndarray) -> np.ndarray:
    size = np.array([mesh.width, mesh.height])
    # A spare last row and column of -1 catch the steps that leave the mesh on either side.
    chip_at = np.full(size + 1, -1, np.int32)
    chip_at[xy[:, 0], xy[:, 1]] = np.arange(len(xy))
    reached = xy[:, None] + LINK_STEPS
    reached = np.where(np.array(mesh.wraps) & (size > 1), reached % size, reached)
    neighbour = chip_at[reached[..., 0], reached[..., 1]]
    if mesh.links == 4:
        neighbour[:, DIAGONAL_LINKS] = -1
    return neighbour


def _cut_links(neighbour: np.ndarray, index: dict[tuple[int, int], int], faults: Faults) -> None:
    for x, y, link in faults.dead_links:
        if (x, y) in index and neighbour[index[x, y], link] >= 0:
            neighbour[neighbour[index[x, y], link], (link + 3) % 6] = -1
    for x, y, link in faults.dead_links + faults.dead_outputs:
        if (x, y) in index:
            neighbour[index[x, y], link] = -1


def _main_component(neighbour: np.ndarray, cores: np.ndarray) -> np.ndarray:
    """Mark the set of mutually reachable chips that has the most cores."""
    chip, link = np.nonzero(neighbour >= 0)
    graph = csr_array((np.ones(len(chip)), (chip, neighbour[chip, link])), (len(cores),) * 2)
    _, component = connected_components(graph, connection="strong")
    return component == np.bincount(component, cores).argmax()
