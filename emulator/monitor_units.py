"""From the integers that a core holds to what a monitor shows, in the user's units."""

import numpy as np

from spikeloom.mapper.ir.cells import RECEPTORS, STATE_BITS, VARIABLES
from spikeloom.mapper.ir.graph import Monitor, RuleKind
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.neurons import CELLS, SPIKING
from spikeloom.mapper.ir.quantised import COEFFICIENT_BITS, LEARNT_BITS


def unit_of(image: Image, monitor: Monitor) -> float:
    """What an integer's 1 stands for. Refractory times have no such unit: see `time_left`."""
    neurons, one = image.neurons, 1 << image.target.formats.fraction_bits
    if monitor.quantity in ("encoders", "delta"):
        return 2.0**-LEARNT_BITS
    model = neurons.models[neurons.populations.model[monitor.population]]
    if model.kind in CELLS and monitor.quantity in VARIABLES:
        return (model.input_unit if monitor.quantity in RECEPTORS else 1) / 2**STATE_BITS
    if monitor.quantity in ("output", "rate_out"):
        stage = model if monitor.quantity == "output" else model.inner
        return stage.amplitude / (image.host.dt if stage.kind in SPIKING else one)
    return 1 / (one << COEFFICIENT_BITS if monitor.quantity == "adaptation" else one)


def is_shown_before_change(image: Image, monitor: Monitor) -> bool:
    """A probe of RLS's matrix adds the change, which the machine has made already."""
    rules = (rule.kind for rule in image.neurons.rules if rule.population == monitor.population)
    return monitor.quantity == "encoders" and RuleKind.INVERSE in rules


def time_left(image: Image, population: int, refractory: np.ndarray) -> np.ndarray:
    """The refractory time of LIF neurons, which Nengo counts from the start of a tick."""
    neurons, dt = image.neurons, image.host.dt
    model = neurons.populations.model[population]
    shift = int(neurons.constants.refractory_shift[model])
    leak = max(int(neurons.constants.leak[model]) >> shift, 1)
    ticks, withheld = np.divmod(refractory.astype(np.int64), leak)
    waking_leak = np.ldexp(leak - withheld, shift - COEFFICIENT_BITS).clip(0, 1 - 1e-12)
    return (ticks + 2) * dt + neurons.models[model].tau_rc * np.log1p(-waking_leak)
