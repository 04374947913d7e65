"""Three ways to hold a memory through a delay: Fig. 1 of Cueva et al., "Delay activity dynamics".

All are networks of the same spiking units, and differ in their weights.
"""

from pathlib import Path

import numpy as np

from spikeloom.models import drawing, limits, scoring
from spikeloom.models.delay import comparison
from spikeloom.models.delay.units import (
    AREA,
    INPUT,
    TAU,
    Stimulus,
    Weights,
    exact_output,
    spiking_network,
)
from spikeloom.models.model import Delay, Model, ProbeData, Score

CUE_TIME, DELAY_START, DELAY_END = 0.05, 0.8, 2.8
LIKENESS = "likeness to the rate network"
LEAST_LIKENESS = 0.8
RAMP_WEIGHTS = Path(__file__).parent / "data" / "ramp.npz"
LEAST_CHOICE, MOST_ANTICIPATION_ERROR = 0.1, 0.4


def attractor(seed: int = 0, *, neurons: int = 150, cue: int = 0) -> Model:
    """A cue sends the network to one of two fixed points, where it stays."""
    limits.check_seed(seed)
    units, rng = 16, np.random.RandomState(seed)
    first = rng.choice([-1.0, 1.0], units)
    patterns = np.column_stack([first, first * rng.permutation(np.resize([-1, 1], units))])
    weights = Weights(
        recurrent=1.6 * patterns @ patterns.T / units,  # Hopfield's rule
        inputs=3 * patterns,
        bias=np.zeros(units),
        outputs=patterns.T / units,
    )
    return _cued("delay-attractor", seed, weights, cue, neurons, radius=2.0, noise=0.02)


def reservoir(seed: int = 0, *, neurons: int = 200, cue: int = 0) -> Model:
    """A cue sets off a path through many dimensions, the same on every trial."""
    limits.check_seed(seed)
    units, rng = 32, np.random.RandomState(seed)
    # Antisymmetric weights turn the state in many planes at once, at up to 4 Hz, without chaos.
    mixing = rng.randn(units, units)
    turning = (mixing - mixing.T) / np.linalg.norm(mixing - mixing.T, 2)
    # Each cue starts all the planes equally.
    planes = np.linalg.eigh(1j * turning)[1][:, : units // 2]
    phases = np.exp(2j * np.pi * rng.rand(units // 2, 2))
    weights = Weights(
        recurrent=1.03 * np.eye(units) + TAU * 2 * np.pi * 4 * turning,
        inputs=1.5 * (planes @ phases).real,
        bias=np.zeros(units),
        outputs=np.eye(units),
    )
    return _cued("delay-reservoir", seed, weights, cue, neurons, radius=1.0, noise=0.002)


def ramp(seed: int = 0, *, neurons: int = 300, first: float = 14.0, second: float = 26.0) -> Model:
    """A trained network compares two vibrations, and ramps up while it awaits the second.

    `first` and `second` are their frequencies, in hertz.
    """
    limits.check_seed(seed)
    limits.check_between("first", first, comparison.LOWEST, comparison.HIGHEST)
    limits.check_between("second", second, comparison.LOWEST, comparison.HIGHEST)
    if first == second:
        raise ValueError(f"first and second must differ, but both are {first:g}.")
    with np.load(RAMP_WEIGHTS) as stored:
        weights = Weights(**stored)
    stimulus = _vibrations(first, second)
    network = spiking_network("delay-ramp", seed, weights, stimulus, neurons, 3.5, noise=0.003)
    (probe,) = network.probes
    name = "second vibration; error of the anticipation"

    def score(times: np.ndarray, data: ProbeData) -> Score:
        if not scoring.reaches(times, comparison.DURATION):
            return scoring.too_short(name, comparison.DURATION)
        choices, anticipation = data[probe].T
        choice = choices[scoring.during(times, comparison.ANSWER_START, comparison.DURATION)].mean()
        answer = "higher" if choice > 0 else "lower"
        answer = answer if abs(choice) >= LEAST_CHOICE else "undecided"
        waiting = scoring.during(times, DELAY_START, DELAY_END)
        ideal = comparison.anticipation(times[waiting])
        error = np.linalg.norm(anticipation[waiting] - ideal) / np.linalg.norm(ideal)
        right = answer == ("higher" if second > first else "lower")
        return Score(
            name, f"{answer}; {error:.2f}", bool(right and error <= MOST_ANTICIPATION_ERROR)
        )

    def figure(canvas: drawing.Canvas, times: np.ndarray, data: ProbeData) -> None:
        felt, *outputs = drawing.panels(canvas, "input", "choice", "anticipation")
        felt.plot(times, [stimulus(t) for t in times], label=("touch", "frequency"))
        felt.legend(loc="center")
        exact = exact_output(weights, stimulus, times)
        for axes, actual, ideal in zip(outputs, data[probe].T, exact.T, strict=True):
            drawing.against_ideal(axes, times, actual, ideal)
        outputs[0].set_title("dotted: the rate network", fontsize="small")

    conditions = [{INPUT: _vibrations(f, second)} for f in (14, 30)]
    delay = Delay(DELAY_START, DELAY_END, AREA, conditions)
    return Model(network, comparison.DURATION, score, figure, delay)


def _vibrations(first: float, second: float) -> Stimulus:
    return lambda t: comparison.vibration(t, first, second)


def _flash(cue: int) -> Stimulus:
    return lambda t: np.eye(2)[cue] * (t <= CUE_TIME)


def _cued(
    label: str, seed: int, weights: Weights, cue: int, neurons: int, radius: float, noise: float
) -> Model:
    """A memory of which of two cues was flashed, judged against its own rate network."""
    limits.check_whole("cue", cue, 0, 1)
    stimulus = _flash(cue)
    network = spiking_network(label, seed, weights, stimulus, neurons, radius, noise)
    (probe,) = network.probes

    def score(times: np.ndarray, data: ProbeData) -> Score:
        if not scoring.reaches(times, DELAY_END):
            return scoring.too_short(LIKENESS, DELAY_END)
        delay = scoring.during(times, DELAY_START, DELAY_END)
        actual, exact = data[probe][delay], exact_output(weights, stimulus, times)[delay]
        # 1 only if both direction and size agree, and 0 for silence.
        likeness = float(2 * np.sum(actual * exact) / np.sum(actual**2 + exact**2))
        return Score(LIKENESS, likeness, likeness >= LEAST_LIKENESS)

    def figure(canvas: drawing.Canvas, times: np.ndarray, data: ProbeData) -> None:
        (axes,) = drawing.panels(canvas, "outputs (dotted: the rate network)")
        exact = exact_output(weights, stimulus, times)
        drawing.against_ideal(axes, times, data[probe][:, :2], exact[:, :2])

    conditions = [{INPUT: _flash(cue)} for cue in (0, 1)]
    return Model(network, DELAY_END, score, figure, Delay(DELAY_START, DELAY_END, AREA, conditions))
