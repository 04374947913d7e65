"""sPyNNaker's cells. Input acts in the step in which it arrives, with its mean over that step."""

import warnings
from typing import Any

import numpy as np
from pyNN.parameters import Sequence

from spikeloom.mapper.frontends.pynn import cell_types
from spikeloom.mapper.frontends.pynn.cell_types import SIDES, Arrays, CellType, reversals
from spikeloom.mapper.frontends.pynn.parameters import ParameterError, as_sequences
from spikeloom.mapper.frontends.pynn.simulator import state
from spikeloom.neurons import stochastic_cells
from spikeloom.neurons.calcium_cell import calcium_cell
from spikeloom.neurons.cell import RECEPTORS
from spikeloom.neurons.dual_cell import dual_cell
from spikeloom.neurons.exponential_cell import delta_cell
from spikeloom.neurons.held_conductance_cell import held_conductance_cell
from spikeloom.neurons.merged_alpha_cell import merged_alpha_cell
from spikeloom.neurons.midpoint_cell import midpoint_cell
from spikeloom.neurons.model import NeuronModel
from spikeloom.neurons.motion_cell import motion_cell
from spikeloom.neurons.spike_sources import MOST_SPELLS, poisson_cell

_ONE = 2**15  # in the cores' fixed point
_CURRENTS = {"isyn_exc": 0.0, "isyn_inh": 0.0}
_DUAL = "excitatory", "inhibitory", "excitatory2"
_CALCIUM: Arrays = {"tau_ca2": 50.0, "i_alpha": 0.1}
_REVERSALS: Arrays = {"e_rev_E": 0.0, "e_rev_I": -70.0}


def _having(starts: Arrays | None = None, without: tuple[str, ...] = (), **parameters: Any) -> Any:
    """Gives a type more parameters and variables than its base has, or other defaults."""

    def extend(cls: Any) -> Any:
        kept = {k: v for k, v in cls.default_parameters.items() if k not in without}
        cls.default_parameters = kept | parameters
        cls.default_initial_values = cls.default_initial_values | (starts or {})
        cls.receptor_types = _DUAL if "tau_syn_E2" in cls.default_parameters else _DUAL[:2]
        cls.translations = cell_types.same_names(*cls.default_parameters)
        return cls

    return extend


def _fall(time_constant: np.ndarray) -> np.ndarray:
    """The step over it, as a core works that out. At 0.1 ms, it is up to half a per cent short."""
    return np.maximum(np.floor(round(state.dt * _ONE) / time_constant), 1) / _ONE


def _time_constants(p: Arrays) -> Arrays:
    names = {receptor: f"tau_syn_{letter}" for receptor, letter in (*SIDES, ("second", "E2"))}
    return {receptor: p[name] for receptor, name in names.items() if name in p}


def _decay(time_constant: np.ndarray) -> np.ndarray:
    return np.minimum(np.floor(_ONE * np.exp(-_fall(time_constant))), _ONE - 1) / _ONE


def _rise(p: Arrays) -> np.ndarray:
    """The mV that 1 nA adds in a step."""
    return (1 - _decay(p["tau_m"])) * p["tau_m"] / p["cm"]


def _leaky(p: Arrays, current_unit: float) -> Arrays:
    own = {"leak": 1 - _decay(p["tau_m"]), "offset": _rise(p) * p["i_offset"]}
    return cell_types.leaky(p, current_unit) | own | {"push": _rise(p) * current_unit}


def _gains(gain: Any) -> Arrays:
    return {f"{receptor}_gain": gain for receptor in RECEPTORS}


def _calcium(p: Arrays) -> Arrays:
    decay = _decay(p["tau_ca2"])
    return {"calcium_decay": decay, "calcium_gain": _rise(p), "calcium_jump": p["i_alpha"]}


class _Decaying:
    """Its synaptic currents or conductances decay exponentially."""

    def shares(self, p: Arrays) -> Arrays:
        taus = _time_constants(p).items()
        return {receptor: -np.expm1(-_fall(tau)) * tau / state.dt for receptor, tau in taus}

    def _synapses(self, p: Arrays, rise: Any) -> Arrays:
        decays = {f"{name}_decay": np.exp(-_fall(tau)) for name, tau in _time_constants(p).items()}
        return decays | {f"{name}_gain": rise * share for name, share in self.shares(p).items()}

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        own = _leaky(p, current_unit) | self._synapses(p, _rise(p))
        return own | reversals(p) if "e_rev_E" in p else own


class IF_curr_exp(_Decaying, cell_types.IF_curr_exp):
    """It can answer after just the delay."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return delta_cell(is_driven)


@_having({"isyn_exc2": 0.0}, tau_syn_E2=5.0)
class IF_curr_dual_exp(IF_curr_exp):
    """It has a second excitatory receptor, "excitatory2"."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return dual_cell(is_driven)


@_having({"multiplicator": 0.0}, scaling_factor=1.0, exc2_old=0.0)
class IF_curr_exp_sEMD(IF_curr_dual_exp):
    """Input on "excitatory2" drives it, by as much as is left of that on "excitatory"."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return motion_cell(is_driven)

    def units_of(self, p: Arrays) -> tuple[float, float]:
        return 1.0, 1.0

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        own = super().fields(p, current_unit)
        own |= {f"{receptor}_share": share for receptor, share in self.shares(p).items()}
        own["lost"] = 0.5 / _ONE / (1 - own["second_decay"])
        return own | {"second_gain": own["second_gain"] * p["scaling_factor"]}


@_having({"i_ca2": 0.0}, **_CALCIUM)
class IFCurrExpCa2Adaptive(IF_curr_exp):
    """Each spike adds `i_alpha` to a current that inhibits it."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return calcium_cell(is_driven)

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return super().fields(p, current_unit) | _calcium(p)


class IF_curr_alpha(cell_types.IF_curr_alpha):
    """A weight is the area of its current, in pC."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return merged_alpha_cell(is_driven)

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        own = _leaky(p, current_unit) | _gains(_rise(p))
        for receptor, tau in _time_constants(p).items():
            own |= {f"{receptor}_decay": np.exp(-_fall(tau)), f"{receptor}_slope": _fall(tau**2)}
        return own


@_having(_CURRENTS)
class IF_cond_exp(_Decaying, cell_types.IF_cond_exp):
    """The driving force is held through a step."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return held_conductance_cell(is_driven)

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        for name in "exc", "inh":  # two names for one variable
            starts = self.default_initial_values
            starts[f"isyn_{name}"] = starts[f"gsyn_{name}"] = parameters.get(
                f"isyn_{name}", starts[f"gsyn_{name}"]
            )


@_having(du_th=0.5, tau_th=20.0)
class IFCondExpStoc(IF_cond_exp):
    """Its chance of firing is meant to grow by e for each `du_th` mV. The program of sPyNNaker
    7.4.1 fires as soon as that chance is not 0 in fixed point, and so does this."""

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**parameters)
        warnings.warn(
            "As in sPyNNaker 7.4.1, IFCondExpStoc fires for certain a few mV below v_thresh.",
            stacklevel=2,
        )

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return stochastic_cells.escape_cell(is_driven)

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        least = np.log(np.maximum(10 * p["tau_th"] / state.dt, 1) / 2**15)
        own = {"threshold": p["v_thresh"] + least * p["du_th"], "chance": 0.8}
        own["far_above"] = p["v_thresh"] + 5 * p["du_th"]
        return super().fields(p, current_unit) | own


@_having(_CURRENTS)
class IF_curr_delta(cell_types.IF_curr_delta):
    """A weight is a charge in pC, which flows in over one step."""

    def units_of(self, p: Arrays) -> tuple[float, float]:
        return CellType.units_of(self, p)

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return _leaky(p, current_unit) | _gains(_rise(p) / state.dt)


@_having({"i_ca2": 0.0}, **_CALCIUM)
class IFCurrDeltaCa2Adaptive(IF_curr_delta):
    """Each spike adds `i_alpha` to a current that inhibits it."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return calcium_cell(is_driven)

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return super().fields(p, current_unit) | _calcium(p)


class _Seeded(IF_curr_delta):
    def __init__(self, seed: int | None = None, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.seed = seed

    def units_of(self, p: Arrays) -> tuple[float, float]:
        return 1.0, 1.0


@_having(
    {"v": 0.0},
    tau_m=1e-4,
    cm=1e-4,
    v_rest=0.0,
    v_reset=0.0,
    v_thresh=1.0,
    p_thresh=1.0,
    tau_refrac=0.0,
)
class IFCurrDeltaFixedProb(_Seeded):
    """Above its threshold, it fires with the chance `p_thresh` in each step."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return stochastic_cells.chance_cell(is_driven)

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return super().fields(p, current_unit) | {"chance": p["p_thresh"].clip(0, 1)}


@_having({"v": 0.0}, tuple(IF_curr_delta.default_parameters), bias=0.0, refract_init=0.0)
class _Sampling(_Seeded):
    sampled_late = "v", "gsyn_exc", "gsyn_inh"

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return stochastic_cells.sampling_cell("steepness" in fields)

    def _fields(self, p: Arrays, on_time: np.ndarray, **own: Any) -> Arrays:
        own |= {"offset": p["bias"], "waiting": p["refract_init"]}
        return own | {"refractory": state.ticks_up(on_time)} | _gains(1.0)


@_having(tau=10.0)
class StocExp(_Sampling):
    """With the chance 2 ** v / `tau`, it fires in every step for `tau` ms."""

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return self._fields(p, p["tau"], threshold=-np.log2(p["tau"]))


@_having(v_reset=0.0, tau=0.1, tau_refrac=1.0)
class StocExpStable(_Sampling):
    """It sums its input. With the chance 2 ** v * `tau`, it fires for `tau_refrac` ms."""

    def __init__(self, v_init: Any = 0.0, **parameters: Any) -> None:
        super().__init__(**{"v": v_init} | parameters)

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        own = {"threshold": np.log2(p["tau"]), "reset": p["v_reset"], "keeps": 1}
        return self._fields(p, p["tau_refrac"], **own)


@_having(tau_refrac=1.0, alpha=1.0)
class StocSigma(_Sampling):
    """With the chance 2 ** -2 ** -(`alpha` v), it fires for `tau_refrac` ms. `bias` lowers v."""

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return self._fields(p, p["tau_refrac"], steepness=p["alpha"]) | {"offset": -p["bias"]}


@_having(_CURRENTS, tau_syn_E=5.0, tau_syn_I=5.0)
class Izhikevich(_Decaying, cell_types.Izhikevich):
    """1 nA adds 1 mV/ms, and synaptic currents decay exponentially."""

    cm, voltage_based_synapses = 1.0, False
    units = cell_types.Izhikevich.units | {"gsyn_exc": "nA", "gsyn_inh": "nA"}

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return midpoint_cell(is_driven, "excitation_reversal" in fields, "second_gain" in fields)

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        own = cell_types.Izhikevich.fields(self, p, current_unit) | self._synapses(p, 1.0)
        own |= {"leak": p["a"], "offset": p["i_offset"]}
        return own | reversals(p) if "e_rev_E" in p else own


@_having(**_REVERSALS)
class Izhikevich_cond(Izhikevich):
    """Its synapses are conductances."""

    units = Izhikevich.units | {"gsyn_exc": "uS", "gsyn_inh": "uS"}


@_having({"isyn_exc2": 0.0}, tau_syn_E2=5.0)
class Izhikevich_cond_dual(Izhikevich_cond):
    """It has a second excitatory receptor, "excitatory2"."""


class SpikeSourceArray(cell_types.SpikeSourceArray):
    """Its times may be in any order."""

    needs_order = False


class SpikeSourcePoissonVariable(cell_types.SpikeSourcePoisson):
    """From each of its `starts` it fires at the next of its `rates`, until the start after that or
    for the next of its `durations`."""

    default_parameters = dict.fromkeys(("rates", "starts", "durations"), Sequence([]))

    def __init__(self, rates: Any, starts: Any, durations: Any = None) -> None:
        given = {
            "rates": rates,
            "starts": starts,
            "durations": [] if durations is None else durations,
        }
        super().__init__(**{name: as_sequences(own) for name, own in given.items()})

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return poisson_cell(sum(name.startswith("start_") for name in fields))

    def mean_rate(self, p: Arrays) -> float:
        return float(np.mean([own.value.max(initial=0) for own in p["rates"]]))

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        most = max(1, *(own.value.size for own in p["rates"]))
        if most > MOST_SPELLS:
            raise ParameterError(
                f"A SpikeSourcePoissonVariable may have {MOST_SPELLS} rates, not {most}. "
                "Call set(rate=...) on a SpikeSourcePoisson between runs."
            )
        spells = np.zeros((3, most, len(p["rates"])))
        for cell, lists in enumerate(zip(p["rates"], p["starts"], p["durations"], strict=True)):
            rates, starts, durations = (np.ravel(own.value) for own in lists)
            if len(starts) != len(rates) or len(durations) not in (0, len(rates)):
                raise ParameterError(
                    f"A SpikeSourcePoissonVariable has {len(rates)} rates, and needs as many "
                    "starts, and as many durations or none."
                )
            nexts = np.append(starts, np.inf)[1:]
            stops = np.minimum(starts + durations, nexts) if len(durations) else nexts
            spells[:, : len(rates), cell] = rates, starts, stops
        return cell_types.poisson_spells(*spells)
