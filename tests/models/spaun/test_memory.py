"""The list memory alone, on the emulated machine."""

import nengo
import numpy as np
from nengo.processes import PresentInput

import spikeloom
from spikeloom.models.spaun.memory import ListMemory
from spikeloom.models.spaun.stimulus import SLIDE_PERIOD
from spikeloom.models.spaun.vocabulary import Vocabulary

DIMENSIONS, DIGITS = 64, (3, 1, 4, 1, 5, 9, 2)
PULSE = np.repeat([0, 1, 0], [7, 11, 12])  # in each slide, at 10 ms a sample


def test_human_memory_favours_the_ends_of_a_list_and_exact_memory_does_not():
    vocabulary = Vocabulary(DIMENSIONS, seed=0)
    items = np.array([vocabulary.items(place)[digit] for place, digit in enumerate(DIGITS)])
    # An opening bracket, the digits and two slides' wait: first in human memory, then in exact.
    shown = np.pad(items, ((1, 2), (0, 0)))
    is_digit, loads = shown.any(axis=1), np.arange(len(shown)) <= len(DIGITS)
    with nengo.Network(seed=0) as network:
        network.config[nengo.Ensemble].max_rates = nengo.dists.Uniform(100, 200)
        signals = (
            PresentInput(shown, SLIDE_PERIOD),
            PresentInput(is_digit, SLIDE_PERIOD),
            PresentInput(np.outer(loads, PULSE).ravel(), 0.01),
            PresentInput([1, 0], SLIDE_PERIOD * len(shown)),
        )
        probe = nengo.Probe(ListMemory(*map(nengo.Node, signals)).output, synapse=0.03)
    with spikeloom.Simulator(network) as sim:
        sim.run(2 * SLIDE_PERIOD * len(shown))
    kept = sim.data[probe].reshape(2, -1, DIMENSIONS)[:, -100]
    human, exact = kept @ np.linalg.pinv(items)
    ends, middle = min(human[0], human[-1]), human[1:-1].min()
    assert ends > 0.7 and middle < 0.5  # an item under about 0.5 is written as a dash
    assert exact.min() > 0.6 and np.ptp(exact) < np.ptp(human) / 2
