"""Chain the stages from a simplified graph to an image."""

from dataclasses import dataclass, replace

import numpy as np

from spikeloom.common.errors import CapacityError, Resource
from spikeloom.common.progress import Progress, silent
from spikeloom.mapper.backend.host_plan import find_sides
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Boundary, Image, Placement
from spikeloom.mapper.ir.quantised import QuantisedGraph
from spikeloom.mapper.layout import Layout, Netlist, place_and_route
from spikeloom.mapper.nets import make_netlist, near_host
from spikeloom.mapper.partition import partition, with_weights
from spikeloom.mapper.quantise import (
    check_weight_bits,
    fit_projections,
    fit_scales,
    fit_weights,
    left_unfitted,
    quantise,
)
from spikeloom.mapper.scale import rescale, scale
from spikeloom.mapper.schedule import pace
from spikeloom.mapper.split import split
from spikeloom.targets import Target


@dataclass(frozen=True)
class MapOptions:
    weight_bits: int | None = None  # by default, the target's
    seed: int = 0
    effort: float = 1.0  # of placing and routing
    rounding: str = "nearest"  # or "fitted", which uses the graph's calibration if it has one
    spares: bool = False  # whether cores keep time free for spikes that come unevenly


@dataclass(frozen=True)
class Lowered:
    """A graph that is split and in integers. It is the same however it is then cut into cores."""

    host: Graph
    machine: QuantisedGraph
    boundary: Boundary
    added_delays: dict[str, int]


DEFAULT_MAP = MapOptions()


def require_room(n_neurons: int, target: Target) -> None:
    """Refuse a network that cannot fit whatever is done, before time goes into building it."""
    needed = -(-n_neurons // target.core.max_neurons)
    if needed > target.max_cores:
        raise _too_few_cores(f"The network, at {n_neurons:,} neurons,", needed, target, "or more ")


def map_graph(
    graph: Graph, target: Target, options: MapOptions = DEFAULT_MAP, progress: Progress = silent
) -> Image:
    return map_lowered(lower(graph, target, options, progress), target, options, progress)


def lower(graph: Graph, target: Target, options: MapOptions, progress: Progress) -> Lowered:
    progress("Quantising", 0, 1)
    parts, bits = split(graph, target), check_weight_bits(target, options.weight_bits)
    host, machine = scale(parts.host, parts.machine, target)
    unfitted = {}
    if options.rounding == "fitted":
        unfitted, exponents = left_unfitted(machine), fit_scales(machine, target, bits)
        host = rescale(host, exponents)
        machine = fit_weights(rescale(machine, exponents), target, bits, progress)
    quantised = quantise(machine, target, bits)
    losses = replace(quantised.losses, rounding=options.rounding, unfitted=unfitted)
    progress("Quantising", 1, 1)
    return Lowered(host, replace(quantised, losses=losses), parts.boundary, parts.added_delays)


def map_lowered(lowered: Lowered, target: Target, options: MapOptions, progress: Progress) -> Image:
    host, quantised = lowered.host, lowered.machine
    most_team = min(target.core.max_team, target.most_cores_on_a_chip)
    while True:
        progress("Partitioning", 0, 1)
        cores = partition(quantised, target, most_team, options.spares, host.time_scale)
        progress("Partitioning", 1, 1)
        program = cores.program
        if program.n_cores > target.max_cores:
            raise _too_few_cores("The network", program.n_cores, target)
        netlist, net, place = make_netlist(
            target, program, cores.loads, cores.send_packets, cores.labels
        )
        sides = find_sides(host, lowered.boundary, quantised.neurons, program)
        netlist = near_host(netlist, sides, target, host.dt)
        try:
            layout = _lay_out(netlist, target, host.tick, options, progress)
            break
        except CapacityError as refusal:
            # Smaller teams fit into the gaps that faults and other teams leave.
            most_team = int(program.team_size.max(initial=1)) * 2 // 3
            if refusal.kind != Resource.CORES or not _partitions(quantised, target, most_team):
                raise
    image = Image(
        target=target,
        host=host,
        boundary=lowered.boundary,
        neurons=quantised.neurons,
        filters=quantised.filters,
        program=program.with_keys((layout.key[net] + place).astype(np.uint32)),
        loads=cores.loads,
        placement=Placement(layout.machine, layout.chip, layout.core, layout.tables),
        added_delays=lowered.added_delays,
        losses=quantised.losses,
    )
    progress("Pacing the packets", 0, 1)
    return pace(image)


def reload_cells(image: Image, graph: Graph) -> Image:
    """The same mapping, for a graph whose cells have other parameters and whose synapses have
    other weights. It keeps its plan, and the units that its states are in."""
    machine, own = split(graph).machine, image.neurons
    populations = machine.populations._replace(model=own.populations.model)
    machine = replace(machine, models=own.models, populations=populations)
    if image.losses.rounding == "fitted":
        machine = fit_projections(machine, machine.bits_by_label(own.weight_bits))
    quantised = quantise(machine, image.target, own.weight_bits)
    return replace(
        image,
        neurons=replace(image.neurons, cells=quantised.neurons.cells),
        program=with_weights(image.program, quantised),
        losses=replace(
            quantised.losses, rounding=image.losses.rounding, unfitted=image.losses.unfitted
        ),
    )


def _lay_out(
    netlist: Netlist, target: Target, dt: float, options: MapOptions, progress: Progress
) -> Layout:
    seed, effort = options.seed, options.effort
    capacity = target.link.value_packet_rate * dt
    try:
        return place_and_route(netlist, target, seed, effort, progress, link_capacity=capacity)
    except CapacityError as refusal:
        if refusal.kind != Resource.LINKS:
            raise
    # With a link overloaded the network still fits, and can run slowly. The report says so.
    return place_and_route(netlist, target, seed, effort, progress)


def _partitions(quantised: QuantisedGraph, target: Target, most_team: int) -> bool:
    try:
        return (
            most_team > 0
            and len(partition(quantised, target, most_team).labels) <= target.max_cores
        )
    except CapacityError:
        return False


def _too_few_cores(what: str, needed: int, target: Target, qualifier: str = "") -> CapacityError:
    remedy = f"Choose a larger target than {target.name}, or make the network smaller."
    return CapacityError(
        what, f"{qualifier}cores", needed, target.max_cores, remedy, Resource.CORES
    )
