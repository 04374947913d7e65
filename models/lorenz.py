"""The Lorenz attractor: Fig. 4(b) of Stewart and Eliasmith (2014)."""

from functools import cache
from typing import NamedTuple

import nengo
import numpy as np

from spikeloom.models import drawing, limits, scoring
from spikeloom.models.model import Model, ProbeData, Score

NAME = "attractor"
DURATION, SETTLING_TIME = 30.0, 2.0
TAU = 0.1
# A population of LIF neurons runs about this far ahead of its input, in seconds. Left alone, that
# damps the slow outward spiral on each wing, and the state comes to rest.
LEAD = 0.0015
PROBE_SYNAPSE = nengo.Lowpass(0.01)
# The ensemble holds the state less CENTRE, so that the attractor fills its radius.
CENTRE, RADIUS = np.array([0.0, 0.0, 25.0]), 35.0
START, KICK_TIME = np.array([5.0, 5.0, 0.0]), 0.05
SAMPLE_TIME = 0.01
HORIZON = 2.0  # seconds for which neighbouring states are followed
TOLERANCE = 0.15
LEAST_SWITCHES, LEAST_DIVERGENCE = 3, 3.0


class Statistics(NamedTuple):
    x_rms: float
    z_mean: float
    z_deviation: float
    switches: int  # from one wing to the other
    divergence: float  # how many times further apart neighbouring states are after HORIZON


def velocity(state: np.ndarray) -> np.ndarray:
    x, y, z = state
    return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


def statistics(path: np.ndarray) -> Statistics:
    """`path` is (samples, 3), one every SAMPLE_TIME."""
    from scipy.spatial.distance import cdist

    x, _, z = path.T
    wing = np.sign(x[np.abs(x) > 5])
    ahead = round(HORIZON / SAMPLE_TIME)
    # Each state's nearest neighbour from another pass: on a closed orbit the two stay together.
    early = np.arange(len(path) - ahead)
    distance = cdist(path[early], path[early])
    distance[np.abs(early - early[:, None]) < ahead] = np.inf
    before = np.median(distance.min(axis=1))
    after = np.linalg.norm(path[early + ahead] - path[distance.argmin(axis=1) + ahead], axis=1)
    return Statistics(
        x_rms=float(np.sqrt(np.mean(x**2))),
        z_mean=float(z.mean()),
        z_deviation=float(z.std()),
        switches=int(np.count_nonzero(np.diff(wing))),
        divergence=float(np.median(after) / before) if before else 0.0,
    )


@cache
def exact_path() -> np.ndarray:
    """The equations themselves, solved for as long as a run is judged: shape (samples, 3)."""
    from scipy.integrate import odeint

    times = np.arange(0, DURATION, SAMPLE_TIME)
    return odeint(lambda state, t: velocity(state), CENTRE + START, times)[times >= SETTLING_TIME]


def describe(found: Statistics) -> str:
    return (
        f"RMS x {found.x_rms:.1f}, z {found.z_mean:.1f} ± {found.z_deviation:.1f}, "
        f"{found.switches} changes of wing, neighbours diverge {found.divergence:.0f}-fold"
    )


def build(seed: int = 0, *, neurons: int = 2000) -> Model:
    """A recurrent ensemble follows the chaotic Lorenz equations."""
    limits.check_seed(seed)
    limits.check_ensembles(1, neurons, 3)

    # The decoders need to be right only near the attractor.
    near = np.random.RandomState(seed).normal(exact_path() - CENTRE, 2.0)

    def kick(t: float) -> np.ndarray:
        return START / KICK_TIME * (t <= KICK_TIME)

    def feedback(x: np.ndarray) -> np.ndarray:
        return x + TAU * velocity(x + CENTRE - LEAD * velocity(x + CENTRE))

    with nengo.Network(label="lorenz", seed=seed) as network:
        state = nengo.Ensemble(neurons, 3, radius=RADIUS, eval_points=near / RADIUS, label="state")
        nengo.Connection(nengo.Node(kick, label="input"), state, transform=TAU, synapse=TAU)
        exact = nengo.solvers.LstsqL2(reg=0.01)
        nengo.Connection(state, state, function=feedback, synapse=TAU, solver=exact)
        probe = nengo.Probe(state, synapse=PROBE_SYNAPSE, label="output")

    def score(times: np.ndarray, data: ProbeData) -> Score:
        if not scoring.reaches(times, DURATION):
            return scoring.too_short(NAME, DURATION)
        when = np.arange(SETTLING_TIME, DURATION, SAMPLE_TIME)
        path = CENTRE + np.column_stack([np.interp(when, times, x) for x in data[probe].T])
        found, exact = statistics(path), statistics(exact_path())
        alike = np.allclose(found[:3], exact[:3], rtol=TOLERANCE)
        chaotic = found.switches >= LEAST_SWITCHES and found.divergence >= LEAST_DIVERGENCE
        return Score(NAME, describe(found), bool(alike and chaotic))

    def figure(canvas: drawing.Canvas, times: np.ndarray, data: ProbeData) -> None:
        course, plane = canvas.subplots(2, height_ratios=(1, 2))
        x, _, z = (CENTRE + data[probe]).T
        course.plot(times, x, linewidth=0.7)
        course.set(xlabel="time (s)", ylabel="x")
        plane.plot(*exact_path()[:, ::2].T, color="0.8", linewidth=0.5)
        plane.plot(x, z, linewidth=0.5)
        plane.set(xlabel="x", ylabel="z (grey: exact)")

    return Model(network, DURATION, score, figure)
