"""Find the limit whose easing would help most.

The fullest resource need not be that one, since the mapper fills cores on purpose and another
limit may lie just behind it. So each likely limit is eased, and the outcomes are compared.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel

from spikeloom.common.errors import CapacityError
from spikeloom.emulator.cycle.dry_run import planned
from spikeloom.mapper.backend.workloads import REAL_TIME_MARGIN
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.multicast import follow_keys
from spikeloom.results.usage import Usage, planned_link_packets, planned_usage
from spikeloom.targets import Target

FACTOR = 4
"""By which a limit is eased. Cores are whole, so a smaller step often shows nothing."""
LIMITS = {  # the target's figures that are multiplied
    "cycles": "core.clock",
    "memory": "core.dtcm chip.sdram chip.sdram_rate",
    "keys": "core.max_fan_in",
    "packets": "core.receive_queue core.receive_buffer",
    "neurons": "core.max_neurons",
    "synapses": "core.max_synapses",
    "tables": "router.entries",
    # A link's times are whole cycles of the router, whose waits must last as long as before.
    "links": "link.value_packet_rate link.spike_packet_rate router.clock router.wait1 router.wait2",
    "host": "host.rate_in host.rate_out host.chip_rate",
}
_OF_A_CORE = "cycles", "memory", "keys", "packets", "neurons", "synapses"
_OF_TIME = "cycles", "links", "host"
_NAMED_BY = {  # how the `resource` of a refusal starts
    "cycles": ("cycles", "synaptic rows"),
    "memory": ("bytes of",),
    "keys": ("incoming keys",),
    "packets": ("incoming packets",),
    "neurons": ("neurons", "shares of", "or more cores"),
    "synapses": ("synapses",),
    "tables": ("routing entries",),
    "links": ("packets",),
}
_LIKELY = 0.4  # a limit that nothing fills this far has split nothing
_NOISE = 0.02  # of a shortest tick, which is found to 1%


class Gain(BaseModel):
    """What easing one limit does."""

    limit: str
    factor: int
    measure: Literal["fit", "cores", "chips", "shortest tick"]
    share: float  # of the measure that is saved. For "fit" it is 1 if it then fits, and else 0


class Outcome(NamedTuple):
    cores: float
    chips: float
    tick: float  # the shortest, in seconds
    is_real_time: bool


Remap = Callable[[Target], Image | CapacityError]


def eased(target: Target, limit: str, factor: int = FACTOR) -> Target:
    changes: dict[str, dict[str, float]] = {}
    for section, name in (figure.split(".") for figure in LIMITS[limit].split()):
        changes.setdefault(section, {})[name] = factor * getattr(getattr(target, section), name)
    if limit == "host":
        changes["host"]["latency"] = target.host.latency / factor
    update = {name: getattr(target, name).model_copy(update=new) for name, new in changes.items()}
    if own := {"memory": "sdram", "tables": "router_entries"}.get(limit):
        update["exceptions"] = tuple(
            chip.model_copy(update={own: getattr(chip, own) and factor * getattr(chip, own)})
            for chip in target.exceptions
        )
    return target.model_copy(update=update)


def gains_by_mapping(image: Image, remap: Remap) -> list[Gain]:
    """The largest first. The model is mapped again for each."""
    before, shares = _outcome(image), _shares(image, _usage(image))
    likely = {"cycles", *(limit for limit, share in shares.items() if share >= _LIKELY)}
    # Bursts can make a link or a host too slow, however little it carries in the mean.
    likely |= {"links"} if before.chips > 1 else set()
    likely |= {"host"} if shares["host"] else set()
    after = {}
    for limit in filter(likely.__contains__, LIMITS):
        other = remap(eased(image.target, limit))
        after[limit] = _outcome(other) if isinstance(other, Image) else before
        del other
    return _ranked(before, after, shares)


def gains_from_loads(image: Image) -> list[Gain]:
    """The same for an image whose model is not at hand. Its cores are taken to be poured together
    until another limit fills them, and its timing is rehearsed on the eased machine."""
    before, usage = _outcome(image), _usage(image)
    fills = {limit: usage[limit].shares for limit in _OF_A_CORE if limit in usage}
    core = image.target.core
    fills["memory"] = (usage["dtcm"].used - core.dtcm_reserved) / (core.dtcm - core.dtcm_reserved)

    def room(eased_limit: str) -> float:
        shares = [fill / FACTOR if name == eased_limit else fill for name, fill in fills.items()]
        return float(np.max(shares, axis=0).sum()) or 1.0

    after = {}
    for limit in LIMITS:
        is_timed = limit in (*_OF_TIME, "packets")
        timed = _outcome(replace(image, target=eased(image.target, limit))) if is_timed else before
        after[limit] = timed._replace(cores=math.ceil(before.cores * room(limit) / room("") - 1e-9))
    return _ranked(before, after, _shares(image, usage))


def gains_of_refusal(target: Target, refusal: CapacityError, remap: Remap) -> list[Gain]:
    """A refusal names its limit, unless it is the machine's cores that ran out."""
    for limit, starts in _NAMED_BY.items():
        if refusal.resource.startswith(starts) and "idle" not in refusal.resource:
            excess = refusal.need / max(refusal.limit, 1)
            factor = max(FACTOR, 2 ** math.ceil(math.log2(2 * max(excess, 1))))
            fits = isinstance(remap(eased(target, limit, factor)), Image)
            return [Gain(limit=limit, factor=factor, measure="fit", share=fits)]
    gains = []
    for limit in _OF_A_CORE:
        other, cores = remap(eased(target, limit)), refusal.need
        if isinstance(other, Image):
            cores = other.program.n_cores
        elif other.resource == refusal.resource:
            cores = other.need
        saved = max(1 - cores / refusal.need, 0)
        gains.append(Gain(limit=limit, factor=FACTOR, measure="cores", share=saved))
    return sorted(gains, key=lambda gain: -gain.share)


def _ranked(
    before: Outcome, after: Mapping[str, Outcome], shares: Mapping[str, float]
) -> list[Gain]:
    """Real time comes first, then fewer cores, fewer chips and a shorter tick."""

    def weigh(limit: str) -> tuple[tuple[float, ...], Gain]:
        new = after[limit]
        tick = 1 - new.tick / before.tick if 0 < before.tick > new.tick else 0.0
        cores, chips = 1 - new.cores / (before.cores or 1), 1 - new.chips / (before.chips or 1)
        gain = Gain(limit=limit, factor=FACTOR, measure="shortest tick", share=tick)
        tick *= tick > _NOISE
        if not before.is_real_time:
            # Of several cures, the one for what is overloaded.
            is_cure = new.is_real_time
            return (is_cure, is_cure * max(shares[limit], 1), tick, shares[limit]), gain
        if not new.is_real_time or not before.cores:
            return (0, 0, 0, 0), gain.model_copy(update={"share": 0.0})
        if cores > 0 or chips > 0:
            measure, share = ("cores", cores) if cores > 0 else ("chips", chips)
            gain = gain.model_copy(update={"measure": measure, "share": share})
        return (max(cores, 0), max(chips, 0), tick, shares[limit]), gain

    return [gain for _, gain in sorted(map(weigh, after), key=lambda pair: pair[0], reverse=True)]


def _outcome(image: Image) -> Outcome:
    plan, host = planned(image), image.host
    tick = plan.shortest_tick(plan.host_seconds)
    tick = math.inf if tick is None else tick
    holds = plan.host_seconds <= host.tick and plan.holds(REAL_TIME_MARGIN, host.tick)
    is_real_time = holds and (host.time_scale <= 1 or tick <= host.dt)
    return Outcome(image.program.n_cores, len(np.unique(image.placement.chip)), tick, is_real_time)


def _usage(image: Image) -> dict[str, Usage]:
    plan = planned(image)
    return planned_usage(image, plan, planned_link_packets(image, plan, follow_keys(image)))


def _shares(image: Image, usage: Mapping[str, Usage]) -> dict[str, float]:
    """Of each limit, in its fullest place."""
    shares = {name: float(use.shares.max(initial=0)) for name, use in usage.items()}
    shares["memory"] = max(shares["dtcm"], shares["sdram"])
    shares["host"] = planned(image).host_seconds / image.host.tick
    return {limit: shares.get(limit, 0.0) for limit in LIMITS}
