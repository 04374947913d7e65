"""Static synapses, and STDP with pairs of spikes."""

import math
from typing import Any

from pyNN.standardmodels import synapses

from spikeloom.common.errors import InputError
from spikeloom.mapper.frontends.pynn.simulator import same_names, state
from spikeloom.mapper.ir.cells import Pairing, Plasticity


class _Synapse:
    parameter_checks: dict[str, Any] = {}  # a projection checks all its weights at once

    receptor_types: tuple[str, ...] = ()
    """Those that it needs, if they are not the cell's."""

    def _get_minimum_delay(self) -> float:
        return state.default_delay


class StaticSynapse(_Synapse, synapses.StaticSynapse):
    """A fixed `weight` and `delay`."""

    translations = same_names("weight", "delay")

    def __init__(self, weight: Any = 0.0, delay: Any = None, **others: Any) -> None:
        super().__init__(weight=weight, delay=delay, **others)

    @property
    def weight(self) -> Any:
        return self.parameter_space["weight"].base_value

    @property
    def delay(self) -> Any:
        return self.parameter_space["delay"].base_value


class Timing:
    """What the rules for the times of spikes share."""

    pairing = Pairing.NEST
    time_constants = "tau_plus", "tau_minus"  # the names of the synapse's and of the cell's

    def completed(self, rule: Plasticity, p: dict[str, float]) -> Plasticity:
        """With what only this rule has, from a projection's parameters."""
        return rule


class SpikePairRule(Timing, synapses.SpikePairRule):
    """Each pair of spikes changes the weight by an amount that falls off with their distance."""

    translations = same_names(*synapses.SpikePairRule.default_parameters)


class _Dependence:
    def as_share(self, amount: float, w_max: float) -> float:
        """From `A_plus` or `A_minus`."""
        return amount


class AdditiveWeightDependence(_Dependence, synapses.AdditiveWeightDependence):
    """`A_plus` and `A_minus` are shares of `w_max`."""

    translations = same_names("w_min", "w_max")


class MultiplicativeWeightDependence(_Dependence, synapses.MultiplicativeWeightDependence):
    """`A_plus` and `A_minus` are shares of the distance to `w_max` and to `w_min`."""

    translations = same_names("w_min", "w_max")


class STDPMechanism(_Synapse, synapses.STDPMechanism):
    """A `SpikePairRule`, with additive or multiplicative weights. All the delay is dendritic."""

    base_translations = same_names("weight", "delay", "dendritic_delay_fraction")

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        weights = AdditiveWeightDependence, MultiplicativeWeightDependence
        is_known = isinstance(self.timing_dependence, Timing)
        if (
            not (is_known and isinstance(self.weight_dependence, weights))
            or self.voltage_dependence
        ):
            raise InputError(
                "STDPMechanism needs a SpikePairRule, an AdditiveWeightDependence or a "
                "MultiplicativeWeightDependence, and no voltage_dependence."
            )
        if self.dendritic_delay_fraction != 1:
            raise InputError("Only a dendritic_delay_fraction of 1 is supported.")

    def rule(self, p: dict[str, float], receptor: str) -> Plasticity:
        """From a projection's parameters."""
        least, most = sorted((abs(p["w_min"]), abs(p["w_max"])))
        up, down = (self.weight_dependence.as_share(p[x], most) for x in ("A_plus", "A_minus"))
        is_multiplicative = isinstance(self.weight_dependence, MultiplicativeWeightDependence)
        timing = self.timing_dependence
        numbers = halvings(p[timing.time_constants[0]]), up, down, least, most
        return timing.completed(Plasticity(*numbers, int(is_multiplicative), 0, timing.pairing), p)


def halvings(time_constant: float) -> float:
    """In a tick."""
    return state.dt / time_constant / math.log(2)
