"""From the integers that a core holds to what a monitor shows, in the user's units."""

from spikeloom.mapper.ir.graph import Monitor, RuleKind
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.quantised import LEARNT_BITS


def unit_of(image: Image, population: int, quantity: str) -> float:
    """What an integer's 1 stands for."""
    model, one = image.neurons.model_of(population), 1 << image.target.formats.fraction_bits
    if quantity in ("encoders", "delta"):
        return 2.0**-LEARNT_BITS
    if quantity == "output":
        return model.height(image.host.dt) / (1 if model.is_spiking else one)
    if quantity not in model.states:
        return 1 / one
    column = model.columns[model.names.index(quantity)]
    return model.input_unit**-column.unit_power * 2.0 ** -(column.bits or 0)


def is_shown_before_change(image: Image, monitor: Monitor) -> bool:
    """A probe of RLS's matrix adds the change, which the machine has made already."""
    rules = (rule.kind for rule in image.neurons.rules if rule.population == monitor.population)
    return monitor.quantity == "encoders" and RuleKind.INVERSE in rules
