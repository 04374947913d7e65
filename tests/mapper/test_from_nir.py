"""NIR graphs against their own equations, and against other simulators' published spikes."""

import os
from itertools import pairwise
from pathlib import Path

import nir
import numpy as np
import pytest
import scipy.signal

from spikeloom import InputError, verify
from spikeloom.emulator.engine import FixedEngine
from spikeloom.emulator.floating import FloatEngine
from spikeloom.jobs.ports import playing
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.frontends.nir import from_nir, read_nir
from spikeloom.mapper.ir.image import Recording
from spikeloom.mapper.simplify import simplify
from spikeloom.targets import load_target


@pytest.fixture
def shared():
    if "SPIKELOOM_DATA" not in os.environ:
        pytest.skip("SPIKELOOM_DATA does not say where the public NIR files are")
    return Path(os.environ["SPIKELOOM_DATA"]) / "data" / "nir"


def run(nir_graph, inputs, dt=0.001, reset="zero", target=None):
    """Each probe's data by label, and the delays that layers add. `target` None is float."""
    graph = simplify(from_nir(nir_graph, dt, reset))
    ticks, inputs = len(inputs), np.reshape(inputs, (len(inputs), -1))
    recording = Recording(0, 1 + np.arange(ticks), inputs, ticks)
    graph = playing(graph, {graph.labels.index("input"): recording})
    image = target and map_graph(graph, load_target(target))
    engine = FixedEngine(image) if image else FloatEngine(graph)
    engine.run(ticks)
    data = {
        graph.labels[p.label]: record.data
        for p, record in zip(graph.probes, engine.probes, strict=True)
    }
    return data, image.added_delays if image else graph.added_delays


def chain(*nodes, shape):
    names = ["input", *map(str, range(len(nodes))), "output"]
    ends = nir.Input(np.array(shape)), nir.Output(None)
    members = dict(zip(names, [ends[0], *nodes, ends[1]], strict=True))
    return nir.NIRGraph(members, list(zip(names, names[1:], strict=False)), type_check=False)  # noqa: RUF007


def one(value):
    return np.array([value], float)


@pytest.mark.parametrize("target", [None, "spinn3"])
@pytest.mark.parametrize(("reset", "share"), [("zero", 0.5), ("subtract", 0.7)])
def test_reset_rules(reset, share, target):
    data, _ = run(
        chain(nir.IF(one(1000), one(1)), shape=[1]), np.full(1000, 0.7), reset=reset, target=target
    )
    assert data["output"].mean() == pytest.approx(share, abs=0.0015)


@pytest.mark.parametrize("target", [None, "spinn3"])
@pytest.mark.parametrize("dt", [1e-3, 2.5e-4])
def test_cubalif_follows_its_equations(dt, target):
    node = nir.CubaLIF(one(0.005), one(0.02), one(1.5), one(0.2), one(0.8), one(0.1), one(1.7))
    inputs = 1 + np.sin(40 * dt * np.arange(round(0.3 / dt)))
    current, voltage, spikes = 0, 0, []
    for value in inputs:
        current += dt / 0.005 * (1.7 * value - current)
        voltage += dt / 0.02 * (0.2 - voltage + 1.5 * current)
        spikes.append(voltage > 0.8)
        voltage = 0.1 if spikes[-1] else voltage
    data, _ = run(chain(node, shape=[1]), inputs, dt, target=target)
    assert sum(spikes) > 20
    # In fixed point, a voltage within a last bit of the threshold may cross it a step away.
    when = np.flatnonzero(data["output"]), np.flatnonzero(spikes)
    np.testing.assert_allclose(*when, rtol=0, atol=int(target is not None))


def test_scale_delay_and_leaky_integrator():
    two = np.ones(2)
    nodes = (
        nir.Scale(np.array([2.0, -1])),
        nir.Delay(np.array([0.003, 0])),
        nir.LI(0.01 * two, 3 * two, 0.5 * two),
    )
    inputs = np.random.default_rng(0).normal(size=(50, 2))
    arriving = np.column_stack([np.pad(2 * inputs[:-3, 0], (3, 0)), -inputs[:, 1]])
    wanted = scipy.signal.lfilter([0.1], [1, -0.9], 0.5 + 3 * arriving, axis=0)
    np.testing.assert_allclose(run(chain(*nodes, shape=[2]), inputs)[0]["output"], wanted)


@pytest.mark.parametrize("shape", [(4, 9, 8), (1, 4, 9, 8)])
@pytest.mark.parametrize(
    ("stride", "padding", "dilation", "groups"), [(1, 0, 1, 1), (2, 1, 1, 2), (1, "same", 2, 1)]
)
def test_convolution_and_pooling(shape, stride, padding, dilation, groups):
    rng = np.random.default_rng(0)
    kernel, bias, image = (
        rng.normal(size=(6, 4 // groups, 3, 3)),
        rng.normal(size=6),
        rng.normal(size=(4, 9, 8)),
    )
    margin = dilation if padding == "same" else padding
    padded = np.pad(image, ((0, 0), (margin, margin), (margin, margin)))
    spread = np.zeros((6, 4 // groups, 2 * dilation + 1, 2 * dilation + 1))
    spread[..., ::dilation, ::dilation] = kernel
    seen = np.split(padded, groups)
    maps = [
        scipy.signal.correlate(seen[i * groups // 6], spread[i], "valid")[0] + bias[i]
        for i in range(6)
    ]
    maps = np.array(maps)[:, ::stride, ::stride]
    height, width = (np.array(maps.shape[1:]) // 2).tolist()
    wanted = maps[:, : 2 * height, : 2 * width].reshape(6, height, 2, width, 2).mean(axis=(2, 4))
    nodes = (
        nir.Conv2d((9, 8), kernel, stride, padding, dilation, groups, bias),
        nir.AvgPool2d(np.array([2, 2]), np.array([2, 2]), np.array([0, 0])),
        nir.Flatten({"input": np.array(wanted.shape)}, 0),
    )
    np.testing.assert_allclose(
        run(chain(*nodes, shape=shape), [image])[0]["output"][0], wanted.ravel()
    )


def test_conv1d():
    kernel, signal = np.array([[[1.0, -2, 3]]]), np.arange(7.0) ** 2
    graph = chain(nir.Conv1d(7, kernel, 2, 1, 1, 1, one(0)), shape=[1, 7])
    np.testing.assert_allclose(
        run(graph, [signal])[0]["output"][0], np.correlate(signal, kernel[0, 0], "same")[::2]
    )


@pytest.mark.parametrize("target", [None, "spinn3"])
def test_nested_recurrent_and_skipping_graphs_only_lag(target):
    # Sixteenths are exact in every format, so that no spike hangs on rounding.
    rng, n = np.random.default_rng(1), 6
    w_in, w_back, w_out, w_skip = rng.integers(-6, 10, (4, n, n)) / 16
    b_back, b_out = rng.integers(0, 3, (2, n)) / 16

    def layer():
        return nir.IF(np.full(n, 1024.0), np.ones(n))

    ends = {"input": nir.Input(np.array([n])), "output": nir.Output(np.array([n]))}
    loop = nir.NIRGraph(
        {**ends, "a": layer(), "back": nir.Affine(w_back, b_back)},
        [("input", "a"), ("a", "back"), ("back", "a"), ("a", "output")],
    )
    graph = nir.NIRGraph(
        {
            **ends,
            "in": nir.Linear(w_in),
            "loop": loop,
            "out": nir.Affine(w_out, b_out),
            "skip": nir.Linear(w_skip),
            "b": layer(),
        },
        [
            ("input", "in"),
            ("in", "loop"),
            ("loop", "out"),
            ("out", "b"),
            ("input", "skip"),
            ("skip", "b"),
            ("b", "output"),
        ],
    )
    inputs = rng.random((80, n)) < 0.2
    (first, second), hidden, wanted = np.zeros((2, n)), np.zeros(n), []
    for spikes in inputs:
        first = first + w_in @ spikes + w_back @ hidden + b_back
        hidden = first > 1
        second = second + w_out @ hidden + b_out + w_skip @ spikes
        wanted.append(second > 1)
        first, second = first * ~hidden, second * ~wanted[-1]
    data, delays = run(graph, inputs, 1 / 1024, target=target)
    assert delays == {"b": 1} and 0.1 < np.mean(wanted) < 0.9
    np.testing.assert_array_equal(data["output"][1:], wanted[:-1])


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (
            chain(
                nir.Conv2d((5, 5), np.ones((1, 2, 3, 3)), 1, 0, 1, 1, one(0)), shape=[3, 2, 5, 5]
            ),
            "'0'.*axis 0, of length 3",
        ),
        (
            chain(nir.Linear(np.ones((2, 3))), shape=[4]),
            "'0' takes 3 values, but 'input' gives it 4",
        ),
        (
            chain(nir.Threshold(one(1)), nir.Scale(one(np.nan)), shape=[1]),
            "'0': Threshold.*\n.*'1'.*NaN",
        ),
        (
            chain(nir.LIF(one(1e-4), one(1), one(0), one(1)), shape=[1]),
            "'0'.*tau of 0.0001 s.*--dt",
        ),
        (chain(nir.Delay(one(1e9)), shape=[1]), "'0'.*10,000 steps"),
        (chain(shape=[10**6, 10**6]), "'input'.*20,000,000"),
    ],
)
def test_refusals_name_the_node(graph, message):
    with pytest.raises(InputError, match=message):
        from_nir(graph, 0.001)


def test_a_truncated_file(tmp_path):
    nir.write(tmp_path / "a.nir", nir.NIRGraph.from_list(nir.Scale(one(1))))
    (tmp_path / "b.nir").write_bytes((tmp_path / "a.nir").read_bytes()[:2000])
    assert len(read_nir(tmp_path / "a.nir").nodes) == 3
    with pytest.raises(InputError, match="truncated"):
        read_nir(tmp_path / "b.nir")


@pytest.mark.parametrize("target", [None, "spinn3"])
def test_published_lif(shared, target):
    trace = np.loadtxt(shared / "01_lif/lif_norse.csv", delimiter=",")
    data, delays = run(read_nir(shared / "01_lif/lif_norse.nir"), trace[:, 0], 1e-4, target=target)
    assert np.flatnonzero(data["output"]).tolist() == [460, 510, 710, 760] and not delays


@pytest.mark.parametrize(
    ("name", "reset", "peer", "peer_lag", "counts"),
    [
        ("noDelay_bias_zero", "zero", "snntorch", 0, [10, 160, 112, 113, 103, 68, 121]),
        ("noDelay_noBias_subtract", "subtract", "spyx", 1, [0, 64, 23, 19, 4, 24, 22]),
    ],
)
def test_published_braille(shared, name, reset, peer, peer_lag, counts):
    inputs = np.pad(np.load(shared / "derived/braille_test_sample0_input.npy"), ((0, 1), (0, 0)))
    graph = read_nir(shared / f"03_rnn/braille_{name}.nir")
    raster = np.load(shared / f"03_rnn/{peer}_activity_{name}.npy")[peer_lag:]
    data, delays = run(graph, inputs, 1e-4, reset)
    assert delays == {"lif2": 1}
    np.testing.assert_array_equal(data["lif1.lif"][: len(raster)], raster)
    assert data["output"][1:].sum(axis=0).tolist() == counts
    data, delays = run(graph, inputs, 1e-4, reset, "spinn5")
    assert delays == {"lif2": 1} and data["output"].sum(axis=0).argmax() == 1


def test_published_cnn_fits_one_board(shared):
    inputs = np.random.default_rng(0).random((25, 2, 34, 34)) < 0.05
    graph = read_nir(shared / "02_cnn/cnn_sinabs.nir")
    (wanted, _), (data, delays) = run(graph, inputs, 1.0), run(graph, inputs, 1.0, target="spinn5")
    assert delays == {"3": 1, "6": 1, "10": 1, "12": 1}
    assert data["10"].any() and np.mean(data["1"] != wanted["1"]) < 0.001


def test_published_odd_files(shared):
    assert from_nir(read_nir(shared / "01_lif/lif_rockpool.nir"), 1e-4).n_neurons == 1
    for path in (shared / "03_rnn/extras").glob("*.nir"):
        with pytest.raises(InputError, match="'lif1/lif', which is not a node"):
            from_nir(read_nir(path), 1e-4)


def ring(*between):
    """Two neurons that fire each other, with one spike to start them."""
    nodes = {"a": nir.IF(one(2000), one(1)), "b": nir.IF(one(2000), one(1))}
    nodes |= {str(number): node for number, node in enumerate(between)}
    path = ["input", "a", *list(nodes)[2:], "b", "output"]
    nodes |= {"input": nir.Input(np.array([1])), "output": nir.Output(np.array([1]))}
    return nir.NIRGraph(nodes, [*pairwise(path), ("b", "a")], type_check=False)


def test_a_loop_of_layers_keeps_its_period_in_float_and_fails_on_the_machine():
    kick = np.eye(40, 1)
    assert run(ring(), kick)[0]["output"].all()
    assert run(ring(), kick, target="spinn3")[1] == {"a": 1}  # the spikes of "a" come late
    assert not verify(ring(), inputs={"input": kick}, time=0.04, progress_bar=False).passed


@pytest.mark.parametrize("target", [None, "spinn3"])
def test_a_loop_with_a_step_for_each_layer_is_exact(target):
    data, delays = run(ring(nir.Delay(one(0.001))), np.eye(40, 1), target=target)
    assert not delays and data["output"].ravel().tolist() == [0, 1] * 20


@pytest.mark.parametrize("target", [None, "spinn3"])
def test_spikes_that_join_a_loop_before_its_layer_do_not_lengthen_it(target):
    graph = ring(nir.Scale(one(1)))
    graph.edges[graph.edges.index(("b", "a"))] = "b", "0"
    data, delays = run(graph, np.eye(40, 1), target=target)
    assert delays == {"0": 1} and data["output"].ravel().tolist() == [0] + [1] * 39
