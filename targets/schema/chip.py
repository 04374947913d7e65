"""Cores, chips, their number formats and their energy."""

from typing import Self

from pydantic import Field, model_validator

from spikeloom.common.quantities import Bits, ByteRate, Bytes, Count, Fraction, Hertz, Joules, Watts
from spikeloom.targets.schema.base import (
    CHOICE,
    DATASHEET,
    MAX_CORES_PER_CHIP,
    MAX_SDRAM,
    NENGO_SPINNAKER,
    NO_FIGURE,
    RUNTIME,
    SPINNMACHINE,
    Section,
    estimated,
    measured,
    published,
)

_BY_CYCLES = f"{SPINNMACHINE}, which charges a core for its time"


class Core(Section):
    clock: Hertz = published(200e6, DATASHEET, 1000, 10**11)
    """The speed of a core."""
    itcm: Bytes = published(32 * 1024, DATASHEET, 256, 2**32)
    """Memory for a core's program."""
    dtcm: Bytes = published(64 * 1024, DATASHEET, 256, 2**32)
    """A core's own memory for data."""
    dtcm_reserved: Bytes = measured(4096, RUNTIME, 0, 2**32)
    """The part of that which is kept for stacks and working space."""
    cpu_budget: Fraction = estimated(0.9, CHOICE, 0.001, 1)
    """The share of a tick that the mapper may plan to use."""
    max_neurons: Count = estimated(4096, CHOICE, 1, 2**24)
    """The most neurons on one core."""
    max_synapses: Count = estimated(2**31, CHOICE, 1, 2**31)
    """The most synapses on one core, with the weights of the values that it receives."""
    local_synapses: bool = Field(
        default=False, json_schema_extra={"kind": "published", "source": DATASHEET}
    )
    """Whether the synapses that spikes reach lie in the core's own memory, and not in SDRAM."""
    array_size: Count = published(0, DATASHEET, 0, 2**20)
    """The multiply-adds of 8 bits that the core's array does in a cycle, or 0 for none."""
    max_fan_in: Count = estimated(8192, CHOICE, 1, 2**31)
    """The most distinct keys that a core may receive."""
    max_team: Count = published(16, NENGO_SPINNAKER, 1, MAX_CORES_PER_CHIP)
    """The most cores of a chip that may share vectors through SDRAM. 1 means no teams."""
    receive_queue: Count = published(1024, "nengo_spinnaker's packet queue", 1, 2**31)
    """The packets that a core can queue in a tick."""
    receive_buffer: Count = estimated(2, NO_FIGURE, 1, 4096)
    """The packets that can wait for a core's interrupt before its router blocks."""

    @model_validator(mode="after")
    def _leaves_memory(self) -> Self:
        if self.dtcm_reserved >= self.dtcm:
            raise ValueError(
                f"dtcm_reserved ({self.dtcm_reserved:,}) leaves nothing of dtcm ({self.dtcm:,})"
            )
        return self


class Chip(Section):
    cores: Count = published(18, DATASHEET, 1, MAX_CORES_PER_CHIP)
    """The cores of a chip, with its monitors. There may be up to 256."""
    monitors: Count = published(1, DATASHEET, 0, MAX_CORES_PER_CHIP)
    """How many of the lowest-numbered cores get no work."""
    sdram: Bytes = published(123_469_792, SPINNMACHINE, 0, MAX_SDRAM)
    """The memory that a chip's cores share."""
    sdram_rate: ByteRate = published(1e9, DATASHEET, 1, 10**14)
    """The speed of that memory, for all of the cores together. Here G is 10⁹."""

    @model_validator(mode="after")
    def _leaves_cores(self) -> Self:
        if self.monitors >= self.cores:
            raise ValueError(f"{self.monitors} monitors leave none of {self.cores} cores for work")
        return self


class Energy(Section):
    idle_chip: Watts = published(0.35, SPINNMACHINE)
    """The power of a chip that does nothing."""
    idle_board: Watts = published(10.04, f"{SPINNMACHINE}: 26.84 W, less 48 idle chips")
    """The power of a board, apart from its chips."""
    active_core: Watts = published(0.034, SPINNMACHINE)
    """The power that a core adds while it works."""
    routed_bit: Joules = published(25e-12, SPINNMACHINE)
    """The energy for each bit that passes a router."""
    synaptic_event: Joules = published(0, _BY_CYCLES)
    """The energy for a spike to reach one synapse. With 0, its cycles are charged instead."""
    neuron_update: Joules = published(0, _BY_CYCLES)
    """The energy for one tick of one neuron. With 0, its cycles are charged instead."""
    box: Watts = published(5.04, f"{SPINNMACHINE}: 31.88 W in its box, less the idle board")
    """The power of what houses a machine of one board."""
    frame: Watts = published(154.2, f"{SPINNMACHINE}: 117 W, and 37.2 W more when active")
    """The power of what houses each 24 boards of a larger machine."""


class Formats(Section):
    state_bits: Bits = published(32, "nengo_spinnaker's S16.15", 8, 32)
    """The bits in a value, a current or a voltage, from 8 to 32."""
    fraction_bits: Bits = published(15, "nengo_spinnaker's S16.15", 1, 24)
    """How many of those lie after the point: at most 24, and below `state_bits` - 1."""
    weight_bits: Bits = published(16, "sPyNNaker's synapse word", 2, 32)
    """The bits in a weight, unless `--weight-bits` is given."""
    max_weight_bits: Bits = published(32, "nengo_spinnaker's S16.15", 2, 32)
    """The most bits that a weight may have."""
    narrowest_weight: Bits = measured(2, RUNTIME, 2, 32)
    """The fewest bits that a weight takes in memory. It is 8 if weights cannot share a byte."""

    @model_validator(mode="after")
    def _are_consistent(self) -> Self:
        if self.fraction_bits >= self.state_bits - 1:
            raise ValueError(
                f"fraction_bits ({self.fraction_bits}) must be below state_bits - 1 "
                f"({self.state_bits - 1})"
            )
        if self.weight_bits > self.max_weight_bits:
            raise ValueError(
                f"weight_bits ({self.weight_bits}) is above max_weight_bits "
                f"({self.max_weight_bits})"
            )
        return self
