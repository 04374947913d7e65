"""A user's subclass of a Nengo class runs as Nengo runs it, or is refused by name."""

import functools

import nengo
import numpy as np
import pytest
from nengo.builder import Builder

import spikeloom
from tests.running import in_float, in_nengo

CLASSES = (
    *(nengo.LIF, nengo.LIFRate, nengo.Dense, nengo.Lowpass, nengo.Alpha, nengo.Triangle),
    *(nengo.PES, nengo.Voja, nengo.solvers.LstsqL2, nengo.solvers.LstsqL2nz),
    *(nengo.processes.WhiteSignal, nengo.processes.WhiteNoise),
    *(nengo.Ensemble, nengo.Connection, nengo.Node, nengo.Probe, nengo.Network),
)


def network_with(*own):
    """Each of `CLASSES` is in another place, and one of `own` takes that of its base."""

    def make(cls, *arguments, **keywords):
        return next((mine for mine in own if cls in mine.__bases__), cls)(*arguments, **keywords)

    with nengo.Network(seed=0) as net, make(nengo.Network):
        signal = make(nengo.Node, make(nengo.processes.WhiteSignal, 0.1, 30, seed=1))
        noise = make(nengo.processes.WhiteNoise, scale=False, seed=2)
        first = make(nengo.Ensemble, 20, 1, neuron_type=make(nengo.LIF), noise=noise)
        second = nengo.Ensemble(20, 1, neuron_type=nengo.RegularSpiking(make(nengo.LIFRate)))
        dense = make(nengo.Dense, (1, 1), init=0.5)
        nengo.Connection(signal, first, transform=dense, synapse=make(nengo.Lowpass, 0.01))
        nengo.Connection(signal, second, learning_rule_type=[make(nengo.Voja)])
        rule = make(nengo.PES, 1e-3, pre_synapse=make(nengo.Alpha, 0.005))
        learnt = make(nengo.Connection, first, second, solver=make(nengo.solvers.LstsqL2))
        learnt.learning_rule_type = rule
        nengo.Connection(signal, learnt.learning_rule)
        solver, synapse = make(nengo.solvers.LstsqL2nz), make(nengo.Triangle, 0.005)
        return net, make(nengo.Probe, second, synapse=synapse, solver=solver)


def assert_as_in_nengo(*own):
    net, probe = network_with(*own)
    wanted = in_nengo(net, 0.05).data[probe]
    assert wanted.any()
    np.testing.assert_allclose(in_float(net, 0.05).data[probe], wanted, atol=1e-9)


def test_plain_subclasses_run_as_their_bases():
    assert_as_in_nengo(*(type("Mine", (cls,), {}) for cls in CLASSES))


def test_methods_that_a_subclass_replaces_are_used():
    class Charged(nengo.Lowpass):
        def make_state(self, shape_in, shape_out, dt, dtype=None, y0=0):
            return super().make_state(shape_in, shape_out, dt, dtype, y0=1)

    class Drawn(nengo.Dense):
        def sample(self, rng=np.random):
            return rng.uniform(size=self.shape)

    assert_as_in_nengo(Charged, Drawn)


@pytest.mark.parametrize("base", CLASSES, ids=lambda cls: cls.__name__)
@pytest.mark.parametrize("precision", ["fixed", "float"])
def test_a_builder_of_ones_own_is_refused_by_name(base, precision, monkeypatch):
    def build_mine(model, obj, *arguments, **keywords):
        raise AssertionError("it must not be called")

    mine = type("Mine", (base,), {"__module__": __name__})
    monkeypatch.setitem(Builder.builders, mine, build_mine)
    with pytest.raises(spikeloom.InputError, match="Mine has a builder of its own, build_mine"):
        spikeloom.Simulator(network_with(mine)[0], precision=precision)


def test_a_builder_in_the_place_of_nengos_is_refused(monkeypatch):
    usual = Builder.builders[nengo.Dense]
    wrapper = functools.wraps(usual)(lambda *arguments, **keywords: usual(*arguments, **keywords))
    monkeypatch.setitem(Builder.builders, nengo.Dense, wrapper)
    with pytest.raises(spikeloom.InputError, match="Dense has a builder of its own"):
        spikeloom.Simulator(network_with()[0])


def test_nengos_own_builder_may_be_registered_again(monkeypatch):
    mine = type("Mine", (nengo.PES,), {})
    monkeypatch.setitem(Builder.builders, mine, Builder.builders[nengo.PES])
    assert_as_in_nengo(mine)
