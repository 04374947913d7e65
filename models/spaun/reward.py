"""Learn the value of the bandit's three arms, and choose one."""

import nengo
from nengo.dists import Choice, Uniform

from spikeloom.models.spaun.arrays import Array, Signal, add_constant, wire
from spikeloom.models.spaun.control import Control
from spikeloom.models.spaun.switches import Competition, Latch, delayed, when

FIRST_VALUES = (0.58, 0.5, 0.42)
ARMS = len(FIRST_VALUES)
LEARNING_RATE = 1.8e-4
# For each outcome: the chosen arm's target, the others' target, and the gain of the error. A reward
# closes about half of the gap. No reward closes a fifth, since the best arm often fails too, and
# its push on the other arms is all the exploration that there is. A push towards 1 keeps the values
# far enough apart for the basal ganglia to tell which arm has waited longest.
OUTCOMES = {"reinforce": (1.0, 0.0, 2.5), "punish": (0.0, 1.0, 0.66)}


class Reward(nengo.Network):
    """`choice` is one-hot over the arms in the bandit task, and otherwise silent."""

    def __init__(self, control: Control) -> None:
        super().__init__("reward")
        with self:
            # Its neurons are alike, so that every brain learns at the same rate.
            context = nengo.Ensemble(
                100, 1, encoders=Choice([[1]]), intercepts=Uniform(-0.5, 0.5), label="context"
            )
            add_constant(1.0, context)
            self.values = Array("values", ARMS, 1, 200, radius=1.2)
            learned = nengo.Connection(
                context,
                self.values.input,
                function=lambda x: FIRST_VALUES,
                eval_points=[[1.0]],
                learning_rule_type=nengo.PES(LEARNING_RATE),
            )
            chosen = self._choose(control["choose arm"])
            self.choice = when("choice", chosen, control["bandit"])

            for pulse, (own, others, gain) in OUTCOMES.items():
                error = Array(f"{pulse} error", ARMS, 1, 100)
                error.silence_by(when(f"not {pulse}", unless=[control[pulse]]))
                nengo.Connection(self.values.output, error.input)
                nengo.Connection(chosen, error.input, transform=others - own)
                add_constant(-others, error.input)
                wire(error.output, learned.learning_rule, transform=gain)

    def _choose(self, asked: Signal) -> Signal:
        """One-hot for the best arm when last `asked`, however near the arms' values were."""
        ganglia = nengo.networks.BasalGanglia(ARMS, label="basal ganglia")
        nengo.Connection(self.values.output, ganglia.input, synapse=0.02)
        thalamus = Competition("thalamus", ARMS)
        add_constant(1.0, thalamus.input)
        nengo.Connection(ganglia.output, thalamus.input, synapse=0.01)
        # The choice must outlast the learning that may change the winner.
        late = delayed("since asked", asked, 1)[-1]
        chosen = Latch("chosen arm", ARMS, clear=when("forget", asked, unless=[late]))
        # Near a tie the thalamus may pass two arms or none. The first that it passes is taken, and
        # failing that the last arm.
        passed = [thalamus.output[i] for i in range(ARMS - 1)]
        for arm in range(ARMS):
            taken = when(f"take {arm}", asked, *passed[arm : arm + 1], unless=passed[:arm])
            nengo.Connection(taken, chosen.input[arm])
        return chosen.output
