"""Run a graph in float on calibration input, and keep what fitted rounding needs of that run."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from spikeloom.common import ragged
from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress, silent
from spikeloom.emulator.floating import FloatEngine
from spikeloom.emulator.starts import other_spikes
from spikeloom.jobs.fresh import with_fresh_hosts
from spikeloom.jobs.inputs import Inputs, read_inputs
from spikeloom.jobs.ports import downstream_hosts, playing
from spikeloom.mapper.frontends.nir import PLANNED_ACTIVITY
from spikeloom.mapper.ir import flow
from spikeloom.mapper.ir.editing import keep_populations
from spikeloom.mapper.ir.graph import Graph, Monitor, Probe, Samples
from spikeloom.mapper.ir.image import Recording
from spikeloom.mapper.quantise import signals_to_record
from spikeloom.mapper.split import take_sides

USUAL_TICKS, MOST_TICKS = 1000, 10_000
_BIN = 10  # ticks to a sample: neurons and synapses respond to rates, and not to single spikes
_PIECE = 50  # ticks of made-up input that hang together
_STREAM = 1  # of a seed's random numbers, so that they are not those of the run that is verified


def read_calibration(
    graph: Graph, calibration: Inputs, rounding: str, verified: Mapping[int, Recording]
) -> dict[int, Recording]:
    """By the label of the port, as is the input that is to be `verified`."""
    given = read_inputs(graph, calibration, 1, "--calibration")
    if rounding != "fitted":
        return given
    for label in sorted(given.keys() & verified.keys()):
        if _overlap(given[label].values, verified[label].values):
            raise InputError(
                f"The calibration input of '{graph.labels[label]}' is also the input that is "
                "verified, so a pass would say nothing of any other. Calibrate on other data."
            )
    if any(host.awaits_input and host.label not in given for host in graph.hosts):
        message = "No --calibration was given, so the weights are fitted for random spikes."
        warnings.warn(message, stacklevel=2)
    return given


def _overlap(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether all the rows of the shorter are in the longer, one after the other."""
    short, long = sorted((first, second), key=len)
    rows = [np.array([hash(row.tobytes()) for row in x.astype(float)]) for x in (short, long)]
    return rows[0].tobytes() in rows[1].tobytes() and (len(short) > 1 or len(long) == 1)


def calibrated(
    graph: Graph,
    seed: int,
    given: Mapping[int, Recording] | None = None,
    own_ticks: int = USUAL_TICKS,
    progress: Progress = silent,
) -> Graph:
    """The graph with its calibration. Nothing is run if tuning curves are all that it needs.

    `given` is calibration input by the label of its port. The other ports get made-up input, of
    the size of what they give in their first `own_ticks`.
    """
    sides, given = take_sides(graph), given or {}
    signals = signals_to_record(sides.machine_part(), is_typical=bool(given))
    if not len(signals):
        return replace(graph, calibration=Samples(signals, np.zeros((0, 0), np.float32)))
    lengths = [len(recording.values) for recording in given.values() if len(recording.values) > 1]
    ticks = min(max(lengths, default=USUAL_TICKS), MOST_TICKS)
    needed, rng = _leading_to(sides.graph, signals), np.random.default_rng([seed, _STREAM])
    inputs = _made_up(needed, given, ticks, own_ticks, rng) | dict(given)
    means = _record(other_spikes(playing(needed, inputs), rng), signals, ticks, _BIN, progress)
    return replace(graph, calibration=Samples(signals, means) if len(means) else None)


def _leading_to(graph: Graph, signals: np.ndarray) -> Graph:
    """Only what has an effect on the signals, and all that projections know by number."""
    count = len(graph.populations.size)
    everything = np.ones(count, bool)
    arcs = flow.edge_arcs(graph), flow.population_arcs(graph, everything), flow.host_arcs(graph)
    starts = np.append(signals, graph.n_signals + np.flatnonzero(graph.is_cell))
    matters = flow.reached(graph, starts, *arcs, backwards=True)
    populations, hosts = np.split(matters[graph.n_signals :], [count])
    return replace(
        keep_populations(graph, populations),
        edges=ragged.take(graph.edges, matters[graph.edges.post]),
        hosts=tuple(host for host, kept in zip(graph.hosts, hosts, strict=True) if kept),
        monitors=(),
    )


def _made_up(
    graph: Graph,
    given: Mapping[int, Recording],
    ticks: int,
    own_ticks: int,
    rng: np.random.Generator,
) -> dict[int, Recording]:
    """For each port that does not follow from those `given`: any code may hold a stimulus."""
    fed = ragged.join((host.outputs for host in graph.hosts if host.label in given), np.int32)
    follows = downstream_hosts(graph, fed)
    hosts = {i: h for i, h in enumerate(graph.hosts) if h.label not in given and not follows[i]}
    made, piece = {}, np.arange(ticks) // _PIECE
    for number, host in hosts.items():
        if host.awaits_input:  # of a NIR graph: random spikes, at rates that change
            chance = rng.exponential(PLANNED_ACTIVITY, (piece[-1] + 1, len(host.outputs)))[piece]
            made[number] = (rng.random(chance.shape) < chance).astype(float)
    if coded := {i: host for i, host in hosts.items() if host.start and i not in made}:
        outputs = ragged.join((host.outputs for host in coded.values()), np.int32)
        source = _leading_to(graph, outputs)
        own_ticks = min(own_ticks, USUAL_TICKS if source.n_neurons else MOST_TICKS)
        own = _record(source, outputs, own_ticks, 1, silent)
        ends = np.cumsum([len(host.outputs) for host in coded.values()])
        for number, values in zip(coded, np.split(own, ends[:-1], axis=1), strict=True):
            made[number] = _shuffled(values, piece, rng)
    when = 1 + np.arange(ticks)
    return {graph.hosts[i].label: Recording(i, when, values, ticks) for i, values in made.items()}


def _shuffled(own: np.ndarray, piece: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(ticks, columns), given each tick's `piece`. Each piece of each column is from any time and
    any column of a port's `own` output, at between half and one and a half times its size.
    """
    shape = piece[-1] + 1, own.shape[1]
    if not own.size:
        return np.zeros(shape)[piece]
    when = rng.integers(len(own), size=shape)[piece] + np.arange(len(piece))[:, None]
    column, size = rng.integers(shape[1], size=shape), rng.uniform(0.5, 1.5, shape)
    return own[when % len(own), column[piece]] * size[piece]


def _record(
    graph: Graph, signals: np.ndarray, ticks: int, width: int, progress: Progress
) -> np.ndarray:
    """float32 (samples, signals): means over `width` ticks, for as long as the run goes well."""
    first, size = graph.populations.output, graph.populations.size
    graph = replace(
        with_fresh_hosts(graph),
        probes=(Probe(0, signals, signals.shape),),
        # The spikes that projections carry reach their signals only when they are watched.
        monitors=tuple(
            Monitor("output", p, first[p] + np.arange(size[p], dtype=np.int32))
            for p in np.flatnonzero(graph.is_cell).tolist()
        ),
    )
    engine, width = FloatEngine(graph, _STREAM), min(width, ticks)
    (probe,), means = engine.probes, [np.zeros((0, len(signals)), np.float32)]
    # A node may be undefined for this input, or beyond the run that it was written for.
    with suppress(Exception), np.errstate(all="ignore"):
        for done in range(0, ticks - width + 1, width):
            progress("Calibrating", done, ticks)
            engine.run(width)
            means.append(probe.data.mean(axis=0, keepdims=True).astype(np.float32))
            probe.clear()
    found = np.concatenate(means)
    return found[np.isfinite(found).all(axis=1)]
