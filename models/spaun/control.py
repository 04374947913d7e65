"""The basal ganglia and thalamus, and the registers that say what Spaun is doing."""

import nengo
import numpy as np

from spikeloom.models.spaun.arrays import Signal, add_constant, wire
from spikeloom.models.spaun.glyphs import DIGITS, SYMBOLS
from spikeloom.models.spaun.rules import PULSES, REGISTERS, RULES
from spikeloom.models.spaun.switches import Register, add_condition, switches, when
from spikeloom.models.spaun.vision import Vision

WAITING_UTILITY = 0.5  # a rule that applies has 1, and any other 0 or less


class Control(nengo.Network):
    """`control[name]` is any condition or pulse that the rules name, as a signal of 0 or 1.

    Other systems connect to the conditions `beat`, `known` and `counted`.
    """

    def __init__(self, vision: Vision) -> None:
        super().__init__("control")
        with self:
            self._signals: dict[str, Signal] = {
                name: nengo.Node(size_in=1, label=name)
                for name in ("beat", "known", "counted", *PULSES)
            }
            self._signals |= {symbol: vision.symbol[i] for i, symbol in enumerate(SYMBOLS)}
            self._signals["strobe"] = vision.strobe
            self._signals["digit"] = when("digit", self.any_of(*DIGITS))

            self.basal_ganglia = nengo.networks.BasalGanglia(len(RULES) + 1, label="basal ganglia")
            thalamus = nengo.networks.Thalamus(len(RULES) + 1, label="thalamus")
            wire(self.basal_ganglia.output, thalamus.input)
            add_constant(WAITING_UTILITY, self.basal_ganglia.input[-1])
            chosen = switches("chosen rule", len(RULES))
            nengo.Connection(thalamus.output[:-1], chosen.input, synapse=0.01)
            self.rule = chosen.output
            busy = nengo.Node(size_in=1, label="busy")
            wire(self.rule, busy, transform=np.ones((1, len(RULES))))

            self.registers = {}
            for name, values in REGISTERS.items():
                register = self.registers[name] = Register(name, len(values), busy)
                nengo.Connection(self.rule, register.input, transform=_effects(values))
                self._signals |= {value: register.output[i] for i, value in enumerate(values)}
            for pulse in PULSES:
                wire(self.rule, self[pulse], transform=_effects((pulse,)))
            for i, rule in enumerate(RULES):
                terms, unless = (
                    [self.any_of(*term.split("|")) for term in group]
                    for group in (rule.when, rule.unless)
                )
                add_condition(self.basal_ganglia.input[i], terms, unless)

    def __getitem__(self, name: str) -> Signal:
        return self._signals[name]

    def any_of(self, *names: str) -> list[Signal]:
        return [self[name] for name in names]


def _effects(names: tuple[str, ...]) -> np.ndarray:
    """Shape (names, rules): 1 where the rule has that effect."""
    return np.array([[name in rule.then for rule in RULES] for name in names], float)
