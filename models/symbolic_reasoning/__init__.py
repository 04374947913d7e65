"""Symbolic reasoning: Figs. 3-6 of Stewart, Choo and Eliasmith (2010), in one run."""

from string import ascii_uppercase as LETTERS
from typing import NamedTuple

import nengo
import numpy as np

from spikeloom.models import drawing, limits, scoring
from spikeloom.models.action_selection import GABA, gpi_spikes
from spikeloom.models.model import Model, ProbeData, Score
from spikeloom.models.symbolic_reasoning import brain
from spikeloom.models.symbolic_reasoning.brain import ACTIONS, ANSWERS

NAME = "recited; from the letter seen; answers; time per action"
# In seconds: when each task starts, and for how long a stimulus is shown.
LOOKING, STATEMENT, QUESTIONS, DURATION = 1.6, 2.1, (2.3, 2.55), 2.8
FORCING_TIME, SHOWING_TIME, QUESTION_TIME = 0.03, 0.1, 0.2
ASKED = {"red": "square", "blue": "circle"}
PROBE_SYNAPSE = 0.01
LEAST_SIMILARITY = 0.4
LEAST_HOLD = 0.01  # seconds for which a letter must lead to count as said
LEAST_FROM_SEEN = 5  # letters
ACTION_TIMES = (0.040, 0.055)


class Recital(NamedTuple):
    letters: str
    onsets: np.ndarray  # seconds


def recital(times: np.ndarray, similarities: np.ndarray) -> Recital:
    """The letters that a memory holds in turn. `similarities` is (ticks, letters)."""
    leader = np.where(similarities.max(axis=1) > LEAST_SIMILARITY, similarities.argmax(axis=1), -1)
    starts = np.flatnonzero(np.diff(leader, prepend=-1))
    held = np.diff(times[starts], append=times[-1]) >= LEAST_HOLD
    starts = starts[held & (leader[starts] >= 0)]
    starts = starts[np.diff(leader[starts], prepend=-1) != 0]
    return Recital("".join(LETTERS[i] for i in leader[starts]), times[starts])


def _brief(letters: str) -> str:
    in_order = len(letters) > 2 and letters in LETTERS
    return f"{letters[0]} to {letters[-1]}" if in_order else letters or "nothing"


def build(seed: int = 0, *, dimensions: int = 250, letter: str = "F", gaba: float = GABA) -> Model:
    """One network recites the alphabet, goes on from a letter that it sees, and answers questions.

    `gaba` is the time constant of inhibition in and out of the basal ganglia, in seconds.
    """
    limits.check_seed(seed)
    limits.check_whole("dimensions", dimensions, 16, limits.MAX_DIMENSIONS)
    if letter.upper() not in set(LETTERS[:-1]):
        raise ValueError(f"letter must be one of A to Y, not {letter!r}.")
    letter = letter.upper()
    words = brain.vocabulary(dimensions, np.random.RandomState(seed))
    pairs = sum(np.fft.rfft(words[a]) * np.fft.rfft(words[b]) for a, b in ASKED.items())
    slides = [
        (LOOKING, SHOWING_TIME, words["letter"] + words[letter]),
        (STATEMENT, SHOWING_TIME, words["statement"] + np.fft.irfft(pairs, dimensions)),
        *(
            (start, QUESTION_TIME, words["question"] + words[colour])
            for start, colour in zip(QUESTIONS, ASKED, strict=True)
        ),
    ]

    def seen(t: float) -> np.ndarray:
        shown = (vector for start, length, vector in slides if start < t <= start + length)
        return next(shown, np.zeros(dimensions))

    with brain.Brain(words, gaba, seed) as network:
        nengo.Connection(nengo.Node(seen, label="input"), network.vision.input, synapse=None)
        nengo.Connection(
            nengo.Node(lambda t: float(t <= FORCING_TIME), label="start"),
            network.a.input,
            transform=(words["letter"] + words["A"])[:, None] * brain.MEMORY_SYNAPSE / FORCING_TIME,
            synapse=brain.MEMORY_SYNAPSE,
        )
        memory = nengo.Probe(network.a.output, synapse=PROBE_SYNAPSE, label="memory")
        motor = nengo.Probe(network.motor.output, synapse=PROBE_SYNAPSE, label="output")
        spikes = gpi_spikes(network.selection, 5)
    letters, answers = (np.transpose([words[w] for w in some]) for some in (LETTERS, ANSWERS))

    def score(times: np.ndarray, data: ProbeData) -> Score:
        if not scoring.reaches(times, DURATION):
            return scoring.too_short(NAME, DURATION)
        spans = (0, LOOKING), (LOOKING + SHOWING_TIME / 2, STATEMENT)
        masks = (scoring.during(times, *span) for span in spans)
        first, second = (recital(times[mask], data[memory][mask] @ letters) for mask in masks)
        # The letter at which the first recital ended may linger.
        resumed = second.letters.removeprefix(first.letters[-1:])
        given = []
        for start in QUESTIONS:
            settled = scoring.during(times, start + QUESTION_TIME / 2, start + QUESTION_TIME)
            likeness = data[motor][settled].mean(axis=0) @ answers
            heard = likeness.max() > LEAST_SIMILARITY
            given.append(ANSWERS[likeness.argmax()] if heard else "nothing")
        steps = np.diff(first.onsets[1:]) if len(first.onsets) > 2 else np.zeros(1)
        passed = (
            first.letters == LETTERS
            and resumed[:LEAST_FROM_SEEN] == LETTERS[LETTERS.index(letter) :][:LEAST_FROM_SEEN]
            and resumed in LETTERS
            and given == list(ASKED.values())
            and all(ACTION_TIMES[0] <= x(steps) <= ACTION_TIMES[1] for x in (np.median, np.mean))
        )
        timing = f"median {1e3 * np.median(steps):.0f} ms, mean {1e3 * steps.mean():.0f} ms"
        text = f"{_brief(first.letters)}; {_brief(resumed)}; {', '.join(given)}; {timing}"
        return Score(NAME, text, passed)

    def figure(canvas: drawing.Canvas, times: np.ndarray, data: ProbeData) -> None:
        held, gpi, said = drawing.panels(canvas, "letters in memory A", "GPi spikes", "motor")
        similarities = data[memory] @ letters
        held.plot(times, similarities, linewidth=0.7)
        for name, onset in zip(*recital(times, similarities), strict=True):
            held.text(onset, 1.15, name, fontsize="x-small")
        held.set_ylim(-0.4, 1.3)
        drawing.raster(gpi, times, data[spikes], [a if a in "AFKPU" else "" for a in ACTIONS])
        said.plot(times, data[motor] @ answers, linewidth=0.7, label=ANSWERS)
        said.legend(loc="upper left", ncols=2, fontsize="small")

    return Model(network, DURATION, score, figure)
