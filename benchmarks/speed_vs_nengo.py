"""The table and the curve of docs/benchmarks.md: speed beside Nengo and beside the last release.

usage: python -m benchmarks.speed_vs_nengo RESULTS.json [--release PYTHON] [--only MODEL ...]

PYTHON is the interpreter of an environment with the last release, commit e92f4d9. Without it, the
rows that need it are left out, and so is nengo-ocl unless it is installed. What RESULTS.json holds
is not measured again. The curve is saved beside it.

Each simulator has a process of its own. Times are by the wall clock, with kernels compiled and no
decoders cached. A computer's speed drifts, so the simulators take turns, and figures are medians.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

TURNS = 9
CURVE = 100, 1_000, 10_000, 100_000, 1_000_000, 2_000_000  # neurons
MODELS = *map(str, CURVE), "binding", "question-answering"
SPAUN = "spaun"  # whose peer is the last release
STARTING, COLD_TURNS = "starting", 3
COMMANDS = {  # in two pairs, each from empty caches
    "First `verify channel`": "verify channel",
    "The same again": "verify channel",
    "The README's command": "spaun A3[3243]? --dimensions 64",
    "`map spaun`": "map spaun --record 1 -o out",
}
NAMES = {
    "tick": "Tick timing",
    "float": "Float",
    "cycle": "Cycle timing",
    "nengo": "Nengo",
    "ocl": "nengo-ocl",
}
Results = dict[str, Any]


class Worker:
    def __init__(self, model: str, name: str, python: str = sys.executable) -> None:
        command = [python, Path(__file__).with_name("speed_worker.py"), model, name]
        self._cache = tempfile.TemporaryDirectory()
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"XDG_CACHE_HOME": self._cache.name},
        )
        self.neurons, self.building = self._answer()

    def step_time(self, steps: int) -> list[float]:
        """Seconds, and its peak memory in bytes."""
        time.sleep(0.5)  # the last one's BLAS threads spin for a while, and would take a core
        print(steps, file=self._process.stdin, flush=True)
        return self._answer()

    def _answer(self) -> list[float]:
        line = self._process.stdout.readline()
        if not line:
            sys.exit(f"This failed: {self._process.args}")
        return [float(word) for word in line.split()]

    def close(self) -> None:
        self._process.communicate()
        self._cache.cleanup()


def simulators_for(model: str) -> list[str]:
    has_ocl = find_spec("nengo_ocl") and model in ("100", "1000", "10000", "100000", "binding")
    return ["tick", "float", "cycle", "nengo", *["ocl"] * bool(has_ocl)]


def take_turns(workers: dict[str, Worker]) -> Results:
    """Every simulator covers the same stretch of the model's run, since work follows the spikes."""
    steps = int(np.clip(6e7 / workers["tick"].neurons, 200, 2_000))
    turns = np.array([[w.step_time(steps) for w in workers.values()] for _ in range(TURNS)])
    return {
        name: {
            "neurons": int(worker.neurons),
            "building": worker.building,
            "steps": turns[:, i, 0].tolist(),
            "bytes": turns[-1, i, 1],
        }
        for i, (name, worker) in enumerate(workers.items())
    }


def measure(model: str, release: str) -> Results:
    if model == SPAUN:
        workers = {name: Worker(model, name) for name in ("tick", "cycle")}
        workers |= {f"released {name}": Worker(model, name, release) for name in workers}
    else:
        workers = {name: Worker(model, name) for name in simulators_for(model)}
    results = take_turns(workers)
    for worker in workers.values():
        worker.close()
    return results


def time_commands(python: str, commands: list[str]) -> list[float]:
    program, seconds = Path(python).with_name("spikeloom"), []
    with tempfile.TemporaryDirectory() as folder:
        caches = os.environ | dict.fromkeys(
            ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), f"{folder}/cache"
        )
        for words in commands:
            start, command = time.perf_counter(), [program, *words.split()]
            subprocess.run(command, env=caches, cwd=folder, capture_output=True, check=True)
            seconds.append(time.perf_counter() - start)
    return seconds


def measure_starting(release: str) -> Results:
    pythons = {"now": sys.executable, "release": release}
    commands, medians = list(COMMANDS.values()), []
    for group, n_turns in (commands[:2], TURNS), (commands[2:], COLD_TURNS):
        turns = [[time_commands(one, group) for one in pythons.values()] for _ in range(n_turns)]
        medians.append(np.median(turns, axis=0))
    return dict(zip(pythons, np.hstack(medians).tolist(), strict=True))


def print_table(results: Results) -> None:
    print("| Work | Neurons | Peer | Its time | Tick timing | Float | Cycle timing | nengo-ocl |")
    print("|---" * 8 + "|")
    for model in (model for model in MODELS if model in results):
        own = results[model]
        peer = "nengo"
        cells = ["A step of a chain" if model.isdigit() else f"A step of `{model}`"]
        cells += [f"{own['tick']['neurons']:,}", NAMES[peer]]
        cells += [f"{1000 * np.median(own[peer]['steps']):.3g} ms"]
        for name in "tick", "float", "cycle", "ocl":
            cells.append(speed_over(own[peer]["steps"], own[name]["steps"]) if name in own else "")
        print("|", " | ".join(cells), "|")
    for name in ("tick", "cycle") if SPAUN in results else ():
        own, peer = (results[SPAUN][key] for key in (name, f"released {name}"))
        cells = [f"A step of `spaun`, with {name} timing", f"{own['neurons']:,}", "Last release"]
        cells += [f"{1000 * np.median(peer['steps']):.3g} ms"]
        ratio = speed_over(peer["steps"], own["steps"])
        cells += [ratio if column == name else "" for column in ("tick", "float", "cycle", "ocl")]
        print("|", " | ".join(cells), "|")
    if seconds := results.get(STARTING):
        for name, now, before in zip(COMMANDS, seconds["now"], seconds["release"], strict=True):
            print(f"| {name} | | Last release | {before:.2f} s | {before / now:.1f}× | | | |")
    print()
    for model in (model for model in MODELS[len(CURVE) :] if model in results):
        for name, row in results[model].items():
            built, size = row["building"], row["bytes"] / 1e9
            print(f"{model}, {NAMES[name]}: built in {built:.1f} s, with {size:.2f} GB at most")


def speed_over(peer: list[float], own: list[float]) -> str:
    return "{:.1f}× ({:.1f} to {:.1f})".format(*np.percentile(np.divide(peer, own), [50, 0, 100]))


def draw_curve(results: Results, path: Path) -> None:
    figure = Figure((7, 4), layout="constrained")
    axes = figure.subplots()
    for name, label in NAMES.items():
        rows = [results[str(n)][name] for n in CURVE if name in results.get(str(n), ())]
        if rows:
            times = [1000 * np.median(row["steps"]) for row in rows]
            style = "o--" if name in ("nengo", "ocl") else "o-"
            axes.loglog([row["neurons"] for row in rows], times, style, label=label)
    axes.axhline(1, color="grey", linestyle=":", label="Real time")
    axes.set(xlabel="Neurons", ylabel="Milliseconds for a step of 1 ms")
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--release")
    parser.add_argument("--only", nargs="+", choices=(*MODELS, SPAUN, STARTING))
    given = parser.parse_args()
    results = json.loads(given.results.read_text()) if given.results.exists() else {}
    wanted = given.only or (*MODELS, SPAUN, STARTING)
    for model in (m for m in wanted if m not in results and (m in MODELS or given.release)):
        print("Measuring", model, file=sys.stderr)
        is_start = model == STARTING
        results[model] = (
            measure_starting(given.release) if is_start else measure(model, given.release)
        )
        given.results.write_text(json.dumps(results))
    print_table(results)
    draw_curve(results, given.results.with_suffix(".png"))


if __name__ == "__main__":
    main()
