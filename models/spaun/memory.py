"""Working memory: the list being read, the list before it, and the pattern that links lists."""

import nengo

from spikeloom.models.spaun.arrays import GatedMemory, Signal, pointer_array
from spikeloom.models.spaun.control import Control
from spikeloom.models.spaun.encoding import Encoding
from spikeloom.models.spaun.switches import switches, when
from spikeloom.models.spaun.vocabulary import Vocabulary

LIST_RADIUS = 3.5  # the pairs of a list of n items have a typical length of √n
PATTERN_RADIUS = 2.0


class ClockedMemory(nengo.Network):
    """Takes its input during a `load` pulse, and shows it afterwards: it can feed itself."""

    def __init__(self, label: str, dimensions: int, radius: float, load: Signal) -> None:
        super().__init__(label)
        with self:
            # Quick to come on and slow to go off, so that the two halves are never both open.
            loading = switches("loading")
            nengo.Connection(load, loading.input, transform=2.5, synapse=0.015)
            # Only the first half holds for long, so it gets the neurons that keep drift down.
            first = GatedMemory("keep", dimensions, radius, when("idle", unless=[load]), 500)
            second = GatedMemory("show", dimensions, radius, loading.output)
            nengo.Connection(first.output, second.input)
            self.input, self.output, self.store = first.input, second.output, first.store


class WorkingMemory(nengo.Network):
    """`current`, `previous` and `pattern` are pointers. A memory with no open input loads zero.

    `relation` is an input, which `load pattern` adds to the pattern. `successor` is another,
    which takes the place of the previous list while counting.
    """

    def __init__(self, vocabulary: Vocabulary, control: Control, encoding: Encoding) -> None:
        super().__init__("working memory")
        size = vocabulary.dimensions
        with self:
            current = ClockedMemory("current", size, LIST_RADIUS, control["load current"])
            longer = pointer_array("longer list", size, LIST_RADIUS)
            longer.silence_by(when("not a digit", unless=[control["digit"]]))
            nengo.Connection(encoding.item, longer.input)
            nengo.Connection(current.output, longer.input)
            nengo.Connection(longer.output, current.input)

            previous = ClockedMemory("previous", size, LIST_RADIUS, control["load previous"])
            shift = pointer_array("shift", size, LIST_RADIUS)
            shift.silence_by(when("no shift", control.any_of("A", "counting")))
            nengo.Connection(current.output, shift.input)
            nengo.Connection(shift.output, previous.input)
            self.successor = previous.input

            pattern = ClockedMemory("pattern", size, PATTERN_RADIUS, control["load pattern"])
            evidence = pointer_array("evidence", size, PATTERN_RADIUS)
            evidence.silence_by(control["A"])
            nengo.Connection(pattern.output, evidence.input)
            nengo.Connection(evidence.output, pattern.input)
            self.relation = evidence.input

            self.current, self.previous = current.output, previous.output
            self.pattern, self.store = pattern.output, current.store
