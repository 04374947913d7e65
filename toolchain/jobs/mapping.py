"""Map a graph so that it keeps real time, where the target allows."""

from dataclasses import replace
from functools import partial

import numpy as np

from spikeloom.common.errors import CapacityError, InputError, Resource
from spikeloom.common.progress import Progress, silent
from spikeloom.emulator.cycle.dry_run import SLOWEST, planned
from spikeloom.jobs.calibration import calibrated
from spikeloom.mapper.backend.workloads import REAL_TIME_MARGIN
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.pipeline import DEFAULT_MAP, Lowered, MapOptions, lower, map_lowered
from spikeloom.targets import Target, builtin_targets

_FIRST_BUDGET = 0.82  # of a tick: on a slow core it leaves a twentieth for the last packets
_STEPS = 0.01, 0.03, 0.08, 0.12, 0.2  # of a tick, by which each retry lowers the CPU budget
_LEAST_BUDGET = 0.45  # of the target's own: beyond that, more cores are not the cure
_HOPELESS = 2  # ticks: nor are they for a mapping that needs longer than this
_BUILT_IN: dict[str, tuple[str, ...]] = {  # what a mapping depends on; () is the whole section
    "core": ("dtcm", "dtcm_reserved", "max_neurons", "max_fan_in", "max_team"),
    "chip": ("cores", "monitors", "sdram"),
    "router": ("entries",),
    "faults": ("dead_chips", "dead_cores", "dead_links", "dead_outputs"),
    "host": ("latency",),
    "formats": (),
    "costs": (),
}


def map_in_real_time(
    graph: Graph, target: Target, options: MapOptions = DEFAULT_MAP, progress: Progress = silent
) -> Image:
    """Time is the graph's own, if it has a time scale. A network of cells, whose spikes may be
    too much for any number of cores, is slowed further until it fits."""
    if options.rounding == "fitted" and graph.calibration is None:
        graph = calibrated(graph, options.seed, progress=progress)
    lowered = lower(graph, target, options, progress)
    while True:
        try:
            return _map_in_time(lowered, target, options, progress)
        except CapacityError as refusal:
            scale = 2 * lowered.host.time_scale
            if refusal.kind != Resource.TIME or not graph.has_cells or scale > SLOWEST:
                raise
            lowered = replace(lowered, host=replace(lowered.host, time_scale=scale))


def _map_in_time(
    lowered: Lowered, target: Target, options: MapOptions, progress: Progress
) -> Image:
    """If packets come late in a dry run, cores are given less to do, so that they send sooner.

    If that does not help, the first mapping stands and the report says so.
    """
    tick = lowered.host.tick

    def within(budget: float, spares: bool = False) -> Image:
        core = target.core.model_copy(update={"cpu_budget": budget})
        lighter = target.model_copy(update={"core": core})
        image = map_lowered(lowered, lighter, replace(options, spares=spares), progress)
        return replace(image, target=target)

    def holds(image: Image, seconds: float) -> bool:
        progress("Checking real time", 0, 1)
        return planned(image).holds(REAL_TIME_MARGIN, seconds)

    own = target.core.cpu_budget
    budget, least = min(own, _FIRST_BUDGET), _LEAST_BUDGET * own
    try:
        image = within(budget)
    except CapacityError:
        if own <= _FIRST_BUDGET:
            raise
        return within(own)
    # The synapses of cells can take gigabytes, so their first mapping is made again if need be.
    kept = None if image.neurons.has_cells else image
    first = partial(within, budget)
    # The first retry of a network with spikes only keeps time free for those.
    steps = (0, *_STEPS) if image.program.sends.is_spike.any() else _STEPS
    for step in (*steps, None):
        if holds(image, tick):
            return image
        if step is None or not holds(image, _HOPELESS * tick):
            break
        if step:
            if (fullest := min(_fullest_core(image), budget)) <= least:
                break
            budget = max(fullest - step, least)
        del image
        try:
            image = within(budget, spares=True)  # noqa: F841 (the next turn reads it)
        except CapacityError:
            break
    return kept or first()


def _fullest_core(image: Image) -> float:
    """Its planned share of a tick."""
    cycles = sum((image.loads.cycles | image.loads.planned_cycles).values())
    return float(np.max(cycles)) / image.target.core.clock / image.host.tick


def on_other_network(image: Image, other: Target) -> Image:
    """The image as it is, on a machine with other links, routers, queues, energy or failures.

    It keeps the figures that it was mapped for. `other` may differ in them only by having today's
    default, since defaults move between versions.
    """
    own, kept, provenance = image.target, {}, dict(other.provenance)
    for section, names in _BUILT_IN.items():
        figures = {n: value for n, value in getattr(own, section) if n in names or not names}
        for name, value in figures.items():
            figure = f"{section}.{name}"
            if value != getattr(getattr(other, section), name):
                if not _is_moved_default(own, other, section, name):
                    raise InputError(
                        f"{other.name} has another {figure} than the image was mapped for. "
                        "Only mapping again can change that."
                    )
                provenance[figure] = own.provenance.get(figure, provenance[figure])
        kept[section] = getattr(other, section).model_copy(update=figures)
    target = other.model_copy(update={"mesh": own.mesh, "provenance": provenance, **kept})
    return replace(image, target=target)


def _is_moved_default(own: Target, other: Target, section: str, name: str) -> bool:
    """Whether nobody set the figure, and `other` has it as all the built-in targets do."""
    origins = (target.provenance.get(f"{section}.{name}") for target in (own, other))
    if section == "faults" or any(origin and origin.kind == "user" for origin in origins):
        return False
    values = {getattr(getattr(t, section), name) for t in (other, *builtin_targets().values())}
    return len(values) == 1
