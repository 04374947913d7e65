"""Single runs, each with its own copy of the nodes' code and state."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from spikeloom.common.progress import Progress, silent
from spikeloom.emulator.floating import FloatEngine
from spikeloom.emulator.options import DEFAULT_RUN, RunOptions
from spikeloom.jobs.fresh import fresh_copy
from spikeloom.loader import start_engine
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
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
    engine = FloatEngine(fresh.graph, protocol.seed)
    return _run(engine, replace(protocol, score=fresh.along), progress, work)


def run_on_chip(
    image: Image, protocol: Protocol, options: RunOptions = DEFAULT_RUN, progress: Progress = silent
) -> ChipRun:
    fresh = fresh_copy(image.host, protocol.score)
    own = replace(protocol, score=fresh.along)
    with closing(start_engine(replace(image, host=fresh.graph), protocol.seed, options)) as engine:
        found = _run(engine, own, progress, "Running on the machine")
        return ChipRun(*found, report_run(image, engine.counters()))


def _run(
    engine: FloatEngine, protocol: Protocol, progress: Progress, work: str
) -> tuple[Data, Score | None]:
    engine.run(protocol.ticks, progress, work)
    data, times = (
        [p.data for p in engine.probes],
        engine.graph.dt * np.arange(1, protocol.ticks + 1),
    )
    if len(learnt := engine.learnt_weights):
        data.append(learnt[None])
    return data, protocol.score(times, data) if protocol.score else None
