"""Run an image without the Python code of its nodes: record them once, and play them back."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.copying import Kept
from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress, silent
from spikeloom.emulator.floating import FloatEngine
from spikeloom.jobs.fresh import with_fresh_hosts
from spikeloom.mapper.ir import flow
from spikeloom.mapper.ir.graph import Graph, Probe
from spikeloom.mapper.ir.host import Host, Step
from spikeloom.mapper.ir.image import Image, Recording

_CHUNK = 100  # ticks
_SPARE_BYTES = 2**25  # the most that is recorded beyond what was asked for


def downstream_hosts(graph: Graph, signals: np.ndarray) -> np.ndarray:
    """A mask of the hosts that some signals have any effect on."""
    everything = np.ones(len(graph.populations.size), bool)
    arcs = flow.edge_arcs(graph), flow.population_arcs(graph, everything), flow.host_arcs(graph)
    return flow.reached(graph, signals, *arcs)[graph.n_signals + len(everything) :]


def closed_loop_hosts(image: Image) -> np.ndarray:
    """A mask of the hosts that the machine has any effect on."""
    watched = [monitor.signals for monitor in image.neurons.monitors]
    outputs = ragged.join([image.boundary.from_machine, *watched], np.int32)
    return downstream_hosts(image.host, outputs)


def record_ports(
    image: Image, ticks: int, spare_ticks: int, seed: int, progress: Progress = silent
) -> Image:
    """Record the hosts that do not depend on the machine for `ticks`, and up to `spare_ticks` more.

    A node may well be undefined after the end of the run that it was written for, so the spare
    ticks end quietly at its first failure.

    The nodes' own code is run, so that a score can read what they collect: see `record_fresh`.
    """
    hosts, closed = image.host.hosts, closed_loop_hosts(image)
    chosen = [
        i for i, host in enumerate(hosts) if host.start and len(host.outputs) and not closed[i]
    ]
    if not chosen:
        return image
    graph = replace(
        image.host,
        hosts=tuple(
            host for i, host in enumerate(hosts) if i in chosen or host.constant is not None
        ),
        probes=tuple(Probe(0, hosts[i].outputs, hosts[i].outputs.shape) for i in chosen),
    )
    engine = FloatEngine(graph, seed)
    changes: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in chosen]
    end, stored = ticks + spare_ticks, 0
    while engine.n_ticks < end and (engine.n_ticks < ticks or stored < _SPARE_BYTES):
        start = engine.n_ticks
        progress("Recording inputs", start, end)
        try:
            engine.run(min(_CHUNK, end - start))
        except Exception:
            if engine.n_ticks < ticks:
                raise
            end = engine.n_ticks
        for probe, kept in zip(engine.probes, changes, strict=True):
            differs = np.ones(len(probe.data), bool)
            differs[1:] = np.any(probe.data[1:] != probe.data[:-1], axis=1)
            kept.append((start + 1 + np.flatnonzero(differs), probe.data[differs]))
            stored += kept[-1][1].nbytes
            probe.clear()
    recordings = []
    for i, kept in zip(chosen, changes, strict=True):
        when, values = (np.concatenate(part) for part in zip(*kept, strict=True))
        recordings.append(Recording(i, when, values, engine.n_ticks))
    return replace(image, recordings=tuple(recordings))


def record_fresh(
    image: Image, ticks: int, spare_ticks: int, seed: int, progress: Progress = silent
) -> Image:
    """The same, from a copy of the code, for an image whose nodes are to be run again."""
    fresh = replace(image, host=with_fresh_hosts(image.host))
    return replace(
        image, recordings=record_ports(fresh, ticks, spare_ticks, seed, progress).recordings
    )


class _Player(Kept):
    """Starts a step that gives a recording's values."""

    def __init__(self, recording: Recording, dt: float) -> None:
        self._ticks, self._values, self._dt = recording.ticks, recording.values, dt

    def __call__(self, rng: np.random.RandomState) -> Step:
        ticks, values, dt = self._ticks, self._values, self._dt
        return lambda time, inputs: values[np.searchsorted(ticks, round(time / dt), "right") - 1]


def playing(graph: Graph, recordings: Mapping[int, Recording]) -> Graph:
    """The graph with recordings, by the label of their host, in the place of those hosts' code."""
    hosts = (
        replace(host, constant=None, start=_Player(recordings[host.label], graph.dt))
        if host.label in recordings
        else host
        for host in graph.hosts
    )
    return replace(graph, hosts=tuple(hosts))


def is_live(host: Host) -> bool:
    return host.constant is None and bool(host.start) and not isinstance(host.start, _Player)


def has_live_code(graph: Graph) -> bool:
    return any(map(is_live, graph.hosts))


def feed_ports(
    image: Image, ticks: int, inputs: Mapping[int, Recording], keep_probes: bool
) -> Image:
    """Make an image ready to run, with `inputs` by the label of their port.

    An image that has not been stored still has its code, which runs where no recording serves.
    What arrives at a host that only listens is recorded as one more probe.
    """
    graph = with_fresh_hosts(image.host)
    given = {r.host: r for r in inputs.values()}
    changed = ragged.join((graph.hosts[i].outputs for i in given), np.int32)
    stale, closed = downstream_hosts(graph, changed), closed_loop_hosts(image)
    recordings = {r.host: r for r in image.recordings if not stale[r.host]}
    has_code = any(host.start for host in graph.hosts)
    if has_code and (closed.any() or any(r.length < ticks for r in recordings.values())):
        recordings = {}  # nodes may steer each other unseen, so all are played or none
    recordings |= given
    for i, host in enumerate(graph.hosts):
        name = graph.labels[host.label]
        if i in recordings and recordings[i].length < ticks:
            raise InputError(
                f"The image has {recordings[i].length * graph.dt:g} s of the input '{name}', and "
                f"the run needs {ticks * graph.dt:g} s. Map again with a longer --record, "
                f"or give --input '{name}=FILE'."
            )
        if i not in recordings and host.constant is None and not host.start and len(host.outputs):
            cause = "the machine's output" if closed[i] else "a port that --input replaces"
            raise InputError(
                f"'{name}' is Python code that depends on {cause}, and an image holds no code. "
                f"Give --input '{name}=FILE', or use `spikeloom verify` or spikeloom.Simulator."
            )
    listeners = [host for host in graph.hosts if len(host.inputs) and not len(host.outputs)]
    probes = (*graph.probes, *(Probe(h.label, h.inputs, h.inputs.shape) for h in listeners))
    by_label = {graph.hosts[i].label: recording for i, recording in recordings.items()}
    return replace(
        image, host=replace(playing(graph, by_label), probes=probes if keep_probes else ())
    )
