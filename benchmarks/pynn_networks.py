"""Networks for any PyNN back end, which the benchmarks and the tests share.

Each takes the back end and the options of its `setup`, and gives the populations that it records.
"""

import numpy as np

LIF = {"i_offset": np.array([0.7, 0.8, 1.0, 1.5]), "tau_refrac": np.array([2, 0.1, 2.5, 1.25])}
SINGLE_NEURONS = {  # the parameters of four neurons, and the largest weight
    "IF_curr_exp": (LIF | {"tau_syn_I": 6.0}, 0.5),
    "IF_curr_alpha": (LIF | {"tau_syn_E": 2.0}, 0.5),
    "IF_curr_delta": (LIF | {"v_rest": -70.0, "v_reset": -70.0, "v_thresh": -55.0}, 2.0),
    "IF_cond_exp": (LIF, 0.02),
    "Izhikevich": ({"i_offset": np.array([4, 6, 10, 15]) / 1000, "d": 6.0}, 3.0),
}


def single_neurons(sim, name, dt, duration, seed=0, **setup):
    """Four neurons of one type, under a steady current and given spikes at both receptors."""
    sim.setup(dt, min_delay=dt, **setup)
    (parameters, weight), rng = SINGLE_NEURONS[name], np.random.default_rng(seed)
    # PyNN cannot set the voltage of NEST's IF_curr_delta, which starts at -70 mV.
    neurons = sim.Population(4, getattr(sim, name)(**parameters), initial_values={"v": -70.0})
    neurons.record("spikes")
    for receptor, sign in ("excitatory", 1), ("inhibitory", 1 if "cond" in name else -1):
        weights, delays = sign * weight * rng.random((20, 4)), rng.integers(1, 8, (20, 4)) * 1.0
        synapse = sim.StaticSynapse(weight=weights, delay=delays)
        sources = _given_spikes(sim, 20, duration, rng)
        sim.Projection(sources, neurons, sim.AllToAllConnector(), synapse, receptor_type=receptor)
    return [neurons]


def plastic_pairs(sim, dependence, dt, duration, seed=0, **setup):
    """Gives the neurons and the projection whose weights they learn."""
    sim.setup(dt, min_delay=dt, **setup)
    neurons, rng = sim.Population(4, sim.IF_curr_exp(**LIF)), np.random.default_rng(seed)
    neurons.record("spikes")
    synapse = sim.STDPMechanism(
        timing_dependence=sim.SpikePairRule(tau_plus=15, tau_minus=25, A_plus=0.02, A_minus=0.015),
        weight_dependence=getattr(sim, f"{dependence}WeightDependence")(w_min=0, w_max=0.2),
    )
    rows = [(i, j, 0.1, rng.integers(1, 8)) for i in range(10) for j in range(4)]
    sources = _given_spikes(sim, 10, duration, rng)
    return neurons, sim.Projection(sources, neurons, sim.FromListConnector(rows), synapse)


def vogels_abbott(sim, name, dt, seed=0, size=4000, is_listed=False, **setup):
    """CUBA or COBA, from Brette and others, J Comput Neurosci 23:349 (2007).

    sPyNNaker takes no generators, so it needs a network that `is_listed` synapse by synapse.
    """
    sim.setup(dt, min_delay=dt, **setup)
    rng, delay = sim.NumpyRNG(seed), max(0.2, dt)
    shared = {"cm": 0.2, "tau_m": 20.0, "tau_syn_E": 5.0, "tau_syn_I": 10.0, "tau_refrac": 5.0}
    shared |= {"v_reset": -60.0, "v_thresh": -50.0}
    if name == "CUBA":
        cell, weights = sim.IF_curr_exp(v_rest=-49.0, **shared), (0.0162, -0.09)
    else:
        cell = sim.IF_cond_exp(v_rest=-60.0, e_rev_E=0.0, e_rev_I=-80.0, **shared)
        weights = 0.004, 0.051
    drawn = sim.RandomDistribution("uniform", low=-60.0, high=-50.0, rng=rng)
    start = {} if is_listed else {"v": drawn}
    groups = {
        receptor: sim.Population(round(share * size), cell, initial_values=start, label=receptor)
        for receptor, share in (("excitatory", 0.8), ("inhibitory", 0.2))
    }
    inputs = [
        (groups[receptor], receptor, weight, 80 / size)
        for receptor, weight in zip(groups, weights, strict=True)
    ]
    if name == "COBA":  # it needs a push to start
        times = [np.flatnonzero(row) + 2.0 for row in rng.rng.random_sample((20, 50)) < 0.1]
        push = sim.Population(20, sim.SpikeSourceArray(spike_times=times), label="push")
        inputs.append((push, "excitatory", 0.1, 0.01))
    for post in groups.values():
        post.record("spikes")
        if is_listed:
            post.initialize(v=rng.rng.uniform(-60, -50, post.size).tolist())
        for pre, receptor, weight, chance in inputs:
            synapse = sim.StaticSynapse(weight=weight, delay=delay)
            connector = sim.FixedProbabilityConnector(chance, rng=rng)
            if is_listed:
                pairs = np.argwhere(rng.rng.random_sample((pre.size, post.size)) < chance).tolist()
                connector = sim.FromListConnector([(*pair, weight, delay) for pair in pairs])
            sim.Projection(pre, post, connector, synapse, receptor_type=receptor)
    return list(groups.values())


def random_cells(sim, seed, **setup):
    """Small and busy, with every type of cell, synapse and input among the seeds."""
    rng = np.random.default_rng(seed)
    dt = rng.choice([1.0, 0.5, 0.1])
    sim.setup(dt, **{"spikes_per_second": 150 / dt, "time_scale_factor": 4 / dt} | setup)

    def between(least, most):
        return least * (most / least) ** rng.random()

    def drawn(low, high):
        return sim.RandomDistribution("uniform", low=low, high=high, rng=sim.NumpyRNG(seed))

    times = [dt * np.flatnonzero(row) for row in rng.random((60, 200)) < between(0.01, 0.3)]
    groups = [
        sim.Population(round(between(10, 200)), sim.SpikeSourcePoisson(rate=between(5, 900) / dt)),
        sim.Population(len(times), sim.SpikeSourceArray(spike_times=times)),
    ]
    for name in rng.choice(list(SINGLE_NEURONS), rng.integers(1, 4)):
        offset = drawn(0, between(0.01, 0.05) if name == "Izhikevich" else between(1, 4) / dt)
        cells = sim.Population(round(between(5, 300)), getattr(sim, name)(i_offset=offset))
        cells.initialize(v=drawn(-70, -50))
        cells.record([x for x in cells.celltype.recordable if rng.random() < 0.3])
        cells.set_max_atoms_per_core(round(between(30, 300)))
        if rng.random() < 0.3:
            cells.inject(sim.ACSource(amplitude=0.01, frequency=50 / dt))
        groups.append(cells)
        for pre in (group for group in groups if rng.random() < 0.7):
            most = SINGLE_NEURONS[name][1] * between(1, 10) / pre.size
            synapse = {"weight": drawn(0, most), "delay": drawn(dt, dt * between(2, 30))}
            if rng.random() < 0.25:
                dependence = rng.choice(["Additive", "Multiplicative"]) + "WeightDependence"
                rule = sim.SpikePairRule(A_plus=0.05, A_minus=0.06)
                made = sim.STDPMechanism(rule, getattr(sim, dependence)(0, most), **synapse)
            else:
                made = sim.StaticSynapse(**synapse)
            receptor = "inhibitory" if rng.random() < 0.3 else "excitatory"
            connector = sim.FixedProbabilityConnector(between(0.01, 0.5))
            sim.Projection(pre, cells, connector, made, receptor_type=receptor)
    return groups


def _given_spikes(sim, size, duration, rng):
    """At about 30 Hz, on whole milliseconds."""
    times = [np.unique(rng.integers(5, duration, duration * 3 // 100)) * 1.0 for _ in range(size)]
    return sim.Population(size, sim.SpikeSourceArray(spike_times=times))
