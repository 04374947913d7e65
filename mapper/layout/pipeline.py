"""Place, route and build tables, trying again when a router or a link overflows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from spikeloom.common.errors import CapacityError, InputError, Resource
from spikeloom.common.progress import Progress, silent
from spikeloom.common.ragged import Ragged, renumber, sets_by_row, sum_before
from spikeloom.mapper.layout.checks import check_netlist, check_options, check_totals, too_large
from spikeloom.mapper.layout.distances import Distances, chip_distances
from spikeloom.mapper.layout.entries import full_tables
from spikeloom.mapper.layout.hypergraph import CORES, Hypergraph, netlist_hypergraph
from spikeloom.mapper.layout.keys import allocate_keys, block_sizes, z_order
from spikeloom.mapper.layout.locations import OffTheMachine, located_chips
from spikeloom.mapper.layout.minimise import minimise_tables
from spikeloom.mapper.layout.ner import ner_routes
from spikeloom.mapper.layout.netlist import Layout, Netlist
from spikeloom.mapper.layout.placement import chip_room, place
from spikeloom.mapper.layout.routing import BALANCE, TURN_PRICE, Traffic, route
from spikeloom.targets import Machine, Target
from spikeloom.targets.geometry import LINK_NAMES

ROUTERS = ("balanced", "ner")

_PLACEMENTS = 5
_MOST_THINNING = 3.0


@dataclass(frozen=True)
class _Job:
    netlist: Netlist
    effort: float
    link_capacity: float
    board_slowdown: float
    router: str
    rng: np.random.Generator
    progress: Progress


def place_and_route(
    netlist: Netlist,
    target: Target,
    seed: int = 0,
    effort: float = 1.0,
    progress: Progress = silent,
    link_capacity: float | None = None,
    router: str = ROUTERS[0],
) -> Layout:
    """Lay a netlist out on the smallest of the target's machines that holds it.

    Time grows about in step with `effort`. No link carries more than `link_capacity`, which is
    in the unit of the nets' weights. Raises `CapacityError` if no way is found to fit the cores,
    the SDRAM, the routers or the links.
    """
    check_options(seed, effort)
    if link_capacity is not None and not link_capacity > 0:
        raise InputError(f"The link capacity must be above 0, not {link_capacity}.")
    if router not in ROUTERS:
        raise InputError(f"The router is {' or '.join(ROUTERS)}, not {router!r}.")
    check_netlist(netlist)
    capacity = np.inf if link_capacity is None else link_capacity
    rng = np.random.default_rng(seed)
    job = _Job(netlist, effort, capacity, target.link.board_slowdown, router, rng, progress)
    vertex = np.arange(len(netlist.labels))
    item = renumber(netlist.same_chip, np.where(netlist.same_chip < 0, vertex, 0))
    nets = netlist_hypergraph(netlist, item)
    check_totals(netlist, item, nets.need, target)

    best, least_overflow, placements = None, np.inf, 0
    machines = _machines(netlist, item, nets.need, target)
    machine, home = next(machines)
    while placements < _PLACEMENTS:
        nets = replace(nets, home=home)
        placed = _place_on(machine, nets, job)
        if placed is None:
            if (larger := next(machines, None)) is not None:
                machine, home = larger
                continue
            if best is None:
                raise too_large(nets.need, machine)
            break
        chip, distances = placed
        layout = _connect(job, machine, distances, chip[item])
        overflow = _overflow(layout, capacity).max()
        if overflow <= 1:
            return layout
        is_hopeless = overflow > max(2, 0.9 * least_overflow)
        if best is None or overflow < least_overflow:
            best, least_overflow = layout, overflow
        if is_hopeless:
            break
        nets = _thinned(nets, chip, layout, capacity, target.max_cores)
        placements += 1
    assert best is not None
    raise _overflow_error(best, netlist, capacity)


def _machines(
    netlist: Netlist, item: np.ndarray, need: np.ndarray, target: Target
) -> Iterator[tuple[Machine, np.ndarray]]:
    """Yield each machine that has all the netlist's locations, and each item's chip or -1."""
    refusal = None
    for machine in target.machines():
        try:
            home, refusal = located_chips(netlist, item, need, machine, target), None
        except OffTheMachine as error:
            refusal = error
        else:
            yield machine, home
    if refusal:
        raise refusal


def _place_on(
    machine: Machine, nets: Hypergraph, job: _Job
) -> tuple[np.ndarray, Distances | None] | None:
    """Return each item's chip, or None if the items do not fit. One chip needs no distances."""
    room, need = chip_room(machine), nets.need.sum(axis=0)
    if not machine.n_chips or np.any(need > room[room[:, CORES] > 0].sum(axis=0)):
        return None
    large = np.count_nonzero(2 * nets.need[:, CORES] > room[:, CORES].max())
    if large > machine.n_chips:
        return None
    holds_all = np.all(need <= room, axis=1)
    for chip in np.unique(nets.home[nets.home >= 0]):
        holds_all &= np.arange(machine.n_chips) == chip
    if holds_all.any():
        return np.full(nets.n_items, holds_all.argmax()), None
    distances = chip_distances(machine)
    chip = place(nets, machine, distances, job.effort, job.rng, job.progress)
    return None if chip is None else (chip, distances)


def _connect(job: _Job, machine: Machine, distances: Distances | None, chip: np.ndarray) -> Layout:
    """Route placed vertices, with more and more regard for the routers that overflow."""
    netlist = job.netlist
    core_numbers = np.argsort(~machine.usable_cores, axis=1, kind="stable")
    core = core_numbers[chip, sum_before(chip, np.ones_like(chip))]
    net = Ragged(netlist.sink_start, netlist.sinks).row_of_value
    sinks = sets_by_row(net, netlist.sinks, len(netlist.source))
    sink_chips = sets_by_row(net, chip[netlist.sinks], len(netlist.source))
    traffic = Traffic(chip[netlist.source], sink_chips, netlist.weight.astype(np.float64))
    key, mask = _keys(netlist, machine, traffic, sinks)

    layouts = []
    turn_price = np.full(machine.n_chips, TURN_PRICE)
    for balance in (BALANCE, BALANCE, 0) if distances and job.router != "ner" else (0,):
        trees = Ragged(np.zeros(len(key) + 1, np.int64), np.zeros(0, np.int64))
        load = np.zeros(machine.neighbour.shape)
        if job.router == "ner":
            trees, load = ner_routes(traffic, machine, job.rng, job.progress)
        elif distances:
            trees, load = route(
                traffic,
                machine,
                distances,
                job.rng,
                effort=job.effort,
                balance=balance,
                turn_price=turn_price,
                link_capacity=job.link_capacity,
                board_slowdown=job.board_slowdown,
                progress=job.progress,
            )
        full = full_tables(machine, trees, netlist.source, sinks, chip, core, key, mask)
        tables = minimise_tables(full, machine.router_entries, job.effort, job.rng, job.progress)
        layouts.append(
            Layout(machine, chip.astype(np.int32), core.astype(np.int32), key, mask, tables, load)
        )
        fullness = np.diff(tables.start) / machine.router_entries
        if fullness.max() <= 1:
            break
        turn_price += np.where(fullness > 0.9, np.minimum(fullness, 2), 0.1)
    return min(layouts, key=lambda layout: _overflow(layout, job.link_capacity).max())


def _keys(
    netlist: Netlist, machine: Machine, traffic: Traffic, sinks: Ragged
) -> tuple[np.ndarray, np.ndarray]:
    """Key nets by where they go: packets for one place leave most chips the same way."""
    destination = traffic.source.copy()
    has_sinks = traffic.sinks.lengths > 0
    destination[has_sinks] = traffic.sinks.values[traffic.sinks.start[:-1][has_sinks]]
    region = z_order(machine.xy[destination] - machine.xy[destination].min(axis=0, initial=255))
    to_chips = renumber(region, traffic.sinks.number_distinct_rows())
    to_cores = renumber(to_chips, sinks.number_distinct_rows())
    alike = renumber(to_cores, z_order(machine.xy[traffic.source]))
    families = [alike, to_cores, to_chips, renumber(region)]
    return allocate_keys(block_sizes(netlist.n_keys), region, families)


def _overflow(layout: Layout, link_capacity: float) -> np.ndarray:
    """Return, for each chip, the share of its router or of its busiest link that is needed."""
    machine = layout.machine
    share = np.diff(layout.tables.start) / machine.router_entries
    chip, link = np.nonzero(layout.link_load)
    for end in (chip, machine.neighbour[chip, link]):
        np.maximum.at(share, end, layout.link_load[chip, link] / link_capacity)
    return share


def _thinned(
    nets: Hypergraph, chip: np.ndarray, layout: Layout, link_capacity: float, max_cores: int
) -> Hypergraph:
    """Make the items on crowded chips seem larger, so that fewer of them share a chip."""
    share = _overflow(layout, link_capacity)[chip]
    cores = nets.need[:, CORES]
    room = chip_room(layout.machine)[:, CORES]
    # A chip that was part empty must lose items too, so its items first grow to fill it.
    growth = np.minimum(1.15 * share, _MOST_THINNING) * room[chip] / np.bincount(chip, cores)[chip]
    wanted = np.minimum(np.ceil(cores * growth), max(np.median(room[room > 0]), 1))
    extra = np.maximum(wanted - cores, 0).astype(np.int64) * ((share > 1) & (nets.home < 0))
    worst_first = np.argsort(-share, kind="stable")
    spare = 0.9 * max_cores - cores.sum()
    extra[worst_first[np.cumsum(extra[worst_first]) > spare]] = 0
    need = nets.need.copy()
    need[:, CORES] += extra
    return replace(nets, need=need)


def _overflow_error(layout: Layout, netlist: Netlist, link_capacity: float) -> CapacityError:
    machine = layout.machine
    sizes = np.diff(layout.tables.start)
    chip, link = np.unravel_index(layout.link_load.argmax(), layout.link_load.shape)
    fullest = int(np.argmax(sizes / machine.router_entries))

    def describe(chip: int) -> str:
        residents = [netlist.labels[v] for v in np.flatnonzero(layout.chip == chip)[:1]]
        return machine.chip_name(chip) + "".join(f", which holds {r}," for r in residents)

    if sizes[fullest] > machine.router_entries[fullest]:
        return CapacityError(
            f"The router of {describe(fullest)}",
            "routing entries",
            sizes[fullest],
            machine.router_entries[fullest],
            "Use fewer distinct connections, a larger machine or a larger router.entries.",
        )
    return CapacityError(
        f"Link {LINK_NAMES[link].upper()} of {describe(int(chip))}",
        "packets a tick",
        np.ceil(layout.link_load[chip, link]),
        np.floor(link_capacity),
        "Send fewer values, lengthen the time step or use a target with faster links.",
        Resource.LINKS,
    )
