"""A nonlinear function between two ensembles: Fig. 3(b) of Stewart and Eliasmith (2014)."""

import nengo
import numpy as np

from spikeloom.models import drawing, limits, scoring
from spikeloom.models.model import Model, ProbeData, Score

DURATION = 1.2
SYNAPSE = nengo.Lowpass(0.005)
PROBE_SYNAPSE = nengo.Lowpass(0.02)
# The best constant output scores 0.5.
ERROR_LIMIT = 0.25


def circle(t: float | np.ndarray) -> np.ndarray:
    """One turn of the unit circle in a standard run: shape (..., 2)."""
    angle = 2 * np.pi * t / DURATION
    return np.stack([np.sin(angle), np.cos(angle)], axis=-1)


def build(seed: int = 0, *, neurons: int = 100) -> Model:
    """One ensemble passes the square of each of two values to another."""
    limits.check_seed(seed)
    limits.check_ensembles(2, neurons, 2)
    with nengo.Network(label="square", seed=seed) as network:
        a, b = (nengo.Ensemble(neurons, 2, label=name) for name in "AB")
        nengo.Connection(nengo.Node(circle, label="input"), a, synapse=SYNAPSE)
        nengo.Connection(a, b, function=np.square, synapse=SYNAPSE)
        value = nengo.Probe(a, synapse=PROBE_SYNAPSE, label="value")
        output = nengo.Probe(b, synapse=PROBE_SYNAPSE, label="output")

    def ideal(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the two probes would record from perfect neurons."""
        dt = times[0]
        x = SYNAPSE.filt(circle(times), dt=dt)
        return PROBE_SYNAPSE.filt(x, dt=dt), PROBE_SYNAPSE.filt(SYNAPSE.filt(x**2, dt=dt), dt=dt)

    def score(times: np.ndarray, data: ProbeData) -> Score:
        if not scoring.reaches(times, DURATION):
            return scoring.too_short("relative error", DURATION)
        return scoring.relative_error(data[output], ideal(times)[1], ERROR_LIMIT)

    def figure(canvas: drawing.Canvas, times: np.ndarray, data: ProbeData) -> None:
        column = drawing.panels(canvas, "A: x (dotted: exact)", "B: x²")
        for axes, probe, exact in zip(column, (value, output), ideal(times), strict=True):
            drawing.against_ideal(axes, times, data[probe], exact)

    return Model(network, DURATION, score, figure)
