"""Circular convolution: many small product ensembles between dense Fourier transforms."""

from collections.abc import Callable

import nengo
import numpy as np

from spikeloom.models import limits, scoring
from spikeloom.models.model import Model, ProbeData, Score

DURATION = 0.5
SYNAPSE = nengo.Lowpass(0.005)
PROBE_SYNAPSE = nengo.Lowpass(0.02)
ERROR_LIMIT = 0.3


def build(seed: int = 0, *, neurons: int = 200, dimensions: int = 64) -> Model:
    """Circular convolution binds two slowly turning vectors."""
    limits.check_seed(seed)
    limits.check_whole("neurons", neurons, 2, limits.MAX_NEURONS)
    limits.check_whole("dimensions", dimensions, 2, limits.MAX_DIMENSIONS)
    products = 4 * (dimensions // 2 + 1)
    limits.check_total_neurons(products * neurons)
    rng = np.random.RandomState(seed)
    a = _turning_vector(rng, dimensions, hertz=1.0)
    b = _turning_vector(rng, dimensions, hertz=0.5)

    with nengo.Network(label="convolution", seed=seed) as network:
        bind = nengo.networks.CircularConvolution(neurons, dimensions, label="bind")
        nengo.Connection(nengo.Node(a, label="a"), bind.input_a, synapse=SYNAPSE)
        nengo.Connection(nengo.Node(b, label="b"), bind.input_b, synapse=SYNAPSE)
        probe = nengo.Probe(bind.output, synapse=PROBE_SYNAPSE, label="output")

    def score(times: np.ndarray, data: ProbeData) -> Score:
        if not scoring.reaches(times, DURATION):
            return scoring.too_short("relative error", DURATION)
        dt = times[1] - times[0]
        spectrum_a, spectrum_b = (
            np.fft.rfft(SYNAPSE.filt(np.array([signal(t) for t in times]), dt=dt))
            for signal in (a, b)
        )
        ideal = PROBE_SYNAPSE.filt(np.fft.irfft(spectrum_a * spectrum_b, n=dimensions), dt=dt)
        return scoring.relative_error(data[probe], ideal, ERROR_LIMIT)

    return Model(network, DURATION, score)


def _turning_vector(
    rng: np.random.RandomState, dimensions: int, hertz: float
) -> Callable[[float], np.ndarray]:
    """A unit vector that turns in a random plane, as a function of time."""
    plane, _ = np.linalg.qr(rng.randn(dimensions, 2))

    def vector(t: float) -> np.ndarray:
        angle = 2 * np.pi * hertz * t
        return plane[:, 0] * np.cos(angle) + plane[:, 1] * np.sin(angle)

    return vector
