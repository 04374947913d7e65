"""Read the answer out, a position at a time."""

import nengo

from spikeloom.models.spaun.arrays import Array, Binding, GatedMemory, add_constant, wire
from spikeloom.models.spaun.control import Control
from spikeloom.models.spaun.encoding import Encoding
from spikeloom.models.spaun.memory import LIST_RADIUS
from spikeloom.models.spaun.reward import ARMS, Reward
from spikeloom.models.spaun.switches import Competition, switches, when
from spikeloom.models.spaun.transformation import Transformation
from spikeloom.models.spaun.vocabulary import Vocabulary

THRESHOLD = 0.3  # a stored item has a similarity of about 1
VARIABLE_BOOST = 2.5  # a digit inferred in variable creation has a similarity of about 0.25
FAINTEST_SHARE = 0.7  # of the first digit's similarity, for a later digit of a matrix's answer


class Decoding(nengo.Network):
    """`digit` is one-hot for the answer's digit at the present position, and silent at its end."""

    def __init__(
        self,
        vocabulary: Vocabulary,
        control: Control,
        encoding: Encoding,
        transformation: Transformation,
        reward: Reward,
    ) -> None:
        super().__init__("decoding")
        with self:
            item = Binding("item", vocabulary.dimensions, (LIST_RADIUS, 1.1), unbind=True)
            nengo.Connection(transformation.answer, item.a)
            nengo.Connection(reward.choice, item.a, transform=vocabulary.items(0)[:ARMS].T)
            nengo.Connection(encoding.position, item.b, transform=vocabulary.positions.T)

            best = Competition("best digit", 10, radius=2.0)
            similarity = vocabulary.similarity(vocabulary.digits)
            nengo.Connection(item.output, best.input, transform=similarity, synapse=0.02)
            add_constant(-THRESHOLD, best.input)

            boost = Array("boost", 10, 1, 200)
            boost.silence_by(when("no boost", unless=[control["variable"]]))
            nengo.Connection(item.output, boost.input, transform=similarity, synapse=0.02)
            nengo.Connection(boost.output, best.input, transform=VARIABLE_BOOST, synapse=0.02)

            # Inferred digits have no set strength. A new variable's answer is as long as the
            # example's; a matrix's ends where it falls well below its first digit.
            past_example = when(
                "past example", control["variable"], unless=[transformation.in_example]
            )
            faded = when("faded", control["matrix"], self._fainter_than_first(best, encoding))

            self.digit = when("digit", best.output, unless=[past_example, faded])
            wire(when("known", [self.digit[i] for i in range(10)]), control["known"])

    def _fainter_than_first(self, best: Competition, encoding: Encoding) -> nengo.Node:
        later = when("later position", unless=[encoding.position[0]])
        first = GatedMemory("first strength", 1, 2.0, hold=later)
        nengo.Connection(best.strength, first.input, synapse=0.02)
        gain, fainter = 5.0, switches("fainter")
        nengo.Connection(first.output, fainter.input, transform=gain * FAINTEST_SHARE, synapse=0.03)
        nengo.Connection(best.strength, fainter.input, transform=-gain, synapse=0.03)
        # Both strengths are short of their similarities by THRESHOLD. A switch turns on at 0.5.
        add_constant(0.5 - gain * (1 - FAINTEST_SHARE) * THRESHOLD, fainter.input)
        return when("clean fainter", fainter.output)
