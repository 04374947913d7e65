"""Cut a quantised graph into cores, under all of the target's limits."""

from dataclasses import dataclass, replace

import numpy as np

from spikeloom.common.errors import CapacityError, Resource
from spikeloom.mapper.backend.arm968.programs import KEPT_FREE
from spikeloom.mapper.ir.image import Loads, Program
from spikeloom.mapper.ir.quantised import QuantisedGraph
from spikeloom.mapper.partition.filling import demands
from spikeloom.mapper.partition.loads import Usage, as_loads, charge
from spikeloom.mapper.partition.packing import DoesNotFitError, Packer, Policy
from spikeloom.mapper.partition.prices import (
    CYCLES,
    DTCM,
    N_LIMITS,
    Prices,
    against_limits,
    list_prices,
)
from spikeloom.mapper.partition.readiness import readiness
from spikeloom.mapper.partition.spare import with_spare_time
from spikeloom.mapper.partition.wiring import Wiring, wire, with_weights
from spikeloom.targets import Target

__all__ = ["Partition", "partition", "with_weights"]

_ROUNDING = 1e-9  # the packer adds the same prices as the final count, but in another order
_RESOURCES = (
    ("cycles a tick", "Use a longer time step, raise core.cpu_budget or give it fewer inputs."),
    ("bytes of DTCM", "Use fewer weight bits or fewer dimensions, or raise core.dtcm."),
    ("bytes of SDRAM", "Give it fewer synapses or probes, or raise chip.sdram."),
    ("incoming keys", "Give it fewer inputs, or raise core.max_fan_in."),
    ("incoming packets a tick", "Give it fewer inputs, or raise core.receive_queue."),
    ("neurons", "Raise core.max_neurons."),
    ("shares of a core", "Allow more neurons on a core."),
    ("bytes of code", "Give its neurons a shorter step, or raise core.itcm."),
    ("synapses", "Give it fewer inputs, or raise core.max_synapses."),
)
_FOR_CELLS = {DTCM: "Use shorter delays or a longer time step, or raise core.dtcm."}
_MOST_ROWS = 10**8  # each takes about 200 bytes while it is mapped


@dataclass(frozen=True)
class Partition:
    program: Program  # with keys that are only numbers, and no pacing
    loads: Loads
    send_packets: np.ndarray  # planned, a tick, for each send
    labels: tuple[str, ...]  # for each core, its first population


def partition(
    graph: QuantisedGraph,
    target: Target,
    most_team: int,
    seconds: float | None = None,
    spares: bool = False,
    most_cores: float = np.inf,
) -> Partition:
    """`most_team` is the most cores that may work as one team, and `seconds` is how long each may
    work in a tick. For `spares`, see spare.py."""
    prices = list_prices(graph, target)
    if spares:
        prices = with_spare_time(prices, target)
    limits = _limits(target, seconds or graph.dt * target.core.cpu_budget, most_team)
    has_teams = target.chip.sdram and not graph.neurons.has_cells
    policy = Policy(limits, most_team if has_teams else 1, fewest_segments=False)
    try:
        wiring, usage = _fit(graph, prices, policy, most_cores)
    except DoesNotFitError:
        # Each segment of a sender is one more packet, so close packing can overload a receiver.
        try:
            wiring, usage = _fit(graph, prices, replace(policy, fewest_segments=True), most_cores)
        except DoesNotFitError as misfit:
            raise _refusal(graph, misfit, policy.limits) from None
    program, loads = wiring.program, as_loads(usage, has_sdram=target.chip.sdram > 0)
    sends = program.sends._replace(after=readiness(program, graph.neurons, prices, loads))
    labels = graph.neurons.populations.label[program.first_populations()]
    names = tuple(graph.labels[label] for label in labels)
    return Partition(
        replace(program, sends=sends),
        loads,
        prices.packets[prices.message[wiring.send_signal]],
        names,
    )


def _limits(target: Target, seconds: float, most_team: int) -> np.ndarray:
    core = target.core
    cycles = core.clock * seconds
    sdram = max(target.chip.sdram // most_team - (core.dtcm - core.dtcm_reserved), 0)
    return np.array(
        [
            cycles,
            core.dtcm,
            sdram,
            core.max_fan_in,
            core.receive_queue,
            core.max_neurons,
            1,
            core.itcm - KEPT_FREE,
            core.max_synapses,
        ]
    )


def _fit(
    graph: QuantisedGraph, prices: Prices, policy: Policy, most_cores: float
) -> tuple[Wiring, Usage]:
    populations = graph.neurons.populations
    copies = np.ones(len(populations.size), np.int64)
    unevenness = np.ones((len(populations.size), N_LIMITS))
    while True:
        packer = Packer(graph, demands(graph, prices, copies), policy)
        segments, team_size = packer.pack(unevenness)
        if np.any((packer.copies > copies) & (populations.n_rows > 0)):
            # Splitting a sender gives its receivers more packets, which may split them in turn.
            copies = np.maximum(copies, packer.copies)
            continue
        if team_size.sum() > most_cores:
            raise CapacityError("The network", "cores", team_size.sum(), most_cores, "Allow more.")
        if packer.cell_rows > _MOST_ROWS:
            remedy = "Slow the machine down, so that fewer cores share its cells."
            need, kind = packer.cell_rows, Resource.TIME
            raise CapacityError("The network", "synaptic rows", need, _MOST_ROWS, remedy, kind)
        wiring = wire(graph, prices, segments, team_size)
        usage = charge(prices, wiring)
        excess = against_limits(dict(usage), wiring.program.n_cores) / policy.limits.clip(1e-9)
        core, limit = np.nonzero(excess > 1 + _ROUNDING)
        if len(core) == 0:
            return wiring, usage
        assert np.all(np.repeat(team_size, team_size)[core] > 1), "a lone core's load is exact"
        # A team's work did not divide evenly. In the end it has lone cores, or is refused.
        overloaded = wiring.program.first_populations()[core], limit
        raised = unevenness[overloaded] * excess[core, limit].clip(1.03, 1.25)
        np.maximum.at(unevenness, overloaded, raised)


def _refusal(graph: QuantisedGraph, misfit: DoesNotFitError, limits: np.ndarray) -> CapacityError:
    worst = int(np.argmax(misfit.load / limits.clip(1e-9)))
    resource, remedy = _RESOURCES[worst]
    label = graph.labels[graph.neurons.populations.label[misfit.population]]
    return CapacityError(
        f"{label}, even when split as far as it goes,",
        f"{resource} on one core",
        np.ceil(misfit.load[worst]),
        int(limits[worst]),
        _FOR_CELLS.get(worst, remedy) if graph.neurons.has_cells else remedy,
        Resource.TIME if worst == CYCLES else Resource.OTHER,
    )
