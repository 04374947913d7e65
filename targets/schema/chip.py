"""Cores, chips, their number formats and their energy."""

from typing import Self

from pydantic import model_validator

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


class Core(Section):
    clock: Hertz = published(200e6, DATASHEET, 1000, 10**11)
    dtcm: Bytes = published(64 * 1024, DATASHEET, 256, 2**32)
    dtcm_reserved: Bytes = measured(4096, RUNTIME, 0, 2**32)  # stacks, scratch
    cpu_budget: Fraction = estimated(0.9, CHOICE, 0.001, 1)  # of a tick, for the mapper to plan
    max_neurons: Count = estimated(4096, CHOICE, 1, 2**24)
    max_fan_in: Count = estimated(8192, CHOICE, 1, 2**31)  # distinct keys received
    max_team: Count = published(16, NENGO_SPINNAKER, 1, MAX_CORES_PER_CHIP)  # sharing SDRAM
    receive_queue: Count = published(1024, "nengo_spinnaker's packet queue", 1, 2**31)  # a tick
    receive_buffer: Count = estimated(2, NO_FIGURE, 1, 4096)  # packets, before the interrupt

    @model_validator(mode="after")
    def _leaves_memory(self) -> Self:
        if self.dtcm_reserved >= self.dtcm:
            raise ValueError(
                f"dtcm_reserved ({self.dtcm_reserved:,}) leaves nothing of dtcm ({self.dtcm:,})"
            )
        return self


class Chip(Section):
    cores: Count = published(18, DATASHEET, 1, MAX_CORES_PER_CHIP)  # including monitors
    monitors: Count = published(1, DATASHEET, 0, MAX_CORES_PER_CHIP)
    sdram: Bytes = published(123_469_792, SPINNMACHINE, 0, MAX_SDRAM)
    sdram_rate: ByteRate = published(1e9, DATASHEET, 1, 10**14)  # shared by the cores

    @model_validator(mode="after")
    def _leaves_cores(self) -> Self:
        if self.monitors >= self.cores:
            raise ValueError(f"{self.monitors} monitors leave none of {self.cores} cores for work")
        return self


class Energy(Section):
    idle_chip: Watts = published(0.35, SPINNMACHINE)
    idle_board: Watts = published(10.04, f"{SPINNMACHINE}: 26.84 W, less 48 idle chips")
    active_core: Watts = published(0.034, SPINNMACHINE)  # more, while it works
    routed_bit: Joules = published(25e-12, SPINNMACHINE)


class Formats(Section):
    state_bits: Bits = published(32, "nengo_spinnaker's S16.15", 8, 32)
    fraction_bits: Bits = published(15, "nengo_spinnaker's S16.15", 1, 24)
    weight_bits: Bits = published(16, "sPyNNaker's synapse word", 2, 32)
    max_weight_bits: Bits = published(32, "nengo_spinnaker's S16.15", 2, 32)
    narrowest_weight: Bits = measured(2, RUNTIME, 2, 32)  # in memory; 8 if none share a byte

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
