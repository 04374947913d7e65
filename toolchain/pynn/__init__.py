"""A PyNN back end: `import spikeloom.pynn as sim`. docs/pynn.md describes it."""

from typing import Any

from spikeloom.common.errors import InputError

try:
    from pyNN import common, errors, random, space
except ImportError:
    raise InputError(
        "PyNN is not installed. In Spikeloom's folder, install it with: pip install '.[pynn]'"
    ) from None

from pyNN.network import Network
from pyNN.parameters import Sequence
from pyNN.random import NumpyRNG, RandomDistribution
from pyNN.space import Cuboid, Grid2D, Grid3D, Line, RandomStructure, Space, Sphere, distance

from spikeloom.mapper.frontends.pynn import simulator
from spikeloom.mapper.frontends.pynn.cell_types import (
    CellType,
    IF_cond_exp,
    IF_curr_alpha,
    IF_curr_delta,
    IF_curr_exp,
    Izhikevich,
    SpikeSourceArray,
    SpikeSourcePoisson,
)
from spikeloom.mapper.frontends.pynn.connectors import (
    AllToAllConnector,
    ArrayConnector,
    CloneConnector,
    DisplacementDependentProbabilityConnector,
    DistanceDependentProbabilityConnector,
    FixedNumberPostConnector,
    FixedNumberPreConnector,
    FixedProbabilityConnector,
    FixedTotalNumberConnector,
    FromFileConnector,
    FromListConnector,
    IndexBasedProbabilityConnector,
    OneToOneConnector,
)
from spikeloom.mapper.frontends.pynn.currents import (
    ACSource,
    DCSource,
    NoisyCurrentSource,
    StepCurrentSource,
)
from spikeloom.mapper.frontends.pynn.populations import Assembly, Population, PopulationView
from spikeloom.mapper.frontends.pynn.projections import Projection
from spikeloom.mapper.frontends.pynn.synapse_types import (
    AdditiveWeightDependence,
    MultiplicativeWeightDependence,
    SpikePairRule,
    StaticSynapse,
    STDPMechanism,
)
from spikeloom.pynn.control import (
    end,
    get_current_time,
    get_max_delay,
    get_min_delay,
    get_time_step,
    num_processes,
    rank,
    report,
    reset,
    run,
    run_until,
    set_number_of_neurons_per_core,
    setup,
)

NativeRNG, run_for, initialize = NumpyRNG, run, common.initialize
create, record = common.build_create(Population), common.build_record(simulator)
connect = common.build_connect(Projection, FixedProbabilityConnector, StaticSynapse)


def list_standard_models() -> list[str]:
    """The names of the cell types."""
    return [cls.__name__ for cls in CellType.__subclasses__()]


class UnsupportedError(InputError, AttributeError):
    """A script uses something of PyNN's or sPyNNaker's that Spikeloom does not have."""


def __getattr__(name: str) -> Any:
    raise UnsupportedError(simulator.refusal(f"'{name}'"))


__all__ = [
    "ACSource",
    "AdditiveWeightDependence",
    "AllToAllConnector",
    "ArrayConnector",
    "Assembly",
    "CloneConnector",
    "Cuboid",
    "DCSource",
    "DisplacementDependentProbabilityConnector",
    "DistanceDependentProbabilityConnector",
    "FixedNumberPostConnector",
    "FixedNumberPreConnector",
    "FixedProbabilityConnector",
    "FixedTotalNumberConnector",
    "FromFileConnector",
    "FromListConnector",
    "Grid2D",
    "Grid3D",
    "IF_cond_exp",
    "IF_curr_alpha",
    "IF_curr_delta",
    "IF_curr_exp",
    "IndexBasedProbabilityConnector",
    "Izhikevich",
    "Line",
    "MultiplicativeWeightDependence",
    "NativeRNG",
    "Network",
    "NoisyCurrentSource",
    "NumpyRNG",
    "OneToOneConnector",
    "Population",
    "PopulationView",
    "Projection",
    "RandomDistribution",
    "RandomStructure",
    "STDPMechanism",
    "Sequence",
    "Space",
    "Sphere",
    "SpikePairRule",
    "SpikeSourceArray",
    "SpikeSourcePoisson",
    "StaticSynapse",
    "StepCurrentSource",
    "connect",
    "create",
    "distance",
    "end",
    "errors",
    "get_current_time",
    "get_max_delay",
    "get_min_delay",
    "get_time_step",
    "initialize",
    "list_standard_models",
    "num_processes",
    "random",
    "rank",
    "record",
    "report",
    "reset",
    "run",
    "run_for",
    "run_until",
    "set_number_of_neurons_per_core",
    "setup",
    "simulator",
    "space",
]
