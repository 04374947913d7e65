"""sPyNNaker's learning rules. `emulator/plasticity.py` says what they do."""

import warnings
from typing import Any

from pyNN.standardmodels import STDPTimingDependence

from spikeloom.common.errors import InputError
from spikeloom.mapper.frontends.pynn import synapse_types
from spikeloom.mapper.frontends.pynn.simulator import refusal, same_names, state
from spikeloom.mapper.frontends.pynn.synapse_types import Timing, halvings
from spikeloom.mapper.ir.cells import Pairing, Plasticity

_LARGE_SHARE = 0.1
_AMOUNTS = {"A_plus": 0.01, "A_minus": 0.01}


class _Parameters:
    """It takes its `default_parameters`, in order or by name, and needs those that are None."""

    default_parameters: dict[str, Any]

    def __init_subclass__(cls) -> None:
        cls.translations = same_names(*getattr(cls, "default_parameters", ()))  # type: ignore[attr-defined]

    def _given(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> dict[str, Any]:
        defaults = self.default_parameters
        given = defaults | dict(zip(defaults, arguments, strict=False)) | keywords
        if len(arguments) > len(defaults) or len(given) > len(defaults) or None in given.values():
            raise InputError(f"{type(self).__name__} takes {', '.join(defaults)}.")
        return given


class _Rule(_Parameters, Timing, STDPTimingDependence):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        STDPTimingDependence.__init__(self, **self._given(arguments, keywords))

    def get_schema(self) -> dict[str, type]:
        return dict.fromkeys(self.default_parameters, float)


class SpikePairRule(synapse_types.SpikePairRule):
    """A cell remembers only its last 15 spikes."""

    pairing = Pairing.PAIR


class SpikeNearestPairRule(synapse_types.SpikePairRule):
    """A spike pairs only with the nearest on the other side."""

    pairing = Pairing.NEAREST


class PfisterSpikeTriplet(_Rule):
    """Pfister and Gerstner's rule (2006), for a `WeightDependenceAdditiveTriplet`."""

    pairing = Pairing.TRIPLET
    default_parameters = dict.fromkeys(("tau_plus", "tau_minus", "tau_x", "tau_y", *_AMOUNTS))

    def completed(self, rule: Plasticity, p: dict[str, float]) -> Plasticity:
        if "A3_plus" not in p:
            raise InputError("PfisterSpikeTriplet needs a WeightDependenceAdditiveTriplet.")
        return rule._replace(
            slow_forgetting=halvings(p["tau_x"]),
            cell_forgetting=halvings(p["tau_y"]),
            slow_potentiation=p["A3_plus"],
            slow_depression=p["A3_minus"],
        )


class Vogels2011Rule(_Rule):
    """Vogels and others' rule for inhibition, which holds the cell's trace at `alpha`."""

    pairing, time_constants = Pairing.VOGELS, ("tau", "tau")
    default_parameters = {"alpha": None, "tau": 20.0, **_AMOUNTS}

    def completed(self, rule: Plasticity, p: dict[str, float]) -> Plasticity:
        return rule._replace(target_trace=p["alpha"])


class RecurrentRule(_Rule):
    """Each spike opens a window of random length. The weight changes once enough pairs within
    such windows have agreed."""

    pairing, time_constants = Pairing.RECURRENT, ("mean_pre_window", "mean_post_window")
    default_parameters = {"accumulator_depression": -6, "accumulator_potentiation": 6}
    default_parameters |= {"mean_pre_window": 35, "mean_post_window": 35, "dual_fsm": True}
    default_parameters |= _AMOUNTS

    def completed(self, rule: Plasticity, p: dict[str, float]) -> Plasticity:
        if not p["dual_fsm"]:
            raise InputError(refusal("a RecurrentRule with dual_fsm=False"))
        rises, falls = int(p["accumulator_potentiation"]), -int(p["accumulator_depression"])
        if min(rises, falls) < 1:
            raise InputError(
                "accumulator_potentiation must be above 0, and accumulator_depression below."
            )
        return rule._replace(rises_needed=rises, falls_needed=falls)


class AdditiveWeightDependence(synapse_types.AdditiveWeightDependence):
    """As from sPyNNaker 7 on: `A_plus` and `A_minus` are weights themselves."""

    def as_share(self, amount: float, w_max: float) -> float:
        return amount / (w_max or 1)


class SummedWeightDependence(synapse_types.AdditiveWeightDependence):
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


class WeightDependenceAdditiveTriplet(_Parameters, synapse_types.AdditiveWeightDependence):
    """All four amounts are shares of `w_max`."""

    default_parameters = {"w_min": 0.0, "w_max": 1.0, "A3_plus": 0.01, "A3_minus": 0.01}

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        synapse_types.synapses.STDPWeightDependence.__init__(
            self, **self._given(arguments, keywords)
        )


class Neuromodulation(_Parameters, synapse_types.StaticSynapse):
    """Dopamine, on the receptor "reward" or "punishment". It gates all the STDP of the cells that
    it reaches (Izhikevich, 2007), and their weights then stay between `w_min` and `w_max`."""

    default_parameters = {
        "weight": 0.0,
        "tau_c": 1000.0,
        "tau_d": 200.0,
        "w_min": 0.0,
        "w_max": 1.0,
    }
    default_parameters |= {"delay": 1.0}
    receptor_types = "reward", "punishment"

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(**self._given(arguments, keywords) | {"delay": state.dt})

    def rule(self, p: dict[str, float], receptor: str) -> Plasticity:
        """Of its own synapses."""
        pairing = Pairing[receptor.upper()]
        return Plasticity(
            0, 0, 0, 0, 0, 0, 0, pairing, cell_forgetting=halvings(p["tau_d"]), dopamine_gain=1
        )

    def modulated(self, rule: Plasticity, p: dict[str, float]) -> Plasticity:
        """What becomes of another projection's."""
        if rule.pairing not in (Pairing.PAIR, Pairing.NEAREST, Pairing.VOGELS):
            raise InputError(
                "Neuromodulation needs a SpikePairRule, a SpikeNearestPairRule or a Vogels2011Rule."
            )
        return rule._replace(
            slow_forgetting=halvings(p["tau_c"]),
            cell_forgetting=halvings(p["tau_d"]),
            dopamine_gain=1 / (1 / p["tau_c"] + 1 / p["tau_d"]),
            lightest=p["w_min"],
            heaviest=p["w_max"],
        )
