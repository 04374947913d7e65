"""Drive the arm's joints so that the hand follows its target."""

import nengo
import numpy as np

from spikeloom.models.spaun import arm
from spikeloom.models.spaun.arrays import Array, Signal, wire
from spikeloom.models.spaun.switches import FAST_RATES

STIFFNESS, DAMPING = 1600.0, 60.0  # per s² and per s: the hand trails its target by 38 ms
QUICK_SYNAPSE = 0.002  # any delay in the loop through the arm makes it ring


def _torque(x: np.ndarray) -> np.ndarray:
    """From the two joints' errors, with damping taken off, and the elbow's angle."""
    acceleration = STIFFNESS * arm.ANGLE_UNIT * x[:2]
    return arm.inertia(arm.REST[1] + arm.ANGLE_UNIT * x[2]) @ acceleration / arm.TORQUE_UNIT


class ArmControl(nengo.Network):
    """`senses` takes the joints' angles and speeds. `output` is the torques and pen pressure."""

    def __init__(self, target: Signal, pen: Signal) -> None:
        super().__init__("arm control")
        with self:
            self.senses = nengo.Node(size_in=4, label="senses")
            self.output = nengo.Node(size_in=3, label="output")
            posture = Array("posture", 1, 2, 1000, arm.posture, radius=1.4, max_rates=FAST_RATES)
            nengo.Connection(target, posture.input)
            self.posture = posture

            torque = Array("torque", 1, 3, 2000, _torque, radius=1.5, max_rates=FAST_RATES)
            nengo.Connection(posture.output, torque.input[:2])
            damping = DAMPING * arm.SPEED_UNIT / (STIFFNESS * arm.ANGLE_UNIT)
            feedback = [[-1, 0, -damping, 0], [0, -1, 0, -damping], [0, 1, 0, 0]]
            wire(self.senses, torque.input, transform=feedback)
            nengo.Connection(torque.output, self.output[:2], synapse=QUICK_SYNAPSE)
            nengo.Connection(pen, self.output[2], synapse=0.01)
