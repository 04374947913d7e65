"""The physics of a two-link arm that holds a pen over a page. This runs on the host.

Joint angles count from the posture that puts the pen at the page's centre, in ANGLE_UNITs.
"""

from collections.abc import Callable
from typing import Any

import nengo
import numpy as np

LINK = 0.3  # m, both links
MASS = 1.0  # kg, at the end of each link
FRICTION = 0.05  # N m s
REST = np.array([np.pi / 4, np.pi / 2])  # shoulder and elbow, rad
PAGE_UNIT = 0.02  # m
ANGLE_UNIT = 0.08  # rad
SPEED_UNIT = 2.0  # rad/s
TORQUE_UNIT = 20.0  # N m
TOUCHING_PRESSURE, LIFTING_PRESSURE = 0.7, 0.3  # the pen is sprung, so it does not chatter


def hand(angles: np.ndarray) -> np.ndarray:
    """Where the pen is, in metres from the shoulder, for angles in radians."""
    directions = np.cumsum(angles)
    return LINK * np.array([np.cos(directions).sum(), np.sin(directions).sum()])


CENTRE = hand(REST)


def posture(point: np.ndarray) -> np.ndarray:
    """The joint angles that put the pen at a point of the page."""
    x, y = CENTRE + PAGE_UNIT * point
    elbow = np.arccos((x * x + y * y) / (2 * LINK**2) - 1)
    return (np.array([np.arctan2(y, x) - elbow / 2, elbow]) - REST) / ANGLE_UNIT


def inertia(elbow: float) -> np.ndarray:
    """In kg m², for an elbow angle in radians."""
    cos = np.cos(elbow)
    return MASS * LINK**2 * np.array([[3 + 2 * cos, 1 + cos], [1 + cos, 1]])


class Arm(nengo.Process):
    """Takes two torques and the pen's pressure.

    Gives two angles, two speeds, and the pen: x, y and whether it touches the page.
    """

    ANGLES, SPEEDS, PEN = slice(0, 2), slice(2, 4), slice(4, 7)

    def __init__(self) -> None:
        super().__init__(default_size_in=3, default_size_out=7)

    def make_step(
        self, shape_in: Any, shape_out: Any, dt: float, rng: Any, state: Any
    ) -> Callable[[float, np.ndarray], np.ndarray]:
        angles, speeds = REST.copy(), np.zeros(2)
        touching = False

        def step(t: float, command: np.ndarray) -> np.ndarray:
            nonlocal touching
            touching = command[2] > (LIFTING_PRESSURE if touching else TOUCHING_PRESSURE)
            shoulder, elbow = speeds
            swing = MASS * LINK**2 * np.sin(angles[1])
            coriolis = swing * np.array([-elbow * (2 * shoulder + elbow), shoulder**2])
            torque = TORQUE_UNIT * command[:2] - coriolis - FRICTION * speeds
            speeds[:] += dt * np.linalg.solve(inertia(angles[1]), torque)
            angles[:] += dt * speeds
            pen = [*(hand(angles) - CENTRE) / PAGE_UNIT, touching]
            return np.concatenate([(angles - REST) / ANGLE_UNIT, speeds / SPEED_UNIT, pen])

        return step
