"""Replay the published measurements of boards' power. docs/power.md describes them.

usage: power.py [CORES]   # the most that are run; the work of a larger load is scaled up. 140
"""

import sys
from dataclasses import replace

from spikeloom.emulator.engine import FixedEngine
from spikeloom.jobs.scripts import take_network
from spikeloom.mapper.driver import map_graph
from spikeloom.results import report_mapping, report_run
from spikeloom.results.schema import Results
from spikeloom.targets import load_target

NEURONS = 100
BOARD = {"shape": "boards", "width": 8, "height": 8, "wrap": False}
LOADS = (  # the machine, its cores in use, whether they fire, and the watts that were measured
    ("spinnaker2", 1, False, 57),
    ("spinnaker2", 100, True, 57),
    ("spinnaker2", 3000, False, 60),
    ("spinnaker2", 7000, True, 86),
    ("spinnaker1", 1, False, 31.88),
    ("spinnaker1", 806, True, 59.38),
)
BUSY_NEURONS = {"spinnaker1": 60, "spinnaker2": NEURONS}  # which the mapper leaves whole


def all_to_all(machine: str, cores: int, fires: bool) -> Results:
    """Each core has a population that is joined to itself, and fires in every tick or in none."""
    size = BUSY_NEURONS[machine]

    def script(sim):
        sim.setup(timestep=1.0)
        cell = sim.IF_curr_exp(i_offset=1000.0 * fires, tau_refrac=0.0)
        for _ in range(cores):
            cells = sim.Population(size, cell)
            sim.Projection(cells, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.01))

    # The measured cores were not spread out for a margin, so neither are these.
    target = load_target({"extends": machine, "mesh": BOARD, "core": {"max_neurons": size}})
    image = map_graph(
        replace(take_network("load", script, 0).graph, probes=(), monitors=()), target
    )
    engine = FixedEngine(image)
    engine.run(100)
    return Results(mapping=report_mapping(image), run=report_run(image, engine.counters()))


def board_watts(report: Results, scale: float) -> float:
    """SpiNNaker 1 was measured with cores that never rest, which no mapping allows."""
    if report.run.synaptic_events and not report.power_by_part["synapses"]:
        scale /= report.busiest_core.share
    return report.power.machine + (scale - 1) * report.power.work


def main(most: int) -> None:
    print("| Machine | Cores | Firing | Measured | Model | Error | Busiest core |")
    for machine, cores, fires, measured in LOADS:
        report = all_to_all(machine, min(cores, most), fires)
        watts = board_watts(report, cores / report.cores)
        cells = f"{measured} W", f"{watts:.1f} W", f"{watts / measured - 1:+.1%}"
        busy = f"{1000 * report.busiest_core.share * report.run.time_scale:.0f} us"
        print("", machine, cores, fires, *cells, busy, "", sep=" | ", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 140)
