"""PyNN's standard cell types, and what one tick does to each: see `neurons/cell.py`."""

from typing import Any

import numpy as np
from pyNN.standardmodels import cells
from scipy.special import exprel, hyp1f1

from spikeloom.mapper.frontends.pynn.parameters import as_sequences
from spikeloom.mapper.frontends.pynn.simulator import same_names, state
from spikeloom.neurons.alpha_cell import alpha_cell
from spikeloom.neurons.cell import RECEPTORS
from spikeloom.neurons.conductance_cell import conductance_cell, halvings_for
from spikeloom.neurons.exponential_cell import delta_cell, exponential_cell
from spikeloom.neurons.izhikevich import izhikevich_cell
from spikeloom.neurons.model import NeuronModel
from spikeloom.neurons.spike_sources import SCHEDULED, poisson_cell

Arrays = dict[str, Any]
"""One value for each cell, by the name of a parameter or of a field."""

VARIABLES = {"v": "voltage", "u": "recovery"} | {
    f"{prefix}syn_{receptor[:3]}": receptor for prefix in "ig" for receptor in RECEPTORS
}
VARIABLES |= {"isyn_exc2": "second", "i_ca2": "calcium", "multiplicator": "latched"}
MOST_EXPECTED = 100
"""Spikes of one source in a tick. They are recorded in a byte."""
_DRIVING_FORCE = 16  # mV, on the low side, which leaves room for large conductances
_A_ROUND = 8  # the largest mean that one round of a Poisson draw takes
SIDES = tuple(zip(RECEPTORS, "EI", strict=True))


class CellType:
    """What all of ours share. As in sPyNNaker, the constructor also takes start values."""

    default_parameters: dict[str, Any]
    default_initial_values: dict[str, Any]
    sampled_late: tuple[str, ...] = "gsyn_exc", "gsyn_inh"
    """The variables that sPyNNaker samples once a step's input has come."""
    needs_order = True
    """Whether its lists of times must be in order."""

    def __init_subclass__(cls) -> None:
        cls.translations = same_names(*getattr(cls, "default_parameters", ()))  # type: ignore[attr-defined]

    def __init__(self, **parameters: Any) -> None:
        starts = {k: parameters.pop(k) for k in self.default_initial_values if k in parameters}
        self.default_initial_values = self.default_initial_values | starts
        super().__init__(**parameters)

    def units_of(self, p: Arrays) -> tuple[float, float]:
        """The weight and the injected current that count as 1 on the machine.

        They move the voltage by about 1 mV in a millisecond.
        """
        unit = 2.0 ** round(np.log2(np.median(p["cm"]))) if "cm" in p else 1.0
        return unit / _DRIVING_FORCE if "e_rev_E" in p else unit, unit

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        """The columns of its model."""
        raise NotImplementedError

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        raise NotImplementedError

    def shares(self, p: Arrays) -> Arrays:
        """By synaptic state: the share of it that a script sees, unless that is all."""
        return {}

    def mean_rate(self, p: Arrays) -> float:
        """In Hz, of a Poisson source."""
        return float(p["rate"].mean())


def _recording_inputs(cls: Any) -> Any:
    """sPyNNaker records the size of a synaptic current under the name of a conductance."""
    unit = "mV" if getattr(cls, "voltage_based_synapses", False) else "nA"
    cls.recordable = [*cls.recordable, "gsyn_exc", "gsyn_inh"]
    cls.units = cls.units | {"gsyn_exc": unit, "gsyn_inh": unit}
    return cls


def leaky(p: Arrays, current_unit: float, is_conducting: bool = False) -> Arrays:
    """A conductance cell's step allows for the leak within a tick by itself."""
    leak = state.dt / p["tau_m"]
    share = 1 if is_conducting else exprel(-leak)
    push = share * state.dt / p["cm"]
    return {
        "rest": p["v_rest"],
        "leak": share * leak,
        "offset": push * p["i_offset"],
        "push": push * current_unit,
        "threshold": p["v_thresh"],
        "reset": p["v_reset"],
        "refractory": state.ticks_up(p["tau_refrac"]),
    }


def _synapses(p: Arrays, cm: Any, leak: Any, is_alpha: bool = False) -> Arrays:
    """Exact over a tick, in which the voltage decays by exp(-leak), whatever the time constants."""
    found, scale = {}, state.dt / cm * np.exp(-leak)
    for receptor, letter in SIDES:
        fall = state.dt / p[f"tau_syn_{letter}"]
        found[f"{receptor}_decay"] = np.exp(-fall)
        found[f"{receptor}_gain"] = scale * exprel(leak - fall)
        if is_alpha:
            found[f"{receptor}_rise"] = fall * np.exp(1 - fall)
            found[f"{receptor}_lead"] = scale * np.e * fall * hyp1f1(2, 3, leak - fall) / 2
    return found


def reversals(p: Arrays) -> Arrays:
    return {f"{receptor}_reversal": p[f"e_rev_{letter}"] for receptor, letter in SIDES}


def poisson_spells(rates: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> Arrays:
    """Each is (spells, cells), in Hz or ms."""
    expected = rates * state.dt / 1000
    found = {"rounds": np.ceil(expected.max(axis=0) / _A_ROUND).clip(1)}
    spells = np.exp(-expected / found["rounds"]), state.ticks_up(starts), state.ticks_up(stops)
    for name, rows in zip(("silence", "start", "stop"), spells, strict=True):
        found |= {name + f"_{i}" * (i > 0): row for i, row in enumerate(rows)}
    return found


_JUMPS = {f"{receptor}_gain": 1.0 for receptor in RECEPTORS}


@_recording_inputs
class IF_curr_exp(CellType, cells.IF_curr_exp):
    """Leaky integrate-and-fire, with synaptic currents that decay exponentially."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return exponential_cell(is_driven)

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return leaky(p, current_unit) | _synapses(p, p["cm"], state.dt / p["tau_m"])


@_recording_inputs
class IF_curr_alpha(CellType, cells.IF_curr_alpha):
    """Leaky integrate-and-fire, with synaptic currents that rise to their weight and then fall."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return alpha_cell(is_driven)

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return leaky(p, current_unit) | _synapses(p, p["cm"], state.dt / p["tau_m"], True)


@_recording_inputs
class IF_curr_delta(CellType, cells.IF_curr_delta):
    """Leaky integrate-and-fire, whose voltage jumps by a synapse's weight in mV."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return delta_cell(is_driven)

    def units_of(self, p: Arrays) -> tuple[float, float]:
        return 1.0, super().units_of(p)[1]

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return leaky(p, current_unit) | _JUMPS


class IF_cond_exp(CellType, cells.IF_cond_exp):
    """Leaky integrate-and-fire, with synaptic conductances that decay exponentially."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return conductance_cell(
            is_driven, halvings_for(min(np.min(fields[f"{r}_decay"]) for r in RECEPTORS))
        )

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return leaky(p, current_unit, True) | _synapses(p, p["cm"], 0.0) | reversals(p)


@_recording_inputs
class Izhikevich(CellType, cells.Izhikevich):
    """As PyNN defines it: a current of 0.001 nA adds 1 mV/ms, and weights are jumps in mV."""

    cm = 0.001

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return izhikevich_cell(is_driven)

    def units_of(self, p: Arrays) -> tuple[float, float]:
        return 1.0, self.cm

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return _JUMPS | {
            "leak": p["a"] * state.dt,
            "coupling": p["b"],
            "reset": p["c"],
            "jump": p["d"],
            "offset": p["i_offset"] * state.dt / self.cm,
            "push": state.dt,
        }


class SpikeSourcePoisson(CellType, cells.SpikeSourcePoisson):
    """Random spikes at a `rate` in Hz, from `start` for `duration`."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return poisson_cell()

    def __init__(self, **parameters: Any) -> None:
        super().__init__(**{k: v for k, v in parameters.items() if v is not None})

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return poisson_spells(p["rate"][None], p["start"][None], (p["start"] + p["duration"])[None])


class SpikeSourceArray(CellType, cells.SpikeSourceArray):
    """Spikes at the `spike_times`, each at the end of the step that it falls in."""

    def model(self, fields: Arrays, is_driven: bool) -> NeuronModel:
        return SCHEDULED

    def __init__(self, spike_times: Any = None) -> None:
        super().__init__(spike_times=as_sequences([] if spike_times is None else spike_times))

    def fields(self, p: Arrays, current_unit: float) -> Arrays:
        return {}
