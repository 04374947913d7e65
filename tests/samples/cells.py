"""The PyNN script behind the sample images of cells. Make them as `model.py` says."""

import spikeloom.pynn as sim
from benchmarks.pynn_networks import SINGLE_NEURONS

sim.setup(1.0, time_scale_factor=2)
last = sim.Population(4, sim.SpikeSourceArray([3.0, 9.0, 20.0, 33.0]), label="given")
noise = sim.Population(4, sim.SpikeSourcePoisson(rate=200), label="noise")
rule = sim.STDPMechanism(sim.SpikePairRule(), sim.AdditiveWeightDependence(), weight=0.3, delay=2)
for name, (parameters, weight) in SINGLE_NEURONS.items():
    cells = sim.Population(4, getattr(sim, name)(**parameters), label=name)
    cells.inject(sim.DCSource(amplitude=0.005, start=10))
    cells.record("all")
    sim.Projection(noise, cells, sim.OneToOneConnector(), rule)
    synapse = sim.StaticSynapse(weight=weight, delay=5)
    sim.Projection(last, cells, sim.AllToAllConnector(), synapse, receptor_type="inhibitory")
    last = cells
