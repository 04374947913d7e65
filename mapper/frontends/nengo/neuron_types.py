"""Nengo's own neuron types as neuron models. Any other is traced: see `own_types`."""

from collections.abc import Callable, Container, Mapping
from typing import Any

import nengo
import numpy as np
from nengo.neurons import NeuronType, RatesToSpikesNeuronType

from spikeloom.neurons import firing, lif
from spikeloom.neurons.adaptation import adapting
from spikeloom.neurons.izhikevich import izhikevich
from spikeloom.neurons.lif_rate import lif_rate
from spikeloom.neurons.model import Columns, NeuronModel
from spikeloom.neurons.rectifier import rectifier, spiking_rectifier
from spikeloom.neurons.sigmoid import sigmoid

_MODELS: dict[type, Callable[[Any, float], NeuronModel]] = {
    nengo.LIFRate: lambda n, dt: lif_rate(n.tau_rc, n.tau_ref, n.amplitude),
    nengo.RectifiedLinear: lambda n, dt: rectifier(n.amplitude),
    nengo.SpikingRectifiedLinear: lambda n, dt: spiking_rectifier(dt, n.amplitude),
    nengo.Sigmoid: lambda n, dt: sigmoid(n.tau_ref, False),
    nengo.Tanh: lambda n, dt: sigmoid(n.tau_ref, True),
    nengo.Izhikevich: lambda n, dt: izhikevich(
        dt, n.tau_recovery, n.coupling, n.reset_voltage, n.reset_recovery
    ),
}
_ADAPTIVE = {nengo.AdaptiveLIF: nengo.LIF, nengo.AdaptiveLIFRate: nengo.LIFRate}
_FIRING = {
    nengo.RegularSpiking: firing.fire_regularly,
    nengo.StochasticSpiking: firing.fire_by_chance,
    nengo.PoissonSpiking: firing.fire_as_poisson,
}
_KNOWN = {nengo.LIF, *_MODELS, *_ADAPTIVE, *_FIRING}
_SETTINGS = {
    known: [
        name for name in dir(known) if isinstance(getattr(known, name), nengo.params.NumberParam)
    ]
    for known in _KNOWN
}


def layers_of(neuron_type: NeuronType) -> list[Any]:
    """In the order in which Nengo steps them."""
    has_base = isinstance(neuron_type, RatesToSpikesNeuronType)
    return [neuron_type.base_type, neuron_type] if has_base else [neuron_type]


def is_built_in(neuron_type: NeuronType) -> bool:
    """Whether it steps as one of Nengo's types does, whatever its tuning and its start values."""
    known = [_stepping_as(layer) for layer in layers_of(neuron_type)]
    return None not in known and known[0] not in _FIRING


def has_lif_rates(neuron_type: NeuronType) -> bool:
    own = type(neuron_type)
    is_same = own.rates is nengo.LIFRate.rates and own.current is NeuronType.current
    return is_same and _stepping_as(neuron_type) is not None


def neuron_model(
    neuron_type: Any, dt: float, state: Mapping[str, Any], probed: Container[str] = ()
) -> tuple[NeuronModel, Columns]:
    """Of a type that `is_built_in`, with its columns. `state` has Nengo's start values."""
    base, columns = layers_of(neuron_type)[0], dict(state)
    known = _stepping_as(base)
    inner = _ADAPTIVE.get(known, known)
    if inner is nengo.LIF:
        times, shift = state["refractory_time"], None
        if times.any():
            shift = lif.shift_for(dt, base.tau_rc, max(base.tau_ref, times.max() - dt))
            columns["owed"] = lif.owed_for(times, dt, base.tau_rc)
        settings = base.tau_rc, base.tau_ref, base.min_voltage, base.amplitude
        model = lif.lif(dt, *settings, shift, "refractory_time" in probed)
    else:
        model = _MODELS[inner](base, dt)
    if known in _ADAPTIVE:
        model = adapting(model, dt, base.tau_n, base.inc_n)
    if base is not neuron_type:
        way, amplitude = _FIRING[_stepping_as(neuron_type)], neuron_type.amplitude
        model = firing.firing(model, dt, way, amplitude, "rate_out" in probed)
    return model.holding(state), columns


def _stepping_as(layer: Any) -> Any:
    known: Any = next((each for each in type(layer).__mro__ if each in _KNOWN), None)
    if known is None or type(layer) is known:
        return known
    is_same = getattr(layer.step, "__func__", None) is known.step
    return (
        known if is_same and all(np.isscalar(getattr(layer, n)) for n in _SETTINGS[known]) else None
    )


def is_direct_type(neuron_type: NeuronType) -> bool:
    return isinstance(neuron_type, nengo.Direct)


def is_direct(obj: object) -> bool:
    return isinstance(obj, nengo.Ensemble) and is_direct_type(obj.neuron_type)
