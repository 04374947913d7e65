"""Check the settings that the API and the commands share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Literal

from spikeloom.common.errors import InputError
from spikeloom.emulator.options import TIMINGS, RunOptions

DEFAULT_TOLERANCE = 2.0
MOST_TICKS = 10**10
MOST_SEED = 2**32 - 2  # Nengo seeds start voltages with one more


def check_choice(name: str, value: object, choices: Sequence[str]) -> str:
    choice = str(value).strip().lower()
    if choice not in choices:
        raise InputError(f"The {name} must be {' or '.join(choices)}, not {value!r}.")
    return choice


def check_rounding(rounding: object) -> Literal["nearest", "fitted"]:
    is_fitted = check_choice("rounding", rounding, ("nearest", "fitted")) == "fitted"
    return "fitted" if is_fitted else "nearest"


def check_dt(dt: object, name: str = "time step") -> float:
    if not isinstance(dt, Real) or not 1e-9 <= float(dt) <= 1:
        raise InputError(f"The {name} must be from 1e-9 to 1 second, not {dt!r}.")
    return float(dt)


def check_seed(seed: object) -> int:
    if not isinstance(seed, Integral) or not 0 <= int(seed) <= MOST_SEED:
        raise InputError(f"The seed must be a whole number from 0 to {MOST_SEED}, not {seed!r}.")
    return int(seed)


def run_options(
    timing: object, time_scale: object = 1.0, cores: object = None, board: str | None = None
) -> RunOptions:
    if not isinstance(time_scale, Real) or not 0.001 <= float(time_scale) <= 10**6:
        raise InputError(f"The time scale must be from 0.001 to 1,000,000, not {time_scale!r}.")
    options = RunOptions(check_choice("timing", timing, TIMINGS), float(time_scale), board=board)
    if board is not None and options.timing != "tick":
        raise InputError("A board keeps its own time, so --timing is not for --board.")
    if options.timing == "instruction":
        from spikeloom.mapper.backend.arm968.build import require_compiler

        require_compiler()  # so that a missing compiler is found before a long mapping
    if cores is None:
        return options
    if options.timing != "instruction":
        raise InputError("--cores needs --timing instruction.")
    if not isinstance(cores, str):
        raise InputError(f"The cores must be given as text, such as 'busiest:20', not {cores!r}.")
    return replace(options, cores=cores)


def check_tolerance(tolerance: float, name: str = "tolerance") -> None:
    if not isinstance(tolerance, Real) or not 0 < tolerance < math.inf:
        raise InputError(f"The {name} must be a positive number, not {tolerance!r}.")


def count_ticks(seconds: float, dt: float) -> int:
    """The length of a run that must have at least one tick."""
    if not isinstance(seconds, Real) or not math.isfinite(seconds) or round(seconds / dt) < 1:
        raise InputError(f"The time must be at least one step of {dt:g} s, not {seconds!r}.")
    if seconds / dt > MOST_TICKS:
        raise InputError(f"{seconds:g} s is more than the limit of {MOST_TICKS:,} steps.")
    return round(seconds / dt)
