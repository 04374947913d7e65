"""Check the numbers that a script gives."""

from typing import Any

import numpy as np
from pyNN.errors import InvalidParameterValueError
from pyNN.parameters import Sequence
from pyNN.random import RandomDistribution

from spikeloom.common.errors import InputError
from spikeloom.mapper.frontends.pynn.simulator import state

_POSITIVE: tuple[str, ...] = "cm", "tau_m", "tau_syn_E", "tau_syn_I", "tau_plus", "tau_minus", "dt"
_POSITIVE += "tau_syn_E2", "tau_ca2", "tau_th", "du_th", "tau", "tau_x", "tau_y", "tau_c", "tau_d"
_NOT_NEGATIVE: tuple[str, ...] = (
    "tau_refrac",
    "rate",
    "duration",
    "delay",
    "A_plus",
    "A_minus",
    "stdev",
)
_NOT_NEGATIVE += "A3_plus", "A3_minus", "p_thresh"
LISTS = "spike_times", "rates", "starts", "durations"
"""The parameters of which each cell has a list."""
_TIMES = *LISTS, "times"
_ENDLESS = "duration", "durations", "stop"


class ParameterError(InputError, InvalidParameterValueError):
    """Scripts may catch it by PyNN's name."""


def checked(owner: str, name: str, values: Any) -> np.ndarray:
    """As floats."""
    try:
        numbers = np.asarray(values, float)
    except (TypeError, ValueError):
        raise ParameterError(f"The {name} of {owner} must be made of numbers.") from None
    rule, is_valid = "finite", np.isfinite(numbers) | (name in _ENDLESS and numbers > 0)
    if name in _POSITIVE:
        rule, is_valid = "above 0", is_valid & (numbers > 0)
    elif name in (*_NOT_NEGATIVE, *_TIMES):
        rule, is_valid = "0 or more", is_valid & (numbers >= 0)
    if not is_valid.all():
        raise ParameterError(
            f"The {name} of {owner} must be {rule}, not {numbers[~is_valid][0]:g}."
        )
    return numbers


def require_order(owner: str, name: str, times: np.ndarray) -> None:
    for place in np.flatnonzero(np.diff(times) < 0)[:1]:
        raise ParameterError(
            f"The {name} of {owner} must be in order, but {times[place + 1]:g} follows "
            f"{times[place]:g}."
        )


def whole(what: str, value: Any, least: int = 1) -> int:
    """A count may be given as a float, such as `n / 2`."""
    if not isinstance(value, int | float | np.number) or not value >= least or float(value) % 1:
        raise InputError(f"{what} must be a whole number from {least} up, not {value!r}.")
    return int(value)


def cells_on_a_core(limit: Any) -> int:
    """As sPyNNaker reads it: None is no limit, which is 0 here, and a shape is its product."""
    if limit is None:
        return 0
    if not np.issubdtype(np.asarray(limit).dtype, np.number):
        raise InputError(f"The neurons on a core must be a number, not {limit!r}.")
    return whole("The neurons on a core", np.floor(limit).prod().item())


def as_sequences(times: Any) -> Any:
    """Times for all cells, or for each, in whatever container, in a form that PyNN reads."""
    plain = list, tuple, range, np.ndarray
    if not isinstance(times, plain):
        return times
    if not any(isinstance(item, (*plain, Sequence)) for item in times):
        return Sequence(np.array(times, float))
    each = [item if isinstance(item, Sequence) else Sequence(np.ravel(item)) for item in times]
    return each[0] if len(each) == 1 else each


def drawing_afresh(copied: Any, given: Any) -> Any:
    """PyNN copies a model's parameters with their generators, so that each use draws the same
    numbers. sPyNNaker does not. Gives the `copied` ones, with the generators of the `given`."""
    for name, value in given.items() if state.is_spinnaker else ():
        if isinstance(value := getattr(value, "base_value", value), RandomDistribution):
            copied[name].base_value = value
    return copied
