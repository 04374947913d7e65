"""The communication channel: the smallest network with a connection between neurons."""

import nengo
import numpy as np

from spikeloom.models import limits, scoring
from spikeloom.models.model import Model, ProbeData, Score

DURATION = 1.0
SYNAPSE = nengo.Lowpass(0.005)
PROBE_SYNAPSE = nengo.Lowpass(0.02)
ERROR_LIMIT = 0.2


def build(
    seed: int = 0,
    *,
    neurons: int = 100,
    dimensions: int = 1,
    min_rate: float = 200.0,
    max_rate: float = 400.0,
) -> Model:
    """One ensemble passes sine waves to another."""
    limits.check_seed(seed)
    limits.check_ensembles(2, neurons, dimensions)
    limits.check_rates(min_rate, max_rate)
    hertz = 1 + np.arange(dimensions) / dimensions

    def sines(t: float) -> np.ndarray:
        return 0.9 / np.sqrt(dimensions) * np.sin(2 * np.pi * hertz * t)

    rates = nengo.dists.Uniform(min_rate, max_rate)
    with nengo.Network(label="channel", seed=seed) as network:
        stimulus = nengo.Node(sines, label="input")
        sender = nengo.Ensemble(neurons, dimensions, max_rates=rates, label="sender")
        receiver = nengo.Ensemble(neurons, dimensions, max_rates=rates, label="receiver")
        nengo.Connection(stimulus, sender, synapse=SYNAPSE)
        nengo.Connection(sender, receiver, synapse=SYNAPSE)
        probe = nengo.Probe(receiver, synapse=PROBE_SYNAPSE, label="output")

    def score(times: np.ndarray, data: ProbeData) -> Score:
        if not scoring.reaches(times, DURATION):
            return scoring.too_short("relative error", DURATION)
        ideal = np.array([sines(t) for t in times])
        for synapse in (SYNAPSE, SYNAPSE, PROBE_SYNAPSE):
            ideal = synapse.filt(ideal, dt=times[1] - times[0])
        return scoring.relative_error(data[probe], ideal, ERROR_LIMIT)

    return Model(network, DURATION, score)
