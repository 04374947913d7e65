"""Map a graph so that it keeps real time, where the target allows."""

from dataclasses import dataclass, replace

import numpy as np

from spikeloom.common.errors import InputError
from spikeloom.common.progress import Progress, silent
from spikeloom.emulator.cycle.dry_run import planned
from spikeloom.jobs.activity import Measured
from spikeloom.jobs.calibration import calibrated
from spikeloom.jobs.counting import with_counted_cycles
from spikeloom.jobs.rehearsal import Rehearsal, rehearse
from spikeloom.mapper.backend.workloads import REAL_TIME_MARGIN
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.pipeline import DEFAULT_MAP, MapOptions
from spikeloom.targets import Target, builtin_targets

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
    graph: Graph,
    target: Target,
    options: MapOptions = DEFAULT_MAP,
    progress: Progress = silent,
    activity: Rehearsal | Measured | None = None,
) -> Image:
    """Time is the graph's own, if it has a time scale."""
    if options.rounding == "fitted" and graph.calibration is None:
        graph = calibrated(graph, options.seed, progress=progress)
    if isinstance(activity, Measured):
        graph = replace(graph, planned_rates=graph.planned_rates | activity.rates)
    check = _DryRuns(graph, activity or Rehearsal(seed=options.seed + 1), progress)
    return map_graph(with_counted_cycles(graph, target), target, options, progress, check)


@dataclass(frozen=True)
class _DryRuns:
    graph: Graph
    activity: Rehearsal | Measured
    progress: Progress

    def rehearse(self, image: Image) -> tuple[np.ndarray, str]:
        if isinstance(self.activity, Measured):
            return image.neurons.populations.peak_rate, self.activity.source
        return rehearse(self.graph, image, self.activity, self.progress)

    def holds(self, image: Image, seconds: float) -> bool:
        self.progress("Checking real time", 0, 1)
        return planned(image).holds(REAL_TIME_MARGIN, seconds)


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
    """Whether nobody set the figure, and `other` has it as the built-ins of `own`'s family do."""
    origins = (target.provenance.get(f"{section}.{name}") for target in (own, other))
    if section == "faults" or any(origin and origin.kind == "user" for origin in origins):
        return False
    family = (target for target in builtin_targets().values() if target.family == own.family)
    values = {getattr(getattr(t, section), name) for t in (other, *family)}
    return len(values) == 1
