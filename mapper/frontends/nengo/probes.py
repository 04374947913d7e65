"""Add probes to the graph."""

import nengo
import numpy as np
import scipy.sparse
from nengo.ensemble import Neurons

from spikeloom.mapper.frontends.nengo.connections import decode
from spikeloom.mapper.frontends.nengo.context import Context
from spikeloom.mapper.frontends.nengo.errors import BuildError
from spikeloom.mapper.frontends.nengo.neuron_types import is_direct
from spikeloom.mapper.frontends.nengo.specs import Decoding
from spikeloom.mapper.frontends.nengo.synapses import through_synapse
from spikeloom.mapper.ir.graph import Monitor, Probe


def add_probe(context: Context, probe: nengo.Probe) -> None:
    builder, label = context.builder, context.labels[probe]
    if probe.attr == "decoded_output" and not is_direct(probe.obj):
        source = _decoded(context, probe)
    else:
        source = _signals(context, probe)
        source = source if probe.slice is None else source[probe.slice]
    recorded = builder.signals(source.size)
    builder.connect(source.ravel(), through_synapse(context, probe.synapse, recorded, label), label)
    period = 1.0 if probe.sample_every is None else probe.sample_every / builder.dt
    builder.probes.append(Probe(label, recorded, source.shape, period))


def _decoded(context: Context, probe: nengo.Probe) -> np.ndarray:
    name, seed = context.inventory.names[probe], context.inventory.seeds[probe]
    columns = slice(None) if probe.slice is None else probe.slice
    spec = context.ensemble(probe.obj)
    decoding = Decoding(name, seed, spec, columns, None, probe.size_in, probe.solver)
    return decode(context, probe.obj, decoding)[1]


def _signals(context: Context, probe: nengo.Probe) -> np.ndarray:
    """The signals of the whole probed attribute, in its shape."""
    obj, attribute, label = probe.obj, probe.attr, context.labels[probe]
    if (obj, attribute) in context.probeable:
        return context.probeable[obj, attribute]
    if attribute == "decoded_output":
        return context.outputs[obj]
    if isinstance(obj, Neurons):
        draft = context.drafts[obj.ensemble]
        return _monitored(context, attribute, draft.index, (draft.size,))
    if attribute == "scaled_encoders" and is_direct(obj):
        return context.constant(label, np.identity(obj.dimensions))
    if attribute == "scaled_encoders":
        draft = context.drafts[obj]
        if any(rule.population == draft.index for rule in context.builder.rules):
            return _monitored(context, "encoders", draft.index, (draft.size, draft.dims))
        return context.constant(label, context.ensemble(obj).build().scaled_encoders)
    if isinstance(obj, nengo.Connection):
        return _of_connection(context, probe)
    raise BuildError(f"{context.inventory.name(probe)}: '{attribute}' is not probeable on {obj}.")


def _monitored(
    context: Context, quantity: str, population: int, shape: tuple[int, ...]
) -> np.ndarray:
    signals = context.builder.signals(int(np.prod(shape)))
    context.builder.monitors.append(Monitor(quantity, population, signals))
    return signals.reshape(shape)


def _of_connection(context: Context, probe: nengo.Probe) -> np.ndarray:
    connection, label = probe.obj, context.labels[probe]
    if probe.attr == "input":
        pre = connection.pre_obj
        if isinstance(pre, nengo.Node):
            return context.outputs[pre]
        return context.neuron_outputs(pre.ensemble if isinstance(pre, Neurons) else pre)
    if probe.attr == "output":
        unfiltered = context.probeable[connection, "unfiltered"]
        filtered = context.builder.signals(len(unfiltered))
        # A bare probe looks after the synapse's update; a probe's own filter reads before it.
        delay = int(probe.synapse is not None)
        before = through_synapse(context, connection.synapse, filtered, label, delay)
        context.builder.connect(unfiltered, before, label)
        return filtered
    weights = context.specs[connection].build().weights
    if weights is None:
        raise BuildError(
            f"{context.inventory.name(probe)}: 'weights' on {connection} is None, so it cannot be "
            "probed. The connection has no transform."
        )
    return context.constant(label, weights.toarray() if scipy.sparse.issparse(weights) else weights)
