"""How much of each resource every core, chip and link uses.

The report's limits, the map's colours and a chip's panel all come from here, so that they agree.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from spikeloom.emulator.cycle.dry_run import Plan
from spikeloom.emulator.naming import core_name
from spikeloom.mapper.backend.host_plan import HostPlan, stored_inputs
from spikeloom.mapper.backend.memory.sizes import queue_sizes
from spikeloom.mapper.backend.spike_prices import row_synapses
from spikeloom.mapper.ir.durations import link_times
from spikeloom.mapper.ir.image import Image
from spikeloom.mapper.ir.multicast import N_LINKS, MulticastTrees, link_totals
from spikeloom.results.places import link_name
from spikeloom.results.schema.machine import Limit, RunReport
from spikeloom.targets.schema import Core

WORST_TICK, QUEUED = "cycles in a core's worst tick", "packets in a core's queue"
_ON_A_LINK = "packets a tick on a link"


@dataclass(frozen=True)
class Usage:
    resource: str
    of: Literal["core", "chip", "link"]  # a link's number is 6 * chip + direction
    used: np.ndarray
    limit: np.ndarray | float

    @property
    def shares(self) -> np.ndarray:
        return self.used / np.maximum(self.limit, 1e-9)

    def fullest(self, image: Image) -> Limit:
        names: dict[str, Callable[[int], str]] = {
            "core": partial(core_name, image),
            "chip": image.placement.machine.chip_name,
            "link": partial(link_name, image),
        }
        return fullest(self.resource, self.used, self.limit, names[self.of])


def fullest(
    resource: str, used: np.ndarray, limit: np.ndarray | float, name: Callable[[int], str]
) -> Limit:
    limits = np.broadcast_to(limit, used.shape)
    if not used.any():
        return Limit(resource=resource, used=0, limit=float(np.max(limit, initial=0)), where="")
    worst = int(np.argmax(used / np.maximum(limits, 1e-9)))
    return Limit(resource=resource, used=used[worst], limit=limits[worst], where=name(worst))


def planned_usage(image: Image, plan: Plan, link_packets: np.ndarray) -> dict[str, Usage]:
    """At peak rates. Cycles count against `core.cpu_budget`, and not against the whole tick."""
    core, loads, machine = image.target.core, image.loads, image.placement.machine
    cycles, budget = loads.cycles | loads.planned_cycles, core.clock * core.cpu_budget
    entries = np.diff(image.placement.tables.start)
    sdram = sum(sdram_use(image, plan.host), np.zeros(machine.n_chips))
    synapses = np.bincount(image.program.rows.core, row_synapses(image), image.program.n_cores)
    limited = {"synapses": Usage("synapses on a core", "core", synapses, core.max_synapses)}
    usage = {
        "cycles": Usage(
            "cycles a tick on a core", "core", _total(cycles), budget * image.host.tick
        ),
        "dtcm": Usage("bytes of DTCM on a core", "core", _total(loads.dtcm), core.dtcm),
        "keys": Usage("keys into a core", "core", loads.keys, core.max_fan_in),
        "packets": Usage("packets a tick into a core", "core", loads.packets, core.receive_queue),
        "neurons": Usage("neurons on a core", "core", loads.neurons, core.max_neurons),
        "sdram": Usage("bytes of SDRAM on a chip", "chip", sdram, machine.sdram),
        "tables": Usage("entries in a router", "chip", entries, machine.router_entries),
        "links": link_usage(image, link_packets, image.host.tick),
    }
    return usage | limited if core.max_synapses < Core().max_synapses else usage


def run_usage(image: Image, run: RunReport) -> dict[str, Usage]:
    """From what a run's results keep of every core and link."""
    placement, xy = image.placement, image.placement.machine.xy
    cores = np.column_stack([xy[placement.chip], placement.number]).tolist()
    links = [(x, y, link) for x, y in xy.tolist() for link in range(N_LINKS)]

    def pick(rows: list[tuple[int, int, int, float]], places: list, default: float) -> np.ndarray:
        values = {row[:3]: row[3] for row in rows}
        return np.array([values.get(tuple(place), default) for place in places], float)

    tick, queues = run.busiest_core.limit, queue_sizes(image).clip(1)
    capacity = _link_capacities(image, image.host.dt * run.time_scale)[0]
    usage = {
        "cycles": Usage(WORST_TICK, "core", tick * (1 - pick(run.core_slack, cores, 1)), tick),
        "packets": Usage(QUEUED, "core", queues * pick(run.core_queue_fill, cores, 0), queues),
        "links": Usage(_ON_A_LINK, "link", capacity * pick(run.link_loads, links, 0), capacity),
    }
    if not run.core_queue_fill:  # results of version 1
        del usage["packets"]
    return usage


def planned_link_packets(image: Image, plan: Plan, trees: MulticastTrees) -> np.ndarray:
    """(chips, 6, 2): values and spikes a tick, with the host's packets among the values."""
    packets = link_totals(image, trees, image.planned_packets()).astype(float)
    packets[..., 0] += plan.paths.link_packets(plan.host_packets)
    return packets


def link_usage(image: Image, packets: np.ndarray, tick: float) -> Usage:
    """`packets` is (chips, 6, 2): values and spikes a tick. A spike counts as part of a value."""
    values, spikes = packets.reshape(-1, 2).T
    most_values, most_spikes = _link_capacities(image, tick)
    return Usage(_ON_A_LINK, "link", values + spikes * most_values / most_spikes, most_values)


def sdram_use(image: Image, host: HostPlan) -> tuple[np.ndarray, np.ndarray]:
    """By chip: the bytes of its cores, and of its stored inputs. Those with no room stream."""
    machine = image.placement.machine
    cores = np.bincount(image.placement.chip, _total(image.loads.sdram), machine.n_chips)
    return cores, stored_inputs(image, host)[0].clip(0, np.maximum(machine.sdram - cores, 0))


def _link_capacities(image: Image, tick: float) -> tuple[np.ndarray, np.ndarray]:
    """The values, or else the spikes, that each link can send in that many seconds."""
    _, spike, value = link_times(image.target, image.placement.machine).T
    cycles = tick * image.target.router.clock
    return cycles / value, cycles / spike


def _total(itemised: dict[str, np.ndarray]) -> np.ndarray:
    return np.ceil(np.sum(list(itemised.values()), axis=0) - 1e-6)
