"""Single runs, each with its own copy of the nodes' code and state."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from spikeloom.common.progress import Progress, silent
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.emulator.options import DEFAULT_RUN, RunOptions
from spikeloom.emulator.rendered import Restarts
from spikeloom.jobs.fresh import fresh_copy
from spikeloom.loader import start_engine
from spikeloom.mapper.ir.cells import Change
from spikeloom.mapper.ir.changes import changed, with_learnt, with_starts
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.pipeline import reload_cells
from spikeloom.models import Score
from spikeloom.results import report_run
from spikeloom.results.schema.machine import RunReport

Data = Sequence[np.ndarray]
"""What each probe recorded, and then any weights that cells have learnt."""


@dataclass(frozen=True)
class Protocol:
    """What all the runs of a comparison share."""

    ticks: int
    seed: int  # for the hosts' random processes
    score: Callable[[np.ndarray, Data], Score] | None = None  # the model's own, from times and data


@dataclass(frozen=True)
class ChipRun:
    data: Data
    score: Score | None
    report: RunReport


def run_in_float(
    graph: Graph, protocol: Protocol, progress: Progress, work: str
) -> tuple[Data, Score | None]:
    fresh = fresh_copy(graph, protocol.score)  # a score may read what the nodes collect
    parts = []
    for part in _between_resets(fresh.graph, protocol.ticks):
        engine = FloatEngine(part.graph, protocol.seed)
        parts.append(_run(engine, part, engine.reload, progress, work))
    return _joined(parts, graph, replace(protocol, score=fresh.along))


def run_on_chip(
    image: Image, protocol: Protocol, options: RunOptions = DEFAULT_RUN, progress: Progress = silent
) -> ChipRun:
    fresh = fresh_copy(image.host, protocol.score)
    image, parts, reports = replace(image, host=fresh.graph), [], []
    for part in _between_resets(image.script or replace(image.host, changes=()), protocol.ticks):
        if part.hosts is not None:
            image = replace(
                reload_cells(image, part.graph), host=with_starts(image.host, part.hosts)
            )
        with closing(start_engine(image, protocol.seed, options)) as engine:
            parts.append(
                _run(engine, part, partial(_reload, engine), progress, "Running on the machine")
            )
            reports.append(report_run(image, engine.counters()))
    worst = min(
        reports, key=lambda run: (not (run.dropped_packets or run.late_packets), run.is_clean)
    )
    return ChipRun(*_joined(parts, image.host, replace(protocol, score=fresh.along)), worst)


def followed_ticks(graph: Graph, ticks: int, options: RunOptions) -> int:
    """How much of a run the machine can follow. The cores' own code changes only at a reset."""
    is_fixed = options.timing == "instruction" or options.board is not None
    return min([ticks, *(c.tick for c in graph.changes if is_fixed and c.tick and not c.is_reset)])


class _Part(NamedTuple):
    """The time from one reset to the next."""

    graph: Graph
    hosts: Mapping[int, Any] | None  # unless it is the first
    first: int  # this and the next: ticks of the whole
    last: int
    changes: list[Change]


def _between_resets(graph: Graph, ticks: int) -> Iterator[_Part]:
    part = _Part(graph, None, 0, ticks, [])
    for change in (change for change in graph.changes if change.tick < ticks):
        graph = changed(graph, change)
        if change.hosts is None:
            part.changes.append(change)
        else:
            yield part._replace(last=change.tick)
            part = _Part(with_starts(graph, change.hosts), change.hosts, change.tick, ticks, [])
    yield part


def _reload(engine: FixedEngine, graph: Graph, restarts: Restarts) -> None:
    engine.reload_image(reload_cells(engine.image, graph), restarts)


def _run(
    engine: FloatEngine,
    part: _Part,
    reload: Callable[[Graph, Restarts], None],
    progress: Progress,
    work: str,
) -> list[np.ndarray]:
    graph = part.graph
    for change in part.changes:
        engine.run(change.tick - part.first - engine.n_ticks, progress, work)
        graph = changed(with_learnt(graph, engine.learnt_weights), change)
        reload(graph, change.restarts)
    engine.run(part.last - part.first - engine.n_ticks, progress, work)
    learnt = engine.learnt_weights
    return [probe.data for probe in engine.probes] + [learnt[None]] * bool(len(learnt))


def _joined(
    parts: list[list[np.ndarray]], graph: Graph, protocol: Protocol
) -> tuple[Data, Score | None]:
    data = parts[0] if len(parts) == 1 else list(map(np.concatenate, zip(*parts, strict=True)))
    times = graph.dt * np.arange(1, protocol.ticks + 1)
    return data, protocol.score(times, data) if protocol.score else None
