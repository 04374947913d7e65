"""The rules that the basal ganglia choose between. No two can apply at once."""

from typing import NamedTuple

TASKS = ("copy", "recognise", "bandit", "recall", "count", "question", "variable", "matrix")
REGISTERS = {
    "task": (*TASKS, "no task"),
    "phase": ("first", "second", "third", "ask position", "ask kind"),
    "mode": ("reading", "counting", "writing"),
}
PULSES = (
    "load current",  # the three working memories
    "load previous",
    "load pattern",
    "rewind",  # the position counter
    "step",
    "write",
    "choose arm",
    "reinforce",
    "punish",
)


class Rule(NamedTuple):
    """Applies when all of `when` hold and none of `unless`. A bar separates alternatives.

    A condition is a symbol, a register's value, or one of the signals `strobe`, `digit`, `beat`,
    `known` and `counted`. An effect is a register's next value or a pulse.
    """

    name: str
    when: tuple[str, ...]
    then: tuple[str, ...]
    unless: tuple[str, ...] = ()


def _seeing(name: str, when: tuple[str, ...], then: tuple[str, ...], unless: str = "") -> Rule:
    return Rule(name, ("strobe", *when), then, (unless,) if unless else ())


_FORGET = ("load current", "load previous", "load pattern", "rewind")

RULES = (
    _seeing("start", ("A",), ("no task", "first", "reading", *_FORGET)),
    *(_seeing(task, ("no task", str(digit)), (task,)) for digit, task in enumerate(TASKS)),
    # Reading lists. A new list moves the last one along, except that a question keeps its list.
    _seeing("store", ("digit", "reading"), ("load current", "step"), "no task|bandit"),
    _seeing("open list", ("[",), ("load current", "load previous", "rewind"), "question"),
    _seeing("open query", ("[", "question"), ("load current", "rewind")),
    _seeing("keep list", ("]", "question", "first"), ("load previous", "second")),
    _seeing("ask position", ("P", "question"), ("ask position",)),
    _seeing("ask kind", ("K", "question"), ("ask kind",)),
    # Finding a pattern: in pairs of lists, or in rows of three.
    _seeing("end first", ("]", "variable|matrix", "first"), ("second",)),
    _seeing("end pair", ("]", "variable", "second"), ("load pattern", "first")),
    _seeing("end second", ("]", "matrix", "second"), ("load pattern", "third")),
    _seeing("end row", ("]", "third"), ("load pattern", "first")),
    # The bandit.
    _seeing("choose", ("?", "bandit"), ("choose arm", "rewind", "writing")),
    _seeing("reward", ("1", "bandit"), ("reinforce", "reading")),
    _seeing("no reward", ("0", "bandit"), ("punish", "reading")),
    # Answering. From here on the motor system's beat is the clock.
    _seeing("answer", ("?",), ("rewind", "writing"), "no task|bandit|count"),
    _seeing("start counting", ("?", "count"), ("rewind", "counting")),
    Rule("add one", ("beat", "counting"), ("load previous", "step"), ("counted",)),
    Rule("stop counting", ("beat", "counting", "counted"), ("rewind", "writing")),
    Rule("write", ("beat", "writing", "known"), ("write", "step")),
    Rule("finish", ("beat", "writing"), ("reading",), ("known",)),
)
