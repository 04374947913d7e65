"""Where a machine's chips, cores, links and boards lie in a drawing.

Neighbouring chips are one unit apart, and y points up. A segment is (x0, y0, x1, y1).
"""

from dataclasses import dataclass

import numpy as np

from spikeloom.mapper.ir.image import Image
from spikeloom.targets import Machine, Target
from spikeloom.targets.geometry import LINK_STEPS
from spikeloom.targets.schema.mesh import Faults

_SHEAR = np.array([[1, 0], [-0.5, np.sqrt(3) / 2]])
_DIRECTIONS = LINK_STEPS @ _SHEAR
_LEFT = _DIRECTIONS[:, ::-1] * (-1, 1)
_CORNERS = _DIRECTIONS + _LEFT / np.sqrt(3)  # corner k lies between links k and k + 1
_STUB = 0.75  # how far a wrap-around link sticks out
_MOST_CHIPS, _MOST_CORES = 144, 7500  # beyond these, a core would be too small to see


@dataclass(frozen=True)
class Drawing:
    detailed: bool  # whether the machine is small enough to show each core
    hexagon: np.ndarray  # (6, 2): a chip's corners, about its centre
    centres: np.ndarray  # (chips, 2)
    sockets: np.ndarray  # (cores on a chip, 2), about its centre
    socket_radius: float
    links: np.ndarray  # segments, one for each pair of neighbours
    wraps: np.ndarray  # segments: both ends of each wrap-around link
    outlines: np.ndarray  # segments
    dead_chips: np.ndarray  # centres
    dead_xy: np.ndarray  # their coordinates in the machine
    dead_cores: np.ndarray  # centres; these and the links include those that fail in a run
    dead_links: np.ndarray  # segments
    lanes: np.ndarray  # (6 * chips, 2, 4): each one-way link's two halves, apart if it wraps
    lane_width: float
    bounds: tuple[float, float, float, float]  # left, bottom, right, top


def draw_mesh(image: Image) -> Drawing:
    return draw_machine(image.target, image.placement.machine)


def draw_machine(target: Target, machine: Machine) -> Drawing:
    whole, faults = without_faults(target, machine), target.faults
    detailed = whole.n_chips <= _MOST_CHIPS and whole.usable_cores.size <= _MOST_CORES
    radius = 0.37 if whole.n_chips < 16 else 0.42
    centres = whole.xy @ _SHEAR
    position = {(x, y): i for i, (x, y) in enumerate(whole.xy.tolist())}
    live = np.array([position[x, y] for x, y in machine.xy.tolist()])
    alive = np.isin(np.arange(whole.n_chips), live)

    exists = whole.neighbour >= 0
    wraps = exists & (whole.xy[whole.neighbour] != whole.xy[:, None] + LINK_STEPS).any(axis=2)
    reach = np.where(wraps, _STUB, 1 - radius)[..., None]
    links = _segments(centres, radius * _DIRECTIONS, reach * _DIRECTIONS)
    broken = np.zeros_like(exists)
    broken[live] = machine.neighbour < 0
    for x, y, link, _ in faults.failing_links:
        if (x, y) in position:
            broken[position[x, y], link] = True
    exists &= alive[:, None] & alive[whole.neighbour]

    sockets, socket_radius = _sockets(machine.usable_cores.shape[1], radius)
    lost = [core[:3] for core in faults.dead_cores + faults.failing_cores if core[:2] in position]
    dead_cores = [
        centres[position[x, y]] + detailed * sockets[min(core, len(sockets) - 1)]
        for x, y, core in lost
    ]
    margin = _STUB + 0.1 if wraps.any() else 0.65
    return Drawing(
        detailed=detailed,
        hexagon=radius * _CORNERS,
        centres=centres[live],
        sockets=sockets,
        socket_radius=socket_radius,
        links=links[exists & ~wraps & (np.arange(6) < 3)],
        wraps=links[exists & wraps],
        outlines=_outlines(whole, wraps & (target.mesh.shape != "grid")),
        dead_chips=centres[~alive],
        dead_xy=whole.xy[~alive],
        dead_cores=np.reshape(dead_cores, (-1, 2)),
        dead_links=links[exists & broken],
        lanes=_lanes(machine, radius - 0.02 if whole.n_chips < 16 else 0.28),
        lane_width=0.05 if whole.n_chips < 16 else 0.13,
        bounds=(*(centres.min(axis=0) - margin), *(centres.max(axis=0) + margin)),
    )


def without_faults(target: Target, machine: Machine) -> Machine:
    size, sound = (machine.width, machine.height), target.model_copy(update={"faults": Faults()})
    return next((it for it in sound.machines() if (it.width, it.height) == size), machine)


def _segments(centres: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """(chips, 6, 4), from offsets for each of the six directions."""
    return np.concatenate([centres[:, None] + start, centres[:, None] + end], axis=2)


def _outlines(machine: Machine, may_continue: np.ndarray) -> np.ndarray:
    """The sides at which a board ends. One that the edge of a torus cuts through is left open."""
    board_at = np.full((machine.width + 1, machine.height + 1), -1)  # -1 catches steps off the edge
    board_at[tuple(machine.xy.T)] = machine.board
    beside = board_at[tuple((machine.xy[:, None] + LINK_STEPS).T)].T
    beside = np.where(may_continue, machine.board[machine.neighbour], beside)
    sides = _segments(machine.xy @ _SHEAR, np.roll(_CORNERS, 1, axis=0) / 2, _CORNERS / 2)
    return sides[beside != machine.board[:, None]]


def _lanes(machine: Machine, gap: float) -> np.ndarray:
    """Each link keeps to its left, so that the two directions can be told apart."""
    centres, side = machine.xy @ _SHEAR, 0.09 * _LEFT
    wraps = (machine.xy[machine.neighbour] != machine.xy[:, None] + LINK_STEPS).any(axis=2)
    half = np.where(wraps, _STUB, 0.5)[..., None] * _DIRECTIONS
    leaving = _segments(centres, side + gap * _DIRECTIONS, side + half)
    far = centres[machine.neighbour] + side
    arriving = np.concatenate([far - half, far - gap * _DIRECTIONS], axis=2)
    return np.stack([leaving, arriving], axis=2).reshape(-1, 2, 4)


def _sockets(n_cores: int, radius: float) -> tuple[np.ndarray, float]:
    """The least honeycomb with room for a chip's cores, in reading order, and a core's radius."""
    rings = next(k for k in range(1, n_cores + 1) if 3 * k * (k + 1) + 1 >= n_cores)
    span = range(-rings, rings + 1)
    cells = np.array([(x, y) for y in reversed(span) for x in span if abs(x - y) <= rings])
    pitch = 0.92 * radius / (rings + 0.5)
    return pitch * (cells @ _SHEAR)[:n_cores], 0.43 * pitch
