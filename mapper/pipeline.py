"""The stages from a simplified graph to an image, in the parts that the driver repeats."""

from dataclasses import dataclass, replace

import numpy as np

from spikeloom.common.errors import CapacityError, Resource
from spikeloom.common.progress import Progress
from spikeloom.mapper.backend.activity import at_rates
from spikeloom.mapper.backend.host_plan import find_sides
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.ir.image import Boundary, Image, Placement
from spikeloom.mapper.ir.quantised import QuantisedGraph
from spikeloom.mapper.layout import place_and_route
from spikeloom.mapper.nets import make_netlist, near_host
from spikeloom.mapper.partition import Partition, partition, with_weights
from spikeloom.mapper.quantise import (
    check_weight_bits,
    fit_projections,
    fit_scales,
    fit_weights,
    left_unfitted,
    quantise,
)
from spikeloom.mapper.scale import rescale, scale
from spikeloom.mapper.split import split
from spikeloom.targets import Target


@dataclass(frozen=True)
class MapOptions:
    weight_bits: int | None = None  # by default, the target's
    seed: int = 0
    effort: float = 1.0  # of placing and routing
    rounding: str = "nearest"  # or "fitted", which uses the graph's calibration if it has one


@dataclass(frozen=True)
class Attempt:
    """One way to cut a graph into cores and lay them out."""

    budget: float  # the share of a tick to which cores are filled
    most_team: int  # cores
    time_scale: float
    rates: np.ndarray  # by population, in Hz: at which cores are filled
    waits_for_links: bool = False  # whether cores keep time free for a link to take their spikes
    spares_links: bool = True  # if not, a link may be overloaded, and the report says so
    most_cores: float = np.inf  # that are worth wiring up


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
    populations = quantised.neurons.populations
    pairs = zip(populations.label.tolist(), populations.peak_rate.tolist(), strict=True)
    rates = [graph.planned_rates.get(quantised.labels[label], rate) for label, rate in pairs]
    neurons = at_rates(quantised.neurons, np.array(rates, np.float64))
    progress("Quantising", 1, 1)
    quantised = replace(quantised, neurons=neurons, losses=losses)
    return Lowered(host, quantised, parts.boundary, parts.added_delays)


def cut_into_cores(
    lowered: Lowered, target: Target, attempt: Attempt, progress: Progress
) -> Partition:
    progress("Partitioning", 0, 1)
    graph = replace(lowered.machine, neurons=at_rates(lowered.machine.neurons, attempt.rates))
    seconds = graph.dt * attempt.time_scale * attempt.budget
    cores = partition(
        graph, target, attempt.most_team, seconds, attempt.waits_for_links, attempt.most_cores
    )
    progress("Partitioning", 1, 1)
    if cores.program.n_cores > target.max_cores:
        raise _too_few_cores("The network", cores.program.n_cores, target)
    return cores


def lay_out(
    lowered: Lowered,
    target: Target,
    cores: Partition,
    attempt: Attempt,
    options: MapOptions,
    progress: Progress,
) -> Image:
    """Its packets have no timetable yet."""
    host, quantised = replace(lowered.host, time_scale=attempt.time_scale), lowered.machine
    program = cores.program
    netlist, net, place = make_netlist(
        target, program, cores.loads, cores.send_packets, cores.labels
    )
    sides = find_sides(host, lowered.boundary, quantised.neurons, program)
    capacity = target.link.value_packet_rate * host.tick if attempt.spares_links else None
    layout = place_and_route(
        near_host(netlist, sides, target, host.dt),
        *(target, options.seed, options.effort, progress),
        link_capacity=capacity,
    )
    return Image(
        target=target,
        host=host,
        boundary=lowered.boundary,
        neurons=at_rates(quantised.neurons, attempt.rates),
        filters=quantised.filters,
        program=program.with_keys((layout.key[net] + place).astype(np.uint32)),
        loads=cores.loads,
        placement=Placement(layout.machine, layout.chip, layout.core, layout.tables),
        added_delays=lowered.added_delays,
        losses=quantised.losses,
    )


def reload_cells(image: Image, graph: Graph) -> Image:
    """The same mapping, for a graph whose cells have other parameters and whose synapses have
    other weights. It keeps its plan, and the units that its states are in."""
    machine, own = split(graph).machine, image.neurons
    units = own.of_models(lambda model: model.input_unit, float)
    models = tuple(
        replace(machine.model_of(p), input_unit=unit) for p, unit in enumerate(units.tolist())
    )
    populations = machine.populations._replace(model=np.arange(len(units), dtype=np.int32))
    machine = replace(machine, models=models, populations=populations)
    if image.losses.rounding == "fitted":
        machine = fit_projections(machine, machine.bits_by_label(own.weight_bits))
    quantised = quantise(machine, image.target, own.weight_bits)
    return replace(
        image,
        neurons=replace(
            own,
            cells=quantised.neurons.cells,
            numbers=own.numbers._replace(columns=quantised.neurons.numbers.columns),
        ),
        program=with_weights(image.program, quantised),
        losses=replace(
            quantised.losses, rounding=image.losses.rounding, unfitted=image.losses.unfitted
        ),
    )


def _too_few_cores(what: str, needed: int, target: Target, qualifier: str = "") -> CapacityError:
    remedy = f"Choose a larger target than {target.name}, or make the network smaller."
    return CapacityError(
        what, f"{qualifier}cores", needed, target.max_cores, remedy, Resource.CORES
    )
