"""The loop of cortex, basal ganglia and thalamus, with its rules."""

from collections.abc import Sequence
from string import ascii_uppercase as LETTERS

import nengo
import numpy as np

from spikeloom.models.action_selection import AMPA, basal_ganglia

ANSWERS = ("red", "blue", "green", "circle", "square", "triangle")
WORDS = (*LETTERS, *ANSWERS, "letter", "statement", "question")
ACTIONS = (*LETTERS[:-1], "look", "store", "answer", "wait")
Vocabulary = dict[str, np.ndarray]

NEURONS_PER_DIMENSION, NEURONS_PER_PRODUCT = 50, 200
MEMORY_SYNAPSE, RELAY_SYNAPSE = 0.05, 0.012
WRITING_TIME = 0.015  # the time constant with which a memory takes a new value
# What is seen must outlast the action that it started, or the memory would end by copying a blank.
ROUTE_SYNAPSE, ROUTE_GAIN = 0.05, 1.5


def vocabulary(dimensions: int, rng: np.random.RandomState) -> Vocabulary:
    """Unitary vectors, which unbind exactly: each the least like the others of 100 random ones."""
    vectors = np.zeros((len(WORDS), dimensions))
    for vector in vectors:
        spectra = np.fft.rfft(rng.randn(100, dimensions))
        candidates = np.fft.irfft(spectra / np.abs(spectra), dimensions)
        vector[:] = candidates[np.abs(candidates @ vectors.T).max(axis=1).argmin()]
    return dict(zip(WORDS, vectors, strict=True))


def area(label: str, dimensions: int) -> nengo.networks.EnsembleArray:
    """Holds the sum of up to three unit vectors."""
    radius = 4 / np.sqrt(dimensions)
    return nengo.networks.EnsembleArray(
        NEURONS_PER_DIMENSION, dimensions, radius=radius, label=label
    )


class Brain(nengo.Network):
    """Holds every rule, and knows nothing of the task."""

    def __init__(self, words: Vocabulary, gaba: float, seed: int) -> None:
        super().__init__("symbolic-reasoning", seed=seed)
        self.dimensions = size = len(words["A"])
        self.config[nengo.Ensemble].max_rates = nengo.dists.Uniform(100, 200)
        with self:
            self.vision, self.motor = area("vision", size), area("motor", size)
            self.a, b, c, d = (area(f"memory {name}", size) for name in "ABCD")
            for label, result in ("bind", c), ("unbind", d):
                binding = nengo.networks.CircularConvolution(
                    NEURONS_PER_PRODUCT,
                    size,
                    invert_b=result is d,
                    input_magnitude=1.5,
                    label=label,
                )
                nengo.Connection(self.a.output, binding.input_a)
                nengo.Connection(b.output, binding.input_b)
                nengo.Connection(binding.output, result.input)

            self.selection = basal_ganglia(len(ACTIONS), 40, gaba)
            thalamus = nengo.networks.Thalamus(len(ACTIONS), label="thalamus")
            nengo.Connection(self.selection.output, thalamus.input, synapse=gaba)
            # All or nothing: a letter that was written faintly would pass its faintness on.
            self.selected = thalamus.actions.add_output("selected", lambda x: x > 0.25)

            # The conditions. What is seen outbids a remembered letter, and that outbids waiting.
            utility, letters = self.selection.input, len(LETTERS) - 1
            remembered = [words[letter] for letter in LETTERS[:-1]]
            seen = [1.4 * words[word] for word in ("letter", "statement", "question")]
            # A dense transform gets cores of its own, so it needs a tick on either side.
            recalled = nengo.Node(size_in=size, label="recalled")
            nengo.Connection(self.a.output, recalled, synapse=0)
            nengo.Connection(recalled, utility[:letters], transform=remembered, synapse=AMPA)
            nengo.Connection(
                self.vision.output, utility[letters:-1], transform=seen, synapse=RELAY_SYNAPSE
            )
            nengo.Connection(nengo.Node(0.8, label="wait"), utility[-1], synapse=None)
            unfinished = [0.6 * (words["Z"] - words["letter"])]
            nengo.Connection(self.a.output, utility[-1], transform=unfinished, synapse=AMPA)

            # The effects. A memory is written by adding the new value and taking away the old.
            gain = MEMORY_SYNAPSE / WRITING_TIME
            following = np.transpose([words["letter"] + words[letter] for letter in LETTERS[1:]])
            chosen = nengo.Node(size_in=size, label="next letter")
            nengo.Connection(self.selected[:letters], chosen, transform=following, synapse=None)
            relayed = self._route("thalamus to A", chosen, LETTERS[:-1], RELAY_SYNAPSE)
            nengo.Connection(relayed, self.a.input, transform=1.15 * gain, synapse=MEMORY_SYNAPSE)
            for name, memory, copying, writing in (
                ("A", self.a, ("look", "store"), (*LETTERS[:-1], "look", "store")),
                ("B", b, ("answer",), ("answer",)),
            ):
                nengo.Connection(memory.output, memory.input, synapse=MEMORY_SYNAPSE)
                old = self._route(f"erase {name}", memory.output, writing, AMPA)
                new = self._route(f"vision to {name}", self.vision.output, copying, ROUTE_SYNAPSE)
                nengo.Connection(old, memory.input, transform=-gain, synapse=MEMORY_SYNAPSE)
                nengo.Connection(
                    new, memory.input, transform=ROUTE_GAIN * gain, synapse=MEMORY_SYNAPSE
                )
            nengo.Connection(
                self._route("D to motor", d.output, ["answer"], AMPA), self.motor.input
            )

    def _route(
        self, label: str, source: nengo.Node, actions: Sequence[str], synapse: float
    ) -> nengo.Node:
        """A copy of `source` that is inhibited unless one of `actions` is selected."""
        channel = area(label, self.dimensions)
        nengo.Connection(source, channel.input, synapse=synapse)
        gate = nengo.Ensemble(
            50,
            1,
            encoders=nengo.dists.Choice([[-1]]),
            intercepts=nengo.dists.Uniform(-0.4, -0.2),
            eval_points=nengo.dists.Uniform(-0.1, 0.1),
            label=f"{label} gate",
        )
        opens = [[float(action in tuple(actions)) for action in ACTIONS]]
        nengo.Connection(self.selected, gate, transform=opens, synapse=AMPA)
        closed = nengo.Node(size_in=1, label=f"{label} closed")
        nengo.Connection(gate, closed, function=lambda x: 1, synapse=None)
        for ensemble in channel.ea_ensembles:
            weights = np.full((ensemble.n_neurons, 1), -3.0)
            nengo.Connection(closed, ensemble.neurons, transform=weights)
        return channel.output
