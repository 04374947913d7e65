"""The integrator: a memory that drifts when the neurons' rates are even slightly wrong."""

import nengo
import numpy as np

from spikeloom.models import limits, scoring
from spikeloom.models.model import Model, ProbeData, Score

DURATION = 1.0
TAU = 0.1
PROBE_SYNAPSE = nengo.Lowpass(0.02)
ERROR_LIMIT = 0.2
# (start, end, rate per second): rise to 0.8, hold, fall to -0.6, hold.
PULSES = ((0.0, 0.2, 4.0), (0.5, 0.7, -7.0))


def build(
    seed: int = 0,
    *,
    neurons: int = 200,
    dimensions: int = 1,
    min_rate: float = 200.0,
    max_rate: float = 400.0,
) -> Model:
    """A recurrent ensemble sums two pulses and holds the total."""
    limits.check_seed(seed)
    limits.check_ensembles(1, neurons, dimensions)
    limits.check_rates(min_rate, max_rate)
    direction = (-1.0) ** np.arange(dimensions) / np.sqrt(dimensions)

    def pulses(t: float) -> np.ndarray:
        return direction * sum(rate for start, end, rate in PULSES if start < t <= end)

    rates = nengo.dists.Uniform(min_rate, max_rate)
    with nengo.Network(label="integrator", seed=seed) as network:
        stimulus = nengo.Node(pulses, label="input")
        memory = nengo.Ensemble(neurons, dimensions, max_rates=rates, label="memory")
        nengo.Connection(stimulus, memory, transform=TAU, synapse=TAU)
        nengo.Connection(memory, memory, synapse=TAU)
        probe = nengo.Probe(memory, synapse=PROBE_SYNAPSE, label="output")

    def score(times: np.ndarray, data: ProbeData) -> Score:
        if not scoring.reaches(times, DURATION):
            return scoring.too_short("relative error", DURATION)
        # Any real integrator drifts in the end, so a longer run is judged on the same span.
        judged = times <= DURATION
        dt = times[1] - times[0]
        integral = np.cumsum([pulses(t) for t in times[judged]], axis=0) * dt
        ideal = PROBE_SYNAPSE.filt(integral, dt=dt)
        return scoring.relative_error(data[probe][judged], ideal, ERROR_LIMIT)

    return Model(network, DURATION, score)
