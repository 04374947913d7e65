"""A model as a classifier: where samples go in, where the answer comes out, and what is counted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.common.messages import suggestion
from spikeloom.common.progress import Progress
from spikeloom.jobs.loading import Job, ModelChoice, load_job
from spikeloom.mapper.frontends.nir import BIASES, Watch, read_nir, watch_nir
from spikeloom.mapper.ir.graph import Graph, Monitor, Probe
from spikeloom.mapper.ir.host import Host
from spikeloom.mapper.simplify import simplify
from spikeloom.targets import Target


class Ends(NamedTuple):
    """What the user has named, and the shape of a sample, which may leave only one port."""

    port: str | None
    probe: str | None
    shape: tuple[int, ...]


@dataclass(frozen=True)
class Classifier:
    job: Job
    watched: Graph  # for float runs: the job's graph, with more probes after its own
    port: int  # a label
    shape: tuple[int, ...]  # of the port
    output: Watch
    layers: Sequence[Watch]  # that both graphs have, in the order of the network
    neurons: Sequence[Watch]
    synapses: Sequence[Watch]  # what weights multiply
    is_nir: bool

    @property
    def n_outputs(self) -> int:
        return len(self.watched.probes[self.output.probe].signals)

    @property
    def lag(self) -> int:
        return max(watch.lag for watch in (self.output, *self.layers, *self.synapses))


def load_classifier(
    choice: ModelChoice, ends: Ends, target: Target, progress: Progress
) -> Classifier:
    if choice.is_script:
        raise InputError("evaluate is for NIR and Nengo. A PyNN script has no port for samples.")
    if not choice.is_nir:
        job = load_job(replace(choice, prepare=partial(_with_port, ends)), target, progress)
        return _of_nengo(job, ends)
    nir_graph = read_nir(Path(choice.model)) if choice.is_named else choice.model
    job = load_job(replace(choice, model=nir_graph), target, progress)
    found = watch_nir(nir_graph, choice.dt, choice.reset_rule, choice.tick)
    port, output = _port(job.graph, ends), _named("probe", ends.probe, found.outputs, found.layers)
    shape, layers = found.shapes[job.graph.labels[port.label]], found.layers
    parts = shape, output, layers, layers, found.synapses
    return Classifier(job, simplify(found.graph), port.label, *parts, is_nir=True)


def _with_port(ends: Ends, graph: Graph) -> Graph:
    """Its own output is never used, so a constant must not be folded into biases."""
    port = _port(graph, ends)
    fed = replace(port, constant=np.zeros(len(port.outputs)), start=None, awaits_input=True)
    return replace(graph, hosts=tuple(fed if host is port else host for host in graph.hosts))


def _port(graph: Graph, ends: Ends) -> Host:
    hosts = (host for host in graph.hosts if len(host.outputs) and not len(host.inputs))
    ports = {name: host for host in hosts if (name := graph.labels[host.label]) != BIASES}
    sizes = math.prod(ends.shape), math.prod(ends.shape[1:])
    fitting = [name for name, host in ports.items() if len(host.outputs) in sizes]
    return ports[_choose("port", ends.port, fitting or list(ports), list(ports))]


def _named(what: str, name: str | None, usual: Sequence[Watch], more: Sequence[Watch]) -> Watch:
    known = {watch.name: watch for watch in (*usual, *more)}
    return known[_choose(what, name, [watch.name for watch in usual], list(known))]


def _choose(what: str, name: str | None, likely: list[str], known: list[str]) -> str:
    if not known:
        need = "a nengo.Probe" if what == "probe" else "a node such as nengo.Node(np.zeros(784))"
        raise InputError(f"The model has no {what}. It needs {need}, or NIR's Input and Output.")
    if name is None and len(likely) == 1:
        return likely[0]
    listed = ", ".join(f"'{each}'" for each in (known if name else likely or known)[:20])
    if name is None:
        raise InputError(f"Choose one of the model's {what}s with --{what}: {listed}.")
    near = [name] if name in known else [n for n in known if n.endswith(f"/{name}")]
    if len(near) != 1:
        hint = suggestion(name, known) or f" The {what}s are {listed}."
        raise InputError(f"There is no {what} '{name}'.{hint}")
    return near[0]


def _of_nengo(job: Job, ends: Ends) -> Classifier:
    """Operations are those of the factored weights: decoders, transforms and encoders."""
    graph = job.graph
    port = _port(replace(graph, hosts=tuple(h for h in graph.hosts if h.awaits_input)), ends)
    probes = [Watch(graph.labels[probe.label], i, 0) for i, probe in enumerate(graph.probes)]
    from_port = graph.edges.post[graph.mark(port.outputs)[graph.edges.pre]]
    is_copy = graph.mark(port.outputs, from_port)  # a probe of the input is no answer
    answers = [w for w in probes if not is_copy[graph.probes[w.probe].signals].all()]
    output = _named("probe", ends.probe, answers, probes)

    populations, edges, parameters = graph.populations, graph.edges, graph.parameters
    is_bias = graph.mark(
        *(h.outputs for h in graph.hosts if h.constant is not None and h is not port)
    )
    is_weight = ~is_bias[edges.pre] & (edges.weight != 0) & (edges.weight != 1)
    fan_out = np.bincount(edges.pre[is_weight], minlength=graph.n_signals + 1)
    encoded = ragged.ranges(ragged.offsets(populations.n_inputs)[:-1], populations.dims)
    by_input = ragged.transpose_blocks(parameters.encoders != 0, populations.size, populations.dims)
    fan_out[populations.inputs[encoded]] += ragged.reduce_rows(
        np.add, 1 * by_input, np.repeat(populations.size, populations.dims)
    )
    n_rows, sent = np.repeat(populations.n_rows, populations.size), populations.neuron_outputs()
    decoders = ragged.reduce_rows(np.add, 1 * (parameters.decoders != 0), n_rows)
    is_neuron = np.repeat(graph.is_neural, populations.size)
    of_neurons = (decoders + fan_out[sent])[is_neuron]
    fan_out[sent[is_neuron]] = 0
    values = np.flatnonzero(fan_out).astype(np.int32)

    activities = graph.n_signals + np.arange(len(of_neurons), dtype=np.int32)
    neural = np.flatnonzero(graph.is_neural)
    own = np.split(activities, np.cumsum(populations.size[neural]))
    watched = replace(
        graph,
        n_signals=graph.n_signals + len(activities),
        monitors=(*graph.monitors, *map(partial(Monitor, "output"), neural.tolist(), own)),
        probes=(*graph.probes, *(Probe(0, s, s.shape) for s in (activities, values))),
    )
    neurons = Watch("neurons", len(probes), 0, of_neurons, int(of_neurons.sum()))
    rest = Watch("values", len(probes) + 1, 0, fan_out[values], int(fan_out.sum()))
    parts = port.outputs.shape, output, probes, [neurons], [neurons, rest]
    return Classifier(job, watched, port.label, *parts, is_nir=False)
