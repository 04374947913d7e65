"""Short ways from a network to each stage's result."""

import nengo
import numpy as np

import spikeloom
from spikeloom.mapper.driver import map_graph
from spikeloom.mapper.frontends.nengo import from_nengo
from spikeloom.mapper.pipeline import MapOptions
from spikeloom.mapper.simplify import simplify
from spikeloom.targets import load_target


def graph_of(net, dt=0.001):
    return simplify(from_nengo(net, dt, net.seed or 0).graph)


def image_of(net, target="spinnaker1", weight_bits=None, seed=0):
    return map_graph(graph_of(net), load_target(target), MapOptions(weight_bits, seed))


def probe_data(engine, ticks):
    engine.run(ticks)
    return [probe.data for probe in engine.probes]


def in_nengo(net, seconds, **settings):
    # Nengo's optimiser and its cache of decoders change no result, and take most of its time.
    model = nengo.builder.Model(dt=settings.pop("dt", 0.001))
    with nengo.Simulator(net, model=model, progress_bar=False, optimize=False, **settings) as sim:
        sim.run(seconds)
    return sim


def on_chip(net, seconds, **settings):
    with spikeloom.Simulator(net, progress_bar=False, **settings) as sim:
        sim.run(seconds)
    return sim


def in_float(net, seconds, **settings):
    return on_chip(net, seconds, precision="float", **settings)


def rmse(first, second):
    return float(np.sqrt(np.mean(np.square(first - second))))


def assert_identical(first, second):
    assert len(first) == len(second) > 0
    for one, other in zip(first, second, strict=True):
        np.testing.assert_array_equal(one, other)


def assert_holds(whole, part, values=True):
    """Every field of some JSON is in the other too, with the same value or else the same type."""
    if isinstance(part, dict):
        for name, value in part.items():
            assert_holds(whole[name], value, values)
    elif isinstance(part, list) and part:
        assert len(whole) == len(part)
        for pair in zip(whole, part, strict=True):
            assert_holds(*pair, values)
    else:
        assert whole == part if values else type(whole) is type(part)
