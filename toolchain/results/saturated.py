"""What to do about parameters that were too large for their format."""

from collections.abc import Sequence

_TUNING = "Lower max_rates, or keep the intercepts further from 1."
_CURES = {
    "gain": _TUNING,
    "bias": _TUNING,
    "weights": "Make them smaller, or spread them over more synapses.",
    "synapse": "Shorten its longest time constant, or split it into filters of lower order.",
    "initial voltage": "Start it nearer to the threshold.",
}
_OTHERWISE = "Choose values nearer to the neuron model's defaults."


def describe(names: Sequence[str]) -> tuple[str, str]:
    """The parameters of one object, and their cure. An older image has no names."""
    if not names:
        return "parameters", "Map it again to see which they are."
    cures = dict.fromkeys(_CURES.get(name, _OTHERWISE) for name in names)
    return " and ".join(names).replace("_", " "), " ".join(cures)
