"""What a script gets for `pyNN.spiNNaker`: the back end, with sPyNNaker's own ways."""

from typing import Any

from spikeloom import pynn
from spikeloom.mapper.frontends.pynn.cell_types import (
    SpinnakerIzhikevich,
    SpinnakerSpikeSourceArray,
)
from spikeloom.mapper.frontends.pynn.synapse_types import SpinnakerAdditiveWeightDependence

Izhikevich, SpikeSourceArray = SpinnakerIzhikevich, SpinnakerSpikeSourceArray
AdditiveWeightDependence = SpinnakerAdditiveWeightDependence
__all__ = [*pynn.__all__, "name"]


def setup(timestep: float | None = None, *arguments: Any, **keywords: Any) -> int:
    """The time step is 1 ms unless it is given."""
    return pynn.setup(1.0 if timestep in (None, "auto") else timestep, *arguments, **keywords)


def name() -> str:
    return "Spikeloom"


def get_machine_time_step() -> int:
    """In microseconds."""
    return round(1000 * pynn.get_time_step())


def set_number_of_synapse_cores(neuron_type: Any, n_synapse_cores: int | None) -> None:
    """Changes nothing: here a core handles the synapses of its own cells."""


def set_allow_delay_extensions(neuron_type: Any, allow_delay_extensions: bool) -> None:
    """Changes nothing: here a cell's ring buffer is as long as its delays need."""


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(pynn, name)
