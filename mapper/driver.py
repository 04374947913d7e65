"""Chain the stages. Where a mapping fails or misses real time, try the next remedy."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from spikeloom.common.errors import CapacityError, Resource
from spikeloom.common.messages import count
from spikeloom.common.progress import Progress, silent
from spikeloom.mapper.backend.activity import SpikeWork, planned_for
from spikeloom.mapper.backend.workloads import SLOWEST, hard_cycles
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.partition import Partition
from spikeloom.mapper.pipeline import (
    DEFAULT_MAP,
    Attempt,
    MapOptions,
    cut_into_cores,
    lay_out,
    lower,
)
from spikeloom.mapper.schedule import pace
from spikeloom.targets import Target

_FIRST_BUDGET = 0.82  # of a tick: on a slow core it leaves a twentieth for the last packets
_STEPS = 0.01, 0.01, 0.02, 0.06, 0.12, 0.2  # of a tick, by which each attempt lowers the CPU budget
_LOCAL_TRIES = 3  # after so many, all cores pay for the fullest
_LEAST_BUDGET = 0.4  # of a tick: beyond that, more cores are not the cure
_HOPELESS = 2  # ticks: nor are they for packets that need longer than this
_GROWTH, _FEW_CORES = 8, 200  # real time is worth so many times the cores, and so many more

Remedy = tuple[Attempt, str]
"""The next attempt, and why, in words."""


class RealTimeCheck(Protocol):
    def rehearse(self, image: Image) -> tuple[np.ndarray, str]:
        """The rate to plan each population for, in Hz, and where those come from, in words."""

    def holds(self, image: Image, seconds: float) -> bool:
        """Whether its plan has the margin, with ticks of that length."""


def map_graph(
    graph: Graph,
    target: Target,
    options: MapOptions = DEFAULT_MAP,
    progress: Progress = silent,
    check: RealTimeCheck | None = None,
) -> Image:
    """With no `check`, the first mapping that fits will do. The loop's budget is in its remedies,
    each of which runs out. If none gives real time, the first whose cores keep up stands."""
    target = target.with_reinjection() if graph.expects_reinjection else target
    lowered, own = lower(graph, target, options, progress), target.core.cpu_budget
    rates, activity = lowered.machine.neurons.populations.peak_rate, ""
    team = min(target.core.max_team, target.most_cores_on_a_chip)
    first = Attempt(min(own, _FIRST_BUDGET) if check else own, team, graph.time_scale, rates)
    attempt, steps, tried = first, list(_STEPS), []
    kept, kept_overruns, cause = None, False, None
    while True:
        cores = image = None  # the synapses of cells can take gigabytes
        try:
            cores = cut_into_cores(lowered, target, attempt, progress)
            image = lay_out(lowered, target, cores, attempt, options, progress)
        except CapacityError as refusal:
            if cores or attempt.most_team == team:  # otherwise it is the remedy that did not fit
                cause = refusal.with_traceback(None)
            remedy = _make_room(attempt, refusal, cores)
            if not (remedy or kept):
                assert cause
                remedy = _ask_less(attempt, first, cause, own, bool(check) and graph.has_cells)
                if not remedy:
                    raise cause from None
        else:
            if check and not kept:
                rates, activity = check.rehearse(image)
                attempt = replace(attempt, most_cores=_GROWTH * image.program.n_cores + _FEW_CORES)
            progress("Pacing the packets", 0, 1)
            image = pace(planned_for(image, rates))
            if not check or check.holds(image, image.host.tick):
                break
            fullest = float(hard_cycles(image).max(initial=0)) / target.core.clock / image.host.tick
            if not kept or (kept_overruns and fullest <= 1):
                kept, kept_overruns = attempt, fullest > 1
            remedy = _more_cores(attempt, image, fullest, steps, check)
        if not remedy:
            assert kept
            if image and attempt is kept:
                break
            remedy, check = (kept, "Went back to fewer cores, since more did not help."), None
        attempt = remedy[0]
        tried.append(remedy[1])
    notes = {"activity": activity, "remedies": "\n".join(tried)}
    origin = {name: text for name, text in notes.items() if text}
    return replace(image, origin=origin, script=graph if graph.changes else None)


def _make_room(attempt: Attempt, refusal: CapacityError, cores: Partition | None) -> Remedy | None:
    """For cores that could not be laid out."""
    if refusal.kind == Resource.LINKS and attempt.spares_links:
        return replace(attempt, spares_links=False), "No routes kept the links below their limit."
    # Smaller teams fit into the gaps that faults and other teams leave.
    team = int(cores.program.team_size.max(initial=1)) * 2 // 3 if cores else 0
    if refusal.kind == Resource.CORES and team:
        return replace(attempt, most_team=team), f"Made teams of at most {team} cores, to fit."
    return None


def _ask_less(
    attempt: Attempt, first: Attempt, refusal: CapacityError, most_budget: float, may_slow: bool
) -> Remedy | None:
    """For a network that has not fitted yet. The spikes of cells may be too much for any number
    of cores, so such a network is slowed until it fits."""
    if attempt.budget < most_budget:
        fuller = replace(first, budget=most_budget, time_scale=attempt.time_scale)
        return fuller, f"Filled cores to {most_budget:.0%} of a tick, to fit."
    scale = 2 * attempt.time_scale
    if may_slow and refusal.kind == Resource.TIME and scale <= SLOWEST:
        return replace(first, time_scale=scale), f"Slowed the machine {scale:g} times, to fit."
    return None


def _more_cores(
    attempt: Attempt, image: Image, fullest: float, steps: list[float], check: RealTimeCheck
) -> Remedy | None:
    """Cores are filled as if every tick were a hard one, so those with bursts get least to do.

    `fullest` is the share of such a tick that the busiest core needed.
    """
    if not steps or fullest <= _LEAST_BUDGET:
        return None
    if fullest <= attempt.budget and not check.holds(image, _HOPELESS * image.host.tick):
        return None
    budget = min(fullest, attempt.budget, _FIRST_BUDGET)
    work, tried = SpikeWork(image), len(_STEPS) - len(steps)
    rates = work.hard_rates()
    if tried:  # it was filled for hard ticks, so any excess is that of a few populations
        excess = hard_cycles(image) - budget * image.target.core.clock * image.host.tick
        rates = work.raised(np.maximum(rates, attempt.rates), excess)
    if tried >= _LOCAL_TRIES:
        budget *= min(_FIRST_BUDGET / fullest, 1)
    budget = max(budget - steps.pop(0), attempt.budget / 2)
    lighter = replace(attempt, budget=budget, rates=rates, waits_for_links=True, spares_links=True)
    return lighter, (
        f"On {count(image.program.n_cores, 'core')} it missed real time, and the busiest needed "
        f"{fullest:.0%} of a hard tick. Mapped again, with cores filled to {budget:.0%}."
    )
