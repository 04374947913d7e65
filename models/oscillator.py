"""The harmonic oscillator: Fig. 4(a) of Stewart and Eliasmith (2014)."""

import nengo
import numpy as np

from spikeloom.models import drawing, limits, scoring
from spikeloom.models.model import Model, ProbeData, Score

NAME = "period (s)"
TAU = 0.1
KICK_TIME, AMPLITUDE = 0.1, 0.8
PERIOD_TOLERANCE = 0.05
LEAST_AMPLITUDE = 0.3


def build(seed: int = 0, *, neurons: int = 200, period: float = 2 * np.pi) -> Model:
    """A recurrent ensemble turns in a circle far more slowly than its synapses decay."""
    limits.check_seed(seed)
    limits.check_ensembles(1, neurons, 2)
    limits.check_between("period", period, 0.5, 20)
    turn = TAU * 2 * np.pi / period
    duration = round(KICK_TIME + period, 1)

    def kick(t: float) -> tuple[float, float]:
        return (AMPLITUDE / KICK_TIME if t <= KICK_TIME else 0.0, 0.0)

    with nengo.Network(label="oscillator", seed=seed) as network:
        state = nengo.Ensemble(neurons, 2, label="state")
        nengo.Connection(nengo.Node(kick, label="input"), state, transform=TAU, synapse=TAU)
        # Nengo's default regularisation shrinks the state enough to stop it within a few turns.
        exact = nengo.solvers.LstsqL2(reg=0.01)
        nengo.Connection(state, state, transform=[[1, -turn], [turn, 1]], synapse=TAU, solver=exact)
        probe = nengo.Probe(state, synapse=0.02, label="output")

    def score(times: np.ndarray, data: ProbeData) -> Score:
        if not scoring.reaches(times, duration):
            return scoring.too_short(NAME, duration)
        judged = scoring.during(times, 2 * KICK_TIME, duration)
        point = data[probe][judged] @ [1, 1j]
        if not np.abs(point).min() >= LEAST_AMPLITUDE:
            return Score(NAME, "it died away", passed=False)
        speed = np.polyfit(times[judged], np.unwrap(np.angle(point)), 1)[0]
        if speed < 1 / duration:
            return Score(NAME, "it does not turn", passed=False)
        measured = float(2 * np.pi / speed)
        return Score(NAME, measured, abs(measured / period - 1) <= PERIOD_TOLERANCE)

    def figure(canvas: drawing.Canvas, times: np.ndarray, data: ProbeData) -> None:
        course, plane = canvas.subplots(2)
        angle = 2 * np.pi * (times - KICK_TIME / 2) / period
        exact = AMPLITUDE * np.column_stack([np.cos(angle), np.sin(angle)])
        drawing.against_ideal(course, times, data[probe], exact)
        course.set(xlabel="time (s)", ylabel="x₁, x₂ (dotted: exact)")
        plane.plot(*data[probe].T, linewidth=0.5)
        plane.set(xlabel="x₁", ylabel="x₂", aspect="equal", xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))

    return Model(network, duration, score, figure)
