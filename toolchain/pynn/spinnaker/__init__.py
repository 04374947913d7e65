"""What a script gets for `pyNN.spiNNaker`: the back end, with sPyNNaker's own ways."""

from typing import Any

from spikeloom import pynn
from spikeloom.mapper.frontends.pynn.simulator import refusal, state
from spikeloom.mapper.frontends.pynn.spinnaker.cells import (
    IF_cond_exp,
    IF_curr_alpha,
    IF_curr_delta,
    IF_curr_exp,
    Izhikevich,
    SpikeSourceArray,
)
from spikeloom.mapper.frontends.pynn.spinnaker.connectors import (
    Convolution,
    ConvolutionConnector,
    KernelConnector,
)
from spikeloom.mapper.frontends.pynn.spinnaker.projections import SpinnakerProjection as Projection
from spikeloom.mapper.frontends.pynn.spinnaker.rules import (
    AdditiveWeightDependence,
    SpikePairRule,
    SummedWeightDependence,
)
from spikeloom.pynn.spinnaker import extra_models
from spikeloom.pynn.spinnaker.machine import get_machine

OF_SPYNNAKER8 = {"AdditiveWeightDependence": SummedWeightDependence}
"""What differs under that name, which is of version 6 and older."""
__all__ = [
    "AdditiveWeightDependence",
    "Convolution",
    "ConvolutionConnector",
    "IF_cond_exp",
    "IF_curr_alpha",
    "IF_curr_delta",
    "IF_curr_exp",
    "Izhikevich",
    "KernelConnector",
    "Projection",
    "SpikePairRule",
    "SpikeSourceArray",
    "extra_models",
    "get_machine",
    "name",
    "set_allow_delay_extensions",
    "set_number_of_synapse_cores",
]
__all__ += [each for each in pynn.__all__ if each not in __all__]


class _Devices:
    """Stands for `external_devices`, so that a refusal can name the one that a script wants."""

    def __getattr__(self, name: str) -> Any:
        raise pynn.UnsupportedError(refusal(f"'external_devices.{name}'"))


external_devices = _Devices()


def setup(
    timestep: Any = None, min_delay: Any = "auto", max_delay: Any = None, **keywords: Any
) -> int:
    """The time step is 0.1 ms unless it is given, and "auto" is 1 ms."""
    dt = 0.1 if timestep is None else 1.0 if timestep == "auto" else timestep
    rank = pynn.setup(dt, dt if min_delay in (None, "auto") else min_delay, max_delay, **keywords)
    state.is_spinnaker = True
    return rank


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
