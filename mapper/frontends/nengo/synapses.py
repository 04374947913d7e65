"""Nengo's synapses as filters and delays."""

from typing import Any

import nengo
import numpy as np
from nengo.utils.filter_design import cont2discrete, tf2ss

from spikeloom.mapper.frontends.nengo import hosts
from spikeloom.mapper.frontends.nengo.context import Context
from spikeloom.mapper.frontends.nengo.errors import require_finite
from spikeloom.mapper.frontends.nengo.realisation import state_space
from spikeloom.mapper.ir.filters import NO_FILTER, Filter

_BEHAVIOUR = "make_step", "make_state", "_get_ss"


def through_synapse(
    context: Context, synapse: Any, post: np.ndarray, label: int, delay: int = 1
) -> np.ndarray:
    """Signals that reach `post` through a synapse, which takes `delay` ticks if there is one."""
    if synapse is None:
        return post
    builder = context.builder
    before = builder.signals(len(post))
    if all(getattr(type(synapse), m, None) is getattr(nengo.LinearFilter, m) for m in _BEHAVIOUR):
        if synapse not in context.filters:
            item, gain = discretise(synapse, builder.dt)
            context.filters[synapse] = builder.filters.number(item), gain
        number, gain = context.filters[synapse]
        builder.connect(before, post, label, gain, number, delay)
    else:  # only its own code knows what it does
        name = f"{builder.labels[label]}.synapse"
        start = hosts.process(name, synapse, len(post), len(post), builder.dt)
        filtered = context.host(builder.label(name), before, len(post), start)
        builder.connect(filtered, post, label, delay=delay)
    return before


def discretise(synapse: nengo.LinearFilter, dt: float) -> tuple[Filter, float]:
    """A filter and a gain that together step as Nengo steps the synapse."""
    require_finite(np.append(synapse.num, synapse.den), f"the synapse {synapse}")
    numerator, denominator = (np.trim_zeros(p, "f") for p in (synapse.num, synapse.den))
    if len(denominator) > 2 and 0 < len(numerator) <= len(denominator):
        a, b, c, d = state_space(numerator, denominator, synapse.analog, dt)
    else:
        a, b, c, d = tf2ss(synapse.num, synapse.den)
    if np.size(a) == 0:
        return NO_FILTER, np.asarray(d).item()
    if synapse.analog:
        a, b, c, d, _ = cont2discrete((a, b, c, d), dt, synapse.method)
    if np.any(d):
        return Filter.of(a, b, c, d), 1.0
    # With no direct term Nengo reads the output after the update, a tick sooner than usual.
    if len(a) == 1:
        return Filter.first_order(a.item(), (c @ b).item()), 1.0
    return Filter.of(a, b, c @ a, c @ b), 1.0
