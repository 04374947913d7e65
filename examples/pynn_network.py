"""Run one PyNN network in float and on the machine, and see what the machine makes of it."""

import spikeloom.pynn as sim


def mean_rate(**options):
    """Of a random network in which inhibition balances excitation, in Hz."""
    sim.setup(timestep=1.0, **options)
    start = {"v": sim.RandomDistribution("uniform", (-65, -55), rng=sim.NumpyRNG(0))}
    cells = sim.Population(500, sim.IF_curr_exp(tau_refrac=2), initial_values=start, label="cells")
    noise = sim.Population(500, sim.SpikeSourcePoisson(rate=1000), label="noise")
    sim.Projection(noise, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.17))
    for group, weight, receptor in (
        (cells[:400], 0.05, "excitatory"),
        (cells[400:], -0.3, "inhibitory"),
    ):
        synapse = sim.StaticSynapse(weight=weight, delay=2.0)
        connector = sim.FixedProbabilityConnector(0.1)
        sim.Projection(group, cells, connector, synapse, receptor_type=receptor, label=receptor)
    cells.record("spikes")
    sim.run(1000)
    return cells.mean_spike_count()


print(f"In float: {mean_rate(precision='float'):.1f} Hz")
print(f"With 2-bit weights: {mean_rate(weight_bits=2):.1f} Hz")
print(f"On one board: {mean_rate(target='spinn5', timing='cycle'):.1f} Hz")
print(sim.report())
