"""Work on what is in memory: add one, answer a query, find a pattern and apply it."""

import nengo
import numpy as np
import scipy.sparse

from spikeloom.models.spaun.arrays import Binding, Signal, add_constant, pointer_array, wire
from spikeloom.models.spaun.control import Control
from spikeloom.models.spaun.encoding import Encoding
from spikeloom.models.spaun.memory import LIST_RADIUS, PATTERN_RADIUS, WorkingMemory
from spikeloom.models.spaun.switches import Competition, when
from spikeloom.models.spaun.vocabulary import Vocabulary

# Limiting the length of each pair brings a list's approximate inverse near to its true one.
LONGEST_PAIR = 1.5
EXAMPLE_WEIGHT = 0.25  # a pattern comes from three to five examples
LEAST_LIKENESS = 0.4


def _limited(pair: np.ndarray) -> np.ndarray:
    return pair * (LONGEST_PAIR / max(LONGEST_PAIR, np.hypot(*pair)))


def _unit(pair: np.ndarray) -> np.ndarray:
    return pair / max(0.6, np.hypot(*pair))


class Transformation(nengo.Network):
    """`answer` is the list to write, as a pointer.

    In variable creation, `in_example` is on while the last example has a digit at this position.
    """

    def __init__(
        self, vocabulary: Vocabulary, control: Control, encoding: Encoding, memory: WorkingMemory
    ) -> None:
        super().__init__("transformation")
        self._vocabulary, self._control, self._memory = vocabulary, control, memory
        with self:
            self.answer = nengo.Node(size_in=vocabulary.dimensions, label="answer")
            self._pass_on("current list", memory.current, "copy", "recognise", "recall")
            self._pass_on("sum", memory.previous, "count")
            query = self._recognise("query", memory.current, vocabulary.items(0))
            self._add_counting(query, encoding)
            self._add_questions(query, encoding)
            self._add_induction()

    def _pass_on(self, label: str, pointer: Signal, *tasks: str) -> None:
        channel = pointer_array(label, self._vocabulary.dimensions, LIST_RADIUS)
        channel.silence_by(when(f"not {label}", unless=[self._control.any_of(*tasks)]))
        nengo.Connection(pointer, channel.input)
        wire(channel.output, self.answer)

    def _recognise(self, label: str, pointer: Signal, known: np.ndarray) -> nengo.Node:
        """One-hot for the known pointer that is most like this one, or silent if none is."""
        found = Competition(label, len(known))
        add_constant(-LEAST_LIKENESS, found.input)
        similarity = self._vocabulary.similarity(known)
        nengo.Connection(pointer, found.input, transform=similarity, synapse=0.015)
        return found.output

    def _add_counting(self, query: nengo.Node, encoding: Encoding) -> None:
        """The position counter keeps the tally of how many ones have been added."""
        # Each step also restores the pointer's length, which would otherwise fade.
        plus_one = pointer_array("plus one", self._vocabulary.dimensions, 1.3, function=_unit)
        plus_one.silence_by(when("not counting", unless=[self._control["counting"]]))
        rotations = scipy.sparse.block_diag(list(self._vocabulary.adding_one()))
        transform = nengo.Sparse(rotations.shape, init=rotations.tocsr())
        nengo.Connection(self._memory.previous, plus_one.input, transform=transform)
        nengo.Connection(plus_one.output, self._memory.successor)
        equal = when("tally equals query", query, encoding.position)
        done = when("counted", [*(equal[i] for i in range(10)), encoding.overrun])
        wire(done, self._control["counted"])

    def _add_questions(self, query: nengo.Node, encoding: Encoding) -> None:
        """Unbind the previous list by a position to get a digit, or by a digit for a position."""
        vocabulary, control = self._vocabulary, self._control
        numbered = vocabulary.positions[:9]  # people count positions from 1
        lookup = Binding("lookup", vocabulary.dimensions, (LIST_RADIUS, 1.1), unbind=True)
        nengo.Connection(self._memory.previous, lookup.a)
        for label, one_hot, condition, pointers in (
            ("position asked", query[1:], "ask position", numbered),
            ("digit asked", query, "ask kind", vocabulary.digits),
            ("position written", encoding.position, "variable", vocabulary.positions),
        ):
            cue = when(label, one_hot, control[condition])
            nengo.Connection(cue, lookup.b, transform=pointers.T)

        digit = self._recognise("digit found", lookup.output, vocabulary.digits)
        place = self._recognise("position found", lookup.output, numbered)
        single = vocabulary.items(0)
        for label, one_hot, condition, pointers in (
            ("digit answer", digit, "ask position", single),
            ("position answer", place, "ask kind", single[1:]),
        ):
            wire(when(label, one_hot, control[condition]), self.answer, transform=pointers.T)
        self.in_example = when("in example", [digit[i] for i in range(10)])

    def _add_induction(self) -> None:
        size, memory = self._vocabulary.dimensions, self._memory
        current, previous = (
            pointer_array(f"limited {name}", size, LIST_RADIUS, function=_limited)
            for name in ("current", "previous")
        )
        nengo.Connection(memory.current, current.input)
        nengo.Connection(memory.previous, previous.input)

        relation = Binding("relation", size, (LONGEST_PAIR, LONGEST_PAIR), unbind=True)
        nengo.Connection(current.output, relation.a)
        nengo.Connection(previous.output, relation.b)
        nengo.Connection(relation.output, memory.relation, transform=EXAMPLE_WEIGHT)

        inference = Binding("inference", size, (LONGEST_PAIR, PATTERN_RADIUS))
        inferring = self._control.any_of("variable", "matrix")
        inference.products.silence_by(when("not inferring", unless=[inferring]))
        nengo.Connection(current.output, inference.a)
        nengo.Connection(memory.pattern, inference.b)
        wire(inference.output, self.answer)
