"""Working memory: the list being read, earlier lists, and the pattern that links lists."""

import nengo

from spikeloom.models.spaun.arrays import MEMORY_SYNAPSE, GatedMemory, Signal, pointer_array, wire
from spikeloom.models.spaun.control import Control
from spikeloom.models.spaun.encoding import Encoding
from spikeloom.models.spaun.rules import LIST_TASKS, PATTERN_TASKS
from spikeloom.models.spaun.switches import switches, when
from spikeloom.models.spaun.vocabulary import Vocabulary

MEMORIES = ("exact", "human")
LIST_RADIUS = 3.5  # the pairs of a list of n items have a typical length of √n
LONGEST_PAIR = 5.0  # that a list's saturating neurons give
CHANGE_RADIUS = 3.0
PATTERN_RADIUS = 2.0

# Human memory, tuned to lose the middle of long lists. Rehearsal has a weight for the new item, a
# gain for the old ones, and a radius. Only the neurons' saturation limits the old ones' growth.
REHEARSAL = 1.55, 3.45, 0.42
FADING_WEIGHT, FADING_TIME, FADING_RADIUS = 2.4, 0.65, 4.5  # the time constant is in seconds
PULSE = 0.1  # seconds for which a rule's effect lasts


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
            self._halves = first, second

    def silence_by(self, signal: Signal) -> None:
        for half in self._halves:
            half.silence_by(signal)


class ListMemory(nengo.Network):
    """At each `load` pulse it adds `item` to `output` if `is_digit` is on, and otherwise empties.

    While `human` is on, the list is the sum of two imperfect traces. One is rehearsed with each new
    item, which favours the first items. The other fades, which favours the last.
    """

    def __init__(
        self, item: Signal, is_digit: Signal, load: Signal, human: Signal | None = None
    ) -> None:
        super().__init__("current list")
        self._item, size = item, item.size_out
        with self:
            self.output = nengo.Node(size_in=size, label="output")
            self.kept = ClockedMemory("current", size, LIST_RADIUS, load)
            wire(self.kept.output, self.output)
            adding = is_digit
            if human is not None:
                memorising = when("memorising", is_digit, human)
                adding = when("adding", is_digit, unless=[human])
                self._add_loop("rehearsal", memorising, *REHEARSAL)
                clear = when("clear", load, unless=[is_digit])
                self._add_fading(
                    when("glimpse", memorising, load), when("listening", human, unless=[clear])
                )
            self._add_loop("longer list", adding, 1.0, 1.0, LIST_RADIUS)

    def _add_loop(self, label: str, on: Signal, new: float, old: float, radius: float) -> None:
        """Offer the store `new` × the item + `old` × what it holds, as far as neurons can."""
        summed = pointer_array(label, self._item.size_out, radius)
        summed.silence_by(when(f"no {label}", unless=[on]), (new + old * LONGEST_PAIR) / radius)
        nengo.Connection(self._item, summed.input, transform=new)
        nengo.Connection(self.kept.output, summed.input, transform=old)
        nengo.Connection(summed.output, self.kept.input)

    def _add_fading(self, storing: Signal, active: Signal) -> None:
        """A leaky integrator, which takes in the item while `storing`."""
        glimpse = pointer_array("glimpse", self._item.size_out, 1.1, 100)
        glimpse.silence_by(when("no glimpse", unless=[storing]))
        nengo.Connection(self._item, glimpse.input)
        fading = pointer_array("fading", self._item.size_out, FADING_RADIUS)
        fading.silence_by(when("inactive", unless=[active]))
        for source, gain in (
            (glimpse.output, FADING_WEIGHT * MEMORY_SYNAPSE / PULSE),
            (fading.output, 1 - MEMORY_SYNAPSE / FADING_TIME),
        ):
            nengo.Connection(source, fading.input, transform=gain, synapse=MEMORY_SYNAPSE)
        wire(fading.output, self.output)


class WorkingMemory(nengo.Network):
    """Each of these is a pointer. A memory with no open input loads zero.

    Those that the task does not use are silent, which spares an emulator their work.

    `current` is the list being read, and `previous` and `draft` are copies of it. An answer starts
    from the draft. `change` is the current list less the previous one, and `pattern` turns that
    change into the one that the draft needs.

    `correction` is an input, which `load pattern` adds to the pattern. `successor` is another,
    which takes the place of the previous list while counting.
    """

    def __init__(
        self, vocabulary: Vocabulary, control: Control, encoding: Encoding, kind: str
    ) -> None:
        super().__init__("working memory")
        size = vocabulary.dimensions
        with self:
            human = None
            if kind == "human":  # for lists to be learnt, and not for a query or a pattern
                human = when(
                    "list to learn", control.any_of("recall", "question"), control["first"]
                )
            current = ListMemory(encoding.item, control["digit"], control["load current"], human)
            self.current, self.store = current.output, current.kept.store

            previous = ClockedMemory("previous", size, LIST_RADIUS, control["load previous"])
            one_list = when(
                "one list", unless=[control.any_of("count", "question", *PATTERN_TASKS)]
            )
            previous.silence_by(one_list)
            shift = pointer_array("shift", size, LIST_RADIUS)
            shift.silence_by(when("no shift", [one_list, *control.any_of("A", "counting")]))
            nengo.Connection(self.current, shift.input)
            nengo.Connection(shift.output, previous.input)
            self.previous, self.successor = previous.output, previous.input
            self.previous_store = previous.store

            keep = when("keep draft", unless=[control["load draft"]])
            draft = GatedMemory("draft", size, LIST_RADIUS, keep, 500)
            drafting = control.any_of(*LIST_TASKS, *PATTERN_TASKS)
            draft.silence_by(when("no draft", unless=[drafting]))
            nengo.Connection(self.current, draft.input)
            self.draft = draft.output

            self.no_pattern = when("no pattern", unless=[control.any_of(*PATTERN_TASKS)])
            keep = when("keep change", unless=[control["load change"]])
            change = GatedMemory("change", size, CHANGE_RADIUS, keep, 300)
            nengo.Connection(self.current, change.input)
            nengo.Connection(self.previous, change.input, transform=-1)
            change.silence_by(self.no_pattern)
            self.change = change.output

            pattern = ClockedMemory("pattern", size, PATTERN_RADIUS, control["load pattern"])
            evidence = pointer_array("evidence", size, PATTERN_RADIUS)
            pattern.silence_by(self.no_pattern)
            evidence.silence_by(when("no evidence", [self.no_pattern, control["A"]]))
            nengo.Connection(pattern.output, evidence.input)
            nengo.Connection(evidence.output, pattern.input)
            self.pattern, self.correction = pattern.output, evidence.input
