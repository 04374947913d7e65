"""Find out how a mapped network really fires, by running it before its plan is settled."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress
from spikeloom.common.user_code import raised_by
from spikeloom.emulator.cycle.dry_run import Plan
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.firing_rates import measured_rates
from spikeloom.jobs.fresh import fresh_copy
from spikeloom.jobs.inputs import random_spikes
from spikeloom.jobs.ports import playing
from spikeloom.mapper.backend.activity import SpikeWork, planned_for
from spikeloom.mapper.backend.workloads import REAL_TIME_MARGIN, hard_cycles
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image, Recording
from spikeloom.mapper.scale import estimate_ranges
from spikeloom.mapper.schedule import pace

_LEAST_TICKS, _TICKS_OF_CELLS, _MOST_TICKS = 200, 10_000, 50_000
_MOST_ROWS = 10**7  # a rehearsal of more takes gigabytes, so it must be able to change the answer
_MADE_UP_TICKS, _HELD = 400, 50  # and for how many each value is held


@dataclass(frozen=True)
class Rehearsal:
    """What a network is to be run on. By default, no code of a Nengo node is called."""

    ticks: int = 1000
    inputs: Mapping[int, Recording] = field(default_factory=dict)  # by the label of their port
    inputs_name: str = "the given input"
    calls_nodes: bool = False
    seed: int = 0
    most_cycles: float = 2e10  # of all cores together, which cuts a large model's rehearsal short


def rehearse(
    graph: Graph, image: Image, rehearsal: Rehearsal, progress: Progress
) -> tuple[np.ndarray, str]:
    """The rate to plan each population for, in Hz, and where those come from, in words."""
    known = image.neurons.populations.peak_rate
    if _has_room_for_any(image):
        return known, "the model's own rates, and there is time for every neuron to fire at once"
    cycles, is_huge = hard_cycles(image), len(image.program.rows.core) > _MOST_ROWS
    if is_huge and cycles.max() > image.target.core.clock * graph.dt:
        return known, "the model's own rates alone, at which it misses real time already"
    affordable = int(rehearsal.most_cycles / max(cycles.sum(), 1))
    # Cells that are near their threshold can be quiet for seconds, and then all fire at once.
    wanted = max(rehearsal.ticks, min(affordable // 4, _TICKS_OF_CELLS) * graph.has_cells)
    ticks = min(max(affordable, _LEAST_TICKS), wanted, _MOST_TICKS)
    host, ticks, name = _with_input(graph, replace(image.host, probes=()), rehearsal, ticks)
    engine = None
    try:
        with np.errstate(all="ignore"):
            engine = FixedEngine(replace(image, host=host), rehearsal.seed)
            engine.run(ticks, progress, "Rehearsing")
    except Exception as error:  # a node may be undefined for this input, or after its own run
        if not (raised_by(error) or isinstance(error, InputError)):
            raise
    if not (engine and engine.n_ticks):
        return known, "the model's own rates alone, since a node failed in the rehearsal"
    rates = measured_rates(image, engine.counters().peaks, engine.n_ticks)
    seconds = engine.n_ticks * graph.dt
    source = f"the model's own rates, and a rehearsal of {seconds:g} s on {name}"
    return np.where(rates > SpikeWork(image).chance / graph.dt, rates, known), source


def _has_room_for_any(image: Image) -> bool:
    ceiling, tick = SpikeWork(image).ceiling, image.host.tick
    if ceiling.max(initial=0) > 1 or image.neurons.remembers_spikes.any():
        return False
    busiest = planned_for(image, ceiling / image.host.dt)
    return not ceiling.any() or (
        hard_cycles(busiest).max() < image.target.core.clock * tick  # which is quicker to find
        and Plan(pace(busiest)).holds(REAL_TIME_MARGIN, tick)
    )


def _with_input(
    graph: Graph, host: Graph, rehearsal: Rehearsal, ticks: int
) -> tuple[Graph, int, str]:
    """The host's graph for a rehearsal, its length and the name of its input."""
    given = dict(rehearsal.inputs)
    name = rehearsal.inputs_name if given else "the model's own input"
    if awaited := {port.label for port in graph.hosts if port.awaits_input} - given.keys():
        spikes = random_spikes(graph, ticks, rehearsal.seed)
        given, name = given | {label: spikes[label] for label in awaited}, "random spikes"
    coded = [port for port in host.hosts if port.start and port.label not in given]
    is_nengo = not (graph.has_cells or any(port.awaits_input for port in graph.hosts))
    if not (coded and is_nengo):  # the other languages' ports are our own code
        return playing(host, given), ticks, name
    if rehearsal.calls_nodes:
        fresh = fresh_copy(playing(host, given), None)
        if not fresh.uncopied:
            return fresh.graph, ticks, name
    ticks = ticks if given else min(ticks, _MADE_UP_TICKS)
    made_up = playing(host, _made_up(graph, ticks, rehearsal.seed) | given)
    return made_up, ticks, name if given else "made-up input, so that no node is called"


def _made_up(graph: Graph, ticks: int, seed: int) -> dict[int, Recording]:
    """For each node, steps between random vectors that are as long as suits what it feeds."""
    reach, rng = estimate_ranges(graph, graph).reach, np.random.default_rng(seed)
    reach, when, made = np.nan_to_num(reach, posinf=0), np.arange(1, ticks + 1, _HELD), {}
    for number, port in enumerate(graph.hosts):
        if port.start:
            values = np.abs(rng.standard_normal((len(when), len(port.outputs))))
            values *= reach[port.outputs] / np.linalg.norm(values, axis=1, keepdims=True).clip(1e-9)
            values[1::3] = 0
            made[port.label] = Recording(number, when, values, ticks)
    return made
