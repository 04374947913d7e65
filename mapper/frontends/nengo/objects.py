"""Add ensembles and nodes to the graph."""

import nengo
import numpy as np

from spikeloom.mapper.frontends.nengo import hosts
from spikeloom.mapper.frontends.nengo.context import Context
from spikeloom.mapper.frontends.nengo.errors import BuildError, require_finite
from spikeloom.mapper.frontends.nengo.neuron_types import is_built_in, is_direct
from spikeloom.mapper.frontends.nengo.specs import EnsembleSpec
from spikeloom.neurons.model import LINEAR, NeuronModel, Role


def add_ensemble(context: Context, ensemble: nengo.Ensemble) -> None:
    builder, label = context.builder, context.labels[ensemble]
    name = context.inventory.names[ensemble]
    spec = EnsembleSpec.of(ensemble, name, context.inventory.seeds[ensemble])
    context.specs[ensemble] = spec
    if is_direct(ensemble):
        _add_direct(context, ensemble)
        return

    # Its real model depends on its start values and its tuning, which `solving` works out.
    on_host = not (context.own_types or is_built_in(spec.neuron_type))
    model = LINEAR if on_host else NeuronModel(Role.NEURON)
    draft = builder.population(label, model, spec.n_neurons, spec.dimensions)
    context.drafts[ensemble] = draft
    context.readouts[ensemble] = {}
    context.inputs[ensemble] = draft.inputs
    if (ensemble, "input") in context.probed:
        context.inputs[ensemble] = builder.signals(draft.dims)
        context.probeable[ensemble, "input"] = context.inputs[ensemble]
        builder.connect(context.inputs[ensemble], draft.inputs, label)

    if on_host:  # the population works out the currents, and the host does the rest
        names, start = hosts.stepped_neurons(spec, builder.dt)
        results = context.host(label, builder.output(draft), len(names) * draft.size, start)
        blocks = dict(zip(names, results.reshape(len(names), -1), strict=True))
        context.outputs[ensemble] = blocks["output"]
        context.probeable.update({(ensemble.neurons, key): blocks[key] for key in blocks})
        context.probeable[ensemble.neurons, "input"] = builder.output(draft)
    if ensemble.noise is not None:
        noise = _add_noise(context, ensemble, draft.size)
        builder.connect(noise, builder.drive(draft), label, per_gain(spec))


def per_gain(spec: EnsembleSpec) -> np.ndarray:
    """Weights that turn currents into drives, which the neurons multiply by their gains."""
    gain = spec.build().gain
    if not gain.all():
        raise BuildError(f"{spec} has a gain of zero, so it cannot take noise or full weights.")
    return 1 / gain


def _add_direct(context: Context, ensemble: nengo.Ensemble) -> None:
    """With no neurons an ensemble only passes its input on; its connections do the computing."""
    builder, label = context.builder, context.labels[ensemble]
    inputs = outputs = builder.signals(ensemble.dimensions)
    if ensemble.noise is not None:
        outputs = builder.signals(len(inputs))
        builder.connect(inputs, outputs, label)
        builder.connect(_add_noise(context, ensemble, len(inputs)), outputs, label)
    context.inputs[ensemble], context.outputs[ensemble] = inputs, outputs
    context.probeable[ensemble, "input"] = inputs
    context.probeable[ensemble.neurons, "input"] = outputs
    context.probeable[ensemble.neurons, "output"] = outputs


def _add_noise(context: Context, ensemble: nengo.Ensemble, size: int) -> np.ndarray:
    name = f"{context.inventory.names[ensemble]}.noise"
    start = hosts.process(name, ensemble.noise, 0, size, context.builder.dt)
    return context.host(context.builder.label(name), np.zeros(0, np.int32), size, start)


def add_node(context: Context, node: nengo.Node) -> None:
    label, name = context.labels[node], context.inventory.names[node]
    output, size_in, size_out = node.output, node.size_in, node.size_out
    inputs = context.builder.signals(size_in)
    if output is None:
        outputs = inputs
    elif isinstance(output, nengo.Process):
        start = hosts.process(
            name, output, size_in, size_out, context.builder.dt, node in context.read
        )
        outputs = context.host(label, inputs, size_out, start)
    elif callable(output):
        start = hosts.function_of_time(name, output, size_in, size_out)
        outputs = context.host(label, inputs, size_out, start)
    elif isinstance(output, np.ndarray):
        require_finite(output, f"the output of {name}")
        outputs = context.constant(label, output).ravel()
    else:
        raise BuildError(f"{name}: Invalid node output type '{type(output).__name__}'.")
    context.inputs[node], context.outputs[node] = inputs, outputs
    context.probeable[node, "output"] = outputs
