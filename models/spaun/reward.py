"""Learn the value of the bandit's three arms, and choose one."""

import nengo
import numpy as np

from spikeloom.models.spaun.arrays import Array, add_constant, wire
from spikeloom.models.spaun.control import Control
from spikeloom.models.spaun.switches import Competition, Latch, when

FIRST_VALUES = (0.6, 0.5, 0.4)
ARMS = len(FIRST_VALUES)
LEARNING_RATE = 1.5e-4  # an outcome closes about a fifth of the gap to its target


class Reward(nengo.Network):
    """`choice` is one-hot over the arms in the bandit task, and otherwise silent."""

    def __init__(self, control: Control) -> None:
        super().__init__("reward")
        with self:
            context = nengo.Ensemble(100, 1, label="context")
            add_constant(1.0, context)
            values = nengo.Ensemble(600, ARMS, radius=1.5, label="values")
            learned = nengo.Connection(
                context,
                values,
                function=lambda x: FIRST_VALUES,
                learning_rule_type=nengo.PES(LEARNING_RATE),
            )
            self.values = values

            ganglia = nengo.networks.BasalGanglia(ARMS, label="basal ganglia")
            nengo.Connection(values, ganglia.input, synapse=0.02)
            thalamus = Competition("thalamus", ARMS)
            add_constant(1.0, thalamus.input)
            nengo.Connection(ganglia.output, thalamus.input, synapse=0.01)
            # The choice must outlast the learning that may change the winner.
            chosen = Latch("chosen arm", ARMS)
            choosing = when("choosing", thalamus.output, control["choose arm"])
            nengo.Connection(choosing, chosen.overwrite)
            self.choice = when("choice", chosen.output, control["bandit"])

            # A reward pulls the chosen arm to 1 and the others to 0. No reward does the opposite,
            # which is all the exploration there is.
            for pulse, sign, offset in (("reinforce", 1, 0), ("punish", -1, 1)):
                error = Array(f"{pulse} error", ARMS, 1, 100)
                error.silence_by(when(f"not {pulse}", unless=[control[pulse]]))
                nengo.Connection(values, error.input)
                nengo.Connection(chosen.output, error.input, transform=-sign)
                add_constant(-offset * np.ones(ARMS), error.input)
                wire(error.output, learned.learning_rule)
