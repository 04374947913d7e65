"""Count the cycles of each neuron model's own loop, under instruction timing.

usage: python -m benchmarks.neuron_cycles [--write]

Each case is one population, which runs once with few spikes and once with many. A model that builds
on others is charged for what it takes beyond them. Without --write it exits with 1 if any figure
differs from the one in `neurons/` by over 2%.
"""

import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import nengo
import nir
import numpy as np

from benchmarks.pynn_networks import SINGLE_NEURONS
from benchmarks.spynnaker_cases import CELLS_A_CASE, one_cell_type
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.options import RunOptions
from spikeloom.jobs.inputs import random_spikes
from spikeloom.jobs.ports import playing
from spikeloom.jobs.scripts import take_network
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.frontends.nir import from_nir
from spikeloom.mapper.ir.graph import Graph
from spikeloom.mapper.simplify import simplify
from spikeloom.neurons.model import NeuronModel, Role
from spikeloom.pynn import spinnaker
from spikeloom.targets.schema import Costs
from tests.networks import target_with
from tests.running import graph_of

SIZE, TICKS = 128, 100
LISTING = "find_spikes", "spike"  # a loop of its own after a rendered step, and part of a tuned one


def ensemble(neuron_type: nengo.neurons.NeuronType, level: float) -> Graph:
    with nengo.Network(seed=0) as net:
        rates = nengo.dists.Uniform(200 + 40 * level, 250 + 60 * level)
        intercepts = nengo.dists.Uniform(-level / 2, 0.9)
        neurons = nengo.Ensemble(
            SIZE, 1, neuron_type=neuron_type, max_rates=rates, intercepts=intercepts
        )
        nengo.Connection(nengo.Node(lambda t: np.sin(60 * t)), neurons)
        nengo.Probe(neurons.neurons)
    return graph_of(net)


def silent(size: int) -> Graph:
    with nengo.Network(seed=0) as net:
        nengo.Probe(nengo.Ensemble(size, 1, gain=np.ones(size), bias=np.zeros(size)).neurons)
    return graph_of(net)


def layer(level: float) -> Graph:
    ones = np.ones(SIZE)
    weights = nir.Linear(np.random.default_rng(0).normal(level, 1, (SIZE, 20)))
    neurons = nir.LIF(tau=0.005 * ones, r=ones, v_leak=0 * ones, v_threshold=ones)
    graph = simplify(from_nir(nir.NIRGraph.from_list(weights, neurons), 0.001))
    return playing(graph, random_spikes(graph, TICKS, 0))


def cells(name: str, level: float, is_driven: bool = False) -> Graph:
    def script(sim):
        sim.setup(1.0)
        times = np.arange(1.0, TICKS, round(20 / level))
        sources = {
            "SpikeSourcePoisson": {"rate": 50 * level},
            "SpikeSourceArray": {"spike_times": times},
        }
        parameters, weight = SINGLE_NEURONS.get(name, (sources.get(name), 0))
        if weight:
            parameters = {key: np.ravel(value)[0] for key, value in parameters.items()}
        population = sim.Population(SIZE, getattr(sim, name)(**parameters), label="counted")
        population.record("spikes")
        if weight:
            given = sim.Population(2, sim.SpikeSourceArray(spike_times=times))
            sim.Projection(
                given, population, sim.AllToAllConnector(), sim.StaticSynapse(weight=weight)
            )
        if is_driven:
            population.inject(sim.DCSource(amplitude=0.1, start=5, stop=50))
        sim.run(TICKS)

    return take_network("cells", script, 0)[0]


def of_spynnaker(name: str, level: float) -> Graph:
    def script(_):
        spinnaker.setup(1.0)
        one_cell_type(spinnaker, name, range(SIZE // CELLS_A_CASE), round(TICKS * level / 2))
        spinnaker.run(TICKS)

    return take_network("cells", script, 0)[0]


CASES: dict[tuple[str, ...], Callable[[float], Graph]] = {  # by the figures that each gives
    **{
        names: partial(ensemble, neuron_type)
        for names, neuron_type in {
            LISTING: nengo.SpikingRectifiedLinear(),
            ("lif_neuron", "spike_time"): nengo.LIF(),
            ("rate_neuron",): nengo.LIFRate(),
            ("adaptation",): nengo.AdaptiveLIFRate(),
            ("untuned_lif", "untuned_spike_time"): nengo.AdaptiveLIF(),
            ("rectifier_neuron",): nengo.RectifiedLinear(),
            ("spiking_rectifier_neuron",): nengo.SpikingRectifiedLinear(),
            ("sigmoid_neuron",): nengo.Sigmoid(),
            ("izhikevich_neuron",): nengo.Izhikevich(),
            ("rate_to_spikes",): nengo.RegularSpiking(nengo.Tanh()),
            ("random_number",): nengo.StochasticSpiking(nengo.Tanh()),
            ("poisson_round",): nengo.PoissonSpiking(nengo.Tanh()),
        }.items()
    },
    ("stepped_neuron",): layer,
    ("exponential_cell",): partial(cells, "IF_curr_exp"),
    ("cell_drive",): partial(cells, "IF_curr_exp", is_driven=True),
    ("delta_cell",): partial(cells, "IF_curr_delta"),
    ("alpha_cell",): partial(cells, "IF_curr_alpha"),
    ("conductance_cell",): partial(cells, "IF_cond_exp"),
    ("izhikevich_cell",): partial(cells, "Izhikevich"),
    ("poisson_cell", "poisson_spike"): partial(cells, "SpikeSourcePoisson"),
    **{
        (figure,): partial(of_spynnaker, name)
        for figure, name in {
            "merged_alpha_cell": "IF_curr_alpha",
            "held_conductance_cell": "IF_cond_exp",
            "midpoint_cell": "Izhikevich",
            "midpoint_conductance_cell": "Izhikevich_cond",
            "midpoint_dual_cell": "Izhikevich_cond_dual",
            "dual_cell": "IF_curr_dual_exp",
            "motion_cell": "IF_curr_exp_sEMD",
            "calcium_cell": "IFCurrExpCa2Adaptive",
            "escape_cell": "IFCondExpStoc",
            "chance_cell": "IFCurrDeltaFixedProb",
            "sampling_cell": "StocExp",
            "sigma_cell": "StocSigma",
            "poisson_spell": "SpikeSourcePoissonVariable",
        }.items()
    },
    ("scheduled_cell", "scheduled_spike"): partial(cells, "SpikeSourceArray"),
}
NAMES = ["step_block", *(name for names in CASES for name in names)]


def is_of_a_step(function: str) -> bool:
    return (
        function.startswith(("step_", "integrate_", "time_spikes", "list_spikes"))
        and function != "step_linear"
    )


def count(
    graph: Graph, is_listing: bool = False, size: int = SIZE
) -> tuple[NeuronModel, float, float]:
    """The model, and a neuron's cycles and spikes in a tick."""
    image = map_graph(graph, target_with(core={"max_neurons": SIZE, "max_team": 1}))
    neurons, (segment, core, _) = image.neurons, image.program.pieces()
    (own,) = np.flatnonzero((neurons.populations.size == size) & (neurons.roles >= Role.NEURON))
    engine = FixedEngine(image, options=RunOptions("instruction", time_scale=8))
    engine.run(TICKS)
    profile, model = engine.counters().profile, neurons.model_of(own)
    assert profile
    cores = set(core[image.program.segments.population[segment] == own].tolist())
    cycles = sum(
        spent
        for core in cores
        for function, spent in profile.by_function[core].items()
        if is_of_a_step(function) and (function == "list_spikes") == is_listing
    )
    spikes = np.abs(engine.probes[0].data).mean() / model.height(graph.dt)
    return model, cycles / size, spikes


def measure() -> dict[str, float]:
    found = dict.fromkeys(NAMES, 0.0)
    few, many = (count(silent(n), size=n)[1] for n in (2, SIZE))
    found["step_block"] = round((few - many) / (1 / 2 - 1 / SIZE), 1)
    for names, build in CASES.items():
        runs = (count(build(level), names == LISTING) for level in (0.5, 2))
        (model, cycles, spikes), (_, more_cycles, more) = runs
        each_tick, each_spike = model.costs, model.spike_costs + ("spike",) * bool(model.tuned)
        if names == LISTING:
            each_tick, each_spike = names[:1], names[1:]
        if names[1:]:
            slope = (more_cycles - cycles) / (more - spikes)
            found[names[1]] = max(round(slope - sum(map(found.get, each_spike))), 0)
        rest = (cycles + more_cycles - sum(map(found.get, each_spike)) * (spikes + more)) / 2
        rest -= found["step_block"] / SIZE * (names != LISTING)
        rest = (rest - sum(map(found.get, each_tick))) / max(each_tick.count(names[0]), 1)
        found[names[0]] = max(round(rest, 1), 0)
    return found


def write(costs: dict[str, float]) -> None:
    root = Path(__file__).parents[1]
    for path in root / "targets/schema/costs.py", *root.glob("neurons/*.py"):
        text = path.read_text("utf-8")
        for name, cycles in costs.items():
            before = rf'( {name}: \w+ = _counted\(|COSTS = {{[^}}]*"{name}": )'
            text = re.sub(before + r"[\d.]+", rf"\g<1>{cycles:g}", text)
        path.write_text(text, "utf-8")


def main(arguments: list[str]) -> int:
    if not set(arguments) <= {"--write"}:
        sys.exit(__doc__)
    found, now = measure(), Costs().model_dump()
    for name, cycles in found.items():
        print(f"{name:26} {cycles:7g} counted, {now[name]:7g} in the target")
    if arguments:
        write(found)
        return 0
    return int(any(abs(cycles - now[name]) > 0.02 * cycles for name, cycles in found.items()))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
