import nengo
import nengo_spa
import numpy as np
import pytest

import spikeloom
from spikeloom import InputError
from tests.running import in_float, in_nengo, on_chip, rmse


def learning_channel(seed, hpes):
    with nengo.Network(seed=seed) as net:
        signal = nengo.Node(lambda t: 0.7 * np.array([np.sin(7 * t), np.cos(11 * t)]))
        pre, post, error = (nengo.Ensemble(80, 2) for _ in range(3))
        nengo.Connection(signal, pre)
        rules = [nengo.PES(3e-4), nengo.BCM(1e-11)] if hpes else [nengo.PES(3e-4)]
        solver = nengo.solvers.LstsqL2(weights=hpes)
        learnt = nengo.Connection(
            pre, post, function=lambda x: [0, 0], solver=solver, learning_rule_type=rules
        )
        nengo.Connection(post, error)
        nengo.Connection(signal, error, transform=-1)
        nengo.Connection(error, learnt.learning_rule[0])
        return net, nengo.Probe(post, synapse=0.02), nengo.Probe(signal, synapse=0.02)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("hpes", [False, True])
def test_a_channel_is_learnt_as_well_as_in_float(hpes, seed):
    net, output, wanted = learning_channel(seed, hpes)
    sims = in_float(net, 5), on_chip(net, 5)
    in_floats, on_machine = (rmse(s.data[output][-1500:], s.data[wanted][-1500:]) for s in sims)
    assert on_machine < 1.25 * in_floats < 0.1


def test_updates_far_below_one_weight_step_add_up():
    with nengo.Network(seed=0) as net:
        pre = nengo.Ensemble(20, 1)
        learnt = nengo.Connection(pre, nengo.Node(size_in=1), learning_rule_type=nengo.PES(1e-8))
        nengo.Connection(nengo.Node(1), learnt.learning_rule)
        weights = nengo.Probe(learnt, "weights")
    ours, theirs = on_chip(net, 0.5, weight_bits=8).data[weights], in_nengo(net, 0.5).data[weights]
    change = theirs[-1] - theirs[0]
    assert 0 < np.abs(change).max() < np.abs(theirs).max() / 2**12
    np.testing.assert_allclose(ours[-1] - ours[0], change, atol=0.03 * np.abs(change).max())


@pytest.mark.parametrize(
    "synapse",
    [
        nengo.Lowpass(30),
        nengo.Alpha(0.5),
        nengo.Alpha(1e-4),
        nengo.LinearFilter([1], [1, 0]),
        nengo.LinearFilter([0.1, 0], [0.1, 1]),
        nengo.LinearFilter([1], [1e-2, 2e-3, 1]),
        nengo.LinearFilter([1], np.poly([-5, -10, -20, -40, -80]) / 3.2e6),
        nengo.LinearFilter([1, -120, 6000, -120000], [1, 120, 6000, 120000]),
        nengo.LinearFilter([0.2] * 5, [1, 0, 0, 0, 0], analog=False),
    ],
    ids=str,
)
def test_filters_are_accurate_and_do_not_stall(synapse):
    with nengo.Network(seed=0) as net:
        level = nengo.Node(lambda t: 0.02 if t < 1 else np.sin(9 * t))
        ensemble = nengo.Ensemble(
            1, 1, neuron_type=nengo.RectifiedLinear(), gain=[1], bias=[0], encoders=[[1]]
        )
        nengo.Connection(level, ensemble, synapse=synapse)
        probe = nengo.Probe(ensemble.neurons, "input")
    wanted, ours = in_nengo(net, 2).data[probe], on_chip(net, 2).data[probe]
    assert np.abs(ours - wanted).max() < 2**-15 * 8 * max(1, np.abs(wanted).max())


def test_noise_and_processes_follow_the_seed():
    with nengo.Network(seed=0) as net:
        ensemble = nengo.Ensemble(20, 1, noise=nengo.processes.WhiteNoise(scale=False, seed=3))
        current = nengo.Probe(ensemble.neurons, "input")
        signal = nengo.Probe(nengo.Node(nengo.processes.WhiteSignal(1, 20)))
    first, same, other = (on_chip(net, 0.05, seed=seed).data for seed in (1, 1, 2))
    wanted = in_nengo(net, 0.05).data
    # Noise enters as a drive, so a neuron's gain magnifies the last bit of that.
    last_bit = 2**-15 * (1 + wanted[ensemble].gain)
    assert np.all(np.abs(first[current] - wanted[current]) < 2 * last_bit)
    assert np.array_equal(first[signal], same[signal])
    assert not np.allclose(first[signal], other[signal])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_legacy_spa_networks():
    import nengo.spa

    with nengo.spa.SPA(seed=0) as net:
        net.a = nengo.spa.State(16)
        net.b = nengo.spa.State(16)
        net.bg = nengo.spa.BasalGanglia(nengo.spa.Actions("dot(a, A) --> b=a", "0.3 --> b=B"))
        net.thalamus = nengo.spa.Thalamus(net.bg)
        net.input = nengo.spa.Input(a="A")
        probe = nengo.Probe(net.b.output, synapse=0.03)
    wanted = in_nengo(net, 0.2).data[probe]
    np.testing.assert_allclose(in_float(net, 0.2).data[probe], wanted, atol=1e-6)
    sim = on_chip(net, 0.2)
    assert sim.report.neurons == sum(ensemble.n_neurons for ensemble in set(net.all_ensembles))
    assert rmse(sim.data[probe], wanted) < 0.02


def test_nengo_spa_networks():
    with nengo_spa.Network(seed=0) as net:
        vocabulary = nengo_spa.Vocabulary(16, pointer_gen=np.random.RandomState(0))
        vocabulary.populate("A; B")
        memory = nengo_spa.WTAAssocMem(
            0.3, vocabulary, mapping=["A", "B"], function=lambda x: x > 0
        )
        nengo_spa.Transcode("0.8 * A + 0.4 * B", output_vocab=vocabulary) >> memory
        probe = nengo.Probe(memory.output, synapse=0.03)
    assert on_chip(net, 0.3).data[probe][-1] @ vocabulary["A"].v > 0.9


def test_everything_unsupported_is_listed_before_any_work():
    def never(x):
        raise AssertionError

    class Bursting(nengo.LIF):
        step = never

    class Fitting(nengo.learning_rules.LearningRuleType):
        modifies = "decoders"

    with nengo.Network() as net:
        odd = nengo.Ensemble(5, 1, neuron_type=Bursting(), label="bursty")
        connection = nengo.Connection(
            nengo.Ensemble(5, 1), odd, function=abs, learning_rule_type=Fitting(), label="fit"
        )
    connection.function_info = connection.function_info._replace(function=never)
    with pytest.raises(InputError, match=r"2 things[^\0]*bursty: .*Bursting[^\0]*fit: .*Fitting"):
        spikeloom.Simulator(net)


def test_a_loop_with_no_delay_is_refused_by_name():
    with nengo.Network() as net:
        ensemble = nengo.Ensemble(5, 1)
        nengo.Connection(ensemble, ensemble, synapse=None, label="round")
    with pytest.raises(InputError, match="no delay in it: round"):
        spikeloom.Simulator(net)


def test_decoders_that_nobody_reads_are_not_solved():
    calls = []
    with nengo.Network(seed=0) as net:
        array = nengo.networks.EnsembleArray(20, 2)
        array.add_output("unread", lambda x: calls.append(x) or x)
    calls.clear()
    sim = on_chip(net, 0.001)
    assert not calls and "decoders" not in sim.report.dtcm_bytes
    assert sim.data[array.connections[-1]].weights.shape == (1, 20) and calls


@pytest.mark.parametrize(
    "settings",
    [
        {"precision": "half"},
        {"timing": "soon"},
        {"weight_bits": 1},
        {"weight_bits": 8.5},
        {"dt": 0},
        {"dt": float("nan")},
        {"seed": -1},
        {"target": "spin5"},
        {"time_scale": 0},
    ],
    ids=str,
)
def test_bad_settings(settings):
    with pytest.raises(InputError, match=str(*settings.values())):
        spikeloom.Simulator(nengo.Network(), **settings)


@pytest.mark.parametrize("settings", [{"precision": "float"}, {}, {"timing": "cycle"}])
def test_a_network_with_no_neurons(settings):
    with nengo.Network() as net:
        probe = nengo.Probe(nengo.Node(lambda t: t), sample_every=0.002)
    with spikeloom.Simulator(net, **settings) as sim:
        sim.run(0.004)
        sim.clear_probes()
        sim.run(0.004)
    np.testing.assert_array_equal(sim.data[probe][:, 0], sim.trange(sample_every=0.002)[2:])
    assert str(sim.report) and (sim.report.mapping is None or sim.report.cores == 0)


@pytest.mark.parametrize("precision", ["fixed", "float"])
def test_samples_can_be_read_and_emptied_as_nengo_guis_voltage_plot_does(precision):
    with nengo.Network(seed=1) as net:
        probe = nengo.Probe(nengo.Ensemble(10, 1).neurons[:5], "voltage")
    with spikeloom.Simulator(net, precision=precision) as sim:
        sim.run_steps(12)
        whole, plotted = sim.data[probe].copy(), []
        sim.reset()
        for steps in 5, 0, 7:
            for _ in range(steps):
                sim.step()
            plotted += sim.data.raw[probe][:]
            del sim.data.raw[probe][:]
        assert np.array_equal(plotted, whole) and whole.any() and len(sim.data[probe]) == 0
        with pytest.raises(spikeloom.InputError, match="all at once"):
            del sim.data.raw[probe][0]
