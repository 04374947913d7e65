"""Learning a communication channel with hPES: Fig. 9 of Stewart and Eliasmith (2014)."""

import nengo
import numpy as np

from spikeloom.models import drawing, limits, scoring
from spikeloom.models.model import Model, ProbeData, Score

NAME = "relative error after learning"
LEARNING_TIME, DURATION = 6.0, 8.0
HERTZ = np.array([1.0, 1.4])
PROBE_SYNAPSE = nengo.Lowpass(0.02)
# Of the error-driven and the homeostatic term, if either were the whole rule.
PES_RATE, BCM_RATE = 1e-5, 1e-11
FIRST_WEIGHTS = 2e-4
ERROR_LIMIT = 0.3
MOST_NEURONS = 5000  # there is a learnt weight for each pair


def sines(t: float | np.ndarray) -> np.ndarray:
    return 0.65 * np.sin(2 * np.pi * np.multiply.outer(t, HERTZ))


def build(seed: int = 0, *, neurons: int = 80, supervision: float = 0.8) -> Model:
    """The hPES rule turns random weights into a 2-D identity, which is then tested untaught.

    `supervision` is the paper's S: the share of the rule that the error drives.
    """
    limits.check_seed(seed)
    limits.check_whole("neurons", neurons, 1, MOST_NEURONS)
    limits.check_between("supervision", supervision, 0, 1)
    weights = np.random.RandomState(seed).uniform(-1, 1, (neurons, neurons)) * FIRST_WEIGHTS

    with nengo.Network(label="learned-channel", seed=seed) as network:
        pre, post, error = (nengo.Ensemble(neurons, 2, label=x) for x in ("pre", "post", "error"))
        nengo.Connection(nengo.Node(sines, label="input"), pre, synapse=None)
        rules = {
            "error": nengo.PES(PES_RATE * supervision),
            "homeostasis": nengo.BCM(BCM_RATE * (1 - supervision)),
        }
        plastic = nengo.Connection(
            pre.neurons, post.neurons, transform=weights, learning_rule_type=rules, label="plastic"
        )
        nengo.Connection(post, error)
        nengo.Connection(pre, error, transform=-1)
        nengo.Connection(error, plastic.learning_rule["error"])
        testing = nengo.Node(lambda t: float(t > LEARNING_TIME), label="testing")
        nengo.Connection(testing, error.neurons, transform=np.full((neurons, 1), -10.0))
        output = nengo.Probe(post, synapse=PROBE_SYNAPSE, label="output")
        taught = nengo.Probe(error, synapse=PROBE_SYNAPSE, label="teaching")

    def ideal(times: np.ndarray) -> np.ndarray:
        return PROBE_SYNAPSE.filt(sines(times), dt=times[0])

    def score(times: np.ndarray, data: ProbeData) -> Score:
        if not scoring.reaches(times, DURATION):
            return scoring.too_short(NAME, DURATION)
        test = scoring.during(times, LEARNING_TIME, DURATION)
        result = scoring.relative_error(data[output][test], ideal(times)[test], ERROR_LIMIT)
        return Score(NAME, result.value, result.passed)

    def figure(canvas: drawing.Canvas, times: np.ndarray, data: ProbeData) -> None:
        above, below = drawing.panels(canvas, "output (dotted: wanted)", "error (grey: silenced)")
        drawing.against_ideal(above, times, data[output], ideal(times))
        below.plot(times, data[taught], linewidth=1)
        below.axvspan(LEARNING_TIME, max(times[-1], LEARNING_TIME), color="0.9")

    return Model(network, DURATION, score, figure)
