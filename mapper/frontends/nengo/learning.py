"""Add learning rules to the graph.

Learnt decoders and weights become the encoders of linear stages, so that every rule changes
encoders and everything that it reads arrives by ordinary edges.
"""

from typing import Any

import nengo
import numpy as np
from nengo.connection import LearningRule
from nengo.ensemble import Neurons

from spikeloom.mapper.frontends.nengo.context import Context
from spikeloom.mapper.frontends.nengo.errors import BuildError
from spikeloom.mapper.frontends.nengo.synapses import through_synapse
from spikeloom.mapper.ir.builder import Draft, even_slices
from spikeloom.mapper.ir.graph import Monitor, Rule, RuleKind

_RULE_KINDS = {
    nengo.PES: RuleKind.PES,
    nengo.BCM: RuleKind.BCM,
    nengo.Oja: RuleKind.OJA,
    nengo.Voja: RuleKind.VOJA,
    nengo.RLS: RuleKind.RLS,
}
PLASTIC_WIDTH = 128
"""The most columns in one plastic stage: each needs a filter, and its spikes a synaptic row."""
_INVERSE_START = 32.0
"""RLS's matrix is scaled to start at this, so that its product with rates fills a state."""


def rules_of(connection: nengo.Connection) -> list[LearningRule]:
    if connection.learning_rule_type is None:
        return []
    rules = connection.learning_rule
    if isinstance(rules, dict):
        return list(rules.values())
    return list(rules) if isinstance(rules, list | tuple) else [rules]


def rule_kind(rule: LearningRule) -> RuleKind | None:
    classes = type(rule.learning_rule_type).__mro__
    return next((_RULE_KINDS[cls] for cls in classes if cls in _RULE_KINDS), None)


def add_plastic_weights(
    context: Context,
    connection: nengo.Connection,
    activities: np.ndarray,
    weighted: np.ndarray,
    weights: np.ndarray | None,
) -> None:
    """`weights` is (weighted, activities)."""
    builder, label = context.builder, context.labels[connection]
    if weights is None or weights.ndim < 2:
        raise BuildError(
            f"{builder.labels[label]}: 'transform' must be a 2-dimensional array for learning."
        )
    rules = [rule for rule in rules_of(connection) if rule.modifies != "encoders"]
    needs_all = any(isinstance(rule.learning_rule_type, nengo.RLS) for rule in rules)
    tiles = []
    for columns in even_slices(len(activities), len(activities) if needs_all else PLASTIC_WIDTH):
        stage = builder.stage(label, weights[:, columns])
        builder.connect(activities[columns], stage.inputs, label)
        builder.connect(builder.output(stage), weighted, label)
        tiles.append((stage, columns))
    stages = [stage for stage, _ in tiles]
    _monitor(context, connection, "weights", "encoders", stages)

    for number, rule in enumerate(rules):
        settings = rule.learning_rule_type
        kind, rate = rule_kind(rule), settings.learning_rate * builder.dt
        assert kind is not None
        pre = _trace(context, settings.pre_synapse, activities, label)
        _monitor(context, rule, "delta", "delta", stages, number)
        if kind == RuleKind.RLS:
            _add_rls(context, rule, stages[0], pre)
            continue
        if kind == RuleKind.PES:
            rate /= len(activities)
            lanes = [_local_error(context, rule, len(weights))]
            context.probeable[rule, "activities"] = pre
        else:
            lanes = _post_traces(context, rule, kind)
            context.probeable[rule, "pre_filtered"] = pre
        for stage, columns in tiles:
            start, lane = _feed_inputs(context, stage, pre[columns]), len(stage.lanes)
            for signals in lanes:
                _feed_lane(context, stage, signals)
            beta = getattr(settings, "beta", 0.0)
            builder.rules.append(Rule(kind, stage.index, rate, start, lane, beta))


def _add_rls(context: Context, rule: LearningRule, stage: Draft, pre: np.ndarray) -> None:
    """A second stage holds the inverse of the activities' correlations, and multiplies by it."""
    builder, size = context.builder, len(pre)
    rate = rule.learning_rule_type.learning_rate * builder.dt / size / _INVERSE_START
    inverse = builder.stage(stage.label, _INVERSE_START * np.identity(size))
    builder.connect(pre, inverse.inputs, stage.label)
    product = builder.output(inverse)
    _feed_lane(context, inverse, product)
    start = _feed_inputs(context, inverse, product)
    builder.rules.append(Rule(RuleKind.INVERSE, inverse.index, rate, start, lane=0, gate=0))

    start, gate = _feed_inputs(context, stage, product), _feed_inputs(context, stage, pre)
    builder.rules.append(Rule(RuleKind.RLS, stage.index, rate, start, len(stage.lanes), gate=gate))
    _feed_lane(context, stage, _local_error(context, rule, stage.size))
    context.probeable[rule, "pre_filtered"] = pre
    if (rule, "inv_gamma") in context.probed:  # Nengo shows it with this tick's change made
        total = builder.signals(size**2)
        context.probeable[rule, "inv_gamma"] = total.reshape(size, size)
        for quantity in "encoders", "delta":
            builder.monitors.append(Monitor(quantity, inverse.index, builder.signals(size**2)))
            builder.connect(builder.monitors[-1].signals, total, stage.label, rate)


def add_voja(context: Context, rule: LearningRule) -> None:
    builder, settings, post = context.builder, rule.learning_rule_type, rule.connection.post_obj
    draft, label = context.drafts[post], context.labels[rule.connection]
    trace = _trace(context, settings.post_synapse, context.neuron_outputs(post), label)
    context.probeable[rule, "post_filtered"] = trace
    context.inputs[rule] = builder.signals(1)
    gate, lane = _feed_inputs(context, draft, context.inputs[rule]), len(draft.lanes)
    _feed_lane(context, draft, trace)
    _monitor(context, rule, "scaled_encoders", "encoders", [draft])
    _monitor(context, rule, "delta", "delta", [draft], number=lane)
    rate = settings.learning_rate * builder.dt
    builder.rules.append(Rule(RuleKind.VOJA, draft.index, rate, 0, lane, 1 / post.radius, gate))


def _trace(context: Context, synapse: Any, signals: np.ndarray, label: int) -> np.ndarray:
    """Filtered activities. A rule's own filters, unlike a connection's, take no tick."""
    trace = context.builder.signals(len(signals))
    context.builder.connect(signals, through_synapse(context, synapse, trace, label, 0), label)
    return trace


def _local_error(context: Context, rule: LearningRule, n_rows: int) -> np.ndarray:
    """The error of each row of the weights."""
    connection = rule.connection
    error = context.builder.signals(rule.size_in)
    context.inputs[rule] = context.probeable[rule, "error"] = error
    post = connection.post_obj
    if isinstance(post, Neurons):
        encoders = context.ensemble(post.ensemble).build().scaled_encoders[connection.post_slice]
    elif context.specs[connection].post is not None:
        encoders = context.ensemble(post).build().scaled_encoders[:, connection.post_slice]
    else:
        return error
    local = context.builder.signals(n_rows)
    context.builder.connect_all(error, local, context.labels[connection], encoders)
    return local


def _post_traces(context: Context, rule: LearningRule, kind: RuleKind) -> list[np.ndarray]:
    connection, settings = rule.connection, rule.learning_rule_type
    post, label = connection.post_obj, context.labels[connection]
    if isinstance(post, Neurons):
        activities = context.neuron_outputs(post.ensemble)[connection.post_slice]
    else:
        activities = context.neuron_outputs(post)
    synapses = {"post_filtered": settings.post_synapse}
    if kind == RuleKind.BCM:
        synapses["theta"] = settings.theta_synapse
    for name, synapse in synapses.items():
        context.probeable[rule, name] = _trace(context, synapse, activities, label)
    return [context.probeable[rule, name] for name in synapses]


def _feed_inputs(context: Context, draft: Draft, signals: np.ndarray) -> int:
    """Give a population more inputs; returns where they start among its inputs."""
    own = context.builder.signals(len(signals))
    context.builder.connect(signals, own, draft.label)
    draft.inputs = np.concatenate([draft.inputs, own])
    return len(draft.inputs) - len(own)


def _feed_lane(context: Context, draft: Draft, signals: np.ndarray) -> None:
    own = context.builder.signals(draft.size)
    context.builder.connect(signals, own, draft.label)
    draft.lanes.append(int(own[0]))


def _monitor(
    context: Context, obj: Any, attribute: str, quantity: str, drafts: list[Draft], number: int = 0
) -> None:
    """If it is probed, watch a matrix whose columns are spread over `drafts`."""
    if (obj, attribute) in context.probed:
        blocks = [context.builder.signals(d.size * d.dims).reshape(d.size, d.dims) for d in drafts]
        for draft, block in zip(drafts, blocks, strict=True):
            context.builder.monitors.append(Monitor(quantity, draft.index, block.ravel(), number))
        context.probeable[obj, attribute] = np.hstack(blocks)
