"""Record spikes over repeated trials, in float or on the machine."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import nengo
import numpy as np

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.common.messages import suggestion
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.jobs.fresh import with_fresh_hosts
from spikeloom.mapper.frontends.nengo.hosts import function_of_time, process
from spikeloom.mapper.ir.graph import Graph, Monitor, Probe
from spikeloom.mapper.ir.host import Host
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.neurons import HoldsNeurons


@dataclass(frozen=True)
class Trial:
    """The same trial starts from the same voltages and hears the same noise in both engines."""

    condition: Mapping[str, Any]  # by port: what takes the place of its output
    seed: int
    ticks: int
    # Each of these is counted among the spiking populations alone, whose order mapping keeps.
    populations: np.ndarray
    neurons: np.ndarray  # the one to record within each of `populations`


def spiking_populations(graph: Graph) -> np.ndarray:
    return np.flatnonzero(graph.is_spiking)


def in_float(graph: Graph, trial: Trial) -> np.ndarray:
    """Spike counts, (ticks, neurons)."""
    spiking = spiking_populations(graph)
    watching, monitors = _watching(graph, trial, spiking, graph.populations.size)
    columns = _with_voltages(graph, graph.parameters.columns, trial)
    graph = replace(
        watching,
        monitors=graph.monitors + monitors,
        parameters=graph.parameters._replace(columns=columns),
    )
    amplitude = np.array([model.amplitude for model in graph.models])[graph.populations.model]
    return _counts(FloatEngine(graph, trial.seed), trial, amplitude[spiking])


def on_chip(image: Image, options: RunOptions, trial: Trial) -> np.ndarray:
    """Spike counts, (ticks, neurons). Watching them changes neither the mapping nor its traffic."""
    neurons = image.neurons
    spiking, sizes = np.flatnonzero(neurons.is_spiking), neurons.populations.size
    host, monitors = _watching(image.host, trial, spiking, sizes)
    columns = _with_voltages(neurons, neurons.numbers.columns, trial)
    neurons = replace(
        neurons,
        monitors=neurons.monitors + monitors,
        numbers=neurons.numbers._replace(columns=columns),
    )
    image = replace(image, host=host, neurons=neurons)
    amplitude = np.array([model.amplitude for model in neurons.models])[neurons.populations.model]
    engine = FixedEngine(image, trial.seed, options)
    return _counts(engine, trial, amplitude[spiking])


def under_condition(graph: Graph, condition: Mapping[str, Any]) -> Graph:
    """The graph with other outputs for some of its ports."""
    ports = [graph.labels[host.label] for host in graph.hosts if len(host.outputs)]
    for name in condition:
        if name not in ports:
            raise InputError(
                f"A condition of the delay names {name!r}, which is not an input port: a node "
                f"whose output is a function or a process.{suggestion(str(name), ports)}"
            )

    def changed(host: Host) -> Host:
        name, sizes = graph.labels[host.label], (len(host.inputs), len(host.outputs))
        if name not in condition:
            return host
        output = condition[name]
        if isinstance(output, nengo.Process):
            start = process(name, output, *sizes, graph.dt)
        else:
            start = function_of_time(
                name, output if callable(output) else lambda *_: output, *sizes
            )
        return replace(host, constant=None, start=start)

    return replace(graph, hosts=tuple(map(changed, graph.hosts)))


def _watching(
    graph: Graph, trial: Trial, spiking: np.ndarray, sizes: np.ndarray
) -> tuple[Graph, tuple[Monitor, ...]]:
    """The graph with one probe, of the trial's neurons, and the monitors that must feed it."""
    watched, which = np.unique(spiking[trial.populations], return_inverse=True)
    starts = graph.n_signals + ragged.offsets(sizes[watched])
    monitors = tuple(
        Monitor("output", int(population), np.arange(start, start + sizes[population]))
        for population, start in zip(watched, starts, strict=False)
    )
    probe = Probe(0, starts[which] + trial.neurons, trial.neurons.shape)
    graph = with_fresh_hosts(under_condition(graph, trial.condition))
    return replace(graph, n_signals=int(starts[-1]), probes=(probe,)), monitors


def _with_voltages(neurons: HoldsNeurons, own: np.ndarray, trial: Trial) -> np.ndarray:
    """The columns, with a random voltage from 0 to 1 for each spiking neuron that has one."""
    columns, spikes = own.copy(), np.repeat(neurons.is_spiking, neurons.populations.size)
    voltage = np.zeros(len(spikes))
    voltage[spikes] = np.random.default_rng(trial.seed).random(spikes.sum())
    for model, members, places in neurons.by_model():
        if model.is_spiking and "voltage" in places:
            bits = 0 if own.dtype == float else model.columns[model.names.index("voltage")].bits
            columns[places["voltage"]] = np.ldexp(voltage[members], bits or 0)
    return columns


def _counts(engine: FloatEngine, trial: Trial, amplitude: np.ndarray) -> np.ndarray:
    engine.run(trial.ticks)
    return np.rint(engine.probes[0].data * engine.graph.dt / amplitude[trial.populations])
