"""The cells and projections that mean something else in sPyNNaker than in PyNN."""

import warnings
from typing import Any

import numpy as np
from scipy.special import exprel

from spikeloom.mapper.frontends.pynn import cell_types
from spikeloom.mapper.frontends.pynn.cell_types import SIDES, Arrays
from spikeloom.mapper.frontends.pynn.projections import INDICES, Projection
from spikeloom.mapper.frontends.pynn.simulator import state
from spikeloom.mapper.frontends.pynn.synapse_types import AdditiveWeightDependence
from spikeloom.neurons.cell import RECEPTORS
from spikeloom.neurons.exponential_cell import delta_cell
from spikeloom.neurons.model import NeuronModel

_LARGE_SHARE = 0.1


def _steady_currents(p: Arrays, rise: Any) -> Arrays:
    """Throughout a step, a current has its mean over that step. 1 nA then adds `rise` mV."""
    found: Arrays = {}
    for receptor, letter in SIDES:
        fall = state.dt / p[f"tau_syn_{letter}"]
        found |= {f"{receptor}_decay": np.exp(-fall), f"{receptor}_gain": rise * exprel(-fall)}
    return found


def _rise(p: Arrays) -> np.ndarray:
    return state.dt / p["cm"] * exprel(-state.dt / p["tau_m"])


class IF_curr_exp(cell_types.IF_curr_exp):
    """Input acts in the step in which it arrives, so a cell can answer after just the delay."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return delta_cell(is_driven)

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return super().fields(p, current_unit) | _steady_currents(p, _rise(p))


class IF_curr_delta(cell_types.IF_curr_delta):
    """A weight is a charge in pC, which flows in over one step."""

    def units_of(self, p: Arrays) -> tuple[float, float]:
        return cell_types.CellType.units_of(self, p)

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        gains = {f"{receptor}_gain": _rise(p) / state.dt for receptor in RECEPTORS}
        return super().fields(p, current_unit) | gains


class Izhikevich(cell_types.Izhikevich):
    """1 nA adds 1 mV/ms, and synaptic currents decay exponentially."""

    cm, voltage_based_synapses, _own = 1.0, False, cell_types.Izhikevich
    default_parameters = _own.default_parameters | {"tau_syn_E": 5.0, "tau_syn_I": 5.0}
    default_initial_values = _own.default_initial_values | {"isyn_exc": 0.0, "isyn_inh": 0.0}
    units = _own.units | {"gsyn_exc": "nA", "gsyn_inh": "nA"}

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return super().fields(p, current_unit) | _steady_currents(p, state.dt)


class SpikeSourceArray(cell_types.SpikeSourceArray):
    """Its times may be in any order."""

    needs_order = False


class AbsoluteWeightDependence(AdditiveWeightDependence):
    """Additive, as from sPyNNaker 7 on: `A_plus` and `A_minus` are weights themselves."""

    def as_share(self, amount: float, w_max: float) -> float:
        return amount / (w_max or 1)


class SummedWeightDependence(AdditiveWeightDependence):
    """Additive, as up to sPyNNaker 6. That differs from ours by up to one change, at a bound."""

    def as_share(self, amount: float, w_max: float) -> float:
        if amount > _LARGE_SHARE:
            warnings.warn(
                f"A pair of spikes changes a weight by up to {amount:g} times w_max. spynnaker8 "
                "sums the changes between two input spikes before it bounds the weight, while "
                "Spikeloom bounds it after each, so a board may learn other weights.",
                stacklevel=1,
            )
        return amount


class SpinnakerProjection(Projection):
    """Only the receptor says whether it excites or inhibits, and weights lose their sign."""

    skips_strays = True

    def __init__(
        self,
        presynaptic_population: Any,
        postsynaptic_population: Any,
        connector: Any,
        synapse_type: Any = None,
        source: Any = None,
        receptor_type: str | None = None,
        space: Any = None,
        label: str | None = None,
        download_synapses: bool = False,
    ) -> None:
        ends, receptor = (presynaptic_population, postsynaptic_population), receptor_type
        super().__init__(
            *ends, connector, synapse_type, source, receptor or "excitatory", space, label
        )

    def get(
        self,
        attribute_names: Any,
        format: str,
        gather: bool = True,
        with_address: bool = True,
        multiple_synapses: str = "last",
    ) -> Any:
        """A list of one name is that name. "source" and "target" are the indices."""
        names = [attribute_names] if isinstance(attribute_names, str) else list(attribute_names)
        indices = dict(zip(("source", "target"), INDICES, strict=True))
        if format == "list" and indices.keys() & names:
            own = self.synapse_type.get_native_names
            wanted = [*indices, *(n for n in names if n not in indices)] if with_address else names
            rows = self._get_attributes_as_list([indices.get(n) or own(n)[0] for n in wanted])
            return rows if len(wanted) > 1 else [row[0] for row in rows]
        asked = names[0] if len(names) == 1 else names
        return super().get(asked, format, gather, with_address, multiple_synapses)

    def column(self, name: str, synapses: np.ndarray) -> np.ndarray:
        found = super().column(name, synapses)
        return np.abs(found) if name == "weight" else found

    def _check_signs(self, weights: np.ndarray) -> None:
        if self.receptor_type == "excitatory" and weights.min(initial=0) < 0 >= weights.max():
            warnings.warn(
                f"The weights of '{self.label}' are negative, but they excite, as in sPyNNaker. "
                "To inhibit, give it receptor_type='inhibitory'.",
                stacklevel=6,
            )
        else:
            super()._check_signs(weights)
