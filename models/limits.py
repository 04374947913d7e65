"""Checks of the models' settings, made before anything is allocated."""

from numbers import Integral

MAX_NEURONS = 20_000_000
# Transforms are dense, so their memory grows with the square of this.
MAX_DIMENSIONS = 4096
MAX_ENCODER_VALUES = 200_000_000
MAX_SEED = 2**32 - 1
# A LIF neuron fires at most once in each refractory period of 2 ms.
RATE_CEILING = 500.0


def check_whole(name: str, value: int, low: int, high: int) -> None:
    if not isinstance(value, Integral) or not low <= value <= high:
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")


def check_between(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value!r}.")


def check_seed(seed: int) -> None:
    check_whole("seed", seed, 0, MAX_SEED)


def check_total_neurons(neurons: int) -> None:
    if neurons > MAX_NEURONS:
        raise ValueError(
            f"These settings need {neurons:,} neurons, but the limit is {MAX_NEURONS:,}. "
            "Use fewer neurons or dimensions."
        )


def check_ensembles(count: int, neurons: int, dimensions: int) -> None:
    """Check `count` ensembles, each of this many neurons and dimensions."""
    check_whole("neurons", neurons, 1, MAX_NEURONS)
    check_whole("dimensions", dimensions, 1, MAX_DIMENSIONS)
    check_total_neurons(count * neurons)
    if neurons * dimensions > MAX_ENCODER_VALUES:
        raise ValueError(
            f"neurons × dimensions is {neurons * dimensions:,}, but the limit is "
            f"{MAX_ENCODER_VALUES:,}. Use fewer neurons or dimensions."
        )


def check_rates(min_rate: float, max_rate: float) -> None:
    if not 0 < min_rate <= max_rate < RATE_CEILING:
        raise ValueError(
            f"Peak rates must satisfy 0 < min_rate <= max_rate < {RATE_CEILING:g} Hz, "
            f"but min_rate is {min_rate:g} and max_rate is {max_rate:g}."
        )
