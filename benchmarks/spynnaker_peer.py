"""Ordinary PyNN scripts, for sPyNNaker's own environment or NEST's. Each prints a line of JSON.

usage: python spynnaker_peer.py spikes|features|live|flood|cuba [SEED [nest]]
"""

import json
import sys
import time
from importlib import import_module

import numpy as np
from pynn_networks import vogels_abbott


def times_of(population, segment=0):
    trains = population.get_data("spikes").segments[segment].spiketrains
    return [train.magnitude.tolist() for train in trains]


def relay(sim, source, delay, label=None):
    cells = sim.Population(source.size, sim.IF_curr_exp(), label=label)
    sim.Projection(source, cells, sim.OneToOneConnector(), sim.StaticSynapse(5, delay))
    cells.record("spikes")
    return cells


def spikes(sim, seed):
    sim.setup(1.0)
    cell = relay(sim, sim.Population(1, sim.SpikeSourceArray(spike_times=[5, 40])), 1)
    sim.run(100)
    return times_of(cell)[0]


def features(sim, seed):
    """A long delay, STDP, rewiring, two runs and a reset, on three chips."""
    sim.setup(1.0)
    sim.set_number_of_neurons_per_core(sim.IF_curr_exp, 32)
    late = relay(sim, sim.Population(1, sim.SpikeSourceArray(spike_times=[5, 140])), 80)
    noise = sim.Population(100, sim.SpikeSourcePoisson(rate=20), seed=seed + 1)
    cells, rewired = (sim.Population(size, sim.IF_curr_exp()) for size in (600, 16))
    cells.record("spikes")
    rule = sim.SpikePairRule(20, 20, 0.01, 0.012), sim.AdditiveWeightDependence(0, 1.5)
    stdp = sim.STDPMechanism(*rule, weight=0.75, delay=1)
    learnt = sim.Projection(noise, cells, sim.FixedProbabilityConnector(0.1), stdp)
    rewiring = sim.StructuralMechanismStatic(
        sim.LastNeuronSelection(),
        sim.DistanceDependentFormation([4, 4], 1.0),
        sim.RandomByWeightElimination(0.1, 0, 0),
        f_rew=1000,
        initial_weight=0.5,
        s_max=4,
        seed=seed,
    )
    partners = sim.Population(16, sim.SpikeSourcePoisson(rate=50))
    grown = sim.Projection(partners, rewired, sim.FromListConnector([]), rewiring)
    sim.run(100)
    first = times_of(cells)
    sim.run(150)
    weights = np.array(learnt.get("weight", "list"))[:, 2]
    found = {"delayed": times_of(late)[0], "weights": [weights.min(), weights.max()]}
    found |= {"grown": len(grown.get("weight", "list")), "spikes": sum(map(len, first))}
    sim.reset()
    sim.run(100)
    return found | {"same_after_reset": times_of(cells, 1) == first}


def live(sim, seed):
    """Three spikes go in, and those that they cause come out."""
    devices, heard = sim.external_devices, []
    sim.setup(1.0)
    link = devices.SpynnakerLiveSpikesConnection(["out"], ["in"], "127.0.0.1", None)
    notify = {"database_notify_host": "127.0.0.1", "database_notify_port_num": link.local_port}
    source = sim.Population(4, devices.SpikeInjector(**notify), label="in")
    cells = relay(sim, source, 1, "out")
    devices.activate_live_output_for(cells, **notify)

    def send(label, connection):
        for cell in 2, 0, 3:
            time.sleep(0.2)
            connection.send_spike(label, cell)

    link.add_start_resume_callback("in", send)
    link.add_receive_callback("out", lambda _, tick, fired: heard.extend([n, tick] for n in fired))
    sim.run(2000)
    return {"heard": heard, "recorded": times_of(cells)}


def flood(sim, seed):
    """Far more spikes than a core can take."""
    from spinn_front_end_common.interface.provenance import ProvenanceReader

    sim.setup(1.0)
    cells = sim.Population(10, sim.IF_curr_exp())
    for _ in range(24):
        source = sim.Population(200, sim.IF_curr_exp(i_offset=100, tau_refrac=0))
        sim.Projection(source, cells, sim.AllToAllConnector(), sim.StaticSynapse(0.001, 1))
    sim.run(20)
    with ProvenanceReader() as reader:
        names = (
            "Local_Multicast_Packets",
            "Dropped_Multicast_Packets",
            "Received_For_Reinjection",
            "Reinjected",
        )
        return {n: sum(row[2] for row in reader.get_router_by_chip(f"Run{n}")) for n in names}


def cuba(sim, seed):
    """The mean rate of 500 cells over a second."""
    options = {"spike_precision": "on_grid"} if "nest" in sim.__name__ else {"time_scale_factor": 3}
    groups = vogels_abbott(sim, "CUBA", 0.1, seed, 500, True, **options)
    sim.run(1000)
    return sum(len(train) for group in groups for train in times_of(group)) / 500


if __name__ == "__main__":
    case, seed, back_end = sys.argv[1:] + ["0", "spiNNaker"][len(sys.argv) - 2 :]
    simulator = import_module(f"pyNN.{back_end}")
    result = globals()[case](simulator, int(seed))
    simulator.end()
    print("\n" + json.dumps(result))
