"""Action selection in the basal ganglia: Fig. 2 of Stewart, Choo and Eliasmith (2010)."""

import nengo
import numpy as np

from spikeloom.models import drawing, limits, scoring
from spikeloom.models.model import Model, ProbeData, Score

NAME = "silent GPi groups"
ACTIONS = "ABC"
UTILITIES = np.array([[0.2, 1.0, 0.5], [1.0, 0.5, 0.2], [0.5, 0.2, 1.0]])  # (phases, actions)
PHASE_TIME, SETTLING_TIME = 0.3, 0.1
DURATION = 0.9
AMPA, GABA = 0.002, 0.01
# A group is silent below this share of the rate of the next quietest.
SILENCE = 0.1


def basal_ganglia(actions: int, neurons: int, gaba: float) -> nengo.networks.BasalGanglia:
    """The circuit of Gurney, Prescott and Redgrave, with `neurons` for each of its units."""
    limits.check_between("gaba", gaba, 0.001, 0.05)
    excitation, inhibition = nengo.Config(nengo.Connection), nengo.Config(nengo.Connection)
    excitation[nengo.Connection].synapse = AMPA
    inhibition[nengo.Connection].synapse = gaba
    circuit = nengo.networks.BasalGanglia(
        actions, neurons, ampa_config=excitation, gaba_config=inhibition, label="basal ganglia"
    )
    # So few random thresholds would leave gaps, and favour one action over another.
    for unit in circuit.all_ensembles:
        unit.intercepts = np.linspace(unit.intercepts.low, 1, neurons + 2)[1:-1]
    return circuit


def gpi_spikes(circuit: nengo.networks.BasalGanglia, each: int) -> nengo.Probe:
    """A probe of the first `each` GPi neurons of every action."""
    groups = circuit.gpi.ea_ensembles
    spikes = nengo.Node(size_in=each * len(groups), label="GPi neurons")
    for i, group in enumerate(groups):
        nengo.Connection(group.neurons[:each], spikes[i * each : (i + 1) * each], synapse=None)
    return nengo.Probe(spikes, label="GPi spikes")


def utilities(t: float) -> np.ndarray:
    return UTILITIES[int((t - 1e-9) / PHASE_TIME) % len(UTILITIES)]


def build(seed: int = 0, *, neurons: int = 20, gaba: float = GABA) -> Model:
    """The basal ganglia silence the output neurons of the best of three actions.

    `gaba` is the time constant of inhibition, in seconds.
    """
    limits.check_seed(seed)
    limits.check_ensembles(5 * len(ACTIONS), neurons, 1)
    with nengo.Network(label="action-selection", seed=seed) as network:
        circuit = basal_ganglia(len(ACTIONS), neurons, gaba)
        nengo.Connection(nengo.Node(utilities, label="input"), circuit.input, synapse=AMPA)
        nengo.Probe(circuit.output, synapse=0.02, label="output")
        spikes = gpi_spikes(circuit, min(neurons, 100))

    def score(times: np.ndarray, data: ProbeData) -> Score:
        if not scoring.reaches(times, DURATION):
            return scoring.too_short(NAME, DURATION)
        silent = []
        for start in PHASE_TIME * np.arange(len(UTILITIES)):
            settled = scoring.during(times, start + SETTLING_TIME, start + PHASE_TIME)
            rates = data[spikes][settled].mean(axis=0).reshape(len(ACTIONS), -1).mean(axis=1)
            lowest, second = np.sort(rates)[:2]
            silent.append(ACTIONS[rates.argmin()] if lowest < SILENCE * second else "none")
        best = [ACTIONS[i] for i in UTILITIES.argmax(axis=1)]
        return Score(NAME, ", ".join(silent), silent == best)

    def figure(canvas: drawing.Canvas, times: np.ndarray, data: ProbeData) -> None:
        above, below = drawing.panels(canvas, "input", "GPi spikes")
        above.plot(times, [utilities(t) for t in times], label=list(ACTIONS))
        above.set_ylim(0, 1.1)
        above.legend(ncols=len(ACTIONS), loc="lower center")
        drawing.raster(below, times, data[spikes], ACTIONS)

    return Model(network, DURATION, score, figure)
