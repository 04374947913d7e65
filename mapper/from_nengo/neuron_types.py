"""Nengo's neuron types as the graph's neuron models."""

import nengo

from spikeloom.mapper.neurons import Kind, NeuronModel

# By exact type: a subclass may step differently.
KINDS = {
    nengo.LIF: Kind.LIF,
    nengo.AdaptiveLIF: Kind.LIF,
    nengo.LIFRate: Kind.LIF_RATE,
    nengo.AdaptiveLIFRate: Kind.LIF_RATE,
    nengo.RectifiedLinear: Kind.RECTIFIER,
    nengo.SpikingRectifiedLinear: Kind.SPIKING_RECTIFIER,
}
_SETTINGS = ("amplitude", "tau_rc", "tau_ref", "min_voltage", "tau_n", "inc_n")


def neuron_model(neuron_type: nengo.neurons.NeuronType) -> NeuronModel | None:
    """None for a type that has no kernel."""
    if type(neuron_type) not in KINDS:
        return None
    present = (name for name in _SETTINGS if hasattr(neuron_type, name))
    return NeuronModel(KINDS[type(neuron_type)], **{n: getattr(neuron_type, n) for n in present})


def is_direct(obj: object) -> bool:
    return isinstance(obj, nengo.Ensemble) and isinstance(obj.neuron_type, nengo.Direct)
