"""The kinds of neuron that a graph can hold."""

from dataclasses import dataclass, replace
from enum import IntEnum


class Kind(IntEnum):
    """How a neuron turns its input current J into its output. Images store these numbers."""

    LINEAR = 0  # J itself: a row of a dense transform, or a relay
    SOURCE = 1  # a value that the host sends to the machine
    RECORDER = 2  # J, handed to the host
    LIF = 3
    LIF_RATE = 4
    RECTIFIER = 5
    SPIKING_RECTIFIER = 6
    STEPPED = 7  # v = decay * v + J, firing above 1 + adaptation, which is fixed: NIR's neurons
    SIGMOID = 8
    TANH = 9
    IZHIKEVICH = 10  # its recovery is kept as its adaptation
    REGULAR_SPIKING = 11  # this and the next two fire at the rate that a base kind gives
    STOCHASTIC_SPIKING = 12
    POISSON_SPIKING = 13
    EXPONENTIAL_CELL = 14  # the rest are PyNN's: see cells.py. Four are named for their synapses
    ALPHA_CELL = 15
    DELTA_CELL = 16
    CONDUCTANCE_CELL = 17
    IZHIKEVICH_CELL = 18
    POISSON_CELL = 19
    SCHEDULED_CELL = 20


RANDOM = (Kind.STOCHASTIC_SPIKING, Kind.POISSON_SPIKING)
FROM_RATES = (Kind.REGULAR_SPIKING, *RANDOM)
CELLS = tuple(kind for kind in Kind if kind >= Kind.EXPONENTIAL_CELL)
SPIKE_SOURCES = (Kind.POISSON_CELL, Kind.SCHEDULED_CELL)
SPIKING = (Kind.LIF, Kind.SPIKING_RECTIFIER, Kind.STEPPED, Kind.IZHIKEVICH, *FROM_RATES, *CELLS)
TABULATED = (Kind.LIF_RATE, Kind.SIGMOID, Kind.TANH, Kind.CONDUCTANCE_CELL)
"""The machine looks their rates up in a table, or for the last its voltage's step."""
NOT_NEURONS = (Kind.LINEAR, Kind.SOURCE, Kind.RECORDER)


@dataclass(frozen=True)
class NeuronModel:
    """What the neurons of a population share. Times are in seconds; the names are Nengo's."""

    kind: Kind
    amplitude: float = 1.0  # a spike has the value amplitude / dt
    tau_rc: float = 0.02
    tau_ref: float = 0.0
    min_voltage: float = 0.0
    tau_n: float = 0.0  # 0 for no adaptation
    inc_n: float = 0.0
    decay: float = 1.0  # STEPPED: what is left of the voltage after a tick
    reset_voltage: float = 0.0  # STEPPED and IZHIKEVICH: the voltage after a spike
    subtract: bool = False  # STEPPED: a spike keeps its overshoot on top of that
    tau_recovery: float = 0.0  # this and the next two: IZHIKEVICH's a, b and d
    coupling: float = 0.0
    reset_recovery: float = 0.0
    base: Kind = Kind.LINEAR  # FROM_RATES: what gives the rates, with the settings above
    base_amplitude: float = 1.0
    seed: int = 0  # RANDOM
    input_unit: float = 1.0  # CELLS: the nA, µS or mV that count as 1 in the machine's synapses
    most_on_a_core: int = 0  # CELLS, or 0 for as many as fit

    @property
    def inner(self) -> "NeuronModel":
        """The model that takes the current: the base, if there is one."""
        if self.kind not in FROM_RATES:
            return self
        return replace(self, kind=self.base, amplitude=self.base_amplitude)
