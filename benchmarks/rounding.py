"""What fitted rounding and `tune` achieve. Trials are kept in FOLDER, so that it resumes.

Usage: python benchmarks/rounding.py FOLDER PART [DIMENSIONS [SEEDS]]

PART is one of:
  curves     error against bits, nearest beside fitted, with the figure FOLDER/rounding.png
  answering  question answering at 4 bits
  pynn       how many seeds of a small microcircuit pass, nearest beside fitted
  nir        how often NIR's published networks decide as in float; it needs SPIKELOOM_DATA
  spaun      two trials of each task but the bandit, at 4 bits
  speed      the time to map question answering and Spaun, fitted against nearest
  tune       the memory that tuning saves question answering
"""

import os
import subprocess
import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import spikeloom
from spikeloom.common.progress import silent
from spikeloom.emulator.floating import FloatEngine
from spikeloom.experiments.sweep.figure import label_errors
from spikeloom.jobs.inputs import read_inputs
from spikeloom.jobs.loading import ModelChoice, load_job
from spikeloom.jobs.ports import playing
from spikeloom.reports.figures.style import BAD, CHIP, FLOAT, render
from spikeloom.targets import load_target

ROUNDINGS = {"nearest": FLOAT, "fitted": CHIP}
BITS = 2, 3, 4, 5, 6, 8, 12, 16
SMALL_MODELS = {
    "Integrator, 200 neurons": {},
    "8-D memory, 400 neurons": {"neurons": 400, "dimensions": 8},
}


def curves(folder: Path, _: int, seeds: int) -> None:
    found = {}
    print("| Model | Rounding |", " | ".join(f"{bits} bits" for bits in BITS), "|")
    print("|---|---|" + "---|" * len(BITS))
    for number, (name, settings) in enumerate(SMALL_MODELS.items()):
        for rounding in ROUNDINGS:
            options = {"set": settings, "rounding": rounding, "weight_bits": BITS, "seeds": seeds}
            output = folder / f"curve-{number}-{rounding}"
            points = spikeloom.sweep("integrator", output=output, **options).points
            cells = (f"{point.error.value:.3g} ({point.passed})" for point in points)
            print(f"| {name} | {rounding} |", " | ".join(cells), "|", flush=True)
            found[name, rounding] = [point.error for point in points]
    (folder / "rounding.png").write_bytes(render(partial(draw_curves, found), "png", 110))


def draw_curves(found: dict) -> Figure:
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2, sharey=True), SMALL_MODELS, strict=True):
        for rounding, colour in ROUNDINGS.items():
            mean, low, high = np.transpose(
                [(e.value, e.low, e.high) for e in found[name, rounding]]
            )
            axes.plot(BITS, mean, "o-", color=colour, ms=4, label=rounding)
            axes.fill_between(BITS, low, high, color=colour, alpha=0.15, lw=0)
        axes.axhline(2, color=BAD, ls="--", lw=1, label="tolerance")
        axes.set(title=name, xlabel="weight bits", xticks=BITS)
    label_errors(figure.axes[0])
    figure.axes[1].legend()
    return figure


def answering(folder: Path, dimensions: int, seeds: int) -> None:
    options = {"set": {"dimensions": dimensions}, "weight_bits": 4, "rounding": "fitted"}
    output = folder / f"answering-{dimensions}"
    print(spikeloom.sweep("question-answering", seeds=seeds, output=output, **options))


def touches(data: Path, rng: np.random.Generator, count: int) -> np.ndarray:
    """(count, ticks, 12). Only one Braille sample is public: each has its sensors shuffled."""
    sample = np.load(data / "nir/derived/braille_test_sample0_input.npy")
    made = [np.roll(rng.permutation(sample.T).T, rng.integers(-30, 30), 0) for _ in range(count)]
    return np.pad(made, ((0, 0), (0, 64), (0, 0))).astype(float)


def glances(data: Path, rng: np.random.Generator, count: int) -> np.ndarray:
    """(count, ticks, 2 * 34 * 34): as in N-MNIST, the changes in a digit that moves round."""
    digits = rng.choice(np.load(data / "mnist.npz")["test_x"], count, replace=False) / 255
    path = [(i, i) for i in range(3)] + [(3 - i, 3 + i) for i in range(3)]
    path += [(0, 6 - 2 * i) for i in range(4)]
    frames = np.stack([np.pad(digits, ((0, 0), (y, 6 - y), (x, 6 - x))) for y, x in path], axis=1)
    change = np.diff(frames, axis=1).repeat(5, axis=1)
    chance = np.stack([-change, change], axis=2).reshape(count, change.shape[1], -1) * 0.6
    return np.pad(rng.random(chance.shape) < chance, ((0, 0), (0, 5), (0, 0))).astype(float)


def nir(*_: object) -> None:
    data, count = Path(os.environ["SPIKELOOM_DATA"]) / "data", 200
    print("| Network | Nearest | Fitted on random spikes | Fitted on other samples |")
    print("|---|---|---|---|")
    for name, dt, reset, make in (
        ("03_rnn/braille_noDelay_bias_zero.nir", 1e-4, "zero", touches),
        ("03_rnn/braille_noDelay_noBias_subtract.nir", 1e-4, "subtract", touches),
        ("02_cnn/cnn_sinabs.nir", 1.0, "zero", glances),
    ):
        path, samples = data / "nir" / name, make(data, np.random.default_rng(0), count + 30)
        tested, typical = ({"input": np.vstack(part)} for part in np.split(samples, [count]))
        ticks = len(tested["input"])
        graph = load_job(ModelChoice(path, dt=dt, reset=reset), load_target("spinn5"), silent).graph
        engine = FloatEngine(playing(graph, read_inputs(graph, tested, ticks)))
        engine.run(ticks)
        place = [graph.labels[probe.label] for probe in graph.probes].index("output")
        outputs = [engine.probes[place].data]
        for how in {}, {"rounding": "fitted"}, {"rounding": "fitted", "calibration": typical}:
            with warnings.catch_warnings(action="ignore"):
                mapped = spikeloom.map(path, weight_bits=4, dt=dt, reset=reset, record=dt, **how)
            outputs.append(mapped.run(ticks * dt, inputs=tested)["output"])
        wanted, *found = (x.reshape(count, ticks // count, -1).sum(1) for x in outputs)
        cells = (
            f"{np.sum(sums.argmax(1) == wanted.argmax(1))} of {count} "
            f"({np.linalg.norm(sums - wanted) / np.linalg.norm(wanted):.1%})"
            for sums in found
        )
        print(f"| `{path.stem}` |", " | ".join(cells), "|", flush=True)


def spaun(folder: Path, dimensions: int, _: int) -> None:
    words = (
        f"battery --weight-bits 4 --rounding fitted --trials 2 --dimensions {dimensions}".split()
    )
    words += [f"--task=A{task}" for task in (0, 1, 3, 4, "5-P", "5-K", 6, 7)]
    output = folder / f"spaun-{dimensions}"
    subprocess.run([sys.executable, "-m", "spikeloom", *words, "-o", output], check=True)


def speed(_: Path, dimensions: int, __: int) -> None:
    """From the model to the image, on an idle computer. The first turns only compile."""
    os.environ["SPIKELOOM_DECODER_CACHE"] = "0"

    def seconds(name: str, size: int, rounding: str) -> np.ndarray:
        start, options = np.array([time.time(), time.process_time()]), {"rounding": rounding}
        spikeloom.map(name, set={"dimensions": size}, record=0.01, weight_bits=4, **options)
        return [time.time(), time.process_time()] - start

    for rounding in ROUNDINGS:
        seconds("question-answering", 64, rounding)
    print("| Model | Time | Nearest | Fitted | Ratio |\n|---|---|---|---|---|")
    for name in "question-answering", "spaun":
        taken = [seconds(name, dimensions, rounding) for rounding in ROUNDINGS]
        for clock, nearest, fitted in zip(("elapsed", "processor"), *taken, strict=True):
            cells = f"{nearest:.1f} s | {fitted:.1f} s | {fitted / nearest:.2f}"
            print(f"| `{name}` | {clock} | {cells} |", flush=True)


def pynn(folder: Path, _: int, seeds: int) -> None:
    for rounding in ROUNDINGS:
        options = {"rounding": rounding, "weight_bits": (2, 3, 4, 6), "seeds": seeds, "time": 0.5}
        output = folder / f"pynn-{rounding}"
        print(spikeloom.sweep("microcircuit", set={"size": 0.03}, output=output, **options))


def tune(folder: Path, dimensions: int, seeds: int) -> None:
    options = {"set": {"dimensions": dimensions}, "output": folder / f"tune-{dimensions}"}
    print(spikeloom.tune("question-answering", seeds=seeds, **options))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (curves, answering, pynn, nir, spaun, speed, tune)}
    if len(sys.argv) < 3 or sys.argv[2] not in parts:
        sys.exit(__doc__)
    numbers = [*map(int, sys.argv[3:]), *(512, 10)[len(sys.argv) - 3 :]]
    parts[sys.argv[2]](Path(sys.argv[1]), *numbers)
