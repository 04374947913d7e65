"""A network of tanh rate units, and the spiking network that follows it."""

from collections.abc import Callable
from typing import NamedTuple

import nengo
import numpy as np

from spikeloom.models import limits

TAU = 0.1
PROBE_SYNAPSE = nengo.Lowpass(0.02)
# A population of these neurons runs ahead of its input, which would damp anything that turns. The
# second, short filter takes that lead back.
LOOP_SYNAPSE = nengo.Lowpass(TAU).combine(nengo.Lowpass(0.0016))
AREA, INPUT = "memory", "input"
EXACT = nengo.solvers.LstsqL2(reg=0.01)

Stimulus = Callable[[float], np.ndarray]


class Weights(NamedTuple):
    """Of TAU dx/dt = -x + recurrent tanh(x) + inputs u + bias. The output is outputs tanh(x)."""

    recurrent: np.ndarray  # (units, units)
    inputs: np.ndarray  # (units, inputs)
    bias: np.ndarray  # (units,)
    outputs: np.ndarray  # (outputs, units)


def exact_output(weights: Weights, stimulus: Stimulus, times: np.ndarray) -> np.ndarray:
    """What the probe would record from the rate units themselves: shape (ticks, outputs)."""
    state, rates = np.zeros(len(weights.bias)), np.zeros((len(times), len(weights.bias)))
    step = 1 - np.exp(-times[0] / TAU)
    for t, rate in zip(times, rates, strict=True):
        rate[:] = np.tanh(state)
        drive = weights.recurrent @ rate + weights.inputs @ stimulus(t) + weights.bias
        state += step * (drive - state)
    return PROBE_SYNAPSE.filt(rates @ weights.outputs.T, dt=times[0])


def spiking_network(
    label: str,
    seed: int,
    weights: Weights,
    stimulus: Stimulus,
    neurons: int,
    radius: float,
    noise: float,
) -> nengo.Network:
    """An ensemble of `neurons` holds each unit's x, up to `radius`. It has one probe.

    Each unit also gets white noise of strength `noise`, so that no two trials are alike.
    """
    units = len(weights.bias)
    limits.check_ensembles(units, neurons, 1)
    with nengo.Network(label=label, seed=seed) as network:
        network.config[nengo.Ensemble].max_rates = nengo.dists.Uniform(100, 200)
        memory = nengo.networks.EnsembleArray(neurons, units, radius=radius, label=AREA)
        rates = memory.add_output("rates", np.tanh, solver=EXACT)
        nengo.Connection(rates, memory.input, transform=weights.recurrent, synapse=LOOP_SYNAPSE)
        source = nengo.Node(stimulus, label=INPUT)
        nengo.Connection(source, memory.input, transform=weights.inputs, synapse=TAU)
        nengo.Connection(nengo.Node(weights.bias, label="bias"), memory.input, synapse=TAU)
        white = nengo.processes.WhiteNoise(nengo.dists.Gaussian(0, noise))
        nengo.Connection(nengo.Node(white, size_out=units, label="noise"), memory.input)
        output = nengo.Node(size_in=len(weights.outputs), label="readout")
        nengo.Connection(rates, output, transform=weights.outputs, synapse=None)
        nengo.Probe(output, synapse=PROBE_SYNAPSE, label="output")
    return network
