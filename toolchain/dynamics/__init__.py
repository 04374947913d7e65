"""Analyses of the dynamics of recorded spikes, and their use to compare float and machine."""

from spikeloom.dynamics.analyses import (
    cumulative_dimensionality,
    decode_time,
    generalisation,
    remove_ramp,
)
from spikeloom.dynamics.kinds import analyse, summarise
from spikeloom.dynamics.spikes import binned_rates, interval_variation

__all__ = [
    "analyse",
    "binned_rates",
    "cumulative_dimensionality",
    "decode_time",
    "generalisation",
    "interval_variation",
    "remove_ramp",
    "summarise",
]
