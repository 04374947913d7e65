"""What PyNN's cells share. Each has all its parameters for itself, worked out for one tick.

Voltages are in mV. Synaptic states are magnitudes, in nA, µS or mV.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from spikeloom.neurons.model import (
    Column,
    Columns,
    Neuron,
    NeuronModel,
    Role,
    define,
    rounded,
    up_to,
    within,
)
from spikeloom.neurons.render.expressions import SYNAPSE_BITS

COSTS = {"cell_drive": 17}

RECEPTORS = "excitation", "inhibition"
_FACTOR_BITS, _MOST_VOLTAGE, _MOST_FACTOR = 24, 1024 - 2.0**-SYNAPSE_BITS, 128 - 2.0**-24
VOLTAGE = up_to(_MOST_VOLTAGE, SYNAPSE_BITS)
FACTOR, SHARE = up_to(_MOST_FACTOR, _FACTOR_BITS), Column(0, 1, _FACTOR_BITS)
SYNAPTIC = Column(0, _MOST_VOLTAGE, SYNAPSE_BITS, unit_power=-1)
GAIN = Column(0, _MOST_FACTOR, _FACTOR_BITS, unit_power=1)  # mV in a tick, for a synaptic state
TICKS = Column(0, 2**31 - 1, 0)
LEAKY = {"voltage": VOLTAGE, "waiting": TICKS}
REVERSALS = {f"{receptor}_reversal": VOLTAGE for receptor in RECEPTORS}


def of_receptors(ending: str, column: Column, is_dual: bool = False) -> dict[str, Column]:
    """A cell that `is_dual` has a `second` excitatory receptor."""
    return {receptor + ending: column for receptor in (*RECEPTORS, *["second"] * is_dual)}


def define_cell(
    name: str,
    step: Callable[[Neuron], Any],
    is_driven: bool,
    state: Mapping[str, Column],
    parameters: Mapping[str, Column] | None = None,
    is_dual: bool = False,
) -> NeuronModel:
    """Its figure of the target has its name."""
    common = {
        **dict.fromkeys(("rest", "offset", "threshold", "reset"), VOLTAGE),
        "leak": FACTOR,
        "push": FACTOR,
        "refractory": TICKS,
        **of_receptors("_decay", SHARE, True),
        **of_receptors("_gain", GAIN, True),
    }
    return define(
        name,
        step,
        {**state, **of_receptors("", SYNAPTIC, is_dual)},
        {**common, **(parameters or {})},
        Role.CELL,
        is_spiking=True,
        costs=(name, *(COSTS if is_driven else ())),
    )


def decayed(n: Neuron, value: Any) -> Any:
    """It is rounded down, so that a state ends at 0 and does not stall above it."""
    return rounded(n, value, SYNAPSE_BITS, down=True)


def take_input(n: Neuron) -> None:
    n.excitation = decayed(n, n.excitation * n.excitation_decay) + n.due_excitation
    n.inhibition = decayed(n, n.inhibition * n.inhibition_decay) + n.due_inhibition
    if hasattr(n, "second"):
        n.second = decayed(n, n.second * n.second_decay) + n.due_second


def offset(n: Neuron, is_driven: bool) -> Any:
    """What its own steady current, and any that is injected, add to the voltage in a tick."""
    return n.offset + n.push * n.current if is_driven else n.offset


def synaptic(n: Neuron) -> Any:
    total = n.excitation_gain * n.excitation - n.inhibition_gain * n.inhibition
    return total + n.second_gain * n.second if hasattr(n, "second") else total


def conducted(n: Neuron) -> Any:
    """The same from conductances, with the voltage held as it is at the start of the tick."""
    up = n.excitation_gain * n.excitation
    up = up + n.second_gain * n.second if hasattr(n, "second") else up
    up, down = within(up, 0, 63), within(n.inhibition_gain * n.inhibition, 0, 63)
    return up * (n.excitation_reversal - n.voltage) + down * (n.inhibition_reversal - n.voltage)


def leak(n: Neuron) -> Any:
    return n.leak * (n.rest - n.voltage)


def integrate_and_fire(n: Neuron, change: Any, firing: Callable[[Any], Any] | None = None) -> Any:
    """`firing` tells whether a voltage makes it fire, in place of its threshold."""
    voltage, is_awake = n.voltage + change, n.waiting == 0
    fires = is_awake & (firing(voltage) if firing else voltage >= n.threshold)
    n.voltage = np.where(fires, n.reset, np.where(is_awake, voltage, n.voltage))
    n.waiting = np.where(fires, n.refractory, np.maximum(n.waiting - 1, 0))
    return fires


def dither(columns: Columns, size: float, rng: np.random.Generator) -> None:
    """Put each parameter off by about that share. Sources fire as before."""
    for name, values in columns.items():
        if name in ("leak", "offset", "push") or name.endswith(("_gain", "_lead")):
            columns[name] = values * (1 + size * rng.standard_normal(len(values)))
        elif name == "threshold":
            swing = values - columns["reset"]
            columns[name] = values + size * swing * rng.standard_normal(len(values))
